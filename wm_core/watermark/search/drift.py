"""Many speeds from one reading. At a slightly wrong speed the tokens are right, but their alignment drifts."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wm_core.watermark.search.scan import Scan

_LARGEST_SLIP = 0.15
"""How far the alignment may move within half a block, in frames."""


def best_drift(scan: Scan, most: float) -> tuple[float, float]:
    """The best quick z over alignments that drift by up to `most` frames a frame, and that drift.

    The scores are summed in short blocks, and the blocks are added up with a shift for each drift.
    """
    offsets, length, phases = scan.score.shape
    if not length:
        return 0.0, 0.0
    starts = np.arange(0, length, max(1, min(length, round(2 * _LARGEST_SLIP / most))))
    middles = (starts + np.append(starts[1:], length) - length) / 2
    blocks = np.arange(length) // (starts[1] if len(starts) > 1 else length) == np.arange(len(starts))[:, None]
    sums = blocks.astype(np.float32) @ scan.score
    # On the ring of alignments, a later offset is a step back and a later phase a whole frame on.
    ring = sums[::-1].transpose(1, 2, 0).reshape(len(starts), phases * offsets)
    turned = sliding_window_view(np.concatenate([ring, ring], axis=1), ring.shape[1], axis=1)

    count = int(most * length * offsets / 2) + 1
    drifts = np.arange(-count, count + 1) * most / count
    shifts = np.rint(drifts[:, None] * middles * offsets).astype(np.intp) % ring.shape[1]
    totals = turned[np.arange(len(starts)), shifts].sum(axis=1).max(axis=1)
    best = int(totals.argmax())
    return float(totals[best]) / _spread(scan), float(drifts[best])


def without_drift(scan: Scan) -> float:
    """The best quick z on the scale of `best_drift`. That of `Scan.z` is lower where a mark lengthens the latents."""
    return float(scan.score.sum(axis=1).max()) / _spread(scan)


def _spread(scan: Scan) -> float:
    return (float(scan.variance.sum()) / len(scan.variance) + 1e-12) ** 0.5
