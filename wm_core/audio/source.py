"""A path, bytes or a file object as nameless bytes, so that only the content decides how they are read."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, TypeGuard, cast

from wm_core.audio._callbacks import Watch, WatchedFile
from wm_core.errors import InputError
from wm_core.limits import limits
from wm_core.storage import StrPath, reason

Source = StrPath | bytes | bytearray | memoryview | BinaryIO


def is_source(value: object) -> TypeGuard[Source]:
    return isinstance(value, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(value, "read")


class Content:
    """A seekable file from the end of its ID3 tags on: large cover art would hide the format from FFmpeg's probe."""

    def __init__(self, file: BinaryIO, label: str, limited: bool = True) -> None:
        self.watch = Watch()
        """Holds any failure to read the file, also one that a library dropped."""
        self.label, self._file, self._start = label, cast(BinaryIO, WatchedFile(file, self.watch)), 0
        self._mended_head = b""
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
            length = sum((byte & 0x7F) << shift for byte, shift in zip(tag[6:], (21, 14, 7, 0), strict=True))
            self._start = min(self._start + length + (20 if tag[5] & 0x10 else 10), self._end)
        self.size = self._end - self._start
        if self.peek(0, 4) == b"fLaC" and self.peek(self.size - 128, 3) == b"TAG":
            self.size, self._end = self.size - 128, self._end - 128  # FFmpeg 7 would lose the last frame to this tag.
        head = self.peek(0, 46)
        if head[:4] == b"RIFX" and head[12:16] == b"fmt " and head[20:22] == b"\xff\xfe" and any(head[44:]):
            # SoX's big-endian files of over 16 bits or 2 channels name their encoding where no reader looks.
            self._mended_head, self.channel_mask = head[:20] + head[44:], f"0x{head[40:44].hex()}"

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
        mended = self._mended_head[position : position + len(data)]
        return mended + data[len(mended) :] if mended else data

    def tell(self) -> int:
        return self._file.tell() - self._start

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Damaged headers point anywhere, so the position is kept inside the file."""
        origin = (0, self.tell(), self.size)[whence]
        self._file.seek(min(self._start + max(origin + offset, 0), self._end))
        return self.tell()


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
