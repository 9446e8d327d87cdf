"""Joined audio: every mark is reported with its own model, scheme, key, speed and message."""

import numpy as np
import pytest

import wm_core
from wm_core import Audio
from wm_core.audio import mono
from wm_core.drafts.corpus import speech_prompt

RATE = 24_000


def joined(*clips):
    return Audio(np.concatenate([mono(clip, RATE) for clip in clips]), RATE)


def test_two_models_with_a_message_each_are_both_reported_and_drawn(speech):
    one = wm_core.generate("builtin-lm", speech_prompt(902), "k", message="ONE").audio
    found = wm_core.detect(joined(one, wm_core.mark(speech.draft, "k", message="TWO").audio), "k")
    assert [(s.model, s.message) for s in found.segments] == [("builtin-lm", "ONE"), ("builtin-speech", "TWO")]
    assert [found.segments[0].end_s, found.segments[1].start_s] == pytest.approx([one.seconds] * 2, abs=0.6)
    assert (found.model, found.message) == ("builtin-lm", "ONE")
    assert np.all(np.diff(found.trace.times) > 0)
    for span in found.segments:
        assert np.median(found.trace.z[(found.trace.times > span.start_s) & (found.trace.times < span.end_s)]) > 6


def test_each_span_has_its_own_key_scheme_and_speed_and_unmarked_sound_has_none(speech, music):
    other = wm_core.mark(music.draft, "j", scheme="h1").audio
    clips = [speech.audio, speech.draft, other, wm_core.attack(music.audio, "speed=1.25")]
    found, edges = wm_core.detect(joined(*clips), ["j", "k"]), np.cumsum([0, *(clip.seconds for clip in clips)])
    assert [(s.key_index, s.scheme) for s in found.segments] == [(1, "clock"), (0, "h1"), (1, "clock")]
    assert [s.speed for s in found.segments] == pytest.approx([1, 1, 1.25], abs=0.003)
    assert [(s.start_s, s.end_s) for s in found.segments] == [pytest.approx(edges[i : i + 2], abs=1) for i in (0, 2, 3)]
    assert "for keys 1, 2 of 2" in found.describe()


@pytest.mark.filterwarnings("ignore:This audio was already marked")
def test_stacked_keys_overlap_and_a_key_given_twice_is_reported_once(speech):
    found = wm_core.detect(wm_core.mark(speech.audio, "j").audio, ["k", "j", "k "])
    assert sorted(s.key_index for s in found.segments) == [0, 1]
    assert all(s.end_s - s.start_s > 0.8 * found.seconds for s in found.segments)


def test_sentences_marked_one_by_one_keep_much_of_the_wholes_evidence(speech):
    samples = mono(speech.draft, RATE)
    parts = [wm_core.mark(Audio(part, RATE), "k").audio for part in np.array_split(samples, 5)]
    whole, pieces = (wm_core.detect(audio, "k").log10_p for audio in (speech.audio, joined(*parts)))
    assert pieces / whole > 0.45
