"""Finding where the frames of earlier marks start, without their keys.

At a mark's own offset, and at no other, tokens lie deep inside the public clusters, and they come back to the same few
clusters with every turn of the clock. This only decides where a new mark goes. It is no test with a p-value.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wm_core.models.guided.bands import CHANNELS, FRAME_HOPS, Array
from wm_core.models.guided.codebooks import Codebooks
from wm_core.watermark.reading import Frames

_SURE = 4.2
"""Scores of unmarked audio spread by a little under 1."""
_SURE_UNCUT, _SURE_OF_ANOTHER, _SURE_IN_A_WINDOW, _PRESENT = 3.5, 2.9, 5.4, 1.0
"""An uncut clip has only one offset to be wrong about, and a long one has many windows."""
_APART = 3
"""How many offsets to either side belong to one mark."""
_WINDOW_FRAMES = 128
PERIOD, _TURNS = 32, 3
_SHARPNESS = 25.0
_LOWER_HALF = 0.7
"""By chance alone, the lower half of the offsets lies this far below their mean."""
_HABIT, _SPILL = 0.4, 2.0
"""Any sound repeats itself by about the first, and a mark's repeats spill over all offsets by up to the second."""
_LOOPED = 3.0
"""Repeats count for half where every offset has this much more than that, as in a loop."""
_NEIGHBOUR, _NEIGHBOUR_CORRELATION = 0.3, 0.3
"""After a crop, a mark may lie between two offsets, so each takes in this share of its neighbours' depth."""
_REPEATS_AHEAD = 3.0
"""Music has rhythm of its own but knows no clusters, so repeats may add only this much more than depth does."""


@dataclass(frozen=True, eq=False)
class Trace:
    """`offset` is the reader's nearest, and `hops` how far into a frame the mark's own start. `frames` carry it."""

    offset: int
    hops: float
    frames: NDArray[np.bool_]


def find(frames: Frames, codebooks: Codebooks, partitions: list[NDArray[np.intp]]) -> list[Trace]:
    """The marks that were made with any of the (channels, vocabulary) partitions, the clearest first."""
    offsets, _, length = frames.tokens.shape
    if not length or not partitions:
        return []
    count = max(round(length / _WINDOW_FRAMES), 1)
    window_of = np.arange(length) * count // length
    edges = np.searchsorted(window_of, np.arange(count + 1))
    spans = [slice(0, length), *(map(slice, edges[:-1], edges[1:]) if count > 1 else ())]
    tables = [_tables(codebooks, clusters.astype(np.intp).tobytes()) for clusters in partitions]
    scores = np.array([np.max([_scores(frames, span, codebooks, *own) for own in tables], axis=0) for span in spans])
    bars = np.full(scores.shape, _SURE_IN_A_WINDOW)
    bars[0], bars[0, 0] = _SURE, _SURE_UNCUT

    found, free = [], np.ones(offsets, bool)
    peaks = (scores >= np.roll(scores, 1, axis=1)) & (scores >= np.roll(scores, -1, axis=1))
    while (clear := np.where(peaks & free & (scores >= bars), scores, 0)).any():
        row, offset = divmod(int(clear.argmax()), offsets)
        before, at, after = scores[row].take([offset - 1, offset, offset + 1], mode="wrap")
        between = (after - before) / (2 * (2 * at - before - after) + 1e-9)
        present = (scores[1:, offset] > _PRESENT)[window_of] if count > 1 else np.ones(length, bool)
        found.append(Trace(offset, float(offset + between) * FRAME_HOPS / offsets, present))
        free[np.arange(offset - _APART + 1, offset + _APART) % offsets] = False
        bars[0] = _SURE_OF_ANOTHER
    return found


def likeliest(frames: Frames, codebooks: Codebooks, partitions: list[NDArray[np.intp]]) -> Trace:
    """Where a mark's frames would start if there were one. With no sign of any, the clip is taken to be uncut."""
    tables = [_tables(codebooks, clusters.astype(np.intp).tobytes()) for clusters in partitions]
    scores = np.max([_scores(frames, slice(None), codebooks, *own) for own in tables], axis=0)
    offset = int(scores.argmax()) if scores.max() > _SURE_OF_ANOTHER else 0
    return Trace(offset, offset * FRAME_HOPS / len(frames.tokens), np.ones(frames.tokens.shape[2], bool))


def depth(tokens: NDArray[np.integer], trust: Array, codebooks: Codebooks, clusters: NDArray[np.intp]) -> float:
    """About a z for how deep (channels, frames) tokens lie inside these clusters."""
    table, _ = _tables(codebooks, clusters.astype(np.intp).tobytes())
    return float(_z((np.take_along_axis(table, tokens, axis=1) * trust)[None])[0])


def _scores(frames: Frames, span: slice, codebooks: Codebooks, depth: Array, likeness: Array) -> Array:
    """About a z for each offset."""
    trust = np.sqrt(frames.reliability[..., span])  # a weak mark lives in short latents
    codes = frames.tokens[..., span] + np.arange(CHANNELS)[:, None] * depth.shape[1]
    plays = _plays(codebooks.codes.reshape(-1, 3)[codes[0]] * trust[0, ..., None])
    deep = _depth(codes, trust, depth)
    deep -= _usual(deep)
    deep += _NEIGHBOUR * (np.roll(deep, 1) + np.roll(deep, -1))
    deep /= (1 + 2 * _NEIGHBOUR**2 + 4 * _NEIGHBOUR * _NEIGHBOUR_CORRELATION) ** 0.5
    repeats = _repeats(codes, trust, likeness) / plays**0.5
    everywhere = max(_usual(repeats) - _SPILL, 0)
    repeats = (repeats - _HABIT - everywhere) / (1 + (everywhere / _LOOPED) ** 2)
    share = min(max(trust.shape[2] / PERIOD - 1, 0), 1)  # of the clock's positions, those that come twice
    return (deep + share * np.minimum(repeats, deep + _REPEATS_AHEAD)) / (1 + share**2) ** 0.5


def _depth(codes: NDArray[np.intp], trust: Array, depth: Array) -> Array:
    """Each code is one trial however often it is read, so that a loop is not taken for many."""
    offsets = len(codes)
    index = codes + np.arange(offsets)[:, None, None] * depth.size
    counts = np.bincount(index.ravel(), trust.ravel(), offsets * depth.size).reshape(offsets, *depth.shape)
    return _z((counts - counts.mean(axis=2, keepdims=True)).astype(np.float32) * depth)


def _repeats(codes: NDArray[np.intp], trust: Array, likeness: Array) -> Array:
    vocabulary = likeness.shape[2]
    pairs = [
        likeness.take(codes[..., lag:] * vocabulary + codes[..., :-lag] % vocabulary)
        * trust[..., lag:]
        * trust[..., :-lag]
        for lag in range(PERIOD, _TURNS * PERIOD + 1, PERIOD)
    ]
    return _z(np.concatenate(pairs, axis=2))


def _plays(directions: Array) -> float:
    """How often the same sound comes in (channels, frames, 3) directions: about 1, or a loop's number of turns."""
    from scipy import fft

    size = fft.next_fast_len(2 * (length := directions.shape[1]))
    sums = fft.irfft(np.square(np.abs(fft.rfft(directions, size, axis=1))).sum(axis=(0, 2)), size)[:length]
    overlap = 1 - np.arange(length) / length
    correlation = np.clip(sums / (overlap * sums[0] + 1e-12), 0, 1)
    return 1 + 2 * float((overlap * correlation**3)[1:].sum())


def _z(terms: Array) -> Array:
    return terms.sum(axis=(1, 2)) / np.sqrt(np.square(terms).sum(axis=(1, 2)) + np.float32(1e-12))


def _usual(z: Array) -> float:
    """What all offsets share is the sound's own habit. Marks may fill half of them, so it is taken from the lowest."""
    return float(np.sort(z)[: len(z) // 2].mean()) + _LOWER_HALF


@lru_cache(maxsize=4)
def _tables(codebooks: Codebooks, cluster_bytes: bytes) -> tuple[Array, Array]:
    """How much deeper than usual each code lies, (channels, codes), and how alike two codes' clusters are."""
    codes = codebooks.codes
    clusters = np.frombuffer(cluster_bytes, np.intp).reshape(codes.shape[:2])
    closeness = np.exp(_SHARPNESS * (codes @ codes.transpose(0, 2, 1) - 1))
    members = (clusters[:, :, None] == np.arange(clusters.max() + 1)).astype(np.float32)
    shares = closeness @ members / closeness.sum(axis=2, keepdims=True)
    depth, centred = np.square(shares).sum(axis=2), shares - shares.mean(axis=1, keepdims=True)
    return depth - depth.mean(axis=1, keepdims=True), centred @ centred.transpose(0, 2, 1)
