"""Whenever an interrupt, a read error or a full disk comes, it is reported and the original stays as it was."""

import errno
import io
import os
import signal

import av
import numpy as np
import pytest
import soundfile

from tests.fixtures.media import tagged_mp3, write_media
from wm_core.audio import Audio, load, save
from wm_core.audio._callbacks import CallbackFile
from wm_core.audio.rewrite import muxing, open_original, rewrite
from wm_core.audio.source import Content
from wm_core.errors import InputError

RATE, PLACES = 32_000, 8
CODECS = {
    "wav": "pcm_s16le", "aiff": "pcm_s24be", "caf": "alac", "flac": "flac", "wv": "wavpack", "opus": "libopus",
    "m4a": "aac", "aac": "aac", "wma": "wmav2", "mov": "pcm_s16le", "mkv": "flac", "avi": "pcm_s16le", "ts": "mp2",
    "mpg": "mp2", "flv": "aac",
}  # fmt: skip
PICTURES = {"mov": "mpeg4", "mkv": "mpeg4", "avi": "mpeg4", "ts": "mpeg4", "mpg": "mpeg4", "flv": "flv"}


@pytest.fixture(params=[*CODECS, "mp3", "ogg"])
def path(request, sweep, tmp_path):
    path, ending = tmp_path / f"a.{request.param}", request.param
    rate = 48_000 if ending == "opus" else RATE
    clip = Audio(sweep(rate, 0.4), rate)
    if ending == "ogg":
        soundfile.write(path, clip.samples, rate)
    elif ending == "mp3":
        tagged_mp3(path, clip)
    else:
        options = {"bit_rate": 64_000} if ending == "wma" else {}
        write_media(path, [clip], CODECS[ending], picture=PICTURES.get(ending), tags={"title": "T"}, **options)
    return path


class Failing(io.FileIO):
    """A file whose read number `at` meets a mishap."""

    def __init__(self, path, mishap=None, at=0):
        super().__init__(path)
        self.reads, self._mishap, self._at = 0, mishap, at

    def read(self, count=-1):
        self.reads += 1
        if self.reads == self._at:
            self._mishap()
        return super().read(count)


def onto_itself(path, source=None):
    with open_original(source or path) as original:
        audios = [Audio(-0.5 * track.audio.samples, track.audio.sample_rate) for track in original.tracks]
        rewrite(original, audios, path, original.format, whole=True)


def interrupt():
    signal.raise_signal(signal.SIGINT)


def bad_sector():
    raise OSError(errno.EIO, "Input/output error")


def assert_untouched(path, before):
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


@pytest.mark.parametrize(
    ("mishap", "error", "words"), [(interrupt, KeyboardInterrupt, None), (bad_sector, InputError, "cannot be read")]
)
def test_a_mishap_in_any_read_stops_the_work(path, mishap, error, words, capfd):
    before = path.read_bytes()
    with Failing(path) as file:
        onto_itself(path, file)
    path.write_bytes(before)
    for at in np.unique(np.linspace(1, file.reads, PLACES).round()):
        with Failing(path, mishap, at) as failing, pytest.raises(error, match=words):
            onto_itself(path, failing)
        assert_untouched(path, before)
    assert (signal.getsignal(signal.SIGINT), capfd.readouterr().err) == (signal.default_int_handler, "")


def with_room(size, write):
    """The system refuses to let any file grow beyond `size`, whichever library writes it."""
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), usual[1]))
    try:
        write()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_a_disk_that_fills_at_any_point_stops_the_work(path):
    before = path.read_bytes()
    onto_itself(path)
    size = path.stat().st_size
    path.write_bytes(before)
    for room in np.linspace(0, size - 1, PLACES):
        with pytest.raises(InputError, match=r"Cannot write 'a\.\w+': file too large"):
            with_room(room, lambda: onto_itself(path))
        assert_untouched(path, before)


@pytest.mark.parametrize("ending", ["wav", "flac", "ogg", "mp3", "m4a"])
def test_saving_notices_a_disk_that_fills_at_the_last_byte(sweep, tmp_path, ending):
    clip = Audio(sweep(RATE, 0.4), RATE)
    save(clip, path := tmp_path / f"a.{ending}")
    before = path.read_bytes()
    with pytest.raises(InputError, match="file too large"):
        with_room(len(before) - 1, lambda: save(clip, path))
    assert_untouched(path, before)


def test_an_interrupt_at_the_first_instruction_of_a_callback_is_not_lost(sweep, by_ffmpeg, monkeypatch):
    def read(self, count):
        signal.raise_signal(signal.SIGINT)
        return plain(self, count)

    plain, data = CallbackFile.read, by_ffmpeg(sweep(), 48_000, "mp3", "libmp3lame")
    read.__code__ = read.__code__.replace(co_qualname=plain.__qualname__)
    monkeypatch.setattr(CallbackFile, "read", read)
    with pytest.raises(KeyboardInterrupt):
        load(data)


@pytest.mark.parametrize("ending", ["mov", "mkv", "avi", "ts"])
@pytest.mark.parametrize("fault", ["dropped", "cut"])
def test_a_picture_that_did_not_arrive_whole_replaces_nothing(sweep, tmp_path, monkeypatch, ending, fault):
    def faulty(*arguments):
        *first, last = whole(*arguments)
        cut = av.Packet(bytes(last)[:-3])
        cut.stream, cut.pts, cut.dts, cut.time_base = last.stream, last.pts, last.dts, last.time_base
        return first + [cut] * (fault == "cut")

    path = write_media(tmp_path / f"a.{ending}", [Audio(sweep(RATE, 1), RATE)], "mp2", picture="mpeg4")
    before, whole = path.read_bytes(), muxing.packets
    monkeypatch.setattr(muxing, "packets", faulty)
    with pytest.raises(InputError, match="would lose part of the picture"):
        onto_itself(path)
    assert_untouched(path, before)


def test_a_file_that_shrinks_while_it_is_read_is_refused(sweep, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", sweep(), 48_000)
    with path.open("rb", buffering=0) as file:
        content = Content(file, "'a.wav'")
        path.write_bytes(b"RIFF")
        with pytest.raises(OSError, match="became shorter"):
            content.peek(0, 100)


def test_a_read_only_file_is_refused(sweep, tmp_path, monkeypatch):
    save(clip := Audio(sweep(), 48_000), path := tmp_path / "master.wav")
    path.chmod(0o444)
    if os.access(path, os.W_OK):  # Root may write anything, so ask as its owner would be answered.
        monkeypatch.setattr(os, "access", lambda path, *_, **__: bool(path.stat().st_mode & 0o200))
    with pytest.raises(InputError, match=r"'master\.wav': it is read-only"):
        save(clip, path)
