"""The shortcuts spare work on unmarked audio, and find what the search finds without them."""

import numpy as np
import pytest

import wm_core
from wm_core import Audio
from wm_core.audio import mono
from wm_core.detection.detector import detect_apart
from wm_core.drafts.corpus import speech_prompt
from wm_core.models import _familiar
from wm_core.models.guided.reader import BandReader
from wm_core.models.lm._robust import RobustReader
from wm_core.models.music._reader import NoteReader
from wm_core.models.spectra import RATE, spectrogram


def noise(seconds):
    return np.random.default_rng(0).normal(0, 0.05, round(seconds * RATE)).astype(np.float32)


def heard(samples):
    return _familiar.stretches(spectrogram(samples, np.abs(samples).max()))


@pytest.fixture
def reads(monkeypatch):
    counts = dict.fromkeys((BandReader, RobustReader, NoteReader), 0)
    for reader in counts:

        def counted(self, *arguments, reader=reader, read=reader.read):
            counts[reader] += 1
            return read(self, *arguments)

        monkeypatch.setattr(reader, "read", counted)
    return counts


def test_each_trained_model_is_heard_where_it_sounds_and_not_far_from_there(spoken, piece):
    voice, band = (mono(wm_core.attack(take.audio, "speed=1.25", "reverb=0.4"), RATE) for take in (spoken, piece))
    where = heard(np.concatenate([voice[: 5 * RATE], noise(40), band[: 5 * RATE]]))
    reach = _familiar.JUDGED_STEPS * _familiar.STEP_SECONDS  # by which the network sees beyond a moment
    assert where == {
        "builtin-lm": [pytest.approx((0, 9), abs=reach)],
        "builtin-music-lm": [pytest.approx((37, 50), abs=reach)],
    }


@pytest.mark.parametrize("speed", [0.5, 2])
def test_the_voice_is_found_at_both_ends_of_the_speed_search(speed):
    for seed in range(4):
        take = wm_core.generate("builtin-lm", speech_prompt(910 + seed), "k", seed)
        found = wm_core.detect(wm_core.attack(take.audio, f"speed={speed}"), "k")
        assert found.speed == pytest.approx(speed, rel=0.02)


def test_a_scrap_is_not_judged():
    assert heard(noise(2)) == dict.fromkeys(_familiar.CODECS, [(0, 2)])  # noqa: RUF024


def test_foreign_sound_is_spared_the_slow_readings_unless_they_are_asked_for(reads):
    audio = Audio(noise(10), RATE)
    assert wm_core.detect(audio, "k").verdict == "no watermark found"
    assert reads[BandReader] < 15 and reads[RobustReader] == reads[NoteReader] == 0
    wm_core.detect(audio, "k", shortcuts=False)
    assert reads[BandReader] > 80 and reads[RobustReader] and reads[NoteReader]


def test_a_model_that_is_named_is_searched_whatever_the_sound(reads):
    wm_core.detect(Audio(noise(10), RATE), "k", "align", model="builtin-lm")
    assert reads[RobustReader]


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({}, ["speed=0.6123", "reverb=0.3"]),
        ({"scheme": "sealed"}, ["stretch=1.377", "snr=15"]),
        ({"message": "HI"}, ["pitch=-2.7", "mp3=32"]),
        ({"scheme": "sealed"}, ["crop=0.35", "reverb=0.3"]),
        ({"scheme": "h1"}, ["snr=20", "splice=20"]),
    ],
)
def test_a_damaged_mark_gives_the_same_evidence_with_and_without_them(speech, options, steps):
    worn = wm_core.attack(wm_core.mark(speech.draft, "k", **options).audio, *steps)
    quick, thorough = (wm_core.detect(worn, ["j", "k"], shortcuts=shortcuts) for shortcuts in (True, False))
    assert quick.key_index == 1 and quick.log10_p == pytest.approx(thorough.log10_p, rel=0.03)


@pytest.mark.parametrize(("name", "step"), [("spoken", "mix=3"), ("piece", "pitch=3")])
def test_a_trained_model_is_read_in_its_own_stretch_of_a_long_clip(request, name, step):
    worn = mono(wm_core.attack(request.getfixturevalue(name).audio, step), RATE)
    clip = Audio(np.concatenate([noise(25.013), worn, noise(15)]), RATE)
    quick, thorough = (wm_core.detect(clip, "k", shortcuts=shortcuts) for shortcuts in (True, False))
    assert quick.detected and quick.log10_p < 0.85 * thorough.log10_p
    assert quick.segments[0].start_s == pytest.approx(25, abs=2)


def test_keys_that_share_the_reading_get_the_results_that_they_get_alone(speech):
    keys, clip = ["j", "k", "l"], wm_core.attack(speech.audio, "crop=0.5")
    assert [found.log10_p for found in detect_apart(clip, keys, "full")] == [
        wm_core.detect(clip, key).log10_p for key in keys
    ]
