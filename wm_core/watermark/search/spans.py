"""Which stretches of a clip follow one alignment. These are candidates: the search tests each and pays for all."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark._binding import Profiles
from wm_core.watermark.cells import Tester
from wm_core.watermark.keys import Phase
from wm_core.watermark.reading import Frames
from wm_core.watermark.search.scan import Scan, pooled

_ENTRY_COST = 9.0
_USUAL_FRAMES = 300
"""In a longer clip, entering costs so much more that chance finds no more pieces than in one of this length."""
_POOLED = 4
_FAINT = 0.7
"""The weakest mark looked for, in standard deviations a frame."""
_SILENCE_COST = 0.02
_EDGE_COST = 0.08
"""Charged for each frame on top of that when edges are set, so that they do not cross a pause for one lucky frame."""


@dataclass(frozen=True)
class Piece:
    """Frames `start` to `stop`, read at one offset within the frame and one phase of the clock."""

    offset: int
    phase: int
    start: int
    stop: int

    def of(self, frames: Frames) -> tuple[NDArray[np.integer], NDArray[np.float32]]:
        """Its tokens and their reliability, both of shape (channels, frames)."""
        part = (self.offset, slice(None), slice(self.start, self.stop))
        return frames.tokens[part], frames.reliability[part]

    def read(
        self, frames: Frames, tester: Tester
    ) -> tuple[NDArray[np.integer], NDArray[np.float32], Phase, Profiles | None]:
        """All that `tester.cells` takes."""
        profiles = None
        if tester.scheme.kind.sealed and frames.sound:
            profiles = np.vstack([frames.sound.profiles(part.offset, part.start, part.stop) for part in self.parts])
        return *self.of(frames), self.clock, profiles

    def hits(self, frames: Frames, tester: Tester) -> NDArray[np.bool_]:
        tokens, _, phase, profiles = self.read(frames, tester)
        return tester.hits(tokens, phase, profiles)

    @property
    def parts(self) -> tuple["Piece", ...]:
        """Its stretches of one alignment each. Only a chain has several."""
        return (self,)

    @property
    def clock(self) -> Phase:
        """The phase at which to test the tokens that `of` gives."""
        return self.phase + self.start

    def z(self, scan: Scan) -> float:
        """Its quick score."""
        score = sum(float(scan.score[p.offset, p.start : p.stop, p.phase].sum()) for p in self.parts)
        variance = sum(float(scan.variance[p.offset, p.start : p.stop].sum()) for p in self.parts)
        return score / (variance + 1e-12) ** 0.5

    def covered(self, others: Iterable["Piece"]) -> bool:
        """Whether other pieces, which are disjoint, hold most of its frames."""
        shared = (min(self.stop, other.stop) - max(self.start, other.start) for other in others)
        return sum(max(frames, 0) for frames in shared) > (self.stop - self.start) / 2

    def slip(self, other: "Piece", offsets: int, phases: int) -> float:
        """By how many frames two alignments differ."""
        ahead = self.phase - other.phase - (self.offset - other.offset) / offsets
        return abs((ahead + phases / 2) % phases - phases / 2)


def find_pieces(scan: Scan, bridge: int) -> list[Piece]:
    """The likeliest split into marked and unmarked stretches. One alignment is followed across `bridge` frames."""
    if not (unit := scan.typical_variance()):
        return []
    size, variance = np.float32(unit**0.5), scan.variance / np.float32(unit)
    entry = _ENTRY_COST + math.log(max(scan.score.shape[1] / _USUAL_FRAMES, 1))
    # An alignment whose best stretch does not pay for entering it is on no path. Sums of a few frames rule most out.
    rough = _gains(pooled(scan.score, _POOLED) / size, pooled(variance, _POOLED)[..., None], _FAINT)
    offsets, phases = np.nonzero(_best_gain(rough.swapaxes(0, 1)) > entry - _POOLED)
    gains = _gains(scan.score[offsets, :, phases] / size, variance[offsets], _FAINT).T
    worthy = _best_gain(gains) > entry
    states = list(zip(offsets[worthy].tolist(), phases[worthy].tolist(), strict=True))

    pieces: list[Piece] = []
    for state, start, stop in best_runs(np.ascontiguousarray(gains[:, worthy]), len(states), entry) if states else ():
        offset, phase = states[state]
        own, spread = scan.score[offset, start:stop, phase] / size, variance[offset, start:stop]
        # Knowing how strong this piece is gives sharper edges, and shows the holes in it.
        strength = max(_FAINT, float(own.sum() / spread.sum()))
        for first, last in runs_above(_gains(own, spread, strength) - np.float32(_EDGE_COST)):
            piece, before = Piece(offset, phase, start + first, start + last), pieces[-1] if pieces else None
            if before and (before.offset, before.phase) == (offset, phase) and piece.start - before.stop <= bridge:
                pieces[-1] = replace(before, stop=piece.stop)
            else:
                pieces.append(piece)
    return pieces


def runs_above(gains: NDArray[np.float32]) -> list[tuple[int, int]]:
    """The stretches whose log-likelihood ratios add up to more than the cost of entering one.

    `gains` has shape (frames,), or (frames, alternatives), of which a stretch follows one.
    """
    columns = gains[:, None] if gains.ndim == 1 else gains
    return [(start, stop) for _, start, stop in best_runs(columns, columns.shape[1])]


def _gains(score: NDArray[np.float32], variance: NDArray[np.float32], strength: float) -> NDArray[np.float32]:
    """The log-likelihood ratio of each frame, for a mark of the given strength against none."""
    return strength * score - (strength**2 / 2 * variance + _SILENCE_COST)


def _best_gain(gains: NDArray[np.float32]) -> NDArray[np.float32]:
    """The largest sum over any stretch of the first axis."""
    sums = np.cumsum(gains, axis=0)
    return (sums - np.minimum(np.minimum.accumulate(sums), 0)).max(axis=0)


def best_runs(
    gains: Iterable[NDArray[np.float32]], states: int, entry: float = _ENTRY_COST
) -> list[tuple[int, int, int]]:
    """Viterbi, a frame at a time: the disjoint (state, start, stop) runs with the largest sum, less entry costs."""
    # After each number of frames: the value of the best path that is in each state, and of the best of all.
    values, bests, best = [value := np.full(states, -np.inf)], [0.0], 0.0
    for row in gains:
        value = np.maximum(value, best - entry)
        value += row
        values.append(value)
        bests.append(best := max(best, value.item(value.argmax())))
    runs, start = [], len(bests) - 1
    while stop := bisect_left(bests, bests[start]):
        state, start = int(values[stop].argmax()), stop - 1
        while values[start].item(state) >= bests[start] - entry:
            start -= 1
        runs.append((state, start, stop))
    return runs[::-1]
