import numpy as np
import pytest
import soundfile

from wm_core.audio import Audio, load, save
from wm_core.errors import InputError, TokenmarkWarning


@pytest.mark.parametrize("extension", ["wav", "WAV", "flac", "aiff", "mp3", "ogg", "opus", "m4a"])
def test_round_trip(sweep, likeness, tmp_path, extension):
    samples = np.stack([sweep(), sweep()[::-1]], axis=1)[:-37]
    path = tmp_path / f"запись 1.{extension}"
    save(Audio(samples, 48_000), path)
    back = load(path)
    assert (back.sample_rate, back.samples.shape) == (48_000, samples.shape)
    assert likeness(back.samples.ravel(), samples.ravel()) > 0.99
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("channels", [3, 4, 5, 6, 7, 8])
@pytest.mark.parametrize("extension", ["flac", "ogg", "opus", "m4a"])
def test_surround_keeps_its_order(likeness, tmp_path, extension, channels):
    samples = 0.3 * np.sin(2 * np.pi * np.arange(24_000)[:, None] / 48_000 * (50 + 8 * np.arange(channels)))
    save(Audio(samples, 48_000), tmp_path / f"a.{extension}")
    assert likeness(load(tmp_path / f"a.{extension}").samples.ravel(), samples.ravel()) > 0.98


@pytest.mark.parametrize("level", [1e-7, 1e-2, 2.5, 40])
@pytest.mark.parametrize("extension", ["wav", "aiff"])
def test_wav_and_aiff_keep_any_level(sweep, tmp_path, extension, level):
    save(Audio(level * sweep(), 48_000), tmp_path / f"a.{extension}")
    np.testing.assert_allclose(load(tmp_path / f"a.{extension}").samples / level, sweep(), atol=2e-5)


def test_16_bit_audio_stays_16_bit(tmp_path):
    samples = np.arange(-32_768, 32_768).astype(np.int16)
    save(Audio(samples, 8000), tmp_path / "a.wav")
    assert soundfile.info(tmp_path / "a.wav").subtype == "PCM_16"
    np.testing.assert_array_equal(soundfile.read(tmp_path / "a.wav", dtype="int16")[0], samples)


@pytest.mark.parametrize("extension", ["flac", "mp3", "ogg", "opus", "m4a"])
def test_loud_audio_is_turned_down_not_clipped(sweep, likeness, tmp_path, extension):
    with pytest.warns(TokenmarkWarning, match="turned down by 12 dB"):
        save(Audio(10 * sweep(), 48_000), tmp_path / f"a.{extension}")
    assert likeness(load(tmp_path / f"a.{extension}").samples, sweep()) > 0.99


def test_other_losses_are_reported(sweep, tmp_path):
    with pytest.warns(TokenmarkWarning, match="so quiet"):
        save(Audio(1e-5 * sweep(), 48_000), tmp_path / "a.ogg")
    with pytest.warns(TokenmarkWarning, match="written at 48,000 Hz"):
        save(Audio(sweep(96_000), 96_000), tmp_path / "a.mp3")
    assert load(tmp_path / "a.mp3").seconds == 2


@pytest.mark.parametrize(
    ("name", "samples", "cause"),
    [
        ("a.txt", np.zeros(99), "must end in one of .wav"),
        ("a", np.zeros(99), "must end in"),
        ("missing/a.wav", np.zeros(99), "folder does not exist"),
        ("a.mp3", np.zeros((99, 6)), "holds 2 channels"),
        ("a.wav", np.full(99, np.nan), "NaN"),
    ],
)
def test_refusals_leave_nothing_behind(tmp_path, name, samples, cause):
    with pytest.raises(InputError, match=cause):
        save(Audio(samples, 8000), tmp_path / name)
    assert not list(tmp_path.iterdir())
