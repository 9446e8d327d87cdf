"""The paper's schemes: the context is the first channel's clusters in the last h frames."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark.keys import Context, Phase
from wm_core.watermark.schemes._kind import Kind


class History(Kind):
    def context(self, frame: int, earlier: Sequence[int], period: int) -> Context:
        return tuple(earlier)

    def contexts(self, first: NDArray[np.intp], phase: Phase, period: int) -> tuple[list[Context], NDArray[np.intp]]:
        if not self.h:
            return [()], np.zeros(len(first), np.intp)
        shape, count = (first.max(initial=0) + 1,) * self.h, max(len(first) - self.h, 0)
        codes = np.ravel_multi_index([first[i : i + count] for i in range(self.h)], shape)
        distinct, index = np.unique(codes, return_inverse=True)
        return list(zip(*(part.tolist() for part in np.unravel_index(distinct, shape)), strict=True)), index
