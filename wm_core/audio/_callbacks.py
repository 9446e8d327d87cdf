"""Errors and interrupts that arise inside a library's callbacks.

FFmpeg and libsndfile read and write a Python file by calling back into Python. An exception cannot cross their C code:
they drop it, and take the file to have ended. mutagen takes a read error for a missing tag. A `Watch` keeps the first
such failure, and raises it once the library has returned.
"""

import errno
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_PAST_THE_END = 1 << 40  # libsndfile reads a header until it has reached the end, even if no read gives anything.
_watches: list["Watch"] = []
"""Those that are open in the main thread, which is the only one that signals interrupt."""


class Watch:
    """A context that ends with the first failure noted in it, whatever its block made of that. It may be reentered."""

    def __init__(self) -> None:
        self.failure: BaseException | None = None

    def note(self, error: BaseException) -> None:
        """An interrupt outranks an error."""
        if self.failure is None or (isinstance(self.failure, Exception) and not isinstance(error, Exception)):
            self.failure = error

    def check(self) -> None:
        if self.failure is not None:
            raise self.failure

    def __enter__(self) -> "Watch":
        self.check()
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                if callable(handler := signal.getsignal(number)) and not isinstance(handler, _Relay):
                    signal.signal(number, _Relay(handler))
            _watches.append(self)
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self in _watches:
            _watches.remove(self)
        if not _watches and threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                if isinstance(handler := signal.getsignal(number), _Relay):
                    signal.signal(number, handler.handler)
        if error is None or (isinstance(error, Exception) and error is not self.failure):
            self.check()


class _Relay:
    """A signal's handler, whose exception is noted. A `try` in a callback is not enough: a signal that arrives while C
    code runs is handled at the callback's very first instruction."""

    def __init__(self, handler: Callable[[int, FrameType | None], object]) -> None:
        self.handler = handler

    def __call__(self, number: int, frame: FrameType | None) -> None:
        try:
            self.handler(number, frame)
        except BaseException as error:
            for watch in _watches:
                watch.note(error)
            if not (_watches and frame and _is_callback(frame)):
                raise


def _is_callback(frame: FrameType) -> bool:
    """Whether an exception raised in this frame would be printed and dropped. vio_* are soundfile's callbacks."""
    code = frame.f_code
    return code.co_name.startswith(("vio_", "__del__")) or code.co_qualname.startswith(CallbackFile.__name__)


class WatchedFile:
    """A file for Python code that may catch its errors: each is noted as well as raised."""

    def __init__(self, file: Any, watch: Watch) -> None:
        self._file, self._watch = file, watch

    def read(self, count: int = -1) -> bytes:
        return self._call(self._file.read, count)

    def tell(self) -> int:
        return self._call(self._file.tell)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return self._file.seek(offset, whence)
        except OSError as error:
            if error.errno != errno.EINVAL:  # That is only a position outside the file.
                self._watch.note(error)
            raise

    def _call(self, method: Callable[..., Any], *arguments: int) -> Any:
        try:
            return method(*arguments)
        except Exception as error:
            self._watch.note(error)
            raise


class CallbackFile:
    """A file for C code: it notes errors and never raises them. After one, it is empty and takes no more bytes."""

    def __init__(self, file: Any, watch: Watch) -> None:
        self._file, self.watch = file, watch

    def read(self, count: int) -> bytes:
        return b"" if self.watch.failure else self._call("read", b"", count)

    def write(self, data: bytes) -> int:
        return len(data) if self.watch.failure else self._call("write", len(data), data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._call("seek", -1, offset, whence)

    def tell(self) -> int:
        return _PAST_THE_END if self.watch.failure else self._call("tell", _PAST_THE_END)

    def seekable(self) -> bool:
        return hasattr(self._file, "seek")

    def _call(self, method: str, on_failure: Any, *arguments: object) -> Any:
        try:
            return getattr(self._file, method)(*arguments)
        except BaseException as error:
            self.watch.note(error)
            return on_failure


@contextmanager
def lent(file: Any, watch: Watch | None = None) -> Iterator[Any]:
    """`file` as a `CallbackFile`. Every Python file that is handed to PyAV or soundfile goes through here."""
    with watch or Watch() as watch:
        yield CallbackFile(file, watch)
