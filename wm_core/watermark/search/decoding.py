"""Reading a message from the cells of one piece, and deciding whether it is sure.

A wrong message first leaves the true one at some level. From there on its coins are independent of the audio, so the
calibrated test on those levels gives a true p-value, and there are at most 2 ** (remaining bits) such messages. A
message is sure when it passes that test from every level on, whichever search proposed it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from wm_core import moved
from wm_core.watermark import message
from wm_core.watermark._binding import Profiles
from wm_core.watermark.cells import Tester
from wm_core.watermark.keys import Phase
from wm_core.watermark.message import BITS, LEVEL_BITS, LEVELS
from wm_core.watermark.tail import log10_tail

_MANY_CELLS, _NARROW_BEAM = 200_000, 12
"""Every cell is hashed for every message that is tried, so with this many a wide beam takes seconds."""


class Decoder:
    def __init__(
        self,
        tester: Tester,
        tokens: NDArray[np.integer],
        reliability: NDArray[np.floating],
        phase: Phase,
        profiles: Profiles | None = None,
    ) -> None:
        marker = tester.marker
        self._key, self._gamma = marker.key, marker.scheme.gamma
        self._layout = marker.layout
        weight = np.zeros(self._layout.starts[-1])
        contexts, index = tester.contexts(tokens, phase)
        for channel, row, cluster, own in tester.weights(tokens, reliability, index, len(contexts), profiles):
            weight[self._layout.starts[channel] + row * marker.widths[channel] + cluster] = own
        self._weights = [weight[cells] for cells in self._layout.cells]

    def likeliest(self, beam: int) -> int:
        """The best-scoring number that a beam search over the levels finds."""
        prefixes, scores = np.zeros(1, np.int64), np.zeros(1)
        beam = min(beam, _NARROW_BEAM) if self._layout.starts[-1] > _MANY_CELLS else beam
        for level, weight in enumerate(self._weights):
            prefixes = ((prefixes[:, None] << LEVEL_BITS) + np.arange(1 << LEVEL_BITS)).ravel()
            seen = np.flatnonzero(weight)
            scores = np.repeat(scores, 1 << LEVEL_BITS) + self._green(level, prefixes.tolist())[:, seen] @ weight[seen]
            kept = np.argsort(-scores, kind="stable")[:beam]
            prefixes, scores = prefixes[kept], scores[kept]
        return int(prefixes[0])

    def log10_doubt(self, number: int) -> float:
        """A bound on the chance that some wrong message would score as well as this one does."""
        green = [self._green(level, [message.prefix_of(number, level)])[0] for level in range(LEVELS)]
        return math.log10(LEVELS) + max(
            log10_tail(np.concatenate(self._weights[level:]), np.concatenate(green[level:]), self._gamma)
            + (BITS - LEVEL_BITS * level) * math.log10(2)
            for level in range(LEVELS)
        )

    def log10_absence(self, number: int) -> float:
        """The p-value of one given message, from its last level: no other message shares those coins."""
        return log10_tail(self._weights[-1], self._green(LEVELS - 1, [number])[0], self._gamma)

    def _green(self, level: int, prefixes: list[int]) -> NDArray[np.bool_]:
        return self._layout.green(self._key, level, prefixes, self._gamma)


moved.keep_attributes(__name__)
