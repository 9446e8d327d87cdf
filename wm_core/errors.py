"""The errors and the warning that users see. Each carries one sentence that names the cause."""


class InputError(ValueError):
    """Something the user gave cannot be used."""


class UnavailableError(InputError):
    """A model or an attack needs a package or weights that are not here. The message gives the remedy."""


class TokenmarkWarning(UserWarning):
    """The job ran, but the user should know something about its result."""
