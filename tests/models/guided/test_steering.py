import numpy as np
import pytest

import wm_core
from wm_core import Audio
from wm_core.evaluation.scorers import SCORERS
from wm_core.models.guided import bands
from wm_core.models.guided.decoder import Draft
from wm_core.models.guided.generators import load_codec
from wm_core.models.guided.steering import Grid, steer
from wm_core.models.strengths import STRENGTHS


def evidence(audio, *attacks):
    return -wm_core.detect(wm_core.attack(audio, *attacks), "k", "align").log10_p


def snr_db(draft, audio):
    return 10 * np.log10(draft.samples.var() / (audio.samples - draft.samples).var())


def test_each_named_strength_buys_evidence_with_distortion(draft):
    takes = [wm_core.mark(draft, "k", strength=name).audio for name in STRENGTHS]
    assert np.all(np.diff([evidence(audio, "reverb=0.4") for audio in takes]) > 1)
    assert np.all(np.diff([snr_db(draft, audio) for audio in takes]) < -1)
    assert evidence(takes[0]) > 50


@pytest.mark.parametrize(("strength", "least"), [("quiet", 4.93), ("balanced", 4.78)])
def test_zimtohrli_hears_little(take, strength, least):
    if reason := SCORERS["zimtohrli"].missing():
        pytest.skip(reason)
    short = Audio(take.draft.samples[: 4 * take.draft.sample_rate], take.draft.sample_rate)
    assert SCORERS["zimtohrli"].score(short, wm_core.mark(short, "k", strength=strength).audio) > least


def test_the_twin_is_left_almost_alone(draft):
    assert snr_db(draft, wm_core.mark(draft, None).audio) > snr_db(draft, wm_core.mark(draft, "k").audio) + 12


def test_the_level_of_a_recording_changes_nothing(draft):
    soft = Audio(draft.samples / 64, draft.sample_rate)
    assert np.mean(wm_core.mark(soft, "k").tokens == wm_core.mark(draft, "k").tokens) > 0.99


def test_latents_reach_their_targets_and_a_kept_grid_stays(draft):
    analysed = Draft(draft.samples)
    grid, other = Grid(analysed), Grid(analysed, 3)
    moves = (np.random.default_rng(0).normal(size=grid.latents.shape) * grid.liveliness[..., None]).astype(np.float32)

    def error(own, goal, kept):
        after = analysed.under(steer(analysed, grid, grid.latents + moves, kept))
        return np.median(np.linalg.norm(bands.latents(after.frames(own.hops.start)[0]) - goal, axis=2))

    assert error(grid, grid.latents + moves, [other]) < 0.4 * np.median(np.linalg.norm(moves, axis=2))
    assert error(other, other.latents, [other]) < 0.6 * error(other, other.latents, [])


def test_bare_tokens_are_decoded_to_their_codes(draft):
    codec = load_codec()
    tokens = wm_core.mark(draft, "k").tokens
    codes = codec.codebooks.codes[np.arange(5)[:, None], [tokens, codec.encode(codec.decode(tokens, draft.samples))]]
    assert np.median((codes[0] * codes[1]).sum(axis=2)) > 0.95
