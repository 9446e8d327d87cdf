"""The informed bias: a token is worth the score that it can expect once it is read back, which the confusions give.

The paper adds the same delta to every green token, also to one that never comes back as green. The detector is the same
for both.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wm_core.clusters.confusion import Confusions
from wm_core.watermark import Membership

_DOUBT = 8.0
"""So many unseen trips that tell nothing are added to each token's, so that a rare token does not look perfect."""
_PROBES = 16
_REMEMBERED_BYTES = 1 << 22


class ExpectedScores:
    """A `watermark.bias.Informed`. Over keys, a typical token's worth spreads as the paper's 0 or 1 does."""

    def __init__(self, confusions: Sequence[Confusions], origins: Membership) -> None:
        from scipy.sparse import csr_array

        self._origins, self._fates = origins, []
        self._known: dict[tuple[int, bytes], NDArray[np.float32]] = {}
        rng = np.random.default_rng(0)
        for channel, edges in enumerate(confusions):
            sent = np.bincount(edges.sent, edges.count, edges.vocabulary)
            chance = (edges.count / (sent[edges.sent] + _DOUBT)).astype(np.float32)
            self._fates.append(csr_array((chance, (edges.sent, edges.read)), (edges.vocabulary,) * 2))
            probes = rng.standard_normal((_PROBES, origins.cluster[channel].max() + 1), np.float32)
            spread = (
                np.mean([np.square(self._worth(channel, probe)) for probe in probes], axis=0)
                @ sent
                / max(sent.sum(), 1)
            )
            self._fates[channel] /= np.float32(max(spread, 1e-12) ** 0.5)

    def __call__(self, channel: int, green: NDArray[np.bool_] | NDArray[np.float32]) -> NDArray[np.float32]:
        """Do not write to the result. It is remembered, since a few clusters have only so many colourings."""
        if (worth := self._known.get(name := (channel, green.tobytes()))) is None:
            worth = self._worth(channel, green)
            if len(self._known) * worth.nbytes > _REMEMBERED_BYTES:
                self._known.clear()
            self._known[name] = worth
        return worth

    def _worth(self, channel: int, green: NDArray[np.bool_] | NDArray[np.float32]) -> NDArray[np.float32]:
        centred = green - green.mean(dtype=np.float32)
        return self._fates[channel] @ (centred[self._origins.cluster[channel]] * self._origins.share[channel]).sum(
            axis=1
        )
