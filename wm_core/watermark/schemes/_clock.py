"""The clock: the context is the frame's index, modulo the period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark.keys import Context, Phase
from wm_core.watermark.schemes._kind import Kind


@dataclass(frozen=True, kw_only=True)
class Clock(Kind):
    clocked: bool = True

    def context(self, frame: int, earlier: Sequence[int], period: int) -> Context:
        return (frame % period,)

    def contexts(self, first: NDArray[np.intp], phase: Phase, period: int) -> tuple[list[Context], NDArray[np.intp]]:
        return list(_positions(period)), (np.arange(len(first)) + phase) % period


@cache
def _positions(period: int) -> tuple[Context, ...]:
    return tuple((position,) for position in range(period))
