"""What anyone can know of a built-in model's mark, and what they can do to a clip with that and no key."""

from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from wm_core.audio import Audio
from wm_core.shipped import CLUSTER_MAPS
from wm_core.watermark import Watermarker


class Suspect(Protocol):
    """A clip as an enemy reads it with one codec. `strength` scales how far the sound may be moved."""

    @property
    def recognised(self) -> bool:
        """Whether the clip shows this codec's frames. It is a guess, with no p-value."""

    def erased(self, strength: float, seed: int) -> Audio: ...

    def overwritten(self, marker: Watermarker, strength: float, seed: int) -> Audio:
        """With the enemy's own mark in the place of the one that was there."""

    def copied_onto(self, audio: Audio, strength: float, seed: int) -> Audio: ...


@lru_cache(maxsize=8)
def released_clusters(map_id: str, context: str = "clock") -> NDArray[np.intp]:
    """A context's clusters in a map that ships, shape (channels, vocabulary)."""
    with np.load(CLUSTER_MAPS / f"{map_id}.npz", allow_pickle=False) as stored:
        return stored[context].astype(np.intp)
