"""The search through the Codec protocol alone, on a toy codec whose tokens are the pitches of short tones."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wm_core import Audio, attack
from wm_core.models.reencoding import open_reader
from wm_core.watermark import Tester, score_tokens
from wm_core.watermark.message import is_pilot
from wm_core.watermark.reading import Frames
from wm_core.watermark.search import detect
from wm_core.watermark.search.decoding import Decoder
from wm_core.watermark.search.ledger import PLAIN_SHARE


class ToneCodec:
    name = fingerprint = "tones"
    sample_rate, frame_samples, channels, vocabulary = 8000, 1024, 3, 96

    def encode(self, samples):
        frames = samples[: len(samples) // 1024 * 1024].reshape(-1, 1024)
        return np.abs(np.fft.rfft(frames))[:, 30:318].reshape(-1, 3, 96).argmax(axis=2).T

    def decode(self, tokens, like=None):
        bins = 30 + 96 * np.arange(3)[:, None] + tokens
        tones = np.sin(2 * np.pi * bins[..., None] * np.arange(1024) / 1024).sum(axis=0)
        return (0.1 * tones * np.hanning(1024) ** 0.25).astype(np.float32).ravel()


CODEC = ToneCodec()


@pytest.fixture(scope="module")
def clip(marker_for, sampled):
    return lambda key, frames, seed=0: CODEC.decode(sampled(marker_for(key) if key else None, frames, seed))


@pytest.fixture(scope="module")
def find(marker_for):
    def run(samples, search, keys=("k",), budget=24, **options):
        reader = open_reader(CODEC, Audio(samples, 8000), budget)
        return detect(reader, [Tester(marker_for(key)) for key in keys], search, **options)

    return run


@settings(max_examples=15)
@given(st.integers(0, 40_000))
def test_any_crop_is_found(clip, find, start):
    assert find(clip("k", 80)[start:], "align").log10_p < -15


def test_every_hypothesis_is_paid_for(clip, find, marker_for):
    samples = clip("k", 80)
    none, align, full = (find(samples, search) for search in ("none", "align", "full"))
    unpaid = score_tokens(CODEC.encode(samples), marker_for("k")).log10_p
    assert none.log10_p == pytest.approx(unpaid - np.log10(PLAIN_SHARE), abs=0.1)
    assert [none.hypotheses, align.hypotheses, full.hypotheses] == pytest.approx(
        np.array([1, 8 * 32 / 0.8, 8 * 32 / 0.4]) / PLAIN_SHARE
    )
    assert full.log10_p - align.log10_p == pytest.approx(np.log10(2))
    assert find(samples, "align", ("j", "k", "l")).log10_p - align.log10_p == pytest.approx(np.log10(3))
    assert none.z_threshold < align.z_threshold < full.z_threshold


@pytest.mark.parametrize(
    ("step", "speed", "pitch"), [("speed=1.1", 1.1, 1.1), ("speed=0.8", 0.8, 0.8), ("stretch=0.9", 0.9, 1)]
)
def test_round_speeds_are_found_within_the_default_budget(clip, find, step, speed, pitch):
    edited = attack(Audio(clip("k", 100), 8000), step).samples
    found = find(edited, "full")
    assert found.log10_p < find(edited, "align").log10_p - 20
    assert (found.speed, found.pitch) == pytest.approx((speed, pitch), abs=0.002)
    assert found.hypotheses == pytest.approx(6000 * 8 * 32 / 0.4 / PLAIN_SHARE)  # the whole grid, though few were tried


def test_a_search_that_runs_out_of_budget_says_so(clip, find):
    edited = attack(Audio(clip("k", 60), 8000), "speed=0.8335").samples
    short, long = find(edited, "full", budget=6), find(edited, "full", budget=1000)
    assert (short.detected, short.search_complete) == (False, False)
    assert "budget" in short.describe()
    assert long.detected
    assert long.speed == pytest.approx(0.8335, abs=0.002)


def test_the_budget_bounds_the_encoding_and_serves_every_map(clip, find, monkeypatch):
    edited, calls = attack(Audio(clip("k", 60), 8000), "speed=0.9").samples, []
    assert find(edited, "full", ("j", "k")).speed == pytest.approx(0.9, abs=0.002)
    monkeypatch.setattr(CODEC, "encode", lambda samples: calls.append(1) or ToneCodec().encode(samples))
    find(clip(None, 60), "full", budget=10)
    assert len(calls) <= 8 + 10 * 4 + 8  # alignment, four offsets for each speed, and the best speed in full


def test_progress_rises_and_can_cancel(clip, find):
    seen = []
    find(clip(None, 60), "full", progress=lambda done, step: seen.append(done))
    assert len(seen) > 5
    assert seen == sorted(seen)
    assert seen[-1] == 1

    def cancel(done, step):
        if done > 0.3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        find(clip(None, 60), "full", progress=cancel)


def test_joined_pieces_are_located_each_at_its_own_alignment(clip, find):
    pieces = [clip(None, 50), clip("k", 50, 1)[300:], clip("other", 40, 2), clip("k", 60, 3)[9000:], clip(None, 30, 4)]
    edges = np.cumsum([len(piece) for piece in pieces]) / 8000
    spans = find(np.concatenate(pieces), "align").segments
    assert [edge for span in spans for edge in (span.start_s, span.end_s)] == pytest.approx(edges[:4], abs=0.6)


def test_the_three_verdicts(clip, find):
    verdicts = [find(samples, "full").verdict for samples in (clip("k", 60), clip(None, 60), clip(None, 3))]
    assert verdicts == ["detected", "no watermark found", "too little audio to tell"]


def test_a_plain_mark_that_is_heard_mostly_on_the_pilots_is_not_decoded(marker_for, sampled, monkeypatch):
    """As in music, whose notes fall on the beat. Decoding takes long, and would find nothing."""
    monkeypatch.setattr(Decoder, "likeliest", lambda *_: pytest.fail("It was decoded."))
    tokens = sampled(marker_for("k"), 128)[None]
    frames = Frames(tokens, np.where(is_pilot(np.arange(128)), 1, 0.4).astype("f4") * np.ones(tokens.shape, "f4"))
    reader = SimpleNamespace(seconds=12.8, frame_seconds=0.1, offsets=1, read=lambda *_: frames)
    assert detect(reader, [Tester(marker_for("k"))], "align").detected
