"""A path, bytes or a file object as nameless bytes, so that only the content decides how they are read."""

import errno
import io
import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, TypeGuard, cast

from wm_core.audio._callbacks import Watch, WatchedFile
from wm_core.errors import InputError
from wm_core.limits import limits
from wm_core.storage import StrPath, reason

Source = StrPath | bytes | bytearray | memoryview | BinaryIO
_LYRICS3V1_BYTES = 5120


def is_source(value: object) -> TypeGuard[Source]:
    return isinstance(value, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(value, "read")


class Content:
    """A seekable file from the end of its ID3 tags on: large cover art would hide the format from FFmpeg's probe."""

    def __init__(self, file: BinaryIO, label: str, limited: bool = True) -> None:
        self.watch = Watch()
        """Holds any failure to read the file, also one that a library dropped."""
        self.label, self._file, self._start = label, cast(BinaryIO, WatchedFile(file, self.watch)), 0
        self._patches: dict[int, bytes] = {}
        """Bytes that are read in place of the file's, by their position."""
        self.trailers: dict[str, bytes] = {}
        """The tags after the sound that are hidden, since FFmpeg would take them for damage."""
        self.channel_mask = ""
        """Only where mending the header hides it."""
        file.seek(0, os.SEEK_END)
        self.size = self._end = file.tell()
        if limited:
            limits().check_bytes(self.size, label)
        if self.size == 0:
            raise InputError(f"{label} is empty.")
        for _ in range(16):
            tag = self.peek(0, 10)
            if len(tag) < 10 or not tag.startswith(b"ID3"):
                break
            self._start = min(self._start + _id3_size(tag), self._end)
        self.size = self._end - self._start
        self._hide_trailers()
        if self.peek(0, 4) == b"fLaC" and self.peek(self.size - 128, 3) == b"TAG":
            self.size, self._end = self.size - 128, self._end - 128  # FFmpeg 7 would lose the last frame to this tag.
        head = self.peek(0, 46)
        if head[:4] == b"RIFX" and head[12:16] == b"fmt " and head[20:22] == b"\xff\xfe" and any(head[44:]):
            # SoX's big-endian files of over 16 bits or 2 channels name their encoding where no reader looks.
            self._patches[0], self.channel_mask = head[:20] + head[44:], f"0x{head[40:44].hex()}"
        self._mend_sizes(self.peek(0, 4096))

    def _mend_sizes(self, head: bytes) -> None:
        """RF64 and Wave64 that were written to a pipe, or never closed, state sizes that no reader accepts."""
        if (data := head.find(b"data")) < 0:
            return
        if head[:4] == b"RF64" and head[12:16] == b"ds64" and not any(head[28:36]):
            self._patches[20] = struct.pack("<2Q", self.size - 8, max(0, self.size - data - 8))
        elif head[:4] == b"riff" and head[16:24] == b"\xff" * 8:
            self._patches |= {16: struct.pack("<Q", self.size), data + 16: struct.pack("<Q", self.size - data)}

    def _hide_trailers(self) -> None:
        """The tags that FFmpeg knows, APE and ID3v1, move up to the end of the sound."""
        end, tags = self.size, dict[str, bytes]()
        while (tag := self._tag_before(end)) and tag[0] not in tags and 0 < tag[1] < end:
            end -= tag[1]
            tags = {tag[0]: self.peek(end, tag[1]), **tags}
        self.trailers = {kind: data for kind, data in tags.items() if kind not in ("APE", "ID3v1")}
        if self.trailers:
            self._patches[end] = tags.get("APE", b"") + tags.get("ID3v1", b"")
            self.size = end + len(self._patches[end])
            self._end = self._start + self.size

    def _tag_before(self, end: int) -> tuple[str, int] | None:
        """The kind and the size of the tag that ends at a position."""
        tail = self.peek(max(0, end - _LYRICS3V1_BYTES), min(end, _LYRICS3V1_BYTES))
        if tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
            size = int(tail[-15:-9]) + 15
            return ("Lyrics3", size) if self.peek(end - size, 11) == b"LYRICSBEGIN" else None
        if tail.endswith(b"LYRICSEND") and b"LYRICSBEGIN" in tail:
            return "Lyrics3", len(tail) - tail.rindex(b"LYRICSBEGIN")
        if tail[-32:-24] == b"APETAGEX":
            return "APE", int.from_bytes(tail[-20:-16], "little") + (32 if tail[-9] & 0x80 else 0)
        if tail[-10:-6] == b"3DI\4":
            return "appended ID3", _id3_size(tail[-10:])
        if tail[-128:-125] == b"TAG" and end == self.size:
            return "ID3v1", 128
        return ("extended ID3v1", 227) if tail[-227:-223] == b"TAG+" else None

    @property
    def offset(self) -> int:
        """Where the content starts in the file."""
        return self._start

    def whole_file(self) -> BinaryIO:
        """The file with its tags, at its start."""
        self._file.seek(0)
        return self._file

    def peek(self, offset: int, count: int) -> bytes:
        self.seek(offset)
        return self.read(count)

    def read(self, count: int) -> bytes:
        position = self.tell()
        count = max(0, min(count, self._end - self._start - position))
        data = self._file.read(count)
        while len(data) < count:  # An unbuffered file may give less than it has.
            if not (more := self._file.read(count - len(data))):
                self.watch.note(OSError(errno.EIO, "it became shorter while it was being read"))
                self.watch.check()
            data += more
        for start, patch in self._patches.items():
            first, last = max(start, position), min(start + len(patch), position + len(data))
            if first < last:
                data = data[: first - position] + patch[first - start : last - start] + data[last - position :]
        return data

    def tell(self) -> int:
        return self._file.tell() - self._start

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Damaged headers point anywhere, so the position is kept inside the file."""
        origin = (0, self.tell(), self.size)[whence]
        self._file.seek(min(self._start + max(origin + offset, 0), self._end))
        return self.tell()


def _id3_size(header: bytes) -> int:
    """Of a whole ID3v2 tag, from its header or its footer."""
    length = sum((byte & 0x7F) << shift for byte, shift in zip(header[6:], (21, 14, 7, 0), strict=True))
    return length + (20 if header[5] & 0x10 else 10)


@contextmanager
def opened(source: Source, *, limited: bool = True) -> Iterator[Content]:
    """A file that can seek is read from its start and left open. A pipe is read up to the size limit.

    A file that Tokenmark has just written is not `limited`.
    """
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    label = repr(Path(name).name[:255] or os.fspath(name)) if isinstance(name, str | os.PathLike) else "The file"
    with ExitStack() as stack:
        try:
            content = Content(_seekable(_file(source, label, stack), label), label, limited)
            with content.watch:
                yield content
        except OSError as error:
            raise InputError(f"{label} cannot be read: {reason(error)}.") from error


def _file(source: Source, label: str, stack: ExitStack) -> BinaryIO:
    if isinstance(source, bytes | bytearray | memoryview):
        return io.BytesIO(source)
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if not os.fspath(source) or not path.exists():
            raise InputError(f"{label} does not exist.")
        if path.is_dir():
            raise InputError(f"{label} is a folder, not an audio file.")
        return stack.enter_context(path.open("rb"))
    if not hasattr(source, "read") or isinstance(source, io.TextIOBase):
        raise InputError(f"Audio comes from a path, bytes or a binary file, not from {type(source).__name__}.")
    if getattr(source, "closed", False):
        raise InputError(f"{label} is closed.")
    return source


def _seekable(file: BinaryIO, label: str) -> BinaryIO:
    if hasattr(file, "seekable") and file.seekable():
        return file
    copy, limit = io.BytesIO(), limits()
    while chunk := file.read(1 << 20):
        copy.write(chunk)
        limit.check_bytes(copy.tell(), label)
    return copy
