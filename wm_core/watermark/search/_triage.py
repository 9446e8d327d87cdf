"""The first look at a reading: about how well each key and scheme does in its best stretch, at any alignment.

Testers that differ only in their key share all the work that needs none.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wm_core.watermark.reading import Frames
from wm_core.watermark.search._clocks import Array, Clocks
from wm_core.watermark.search.scan import Scan, Scanner, pooled

BLOCK = 8
"""Half the frames of the shortest stretch."""

_STRETCH = 0.9
"""A stretch counts for less than the whole clip, since a span must also pay for its edges."""
_TOGETHER = 20
"""Testers at a time, which bounds the memory."""
_LARGEST_TABLE = 1 << 18
_CLOSE_OFFSETS = 8
"""From so many in a frame, every other one will do."""


@dataclass(frozen=True)
class Hint:
    z: float
    scans: list[Scan] | None = None
    """The quick scores without a seal's bits, if the look could not do without them."""


def triage(scanners: Sequence[Scanner], frames: Frames) -> list[Hint]:
    groups = defaultdict(list)
    hints: dict[Scanner, Hint] = {}
    for scanner in scanners:
        scheme = scanner.tester.scheme
        groups[id(scanner.tester.membership), scheme.h, scheme.phases, scheme.channels, scheme.gamma].append(scanner)
    for group in groups.values():
        for first in range(0, len(group), _TOGETHER):
            hints |= zip(own := group[first : first + _TOGETHER], _hints(own, frames), strict=True)
    return [hints[scanner] for scanner in scanners]


def _hints(scanners: list[Scanner], frames: Frames) -> list[Hint]:
    testers, (_, rows, length) = [scanner.tester for scanner in scanners], frames.tokens.shape
    first, z = testers[0], None
    if rows == len(first.marker.sizes) and length > first.scheme.h:  # There are no rivals.
        if not first.scheme.kind.clocked:
            z = _in_context(scanners, frames)
        elif Clocks.fit(testers):
            z = _on_clocks(Clocks(testers), frames)
    if z is not None:
        return list(map(Hint, z.tolist()))
    views = (scanner.views(replace(frames, sound=None)) for scanner in scanners)
    return [Hint(max(map(peak, scans)), scans) for scans in views]


def _on_clocks(clocks: Clocks, frames: Frames) -> Array:
    """A block of frames meets every phase in one product."""
    (views, period, _), blocks = clocks.patterns.shape, -(-frames.tokens.shape[2] // BLOCK)
    step = 2 if len(frames.tokens) >= _CLOSE_OFFSETS else 1
    read = clocks.features(Frames(frames.tokens[::step], frames.reliability[::step]), blocks * BLOCK).swapaxes(0, 1)
    offsets, read = len(read), read.reshape(len(read) * blocks, BLOCK, -1)
    turned = clocks.patterns.take(np.arange(period)[:, None] + np.arange(BLOCK), axis=1, mode="wrap")
    sums = read.reshape(len(read), -1) @ turned.reshape(views, period, -1).swapaxes(1, 2)
    block = np.arange(blocks)[:, None]
    by_phase = sums.reshape(views * offsets, -1).take(block * period + (block * BLOCK + np.arange(period)) % period, 1)
    variance = clocks.power @ np.einsum("btd,btd->db", read, read)
    return clocks.best_view(_peaks(by_phase, variance.reshape(-1, blocks)).reshape(views, -1).max(axis=1))


def _in_context(scanners: list[Scanner], frames: Frames) -> Array | None:
    """For the paper's schemes, unless there are too many contexts for a table. The offsets are read as one long row."""
    tester, (offsets, rows, length) = scanners[0].tester, frames.tokens.shape
    h, channels, vocabulary = tester.scheme.h, list(tester.scheme.channels), tester.membership.share.shape[1]
    contexts, index = tester.contexts(frames.tokens[:, 0].reshape(1, -1), 0)
    if len(contexts) * rows * vocabulary > _LARGEST_TABLE:
        return None
    token = frames.tokens[:, channels, h:] + np.arange(len(channels))[:, None] * vocabulary
    cell = token * len(contexts) + np.append(np.zeros(h, np.intp), index).reshape(offsets, 1, length)[..., h:]
    trust = frames.reliability[:, channels, h:]
    score = np.concatenate([(each.table_in(contexts).take(cell) * trust).sum(axis=1) for each in scanners])
    variance = pooled((scanners[0].spread.take(token) * trust * trust).sum(axis=1), BLOCK)
    z = _peaks(pooled(score, BLOCK)[..., None], np.tile(variance, (len(scanners), 1)))
    return z.reshape(-1, offsets).max(axis=1)


def peak(scan: Scan) -> float:
    """The highest z of any alignment, over stretches that double in length and overlap by half."""
    return float(_peaks(pooled(scan.score, BLOCK), pooled(scan.variance, BLOCK)).max())


def _peaks(score: Array, variance: Array) -> Array:
    """The same for each row of (rows, blocks, phases) scores."""
    sums, spreads = [], []
    while score.shape[1] > 2:
        sums.append((score[:, :-1] + score[:, 1:]).max(axis=2))
        spreads.append(variance[:, :-1] + variance[:, 1:])
        score, variance = pooled(score, 2), pooled(variance, 2)
    sums.append(score.sum(axis=1, keepdims=True).max(axis=2) / np.float32(_STRETCH))
    spreads.append(variance.sum(axis=1, keepdims=True))
    return _STRETCH * (np.hstack(sums) / np.sqrt(np.hstack(spreads) + np.float32(1e-12))).max(axis=1)
