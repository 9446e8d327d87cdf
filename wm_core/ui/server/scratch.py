"""Temporary files: uploads and results lie in one folder of this process, under names that cannot be guessed."""

import atexit
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from urllib.parse import quote

from wm_core.errors import InputError

KEEP_SECONDS = 2 * 3600
KEEP_BYTES = 4_000_000_000
_SWEEP_SECONDS = 60
_PREFIX = "tokenmark-"
_lasting: set[Path] = set()
"""Files that all visitors share, and no sweep removes."""


@cache
def root() -> Path:
    """Gradio is told to use the folder too, so this is called before any component is made."""
    parent = os.environ.get("GRADIO_TEMP_DIR") or None
    if parent:
        Path(parent).mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent)).resolve()
    os.environ["GRADIO_TEMP_DIR"] = str(folder)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def new_path(name: str) -> Path:
    folder = root() / secrets.token_hex(16)
    folder.mkdir(parents=True)
    return folder / name


def url(path: Path) -> str:
    return f"gradio_api/file={quote(path.as_posix())}"


def discard(path: Path) -> None:
    """Leave a file to the next sweep but one: a browser may still be fetching it."""
    with suppress(OSError):
        os.utime(path, (time.time() - KEEP_SECONDS + _SWEEP_SECONDS,) * 2)


def existing(name: object) -> Path:
    """A file of this folder, which then counts as just used. A browser sends the name, so nothing else is opened."""
    with suppress(OSError, ValueError, TypeError):
        path = Path(os.path.realpath(name))  # type: ignore[call-overload]
        if path.is_relative_to(root()) and path.is_file():
            os.utime(path)
            return path
    raise InputError("That clip is no longer on the server: generate it or upload it again.")


def sweep(folder: Path, seconds: float = KEEP_SECONDS, most_bytes: int = KEEP_BYTES) -> None:
    """Remove the files that were not used for `seconds`, and the least recently used beyond `most_bytes`."""
    files, now, kept = [], time.time(), 0
    for parent, _, names in os.walk(folder, topdown=False):
        with suppress(OSError):  # Requests add and remove files meanwhile.
            files += [(path.stat().st_mtime, path.stat().st_size, path) for path in (Path(parent, n) for n in names)]
            if Path(parent) != folder and now - Path(parent).stat().st_mtime > _SWEEP_SECONDS:
                Path(parent).rmdir()  # only if it is empty
    for used, size, path in sorted(files, reverse=True):
        kept += size
        if (now - used > seconds or kept > most_bytes) and path not in _lasting:
            with suppress(OSError):
                path.unlink()


def keep_tidy(*chores: Callable[[], None]) -> None:
    """Sweep for ever, and do the other chores as often."""
    while True:
        time.sleep(_SWEEP_SECONDS)
        sweep(root())
        for chore in chores:
            chore()
