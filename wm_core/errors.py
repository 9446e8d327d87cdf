"""The errors and the warning that users see. Each carries one sentence that names the cause."""

from numbers import Integral, Real


class InputError(ValueError):
    """Something the user gave cannot be used."""


class UnavailableError(InputError):
    """A model or an attack needs a package or weights that are not here. The message gives the remedy."""


class TokenmarkWarning(UserWarning):
    """The job ran, but the user should know something about its result."""


def check_range(name: str, value: object, low: float, high: float, *, whole: bool = False) -> None:
    """Refuse anything but a number from `low` to `high`."""
    kind = Integral if whole else Real
    if isinstance(value, bool) or not isinstance(value, kind) or not low <= value <= high:  # type: ignore[operator]
        raise InputError(f"{name} must be a {'whole ' * whole}number from {low:,} to {high:,}, not {value!r}.")
