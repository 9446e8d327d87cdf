import io
import os
import wave

import numpy as np
import pytest

from wm_core.audio import load
from wm_core.errors import TokenmarkWarning

CONTAINERS = [
    ("mp3", "libmp3lame", {}),
    ("ipod", "aac", {"movflags": "frag_keyframe+empty_moov+delay_moov"}),
    ("ipod", "aac", {}),
    ("ipod", "alac", {}),
    ("mp4", "aac", {"picture": "mpeg4"}),
    ("ogg", "libopus", {}),
    ("webm", "libopus", {}),
    ("webm", "libopus", {"live": "1"}),
    ("caf", "pcm_s16le", {}),
]


def id3(picture_bytes):
    def frame(name, body):
        return name + len(body).to_bytes(4, "big") + b"\0\0" + body

    cover = np.random.default_rng(0).bytes(picture_bytes)
    body = frame(b"TIT2", b"\0caf\xe9") + frame(b"APIC", b"\0image/jpeg\0\3\0" + cover)
    return b"ID3\3\0\0" + bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0)) + body


@pytest.mark.parametrize(
    ("format", "subtype", "tolerance"),
    [
        ("WAV", "PCM_U8", 2**-7),
        ("WAV", "PCM_16", 2**-15),
        ("WAV", "PCM_24", 2**-23),
        ("WAV", "PCM_32", 2**-23),
        ("WAV", "FLOAT", 0),
        ("WAV", "DOUBLE", 0),
        ("WAV", "ULAW", 0.02),
        ("WAVEX", "PCM_24", 2**-23),
        ("RF64", "PCM_16", 2**-15),
        ("FLAC", "PCM_24", 2**-23),
        ("AIFF", "PCM_16", 2**-15),
        ("OGG", "VORBIS", 0.15),
    ],
)
def test_sample_formats(sweep, by_soundfile, format, subtype, tolerance):
    samples = np.stack([sweep(), -0.5 * sweep()], axis=1)
    audio = load(by_soundfile(samples, 48_000, format, subtype))
    assert audio.sample_rate == 48_000
    assert audio.samples.dtype == np.float32
    assert audio.samples.flags.writeable
    np.testing.assert_allclose(audio.samples[:-256], samples[:-256], atol=tolerance)
    assert audio.samples.shape == samples.shape


@pytest.mark.parametrize(("container", "codec", "options"), CONTAINERS)
def test_containers_come_back_aligned(sweep, by_ffmpeg, likeness, container, codec, options):
    audio = load(by_ffmpeg(sweep(), 48_000, container, codec, **options))
    assert audio.samples.ndim == 1
    assert audio.seconds == pytest.approx(2, abs=0.03)
    assert likeness(audio.samples, sweep()) > 0.98


@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (11_025, 3), (44_100, 6), (192_000, 8)])
def test_rate_and_channels_are_kept(by_soundfile, rate, channels):
    samples = np.random.default_rng(0).uniform(-2, 2, (999, channels)).astype(np.float32).squeeze()
    audio = load(by_soundfile(samples, rate, subtype="FLOAT"))
    assert audio.sample_rate == rate
    np.testing.assert_array_equal(audio.samples, samples)


@pytest.mark.parametrize("picture_bytes", [100, 3_000_000])
@pytest.mark.parametrize(("container", "codec"), [("mp3", "libmp3lame"), ("flac", "flac")])
def test_tags_and_cover_art(sweep, by_ffmpeg, container, codec, picture_bytes):
    plain = by_ffmpeg(sweep(), 48_000, container, codec)
    tagged = id3(picture_bytes) + plain + b"TAG" + b"title".ljust(125, b"\0")
    np.testing.assert_array_equal(load(tagged).samples, load(plain).samples)


def test_tags_that_are_not_utf8(sweep, by_soundfile):
    data = by_soundfile(sweep(), 48_000)
    tagged = data[:36] + b"LIST\x12\0\0\0INFOINAM\6\0\0\0caf\xe9\xff\0" + data[36:]
    assert load(tagged).seconds == 2


@pytest.mark.parametrize("size", [0, 0x7FFF_F000, 0xFFFF_FFFF])
def test_streamed_wav(sweep, by_soundfile, size):
    data = bytearray(by_soundfile(sweep(), 48_000))
    data[4:8] = data[40:44] = size.to_bytes(4, "little")
    assert load(data).seconds == 2


@pytest.mark.parametrize("name", ["a.wav", "A.MP3", "no extension", "запись 声 <b>.m3u8", "-x%03d.png", "concat:a|b"])
def test_the_name_does_not_matter(sweep, by_ffmpeg, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(by_ffmpeg(sweep(), 48_000, "webm", "libopus"))
    assert load(name).seconds == pytest.approx(2, abs=0.03)


def test_open_files_and_pipes(sweep, by_soundfile):
    data = by_soundfile(sweep(8000, 0.2), 8000)
    file = io.BytesIO()
    file.write(data)
    assert load(file).seconds == 0.2
    assert not file.closed
    read_end, write_end = os.pipe()
    os.write(write_end, data)
    os.close(write_end)
    with os.fdopen(read_end, "rb") as pipe:
        assert load(pipe).seconds == 0.2


def test_one_sample():
    file = io.BytesIO()
    with wave.open(file, "wb") as output:
        output.setparams((1, 2, 8000, 0, "NONE", ""))
        output.writeframes(b"\0\x40")
    assert load(file).samples.tolist() == [0.5]


def test_joined_files_at_different_rates(sweep, by_ffmpeg):
    parts = [by_ffmpeg(sweep(rate), rate, "adts", "aac") for rate in (48_000, 24_000)]
    audio = load(b"".join(parts))
    assert audio.sample_rate == 48_000
    assert audio.seconds == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize(
    ("container", "codec", "options"),
    [
        ("wav", "pcm_s24le", {}),
        ("aiff", "pcm_s16be", {}),
        ("flac", "flac", {}),
        ("mp3", "libmp3lame", {}),
        ("ogg", "libopus", {}),
        ("webm", "libopus", {}),
    ],
)
def test_a_truncated_file_is_read_with_a_warning(sweep, by_ffmpeg, likeness, container, codec, options):
    whole = sweep(seconds=5)
    data = by_ffmpeg(whole, 48_000, container, codec, **options)
    with pytest.warns(TokenmarkWarning, match="cut short"):
        audio = load(data[: len(data) * 6 // 10 + 1])
    assert 1.9 < audio.seconds < 3.6
    assert likeness(audio.samples, whole) > 0.98


def test_damage_in_the_middle_is_skipped_with_a_warning(sweep, by_ffmpeg):
    data = bytearray(by_ffmpeg(sweep(), 48_000, "ipod", "aac"))
    data[8000:9000] = b"\x55" * 1000
    with pytest.warns(TokenmarkWarning, match="damaged|cut short"):
        assert load(data).seconds > 1.5
