"""One clip of each kind through the edits. `tokenmark bench` has the medians over many."""

from pathlib import Path

import numpy as np
import pytest

import wm_core
from wm_core import Audio
from wm_core.attacks import PRESETS

LYRA = Path(__file__).parents[3] / "shared" / "lyra"
EVIDENCE = {"smooth": 40, "lowpass": 50, "highpass": 35, "noise": 25, "mp3": 50, "crop": 30, "shift": 60, "opus": 20}


@pytest.mark.parametrize(("step", "evidence"), [*EVIDENCE.items(), ("reverb", 8), *((preset, 6) for preset in PRESETS)])
def test_the_mark_survives(take, step, evidence):
    assert wm_core.detect(wm_core.attack(take.audio, step), "k").log10_p < -evidence


@pytest.mark.skipif(not LYRA.is_dir(), reason="needs Lyra's weights")
def test_speech_survives_lyra(speech, monkeypatch):
    pytest.importorskip("ai_edge_litert")
    monkeypatch.setenv("TOKENMARK_LYRA", str(LYRA))
    assert wm_core.detect(wm_core.attack(speech.audio, "lyra=6"), "k").detected


def test_an_unedited_clip_is_spared_the_speed_search(take):
    steps = []
    wm_core.detect(take.audio, "k", progress=lambda share, step: steps.append(step))
    assert "Trying speeds" not in steps
    wm_core.detect(wm_core.attack(take.audio, "speed=1.004"), "k", progress=lambda share, step: steps.append(step))
    assert "Trying speeds" in steps


def test_a_filter_removes_the_channels_that_it_covers(speech):
    z = [c.z for c in wm_core.detect(wm_core.attack(speech.audio, "highpass=1500"), "k").channels]
    assert z[0] < 3 < 7 < z[4]


@pytest.mark.parametrize("name", ["speed", "stretch"])
@pytest.mark.parametrize("speed", [0.8, 0.9371, 0.993, 1.004, 1.1, 1.25])
def test_the_speed_is_found(speech, name, speed):
    found = wm_core.detect(wm_core.attack(speech.audio, f"{name}={speed}", "crop=0.9"), "k")
    assert found.log10_p < -40
    assert found.speed == pytest.approx(speed, abs=0.0015)
    if abs(speed - 1) > 0.05:
        assert found.pitch == (found.speed if name == "speed" else 1)


@pytest.mark.parametrize("semitones", [-3, 1])
def test_a_pitch_shift_is_found(take, semitones):
    found = wm_core.detect(wm_core.attack(take.audio, f"pitch={semitones}"), "k")
    assert found.log10_p < -40
    assert f"{semitones:+.1f} semitones" in found.describe()


def test_two_seconds_are_enough_and_a_fifth_of_one_is_too_little(take):
    rate = take.audio.sample_rate
    assert wm_core.detect(Audio(take.audio.samples[rate + 77 : 3 * rate + 77], rate), "k").detected
    assert wm_core.detect(Audio(take.audio.samples[rate : rate + rate // 5], rate), "k").verdict.startswith(
        "too little"
    )


@pytest.mark.parametrize("speed", [1, 1.12])
def test_five_marked_seconds_are_located_in_a_minute(speech, minute, speed):
    other, piece = minute.samples[: 60 * 24_000], speech.audio.samples[20_001 : 20_001 + 5 * 24_000]
    joined = Audio(np.concatenate([other[:567_890], piece, other[567_890:]]), 24_000)
    (span,) = wm_core.detect(wm_core.attack(joined, f"speed={speed}", "mp3"), "k").segments
    assert np.array([span.start_s, span.end_s]) * speed == pytest.approx([23.66, 28.66], abs=1)


def test_a_cut_gives_two_spans_and_a_green_trace_in_both(speech):
    found = wm_core.detect(Audio(np.delete(speech.audio.samples, np.s_[100_000:117_777]), 24_000), "k")
    first, second = found.segments
    assert [first.end_s, second.start_s] == pytest.approx([4.17, 4.17], abs=1)
    for half in (found.trace.times < 4, found.trace.times > 4.5):
        assert found.trace.green[:, half][found.trace.reliability[:, half] > 0].mean() > 0.6


@pytest.mark.parametrize("wobble", [0, 0.15])
def test_a_long_recording_that_drifts_is_marked_from_end_to_end(minute, wobble):
    marked = wm_core.mark(minute, "k").audio
    time = np.arange(len(marked.samples)) / 24_000
    played = np.interp(time * 1.0012 + wobble * np.sin(time / 15), time, marked.samples, right=0).astype(np.float32)
    spans = wm_core.detect(Audio(played, 24_000), "k").segments
    assert sum(span.end_s - span.start_s for span in spans) > 0.9 * marked.seconds
