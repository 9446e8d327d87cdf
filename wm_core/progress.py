"""How long work reports on itself. A callback cancels the work by raising."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share done, from 0 to 1, and a few words on the current step."""


def silent(done: float, step: str) -> None:
    """The callback for callers that do not watch."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """A callback for one step of a job, which fills the stretch from `start` to `end` of the whole."""
    return lambda done, step: progress(start + (end - start) * done, step)
