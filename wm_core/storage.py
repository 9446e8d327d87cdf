"""Files that are never left half written, and the folder that keeps them."""

import json
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from wm_core.errors import InputError
from wm_core.limits import limits

StrPath = str | os.PathLike[str]

_run_id = secrets.token_hex(4)
"""In the name of each temporary file. Workers take their parent's, so that it can clear up after one that is killed."""


def check_writable(path: StrPath) -> Path:
    """The file that writing to `path` would replace, so that a link stays a link."""
    name = Path(path).name
    if "\0" in os.fspath(path):
        raise InputError(f"Cannot write {name!r}: the name holds a null character.")
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {name!r}: it is a folder or a device.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {name!r}: its folder does not exist.")
        if target.exists() and not _may_write(target):  # Replacing it would need only the folder's permission.
            raise InputError(f"Cannot write {name!r}: it is read-only.")
        if not _may_write(target.parent):
            raise InputError(f"Cannot write {name!r}: its folder is read-only.")
    except OSError as error:
        raise InputError(f"Cannot write {name!r}: {reason(error)}.") from error
    return target


def _may_write(path: Path) -> bool:
    return os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids)


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` when the block ends without an error, and vanishes otherwise."""
    name = Path(path).name
    target = check_writable(path)
    temporary = target.parent / f".tokenmark-{_run_id}{secrets.token_hex(4)}.tmp"
    try:
        with temporary.open("xb+") as file:
            _copy_attributes(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {name!r}: {reason(error)}.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _remove_unfinished(paths: Iterable[str]) -> None:
    """Remove the temporary files that this run has left beside any of `paths`."""
    for folder in {Path(os.path.realpath(path)).parent for path in paths if path}:
        with suppress(OSError):
            for temporary in folder.glob(f".tokenmark-{_run_id}*.tmp"):
                temporary.unlink(missing_ok=True)


def _copy_attributes(old: Path, new: Path) -> None:
    """The mode, the owner and the extended attributes, as far as the system has them and allows it."""
    with suppress(OSError):  # There may be no file to replace.
        status = old.stat()
        new.chmod(status.st_mode & 0o777)
        for owner in ((-1, status.st_gid), (status.st_uid, -1)) if hasattr(os, "chown") else ():
            with suppress(OSError):
                os.chown(new, *owner)
        for attribute in os.listxattr(old) if hasattr(os, "listxattr") else ():
            with suppress(OSError):
                os.setxattr(new, attribute, os.getxattr(old, attribute))


def read_json(source: StrPath | bytes, what: str) -> Any:
    """Parse a JSON file in UTF-8, UTF-16 or UTF-32. `what` names it in errors, as in "receipt"."""
    label, limit = f"The {what}", limits()
    if not isinstance(source, bytes):
        path = Path(source)
        label += f" {path.name!r}"
        try:
            with path.open("rb") as file:
                limit.check_bytes(os.fstat(file.fileno()).st_size, label)
                source = file.read(limit.upload_bytes + 1)
        except OSError as error:
            raise InputError(f"{label} cannot be read: {reason(error)}.") from error
    limit.check_bytes(len(source), label)
    if not source.strip():
        raise InputError(f"{label} is empty.")
    try:
        return json.loads(source)  # Given bytes, json finds the encoding and drops a BOM.
    except UnicodeDecodeError as error:
        raise InputError(f"{label} is damaged: it is not valid JSON in UTF-8 or UTF-16.") from error
    except (ValueError, RecursionError) as error:
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{label} is damaged: it is not valid JSON{where}.") from error


def data_dir() -> Path:
    """TOKENMARK_HOME, or else the platform's folder for user data. It may not exist yet."""
    from platformdirs import user_data_path

    home = os.environ.get("TOKENMARK_HOME")
    return Path(home).expanduser() if home else user_data_path("tokenmark", appauthor=False)


def make_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path.name!r}: {reason(error)}.") from error
    return path


def reason(error: OSError) -> str:
    """The system's words for an error, without the path."""
    return (error.strerror or type(error).__name__).lower()
