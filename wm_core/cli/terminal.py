"""Writing to the terminal. File names and prompts stay text: no control character of theirs gets through."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from wm_core.progress import Progress


def say(text: str, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    plain = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    encoding = stream.encoding or "utf-8"
    print(plain.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def complain(text: str) -> None:
    if sys.stderr.isatty():
        sys.stderr.write("\r\x1b[K")
    say(f"tokenmark: {text}", sys.stderr)


@contextmanager
def progress_line() -> Iterator[Progress]:
    """Progress on standard error: one line that is redrawn on a terminal, and a line now and then in a log."""
    live = sys.stderr.isatty()
    due = time.monotonic() + (1 if live else 5)

    def show(done: float, step: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + (0.1 if live else 5)
            sys.stderr.write(f"\r\x1b[K{done:4.0%} {step}" if live else f"{done:4.0%} {step}\n")
            sys.stderr.flush()

    try:
        yield show
    finally:
        if live:
            sys.stderr.write("\r\x1b[K")
