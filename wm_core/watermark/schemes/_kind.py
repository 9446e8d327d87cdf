"""What marking and detection ask of a scheme."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark.keys import Context, Phase


@dataclass(frozen=True, kw_only=True)
class Kind(ABC):
    """A scheme without its numbers, which `Scheme` adds."""

    title: str
    stream: str
    """The keyed stream that colours its cells. The scheme of this name defines the contexts."""
    partition: str | None
    """Which of a map's sets of clusters it colours, or None for plain tokens. Schemes may share one."""
    h: int = 0
    """How many earlier frames the context reads."""
    clocked: bool = False
    """Its contexts are a clock's positions. So it has phases, can carry a message, and is tried at every speed."""
    sealed: bool = False
    """Each cluster has two colours, and the sound around the frame chooses between them: see `_binding`."""

    @property
    def message_stream(self) -> str:
        return "message" if self.stream == "clock" else f"{self.stream}-message"

    @property
    def contextless(self) -> bool:
        return not (self.clocked or self.h)

    def phases(self, period: int) -> int:
        return period if self.clocked else 1

    @abstractmethod
    def context(self, frame: int, earlier: Sequence[int], period: int) -> Context:
        """For marking: the context of one frame. `earlier` are the first channel's clusters in the last h frames."""

    @abstractmethod
    def contexts(self, first: NDArray[np.intp], phase: Phase, period: int) -> tuple[list[Context], NDArray[np.intp]]:
        """For detection: the distinct contexts, and the index among them of each frame from h on.

        `first` are the first channel's clusters, shape (frames,).
        """
