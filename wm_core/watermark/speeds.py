"""The grid of speeds and pitches, and a coarse-to-fine walk over it that proposes where to look."""

import math
from dataclasses import dataclass

import numpy as np

from wm_core.progress import Progress
from wm_core.watermark.reading import Reader, Warp
from wm_core.watermark.scan import Scanner

STEPS = 2000
"""Speeds are multiples of 1 / STEPS, so the round speeds that people choose lie on the grid."""
SLOWEST, FASTEST = 1600, 2500
PITCHES = tuple(2 ** (third / 36) for third in range(-12, 13) if third)
"""Four semitones either way, in thirds of a semitone."""

_WINDOW_FRAMES = 128
_ROUND = (2200, 1800, 2500, 1600, 2100, 1900, 2400, 2300, 1700)
_REFINED = 4
_REFINING_READS = 6
"""Kept back from a budget."""
_CLEAR_Z = 8.5


def grid_size(reader: Reader) -> int:
    """How many warps `propose` could return."""
    return 2 * (FASTEST - SLOWEST) + reader.pitch_shifts * len(PITCHES)


@dataclass(frozen=True)
class Proposals:
    warps: list[Warp]
    complete: bool
    """False if the reader's budget ran out before the grid was covered."""


def propose(reader: Reader, scanner: Scanner, progress: Progress, near: float | None = None) -> Proposals:
    """The most promising warps, best first. `near` confines the walk to the window around that second.

    A wrong speed drifts out of step, and the sooner the longer the audio, so the clip is taken a window at a time.
    """
    starts, length, stride = _windows(reader, near)
    coarse = dict.fromkeys([*_ROUND, *sorted(range(SLOWEST, FASTEST + 1, stride), key=lambda step: abs(step - STEPS))])
    ranked: dict[Warp, float] = {}
    # Without the clock, repeats can make a quick z large at every speed, so none is reason to stop.
    clear = _CLEAR_Z if scanner.tester.scheme.context == "clock" else math.inf

    def result(complete: bool) -> Proposals:
        edits = ranked.keys() - {Warp()}  # the unedited clip is another stage's hypothesis
        return Proposals(sorted(edits, key=ranked.__getitem__, reverse=True), complete)

    left = reader.budget
    for done, start in enumerate(starts):
        window = _Window(reader, scanner, start, start + length, left)
        covered = True
        for i, step in enumerate(coarse):
            spent = 1 - (left - len(window.tried)) / reader.budget if reader.budget < math.inf else 0
            progress(max((done + i / len(coarse)) / len(starts), spent), "Trying speeds")
            covered = left - len(window.tried) > (_REFINING_READS if i else 0)
            if not covered or window.best() >= 1.5 * clear:
                break
            window.z(_warp(step, True))
            window.z(_warp(step, False))
        leaders = sorted(window.tried, key=window.z, reverse=True)[: 1 if window.best() >= clear else _REFINED]
        found = [window.refine(warp, stride) for warp in leaders]
        if reader.pitch_shifts:
            found.append(max((Warp(1.0, pitch) for pitch in PITCHES), key=window.z))
        ranked |= {warp: max(window.z(warp), ranked.get(warp, -math.inf)) for warp in found}
        left -= len(window.tried)
        if window.best() >= clear or not covered:
            return result(window.best() >= clear)
    return result(True)


def off_speed(reader: Reader, scanner: Scanner, near: float) -> bool:
    """Whether the window around a second reads better a little faster, slower, higher or lower than it is."""
    (start,), length, stride = _windows(reader, near)
    window = _Window(reader, scanner, start, start + length)
    nudges = [_warp(STEPS + side * stride // 2, True) for side in (-1, 1)]
    nudges += [Warp(1.0, 2 ** (side / 12)) for side in (-1, 1) if reader.pitch_shifts]
    return max(map(window.z, nudges)) > window.z(Warp())


def _windows(reader: Reader, near: float | None) -> tuple[list[float], float, int]:
    """Where the windows start, the middle one first; their length; and the stride of the coarse grid."""
    count = math.ceil(reader.seconds / reader.frame_seconds / _WINDOW_FRAMES)
    length = reader.seconds / count
    starts = [i * length for i in sorted(range(count), key=lambda i: abs(2 * i + 1 - count))]
    if near is not None:
        starts = [min(max(near - length / 2, 0), reader.seconds - length)]
    # Half a stride of error moves the ends of a window by an eighth of a frame.
    return starts, length, min(40, round(STEPS * reader.frame_seconds / length / 2))


def _warp(step: int, resampled: bool) -> Warp:
    return Warp(step / STEPS, step / STEPS if resampled else 1.0)


class _Window:
    """A few seconds of the clip, and the best quick z of each warp tried on them."""

    def __init__(self, reader: Reader, scanner: Scanner, start: float, stop: float, budget: float = math.inf) -> None:
        self.reader, self.scanner, self.start, self.stop, self.budget = reader, scanner, start, stop, budget
        self.tried: dict[Warp, float] = {}

    def z(self, warp: Warp) -> float:
        if warp not in self.tried:
            if len(self.tried) >= self.budget:
                return -math.inf
            frames = self.reader.read(warp, max(1, self.reader.offsets // 2), self.start, self.stop)
            self.tried[warp] = float(self.scanner.scan(frames).z().max())
        return self.tried[warp]

    def best(self) -> float:
        return max(self.tried.values(), default=-math.inf)

    def refine(self, warp: Warp, stride: int) -> Warp:
        """Climb to the best neighbour on the fine grid, in ever smaller strides."""
        step, resampled = round(warp.speed * STEPS), warp.pitch != 1
        while stride > 1:
            stride, before = (stride + 1) // 2, None
            while step != before:
                before, around = step, np.clip([step, step - stride, step + stride], SLOWEST, FASTEST).tolist()
                step = max(around, key=lambda s: self.z(_warp(s, resampled)))
        return max(_warp(step, resampled), _warp(step, not resampled), key=self.z)
