"""Writing to the terminal. File names and prompts stay text: no control character of theirs gets through."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from wm_core.progress import Progress

_BAR = 20
_CLEAR = "\r\x1b[K"


def say(text: str, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    if stream is None:  # It was closed, as by >&-.
        return
    if stream.isatty() and sys.stderr.isatty():  # The bar may be on this line.
        stream.write(_CLEAR)
    plain = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    encoding = stream.encoding or "utf-8"
    print(plain.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def complain(text: str) -> None:
    with suppress(OSError):  # The terminal may be gone, and the exit status must still be right.
        say(f"tokenmark: {text}", sys.stderr)


@contextmanager
def progress_line() -> Iterator[Progress]:
    """Progress on standard error: a bar that is redrawn on a terminal, and a line now and then in a log."""
    live = sys.stderr.isatty()
    due, shown = time.monotonic() + (0.5 if live else 5), ""

    def show(done: float, step: str) -> None:
        nonlocal due, shown
        if time.monotonic() >= due or (live and shown and step != shown):  # A new step follows a printed line.
            due, shown = time.monotonic() + (0.1 if live else 5), step
            bar = f"{_CLEAR}[{'#' * int(_BAR * done):.<{_BAR}}] " if live else ""
            sys.stderr.write(f"{bar}{done:4.0%} {step}" + ("" if live else "\n"))
            sys.stderr.flush()

    try:
        yield show
    finally:
        if live:
            sys.stderr.write(_CLEAR)
