"""The errors and the warning that users see. Each carries one sentence that names the cause."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real


class InputError(ValueError):
    """Something the user gave cannot be used."""


class UnavailableError(InputError):
    """A model or an attack needs a package or weights that are not here. The message gives the remedy."""


class TokenmarkWarning(UserWarning):
    """The job ran, but the user should know something about its result."""


def check_range(name: str, value: object, low: float, high: float, *, whole: bool = False) -> None:
    """Refuse anything but a number from `low` to `high`."""
    kind = (int, Integral) if whole else (float, int, Real)  # the built-in types are much quicker to check
    if isinstance(value, bool) or not isinstance(value, kind) or not low <= value <= high:  # type: ignore[operator]
        raise InputError(f"{name} must be a {'whole ' * whole}number from {low:,} to {high:,}, not {value!r}.")


_told: ContextVar[list[str] | None] = ContextVar("told", default=None)


def _tell(message: str) -> None:
    """Issue a TokenmarkWarning that the take being generated, if there is one, also keeps."""
    if (told := _told.get()) is not None:
        told.append(message)
    warnings.warn(message, TokenmarkWarning, stacklevel=4)


@contextmanager
def _keeping(told: list[str]) -> Iterator[None]:
    token = _told.set(told)
    try:
        yield
    finally:
        _told.reset(token)
