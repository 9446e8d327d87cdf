"""The language model that ships, with its trained weights. `tokenmark bench` has the medians over many clips."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wm_core
from wm_core import InputError, TokenmarkWarning
from wm_core.audio import mono
from wm_core.drafts import speech as voice
from wm_core.drafts.corpus import speech_prompt
from wm_core.models import registry
from wm_core.models.lm import alignment, generator, speech_codec
from wm_core.models.lm.speech_codec import _Breath
from wm_core.settings import SCHEMES
from wm_core.watermark import Watermarker

EVIDENCE = {"smooth": 33, "lowpass": 55, "highpass": 30, "noise": 30, "mp3": 75, "crop": 33, "shift": 70, "opus": 40}


def say(prompt="Good morning to you.", key=None, **more):
    return wm_core.generate("builtin-lm", prompt, key, **more)


def test_it_is_found_with_the_key_alone_and_named(spoken, speech):
    found = wm_core.detect(spoken.audio, "k")
    assert (found.model, found.scheme, found.message, spoken.draft) == ("builtin-lm", "clock", None, None)
    assert found.log10_p < -80 and min(channel.z for channel in found.channels) > 5
    assert found.hypotheses == pytest.approx(3 * wm_core.detect(spoken.audio, "k", model="builtin-lm").hypotheses)
    assert wm_core.detect(spoken.audio, "k", "none", receipt=spoken.receipt).detected
    assert wm_core.detect(speech.audio, "k").model == "builtin-speech"
    other = wm_core.detect(spoken.audio, "other")
    assert (other.detected, other.model) == (False, None)


@pytest.mark.parametrize(
    ("step", "evidence"),
    [*EVIDENCE.items(), ("reverb", 15), ("speed=1.1", 60), ("stretch=1.5", 20), ("resample=8000", 60)],
)
def test_the_mark_survives(spoken, step, evidence):
    assert wm_core.detect(wm_core.attack(spoken.audio, step), "k").log10_p < -evidence


@pytest.mark.parametrize("scheme", [name for name in SCHEMES if name not in ("clock", "sealed")])
def test_every_scheme_works_and_is_found_untold(scheme):
    found = wm_core.detect(say(speech_prompt(903), "k", scheme=scheme).audio, "k", "align")
    assert (found.model, found.scheme) == ("builtin-lm", scheme)


def test_a_seed_is_a_delivery():
    first, again, other = (say(seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.audio.samples, again.audio.samples)
    frames = min(first.tokens.shape[1], other.tokens.shape[1])
    speaking = np.flatnonzero(first.tokens[:, :frames].any(axis=0))  # every pause has the same tokens
    assert len(speaking) > frames / 2 and (first.tokens[:, speaking] == other.tokens[:, speaking]).mean() < 0.2
    assert len({say(seed=seed).audio.seconds for seed in range(5)}) > 1


def test_the_key_reaches_the_sound_through_the_logits_alone(monkeypatch):
    monkeypatch.setattr(voice, "perform", None)  # and no draft is made
    unmarked = say()
    monkeypatch.setattr(Watermarker, "bias", lambda self, *position: np.zeros(256, np.float32))
    with pytest.warns(TokenmarkWarning, match="too weak"):
        assert np.array_equal(say(key="k").audio.samples, unmarked.audio.samples)


def test_the_choices_are_the_distribution_that_was_sampled(spoken):
    before, after = spoken.choices.probabilities()
    assert before.shape == after.shape == (*spoken.tokens.shape, 256)
    drawn = [-np.log(np.take_along_axis(p, spoken.tokens[..., None], axis=2)).mean() for p in (before, after)]
    assert drawn[1] == pytest.approx(-(after * np.log(after + 1e-30)).sum(axis=2).mean(), abs=0.1)
    assert drawn[0] > drawn[1] + 1
    step = spoken.choices.step(2, 40)
    assert [c.token for c in step if c.sampled] == [spoken.tokens[2, 40]]
    assert (step[0].token, max(c.after for c in step)) == (before[2, 40].argmax(), pytest.approx(after[2, 40].max()))
    with pytest.raises(InputError, match="frame"):
        spoken.choices.step(0, 10_000)


@given(st.lists(st.lists(st.floats(0, 30), min_size=3, max_size=20), min_size=1, max_size=5), st.integers(0, 99))
def test_every_phoneme_is_given_its_time_once_and_in_order(sentences, seed):
    lengths = np.array([len(sentence) for sentence in sentences])
    steps = alignment.paced(np.concatenate(sentences), lengths, np.random.default_rng(seed))
    phoneme, times = alignment.in_phonemes(steps)
    assert phoneme[0] == 0 and phoneme[-1] == lengths.sum() - 1 and set(np.diff(phoneme)) <= {0, 1}
    assert len(phoneme) % alignment.FRAME_STEPS == 0 and np.isfinite(times).all()


def test_a_long_text_is_as_long_as_the_voice_makes_it_and_marked_throughout():
    text = speech_prompt(904, 60)
    take = say(text, "k")
    assert take.audio.seconds == pytest.approx(wm_core.generate("builtin-speech", text).audio.seconds, rel=0.06)
    (span,) = wm_core.detect(take.audio, "k").segments
    assert span.start_s < 1 and span.end_s > take.audio.seconds - 1.5


def test_the_vocoder_cuts_its_work_in_pauses_alone():
    voicing = np.ones(1500, np.float32)
    voicing[[*range(200, 230), *range(600, 603), *range(700, 730)]] = -1
    assert list(speech_codec._blocks(voicing)) == [(0, 703), (703, 1500)]


def test_seconds_is_a_limit():
    with pytest.warns(TokenmarkWarning, match="cut at 1 s"):
        take = say(speech_prompt(1), seconds=1)
    assert (take.audio.seconds, take.tokens.shape) == (1, (5, 20))


def test_the_codec_gives_back_the_tokens_that_it_decodes(spoken):
    codec = registry.load_codec("builtin-lm")
    samples = mono(spoken.audio, codec.sample_rate)
    tokens = np.random.default_rng(0).integers(256, size=spoken.tokens.shape)
    assert (codec.encode(samples) == spoken.tokens).mean() > 0.2
    assert (codec.encode(codec.decode(tokens, samples)) == tokens).mean() > 0.1
    assert codec.encode(samples[:100]).shape == (5, 0)


@pytest.mark.parametrize("content", [None, b"version https://git-lfs"])
def test_missing_or_damaged_weights_are_named(tmp_path, content):
    if content:
        (tmp_path / "timbre.npz").write_bytes(content)
    with pytest.raises(InputError, match=r"timbre\.npz"):
        say(weights=str(tmp_path))


def test_the_weights_fit_in_the_wheel():
    sizes = [path.stat().st_size for path in generator.folder_of(None).iterdir()]
    assert sum(sizes) < 25e6 and max(sizes) < 10e6  # a Space refuses a larger file in plain git


def test_it_speaks_without_torch_and_is_detected_without_the_voice(tmp_path):
    def run(absent, code):
        hide = f"import sys; sys.modules.update(dict.fromkeys({absent}))\nimport wm_core as w\n"
        subprocess.run(
            [sys.executable, "-c", hide + code, tmp_path / "a.wav"], cwd=Path(__file__).parents[3], check=True
        )

    run(["torch"], "w.save(w.generate('builtin-lm', 'Which way is the old post office?', 'k').audio, sys.argv[1])")
    run(["torch", "hibari", "onnxruntime"], "assert w.detect(sys.argv[1], 'k').model == 'builtin-lm'")


def test_the_remembered_noise_is_that_of_a_new_generator_also_beyond_its_end():
    for _ in range(2):
        breath, fresh = _Breath(), np.random.default_rng(0)
        for hops in (401, 900, 3):
            own, expected = (each.standard_normal((601, 2 * hops), dtype=np.float32) for each in (breath, fresh))
            np.testing.assert_array_equal(own, expected)
            own[:] = 0  # as the vocoder writes to it
