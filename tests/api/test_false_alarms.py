"""A quick, seeded version of `tokenmark bench --only false-alarms`."""

import numpy as np
import pytest

import wm_core
from wm_core import Audio
from wm_core.api import Detector
from wm_core.settings import SCHEMES

RATE = 12_000


@pytest.fixture(scope="module")
def unmarked(minute, music):
    voice, band = (wm_core.audio.mono(audio, RATE) for audio in (minute, music.draft))
    time = np.arange(4 * RATE) / RATE
    clips = [
        *np.split(voice[: 60 * RATE], 15),
        *np.split(band, 2),
        0 * time,
        np.sin(2 * np.pi * 440 * time) * (1 + 0.5 * np.sin(2 * np.pi * 10 * time)) / 2,
        (np.arange(4 * RATE) % 1200 == 0) * 0.9,
        np.tile(band[RATE : RATE + 1200], 40),
        np.tile(voice[RATE : RATE + 32 * 1200], 3),
    ]
    return [Audio(clip.astype(np.float32), RATE) for clip in clips]


@pytest.mark.parametrize(
    ("search", "keys", "model"),
    [
        *((search, keys, "builtin-speech") for search, keys in (("none", 30), ("align", 30), ("full", 2))),
        ("align", 10, "builtin-lm"),
        ("full", 1, None),
    ],
)
def test_the_search_does_not_cry_wolf(unmarked, search, keys, model):
    """A test that is told its model and scheme pays least, and so comes nearest to its bound."""
    told = {"model": model, "scheme": "clock"} if model else {}
    detectors = [Detector(f"key {k}", search, **told) for k in range(keys)]
    log10_p = np.array([detector.detect(clip).log10_p for clip in unmarked for detector in detectors])
    assert (log10_p <= -2).mean() <= 0.01
    assert log10_p.min() > -6


@pytest.mark.parametrize("scheme", [name for name in SCHEMES if name != "clock"])
def test_nor_does_any_other_scheme(unmarked, scheme):
    found = [
        wm_core.detect(clip, f"{i}/{k}", "align", scheme=scheme) for i, clip in enumerate(unmarked) for k in range(5)
    ]
    assert np.mean([result.log10_p <= -2 for result in found]) <= 0.01
    assert not any(result.detected for result in found)
