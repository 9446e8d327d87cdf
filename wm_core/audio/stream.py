"""Sound as it arrives: from a pipe, or from a file that is still being written."""

import io
import os
import stat
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from wm_core.audio._callbacks import lent
from wm_core.audio.buffer import Audio
from wm_core.audio.container import OPTIONS, main_track, packets
from wm_core.errors import InputError
from wm_core.storage import reason

_STILL_GROWING_SECONDS = 2.0
# FFmpeg would otherwise wait for seconds of sound before it gives any, and stop at a length that a recorder made up.
_AT_ONCE = {"probesize": "8192", "analyzeduration": "100000", "ignore_length": "1", "max_size": "4096"}


class _Following:
    """At the end of a file that has only just changed, it waits for more."""

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            self.seek, self.tell = file.seek, file.tell

    def read(self, size: int) -> bytes:
        while not (data := self._file.read(size)) and self._growing():
            time.sleep(0.05)
        return data

    def _growing(self) -> bool:
        return (
            hasattr(self, "seek") and 0 <= time.time() - os.fstat(self._file.fileno()).st_mtime < _STILL_GROWING_SECONDS
        )


def follow(file: io.FileIO, label: str, *, mono: bool = True) -> Iterator[Audio]:
    """Short blocks, all with the rate and channels of the first, until the end. Damaged packets are left out."""
    try:
        with lent(_Following(file)) as source:
            yield from _blocks(source, label, mono)
    except OSError as error:
        raise InputError(f"{label} cannot be read: {reason(error)}.") from error


def _blocks(source: Any, label: str, mono: bool) -> Iterator[Audio]:
    import av

    try:
        container = av.open(source, "r", container_options=OPTIONS | _AT_ONCE, metadata_errors="replace")
    except av.FFmpegError as error:
        raise InputError(f"{label} is not audio in a format that can be followed, such as WAV, MP3 or Ogg.") from error
    with container:
        if not container.streams.audio:
            raise InputError(f"{label} has no sound track.")
        stream, rate, converters = main_track(container), 0, {}
        layout = av.AudioLayout("mono") if mono else None
        for packet in packets(container, stream):
            with suppress(av.FFmpegError):
                for frame in stream.decode(packet):
                    rate, kind = rate or frame.sample_rate, (frame.format.name, frame.layout.name, frame.sample_rate)
                    if kind not in converters:
                        layout = layout or frame.layout
                        converters = {kind: av.AudioResampler("flt", layout, rate)}
                    for part in converters[kind].resample(frame):
                        samples = part.to_ndarray()[0]
                        yield Audio(samples if mono else samples.reshape(part.samples, -1), rate)
