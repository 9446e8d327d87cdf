"""How far a draft may be moved to carry the mark: a number, or one of three names."""

from wm_core.errors import InputError, check_range

LOWEST, HIGHEST = 0.1, 3
STRENGTHS: dict[str, float] = {"quiet": 0.5, "balanced": 1.0, "robust": 1.6}


def resolve(strength: float | str) -> float:
    """The number for a name, or for a number that may be written as text."""
    if isinstance(strength, str):
        try:
            strength = STRENGTHS.get(strength.strip().lower()) or float(strength)
        except ValueError:
            raise InputError(
                f"Unknown strength {strength!r}. Choose from {', '.join(STRENGTHS)}, "
                f"or give a number from {LOWEST} to {HIGHEST}."
            ) from None
    check_range("strength", strength, LOWEST, HIGHEST)
    return float(strength)
