"""The score that a latent can expect from the detector, after harsh damage and after mild damage.

Damage scatters a latent's direction. So the best code is not the nearest green one, which lies on its cluster's rim,
but one with green all around it, and a longer latent keeps more of its direction.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wm_core.models.guided.bands import CHANNELS, Array
from wm_core.models.guided.codebooks import Codebooks
from wm_core.models.guided.steering import Grid
from wm_core.watermark import Watermarker
from wm_core.watermark._binding import blend
from wm_core.watermark.keys import Context

_HARSH_DB, _MILD_DB = 6.0, 1.8
"""How far harsh and mild damage throw a latent of lively sound."""
_SHARPNESS = (5.0, 14.0)
"""How narrowly a direction comes back from each, as the concentration of a von Mises-Fisher law."""
_FINENESS, _COARSE = 2.0, 12
"""Small clusters would vanish in that blur, so mild damage is at least this sharp for each cluster beyond so many."""
_STEADY_EXPONENT = 0.4
_MILD_WEIGHT = 0.8
_STALE = 1.0
"""How much worse than any other red cluster is the one that an outdated mark has put a latent in."""
_SEALED_PUSH = np.array([[1.3], [0.85]], np.float32)
"""On the harsh and the mild score. With twice the cells, the seal has evidence to spare until its bits are damaged."""
_SURER, _TELLING = 1.3, 0.12
"""The marker trusts the seal's bits more than a detector does, and favours the clusters whose colour hangs on them."""
_REMEMBERED_CONTEXTS = 512


def worth(grid: Grid, lengths: Array, strength: float) -> tuple[Array, Array]:
    """How much of each of its two scores a latent keeps, at each of (frames, channels, steps) lengths.

    Steady sound is thrown less far by harsh damage, and gets through the mild kind with evidence to spare. A strength
    above 1 prepares for worse damage.
    """
    squares = np.square(lengths / np.float32(max(strength, 1)))
    presence, liveliness = grid.presence[..., None], grid.liveliness[..., None]
    harsh = np.sqrt(squares / (squares + np.square(_HARSH_DB * liveliness**_STEADY_EXPONENT)))
    mild = squares / (squares + _MILD_DB**2)
    return presence * grid.survival[..., None] * harsh, presence * _MILD_WEIGHT * liveliness * mild


class Outlook:
    """The marker's colours as damage blurs them, for frames of which the first is frame `phase` of the clock.

    With `stale`, the draft holds an earlier mark of this key, whose message has to go. The seal needs the frames'
    `profiles`.
    """

    def __init__(
        self,
        codebooks: Codebooks,
        marker: Watermarker | None,
        phase: int = 0,
        stale: bool = False,
        profiles: Array | None = None,
    ) -> None:
        self.codebooks, self._marker, self._phase, self._stale = codebooks, marker, phase, stale
        self.history = marker.scheme.h if marker else 0
        """How many earlier frames the colours hang on."""
        self._nothing = np.zeros((CHANNELS, len(_SHARPNESS), codebooks.codes.shape[1]), np.float32)
        self._fates = fates(codebooks, marker.clusters.tobytes()) if marker else []
        self._known: dict[Context, Array] = {}
        self._sealed: dict[int, Array] = {}
        if marker and marker.scheme.kind.sealed and profiles is not None:
            positions = (phase + np.arange(len(profiles))) % marker.scheme.period
            (distinct, index), bits = (
                np.unique(positions, return_inverse=True),
                marker.bits(positions, _SURER * profiles),
            )
            for channel in marker.scheme.channels:
                green = marker.green_in(channel, [(position,) for position in distinct.tolist()]).astype(np.float32)
                self._sealed[channel] = blend(green[index], (1 + _TELLING) * bits[channel])

    def scores(self, frame: int, earlier: NDArray[np.int64], own: NDArray[np.uint8]) -> Array:
        """delta times how much greener than chance each code comes back, shape (channels, 2, vocabulary).

        `earlier` are the first channel's tokens so far, and `own` the tokens that the draft has in this frame.
        """
        marker = self._marker
        if not marker or (context := marker.context(frame + self._phase, earlier[-2:].tolist())) is None:
            return self._nothing
        if context in self._known:
            return self._known[context]
        scores = self._nothing.copy()
        for channel in marker.scheme.channels:
            colours = (self._sealed[channel][frame] if self._sealed else marker.green(channel, context)).astype("f4")
            if self._stale and colours[cluster := marker.clusters[channel, own[channel]]] < 0.5:
                colours[cluster] = -_STALE
            scores[channel] = colours * np.float32(marker.scheme.delta) @ self._fates[channel]
        if self._sealed:
            return scores * _SEALED_PUSH
        if not self._stale and len(self._known) < _REMEMBERED_CONTEXTS:
            self._known[context] = scores
        return scores


@lru_cache(maxsize=8)
def fates(codebooks: Codebooks, cluster_bytes: bytes) -> list[Array]:
    """For each channel, how much likelier than usual a code is to come back in each cluster: (2, clusters, codes)."""
    tables, partition = [], np.frombuffer(cluster_bytes, np.intp).reshape(CHANNELS, -1)
    for codes, clusters in zip(codebooks.codes, partition, strict=True):
        sharpness = np.maximum(_SHARPNESS, [0, _FINENESS * (clusters.max() + 1 - _COARSE)], dtype=np.float32)
        closeness = np.exp(sharpness[:, None, None] * (codes @ codes.T - 1))
        members = (clusters == np.arange(clusters.max() + 1)[:, None]).astype(np.float32)
        scatter = closeness / closeness.sum(axis=1, keepdims=True)
        tables.append(members @ scatter - members.mean(axis=1, keepdims=True))
    return tables
