import tracemalloc

import numpy as np
import pytest

from wm_core.audio import Audio, checked, load, mono
from wm_core.errors import InputError


@pytest.mark.parametrize(
    "samples",
    [np.int16([-32_768, 0, 16_384]), np.int32([-(2**31), 0, 2**30]), np.uint8([0, 128, 192]), [-1.0, 0.0, 0.5]],
)
def test_checked_scales_to_float32(samples):
    audio = checked(Audio(samples, np.float64(8000)))
    assert audio.samples.dtype == np.float32
    assert audio.samples.tolist() == [-1, 0, 0.5]
    assert type(audio.sample_rate) is int


def test_checked_does_not_copy_good_audio(sweep):
    audio = Audio(sweep(), 48_000)
    assert checked(audio).samples is audio.samples


@pytest.mark.parametrize(
    ("audio", "cause"),
    [
        (np.zeros(9), "must be an Audio"),
        (Audio(np.zeros(0), 8000), "no samples"),
        (Audio(np.zeros((2, 999)), 8000), r"\(samples, channels\)"),
        (Audio(np.zeros((9, 2, 2)), 8000), "shape"),
        (Audio(np.zeros((99, 9)), 8000), "TOKENMARK_MAX_CHANNELS"),
        (Audio(np.broadcast_to(0.0, 8000 * 7200), 8000), "TOKENMARK_MAX_SECONDS"),
        (Audio(np.array([0, np.nan]), 8000), "NaN"),
        (Audio(np.array([0, 1e200]), 8000), "as large as"),
        (Audio(np.int64([1, 2]), 8000), "64-bit integers"),
        (Audio(np.zeros(9, complex), 8000), "real numbers"),
        (Audio([[0.0], [0.0, 1.0]], 8000), "array of numbers"),
        *((Audio(np.zeros(9), rate), "sample rate") for rate in (0, -8000, 8000.5, np.nan, "8000", None)),
    ],
)
def test_checked_refuses(audio, cause):
    with pytest.raises(InputError, match=cause):
        checked(audio)


@pytest.mark.parametrize("offset", [0, 0.5])
@pytest.mark.parametrize("gains", [[1], [1, 1], [1, -1], [0, 1], [0, 0, 1, 0, 0, 0], [1, -1, 1, 0, -1, 1]])
def test_mono_keeps_the_signal_at_its_level(sweep, gains, offset):
    mixed = mono(Audio(sweep()[:, None] * np.float32(gains) + np.float32(offset), 48_000), 48_000)
    assert mixed.dtype == np.float32
    np.testing.assert_allclose(mixed - mixed.mean(), sweep() - sweep().mean(), atol=1e-5)


def test_mono_of_ordinary_stereo_is_the_mean():
    samples = np.random.default_rng(0).standard_normal((9999, 2), dtype=np.float32) * np.float32([1, 0.3])
    np.testing.assert_allclose(mono(Audio(samples, 8000), 8000), samples.mean(axis=1), atol=1e-6)


def test_mono_resamples_silence():
    assert mono(Audio(np.zeros((480, 2), np.float32), 48_000), 24_000).tolist() == [0] * 240


def test_load_and_mono_make_no_second_copy(by_soundfile):
    data = by_soundfile(np.zeros((2_000_000, 2), np.int16), 48_000)
    mono(load(data), 24_000)
    tracemalloc.start()
    try:
        audio = load(data)
        loading = tracemalloc.get_traced_memory()[1]
        mono(audio, 24_000)
        mixing = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert loading < 1.3 * audio.samples.nbytes
    assert mixing < 2 * audio.samples.nbytes
