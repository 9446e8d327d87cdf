"""What the search asks of a clip: its tokens, as they would be if an edit were undone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Blur = NDArray[np.float32]
Stretch = tuple[float, float]
"""From one second of a clip to another."""


@dataclass(frozen=True)
class Warp:
    """An edit to undo. Resampling moves speed and pitch together; a time stretch leaves the pitch at 1."""

    speed: float = 1.0
    pitch: float = 1.0


class Surroundings(Protocol):
    """What the seal needs of the sound besides its tokens, worked out only when it is asked for."""

    def profiles(self, offset: int, start: int, stop: int) -> NDArray[np.float32]:
        """A unit vector for each frame from `start` to `stop`, shape (frames, dimensions)."""

    def power(self) -> NDArray[np.float32]:
        """Of each frame, in any unit."""


@dataclass(frozen=True)
class Frames:
    """Both of shape (offsets, channels, frames). Reliability runs from 0 to about 1, and knows nothing of the key.

    A reader that can tell which tokens the model chose among adds further sets of rows, each with one row for every
    channel. These rivals have negative reliability: a token that won against green rivals is no sign of the mark.
    """

    tokens: NDArray[np.integer]
    reliability: NDArray[np.float32]
    edges: NDArray[np.float64] | None = None
    """The second at which each frame begins and the last one ends, where frames are not evenly spaced from 0."""
    sound: Surroundings | None = None
    """From the readers of models that seal."""


class Reader(Protocol):
    seconds: float
    frame_seconds: float
    offsets: int
    """How many starting points within a frame are worth telling apart."""
    pitch_shifts: bool
    """Whether a change of pitch alone can be undone."""
    budget: float
    """How many warps the speed search may try. Infinite where reading is cheap."""

    def read(self, warp: Warp, offsets: int, start: float = 0.0, stop: float | None = None) -> Frames:
        """Tokenize the clip from `start` to `stop` seconds, at `offsets` evenly spaced starting points.

        Frame t of offset o begins at start + (t + o / offsets) * frame_seconds / warp.speed.
        """


@runtime_checkable
class SelfTimed(Protocol):
    """A `Reader` that finds its frames in the sound, without the key, so that no speeds need to be searched."""

    @property
    def warps(self) -> Sequence[Warp]:
        """All that is left to try besides `Warp()`."""


@dataclass(frozen=True)
class SecondReading:
    """A slower reader that hears more in damaged sound, but tells only roughly which token was sent.

    So what it reads counts for many tokens and against others: row i of `blur` has the weights of its token i. Rows
    past the vocabulary are further patterns, which come in further sets of rows of its `Frames`, with either sign.
    """

    reader: Reader
    blur: Blur


@runtime_checkable
class ReadsTwice(Protocol):
    @property
    def second(self) -> SecondReading | None: ...


def second_reading(reader: Reader) -> SecondReading | None:
    return reader.second if isinstance(reader, ReadsTwice) else None


@runtime_checkable
class Sketches(Protocol):
    def sketch(self, start: float, stop: float) -> Callable[[Warp, int], Frames]:
        """A much quicker and rougher `read` of these seconds, from a warp and a number of offsets."""


@runtime_checkable
class HasTolerance(Protocol):
    """A `Reader` that knows by what share a speed may be wrong before its tokens change much."""

    @property
    def tolerance(self) -> float: ...
