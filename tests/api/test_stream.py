"""Marking sound as it arrives."""

import pickle
import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wm_core
from wm_core import Audio, InputError, StreamMarker, TokenmarkWarning
from wm_core.audio import mono
from wm_core.cli import main

RATE = 12_000
pytestmark = pytest.mark.filterwarnings("ignore::wm_core.TokenmarkWarning")


def streamed(marker, blocks):
    return np.concatenate([*map(marker.feed, blocks), marker.flush()])


@pytest.fixture(scope="module")
def voice(speech):
    return mono(speech.draft, RATE)


@pytest.mark.parametrize(("scheme", "delay"), [("clock", 0.3), ("sealed", 0.5)])
def test_a_stream_keeps_up_and_is_nearly_as_well_marked_as_the_whole(voice, scheme, delay):
    options = {"scheme": scheme, "message": "HELLO"}
    marker, pieces = StreamMarker("k", RATE, **options), []
    for fed in range(37, len(voice) + 37, 37):
        pieces += filter(len, [marker.feed(voice[fed - 37 : fed])])
        assert fed - sum(map(len, pieces)) <= delay * RATE
    out, whole = np.concatenate([*pieces, marker.flush()]), wm_core.mark(Audio(voice, RATE), "k", **options).audio
    found = wm_core.detect(Audio(out, RATE), "k", "align", receipt=marker.receipt)
    assert (len(out), found.message, marker.warnings) == (len(voice), "HELLO", ())
    assert found.log10_p < 0.85 * wm_core.detect(whole, "k", "align", receipt=marker.receipt).log10_p
    assert np.std(out - voice) < 1.15 * np.std(whole.samples - voice)
    assert scheme == "clock" or found.seal.state == "intact"


@settings(max_examples=12, deadline=None)
@given(
    st.sampled_from([8000, 11_025, 22_050, 47_999]),
    st.sampled_from([(), (2,)]),
    st.sampled_from(["clock", "sealed"]),
    st.lists(st.integers(0, 12_000), min_size=1, max_size=6).map(sorted).filter(any),
)
def test_the_blocks_change_nothing_and_the_length_stays(rate, channels, scheme, ends):
    samples = np.random.default_rng(0).normal(0, 0.3, (ends[-1], *channels)).clip(-1, 1).astype(np.float32)
    marker = StreamMarker("k", rate, scheme=scheme)
    at_once, in_blocks = streamed(marker, [samples]), streamed(marker, filter(len, np.split(samples, ends)))
    assert at_once.shape == samples.shape and np.abs(at_once).max() <= 1
    assert np.array_equal(at_once, in_blocks)


def test_the_pieces_meet_without_a_seam(voice):
    """Gains only scale what is there, so a click would show as sound above the voice's band."""
    from scipy.signal import butter, sosfiltfilt

    low = sosfiltfilt(butter(12, 2000, fs=RATE, output="sos"), voice[: 3 * RATE]).astype(np.float32)
    change = streamed(StreamMarker("k", RATE), [low]) - low
    assert np.abs(sosfiltfilt(butter(8, 4000, "high", fs=RATE, output="sos"), change)).max() < 2e-3 * change.max()


def test_it_holds_no_more_after_many_seconds_and_copies_what_it_keeps(voice):
    marker, block, sizes = StreamMarker("k", RATE), np.zeros(RATE, np.float32), []
    for second in range(14):
        block[:] = voice[second % 8 * RATE :][:RATE]
        marker.feed(block)
        sizes.append(len(pickle.dumps([marker._stream._blocks, marker._stream._gains, marker._short])))
    assert sizes[-1] == sizes[-3] < 100_000
    block[:] = np.nan
    assert np.isfinite(marker.flush()).all()


@pytest.mark.parametrize("message", [None, "HELLO"])
@pytest.mark.parametrize("seconds", [0.4, 0.8, 1.5, 3])
def test_an_utterance_draws_a_warning_just_when_a_phone_line_would_lose_something(voice, seconds, message):
    marker = StreamMarker("k", RATE, message=message)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TokenmarkWarning)
        out = Audio(streamed(marker, [voice[RATE : round((1 + seconds) * RATE)]]), RATE)
    found = wm_core.detect(wm_core.attack(out, "telephone"), "k", "align")
    assert bool(caught) == bool(marker.warnings) == (not found.detected or found.message != message)


def test_bad_input_is_refused_and_loses_nothing(voice):
    with pytest.raises(InputError, match="clock or sealed"):
        StreamMarker("k", RATE, scheme="h1")
    marker = StreamMarker("k", RATE)
    first = marker.feed((voice[:5000] * 2**15).astype(np.int16))
    for block, cause in ((np.full(9, np.nan), "NaN"), (np.zeros((9, 2)), "other channels")):
        with pytest.raises(InputError, match=cause):
            marker.feed(block)
    assert len(first) + len(marker.feed([])) + len(marker.flush()) == 5000
    assert not len(marker.flush())


def test_the_command_answers_before_its_input_ends(voice, tmp_path):
    wm_core.save(Audio(np.stack([voice, voice / 2], axis=1)[: 4 * RATE], RATE), tmp_path / "in.wav")
    data = (tmp_path / "in.wav").read_bytes()
    command = [sys.executable, "-m", "wm_core", "mark", "-", "-o", "-", "--stream", "--key", "k"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        (if_it_hangs := threading.Timer(120, process.kill)).start()
        process.stdin.write(data[: len(data) // 4])
        process.stdin.flush()
        early = process.stdout.read1(44) + process.stdout.read1(1 << 20)
        late, _ = process.communicate(data[len(data) // 4 :])
        if_it_hangs.cancel()
    (tmp_path / "out.wav").write_bytes(early + late)
    assert len(early) > 44 and wm_core.load(tmp_path / "out.wav").samples.shape == (4 * RATE, 2)
    assert wm_core.detect(tmp_path / "out.wav", "k").detected


def test_the_command_takes_bare_samples_and_refuses_what_it_cannot_write(voice, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (voice[: 2 * RATE] * 2**15).astype("<i2").tofile("in.raw")
    assert main(["mark", "in.raw", "-o", "out.raw", "--raw", str(RATE), "--key", "k"]) == 0
    assert wm_core.detect(Audio(np.fromfile("out.raw", "<i2"), RATE), "k", "align").detected
    for flags, cause in ((["-o", "a.mp3", "--stream"], "writes WAV"), (["-o", "in.raw", "--raw", "8000"], "the input")):
        assert main(["mark", "in.raw", "--key", "k", *flags]) == 2 and cause in capsys.readouterr().err
