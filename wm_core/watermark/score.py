"""The calibrated test on tokens whose alignment is known."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark.bias import Watermarker
from wm_core.watermark.tail import log10_tail, z_score


@dataclass(frozen=True)
class Score:
    z: float
    log10_p: float


def score_tokens(tokens: NDArray[np.integer], marker: Watermarker, first_frame: int = 0) -> Score:
    """Test tokens of shape (channels, frames), whose first column is frame `first_frame` of the clock."""
    cells: dict[tuple[int, tuple[int, ...], int], float] = {}
    for t in range(tokens.shape[1]):
        context = marker.context(first_frame + t, tokens[0, :t].tolist())
        if context is not None:
            for c in marker.scheme.channels:
                cell = (c, context, int(marker.clusters[c, tokens[c, t]]))
                cells[cell] = cells.get(cell, 0) + 1
    weights = np.sqrt(list(cells.values()))
    green = np.array([marker.green(c, context)[k] for c, context, k in cells], bool)
    return Score(z_score(weights, green, marker.scheme.gamma), log10_tail(weights, green, marker.scheme.gamma))
