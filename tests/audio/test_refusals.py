import io
import socket

import numpy as np
import pytest

from wm_core.audio import load, reading
from wm_core.errors import InputError


@pytest.fixture
def decoded_packets(monkeypatch):
    """Grows by one for each packet that reaches the decoder."""
    calls, add = [], reading._Sink.add
    monkeypatch.setattr(reading._Sink, "add", lambda sink, frames: (calls.append(1), add(sink, frames)))
    return calls


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"Dear diary,\n" * 100, "not audio"),
        (np.random.default_rng(0).bytes(50_000), "not audio"),
        (b"\x89PNG\r\n\x1a\n" + bytes(500), "not audio"),
        (b"RIFF\x24\0\0\0WAVEfmt ", "corrupt"),
        (b"ID3\3\0\0\x7f\x7f\x7f\x7f", "not audio"),
    ],
    ids=["empty", "text", "random", "picture", "header", "tag"],
)
def test_bad_content_is_named_by_its_base_name(tmp_path, data, cause):
    (tmp_path / "clip.wav").write_bytes(data)
    with pytest.raises(InputError, match=rf"^'clip\.wav' .*{cause}") as caught:
        load(tmp_path / "clip.wav")
    assert tmp_path.name not in str(caught.value)


def test_bad_sources(tmp_path):
    closed = io.BytesIO()
    closed.close()
    for source, cause in [
        (tmp_path / "gone.wav", "'gone.wav' does not exist"),
        (tmp_path, "is a folder"),
        ("", "does not exist"),
        ("a\0b", "does not exist"),
        ("x" * 5000, "too long|does not exist"),
        (None, "not from NoneType"),
        (io.StringIO("text"), "binary file"),
        (closed, "is closed"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(source)


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [([0, np.nan], 8000, "NaN"), ([-np.inf, 0], 8000, "infinite"), ([], 8000, "no samples"), ([0, 1], 1, "rate of 1,")],
)
def test_bad_samples(by_soundfile, samples, rate, cause):
    with pytest.raises(InputError, match=cause):
        load(by_soundfile(np.array(samples, dtype=float), rate, subtype="FLOAT"))


def test_mp4_without_sound_or_index(sweep, by_ffmpeg):
    with pytest.raises(InputError, match="no sound track"):
        load(by_ffmpeg(None, 0, "mp4", None, picture="mpeg4"))
    with pytest.raises(InputError, match="index is missing"):
        load(by_ffmpeg(sweep(), 48_000, "ipod", "aac")[:5000])


def test_playlists_and_addresses_open_nothing(sweep, by_soundfile, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "private.wav").write_bytes(by_soundfile(sweep(), 48_000))
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/private.wav"
        playlist = "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{}\n#EXT-X-ENDLIST\n"
        for text in ["ffconcat version 1.0\nfile private.wav\n", *map(playlist.format, ["private.wav", address])]:
            (tmp_path / "list.m3u8").write_text(text)
            with pytest.raises(InputError, match="not audio"):
                load("list.m3u8")
        for name in (address, "file:private.wav", "concat:private.wav"):
            with pytest.raises(InputError, match="does not exist"):
                load(name)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize(
    ("variable", "refused", "allowed"),
    [("UPLOAD_BYTES", 960_043, 960_044), ("SECONDS", 19, 20), ("CHANNELS", 2, 3), ("SAMPLES", 479_999, 480_000)],
)
def test_each_limit_names_its_variable(by_soundfile, monkeypatch, variable, refused, allowed):
    data = by_soundfile(np.zeros((160_000, 3)), 8000)
    monkeypatch.setenv(f"TOKENMARK_MAX_{variable}", str(refused))
    with pytest.raises(InputError, match=f"TOKENMARK_MAX_{variable}"):
        load(data)
    monkeypatch.setenv(f"TOKENMARK_MAX_{variable}", str(allowed))
    assert load(data).seconds == 20


@pytest.mark.parametrize("stated_frames", [0, 8000, 240_000])
def test_long_flac_is_refused_undecoded_whatever_it_states(by_soundfile, monkeypatch, decoded_packets, stated_frames):
    data = bytearray(by_soundfile(np.zeros(240_000), 8000, "FLAC"))
    data[22:26] = stated_frames.to_bytes(4, "big")
    monkeypatch.setenv("TOKENMARK_MAX_SECONDS", "10")
    with pytest.raises(InputError, match="TOKENMARK_MAX_SECONDS"):
        load(data)
    assert not decoded_packets


def test_long_browser_recording_is_refused_undecoded(by_ffmpeg, monkeypatch, decoded_packets):
    monkeypatch.setenv("TOKENMARK_MAX_SECONDS", "3")
    with pytest.raises(InputError, match="TOKENMARK_MAX_SECONDS"):
        load(by_ffmpeg(np.zeros(48_000, np.float32), 8000, "webm", "libopus", live="1"))
    assert not decoded_packets


def test_a_file_of_tiny_packets_is_not_walked_to_the_limit(by_ffmpeg, monkeypatch):
    data = by_ffmpeg(np.zeros(480_000, np.float32), 8000, "ogg", "libopus", encoder={"frame_duration": "2.5"})
    walked, packets = [], reading._packets
    monkeypatch.setattr(reading, "_packets", lambda stream: (walked.append(1) or p for p in packets(stream)))
    monkeypatch.setenv("TOKENMARK_MAX_SECONDS", "10")
    with pytest.raises(InputError, match="TOKENMARK_MAX_SECONDS"):
        load(data)
    assert len(walked) < 10 / 0.0025
    monkeypatch.setenv("TOKENMARK_MAX_SECONDS", "60")
    assert load(data).seconds == 60


def test_packets_that_understate_their_length_are_caught_early(by_ffmpeg, monkeypatch, decoded_packets):
    lying = bytearray(by_ffmpeg(np.zeros(480_000, np.float32), 8000, "ipod", "alac"))
    first_packet_length = lying.find(b"stts") + 16
    lying[first_packet_length : first_packet_length + 4] = (1).to_bytes(4, "big")
    monkeypatch.setenv("TOKENMARK_MAX_SECONDS", "30")
    with pytest.raises(InputError, match="TOKENMARK_MAX_SECONDS"):
        load(lying)
    assert 0 < len(decoded_packets) < 5


@pytest.mark.parametrize(
    ("container", "codec"),
    [("wav", "pcm_s16le"), ("flac", "flac"), ("mp3", "libmp3lame"), ("ipod", "aac"), ("webm", "libopus")],
)
def test_random_damage_gives_audio_or_a_refusal(sweep, by_ffmpeg, recwarn, container, codec):
    whole, rng = np.frombuffer(by_ffmpeg(sweep(8000, 0.5), 8000, container, codec), np.uint8), np.random.default_rng(0)
    refusals = 0
    for _ in range(60):
        data = whole.copy()
        data[rng.integers(-100, 100, 6)] = rng.integers(256, size=6)
        try:
            assert np.isfinite(load(data.tobytes()).samples).all()
        except InputError:
            refusals += 1
    recwarn.clear()
    assert 0 < refusals < 60


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b"#EXTM3U\n#EXTINF:2,\na.wav\n", "a playlist"),
        ("# mine\r\nC:\\Musik\\ä.mp3\r\n".encode("utf-16"), "a playlist"),
        (b"\xef\xbb\xbf[playlist]\nFile1=a.mp3\n", "a playlist"),
        (b'FILE "a.wav" WAVE\n  TRACK 01 AUDIO\n', "a playlist"),
        (b"<!DOCTYPE html><title>404</title>", "a web page"),
    ],
)
def test_a_file_that_is_something_else_is_called_that(data, kind):
    with pytest.raises(InputError, match=f"is {kind}, not audio"):
        load(data)
