"""Standard input and output in place of files."""

import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from wm_core.errors import InputError
from wm_core.limits import limits
from wm_core.storage import reason

if TYPE_CHECKING:
    from wm_core.audio.source import Source

PIPE = "-"


class _Piped(io.BytesIO):
    def fileno(self) -> int:
        """So that a file which is redirected in is known for the same as an output of its name."""
        return sys.stdin.fileno()


def source(name: str) -> "Source":
    if name != PIPE:
        return name
    check_stdin()
    data = _Piped(sys.stdin.buffer.read(limits().upload_bytes + 1))
    data.name = "stdin"
    return data


def check_stdin() -> None:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- stands for standard input, but nothing is piped in.")


def check_one_reader(*names: str | None) -> None:
    if names.count(PIPE) > 1:
        raise InputError("- stands for standard input, which can be read only once.")


def check_stdout() -> None:
    if sys.stdout is None or sys.stdout.isatty():
        raise InputError("-o - would write audio to the terminal: pipe it on, or name a file.")


@contextmanager
def destination(name: str, ending: str = "") -> Iterator[str]:
    """A path to write. For standard output it is a temporary file, since most headers are written last."""
    if name != PIPE:
        yield name
        return
    with tempfile.TemporaryDirectory(prefix="tokenmark-") as folder:
        path = Path(folder, f"stdout{ending}")
        yield str(path)
        with path.open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)
        sys.stdout.buffer.flush()


def opened(name: str) -> io.FileIO:
    if name == PIPE:
        check_stdin()
    try:
        return io.FileIO(sys.stdin.fileno(), closefd=False) if name == PIPE else io.FileIO(name)
    except OSError as error:
        raise InputError(f"{name!r} cannot be read: {reason(error)}.") from error
