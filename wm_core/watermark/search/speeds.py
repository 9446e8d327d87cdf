"""The grid of speeds and pitches, and a coarse-to-fine walk over it that proposes where to look."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import cast

import numpy as np

from wm_core.progress import Progress
from wm_core.watermark.reading import Frames, HasTolerance, Reader, SelfTimed, Sketches, Stretch, Warp
from wm_core.watermark.search._clocks import Clocks
from wm_core.watermark.search._screen import Screen
from wm_core.watermark.search.drift import best_drift, without_drift
from wm_core.watermark.search.scan import Scan, Scanner

STEPS = 2000
"""Speeds are multiples of 1 / STEPS, so the round speeds that people choose lie on the grid."""
SLOWEST, FASTEST = 1000, 4000
PITCHES = tuple(2 ** (third / 36) for third in range(-12, 13) if third)
"""Four semitones either way, in thirds of a semitone."""
TOLERANCE = 0.02
"""By what share a speed may be wrong before the tokens change much, unless a reader gives its own `tolerance`."""

_WINDOW_FRAMES, _FEW_WINDOWS = 128, 3
_ROUND = (2200, 1800, 2500, 1600, 3000, 1500, 2100, 1900, 4000, 2400, 3500, 1000)
_ROUND_STEPS = STEPS // 20
_NEAR = math.log(1.26)
"""Speeds further from 1, and other pitches, change a whole clip, so every other window is enough for them."""
_REFINED = 3
_REFINING_READS = 6
"""Kept back from a budget."""
_BETTER = 1.03
"""By this factor a drift must raise z to be more than luck."""
_CLEAR_Z, _HOPEFUL_Z = 8.5, 5.5
_UNMISTAKABLE_Z = 12.0
"""The channels that a warp leaves alone, such as drums, can give a clear z under the wrong one, but hardly this."""
_TELLING_DROP = 3.5
"""They give it under every wrong warp, so one that reads this much worse shows that the best is right."""
_NEEDED_Z = 7.5
"""A warp whose z over the whole clip would stay below this cannot pay for the grid."""
_WITHOUT_BITS = 0.8
"""The walk leaves out the seal's bits, which are slow to work out, and so sees this share of a sealed mark's z."""
_NUDGE_FRAMES, _SLIP_FRAMES = 48, 1.0
_UNTOUCHED_Z = 0.9
"""A mark with this much z for the root of each token has not been shifted in pitch."""


def grid_size(reader: Reader) -> int:
    """How many warps `propose` could return."""
    if isinstance(reader, SelfTimed):
        return len(reader.warps)
    return 2 * (FASTEST - SLOWEST) + reader.pitch_shifts * len(PITCHES)


@dataclass(frozen=True)
class Proposals:
    warps: list[Warp]
    complete: bool
    """False if the reader's budget ran out before the grid was covered."""


def propose(
    reader: Reader,
    scanner: Scanner,
    progress: Progress,
    near: float | None = None,
    within: Sequence[Stretch] = (),
    others: Sequence[Scanner] = (),
    shortcuts: bool = False,
) -> Proposals:
    """The most promising warps, best first, for the mark of `scanner` or of any of the `others`.

    A wrong speed drifts out of step over long audio, so the clip is taken a window at a time. `near` confines the
    walk to the window around that second, and `within` to those stretches. With `shortcuts`, a reader that
    sketches has its warps screened first.
    """
    scanners = [scanner, *others]
    if isinstance(reader, SelfTimed):
        return Proposals(_best_listed(reader, reader.warps, scanners), True)
    windows = []
    for stretch in within or [(0.0, reader.seconds)]:
        starts, length = _windows(reader, near, stretch)
        windows += [(start, start + length, round((start - starts[0]) / length) % 2 == 0) for start in starts]
    screened = shortcuts and isinstance(reader, Sketches) and Clocks.fit([each.tester for each in scanners])
    screen = Screen(scanners) if screened else None
    ranked: dict[Warp, float] = {}
    # Without the clock, repeats can make a quick z large at every speed, so none is reason to stop.
    clear = _CLEAR_Z if scanner.tester.scheme.kind.clocked else math.inf
    needed = _NEEDED_Z * (_WITHOUT_BITS if any(each.tester.scheme.kind.sealed for each in scanners) else 1)

    # Each proposal has the whole clip read again, so chance must not make more of them in a longer clip.
    hopeful_z = math.sqrt(_HOPEFUL_Z**2 + 2 * math.log(max(len(windows) / _FEW_WINDOWS, 1)) * shortcuts)

    def result(complete: bool) -> Proposals:
        edits = sorted(ranked.keys() - {Warp()}, key=ranked.__getitem__, reverse=True)  # the rest is another stage's
        least = max(hopeful_z, needed / math.sqrt(reader.seconds / length))
        return Proposals([warp for warp in edits if ranked[warp] >= least], complete)

    left = reader.budget
    for done, (start, stop, far) in enumerate(windows):
        window = _Window(reader, scanners, start, stop, left, screen)
        coarse, covered = _coarse(reader, window.tolerance, far), True
        for i, warp in enumerate(coarse):
            spent = 1 - (left - len(window.tried)) / reader.budget if reader.budget < math.inf else 0
            progress(max((done + i / len(coarse)) / len(windows), spent), "Trying speeds")
            covered = left - len(window.tried) > (_REFINING_READS if i > 1 else 0)
            if not covered or window.best() >= 1.5 * clear:
                break
            window.sweep(warp)
        leaders = sorted(window.swept, key=window.swept.__getitem__, reverse=True)
        hopeful = [warp for warp in leaders if window.swept[warp] >= _HOPEFUL_Z]
        found = [window.refine(warp) for warp in hopeful[: 1 if window.best() >= clear else _REFINED]]
        if reader.pitch_shifts and far:
            found += window.best_pitch()
        ranked |= {warp: max(window.z(warp), ranked.get(warp, -math.inf)) for warp in found}
        left -= len(window.tried)
        if window.best() >= clear or not covered:
            return result(window.best() >= clear)
    return result(True)


def _views(scanners: Sequence[Scanner], frames: Frames) -> list[Scan]:
    return [scan for scanner in scanners for scan in scanner.views(replace(frames, sound=None))]


def _best_listed(reader: Reader, warps: Sequence[Warp], scanners: Sequence[Scanner]) -> list[Warp]:
    """The best of a reader's own warps, if it is hopeful and reads better than the clip as it is."""

    def quick_z(warp: Warp) -> float:
        return max(float(scan.z().max()) for scan in _views(scanners, reader.read(warp, reader.offsets)))

    scores = {Warp(): quick_z(Warp())}
    for warp in warps:
        best = max(scores.values())
        if best >= _UNMISTAKABLE_Z or (best >= _CLEAR_Z and best - min(scores.values()) >= _TELLING_DROP):
            break
        scores[warp] = quick_z(warp)
    winner = max(scores, key=scores.__getitem__)
    return [winner] if winner != Warp() and scores[winner] > _HOPEFUL_Z else []


def off_speed(reader: Reader, scanner: Scanner, near: float, scans: list[Scan] | None = None) -> bool:
    """Whether the window around a second reads better a little faster, slower, higher or lower than it is.

    `scans` are the whole clip's at its own speed, if they are at hand.
    """
    if isinstance(reader, SelfTimed):
        return True  # Its few warps cost no more to try than to rule out.
    (start,), length = _windows(reader, near)
    frames = slice(round(start / reader.frame_seconds), round((start + length) / reader.frame_seconds))
    scans = [scan.part(frames) for scan in scans or scanner.views(reader.read(Warp(), reader.offsets))]
    drifting = max(best_drift(scan, _SLIP_FRAMES / _WINDOW_FRAMES)[0] for scan in scans)
    if drifting > _BETTER * max(map(without_drift, scans)):
        return True
    still = max(float(scan.z().max()) for scan in scans)
    if still > _UNTOUCHED_Z * math.sqrt(scans[0].score.shape[1] * len(scanner.tester.scheme.channels)):
        return False
    middle, half = start + length / 2, min(length, _NUDGE_FRAMES * reader.frame_seconds) / 2
    window = _Window(reader, [scanner], middle - half, middle + half)
    return reader.pitch_shifts and any(window.z(Warp(1.0, 2 ** (side / 12))) > window.z(Warp()) for side in (-1, 1))


def _windows(reader: Reader, near: float | None, within: Stretch | None = None) -> tuple[list[float], float]:
    """Where the windows start, the middle one first, and their length."""
    first, last = within or (0.0, reader.seconds)
    count = math.ceil((last - first) / reader.frame_seconds / _WINDOW_FRAMES)
    length = (last - first) / count
    if near is not None:
        return [min(max(near - length / 2, 0), reader.seconds - length)], length
    return [first + i * length for i in sorted(range(count), key=lambda i: abs(2 * i + 1 - count))], length


def _coarse(reader: Reader, tolerance: float, far: bool) -> list[Warp]:
    """Warps that have every speed within `tolerance` of one of them, the nearest to 1 first."""
    reach = math.ceil((math.log(FASTEST / STEPS) if far else _NEAR) / (2 * tolerance) - 0.5)
    steps = [round(STEPS * math.exp(2 * tolerance * i)) for i in sorted(range(-reach, reach + 1), key=abs)]
    if reader.budget < math.inf:
        steps = [*_ROUND, *steps]
    return list(dict.fromkeys(_warp(step, resampled) for step in steps for resampled in (True, False)))


def _tolerance(reader: Reader) -> float:
    return reader.tolerance if isinstance(reader, HasTolerance) else TOLERANCE


def _warp(step: int, resampled: bool) -> Warp:
    step = min(max(step, SLOWEST), FASTEST)
    return Warp(step / STEPS, step / STEPS if resampled else 1.0)


@dataclass
class _Window:
    """A few seconds of the clip. `tried` has the quick z of each warp read, and `swept` of the best one near those."""

    reader: Reader
    scanners: Sequence[Scanner]
    start: float
    stop: float
    budget: float = math.inf
    screen: Screen | None = None
    tried: dict[Warp, float] = field(default_factory=dict)
    swept: dict[Warp, float] = field(default_factory=dict)
    leading: list[Scanner] = field(default_factory=list)
    """The scanners that have been let through at a hopeful warp. They alone refine it."""

    @cached_property
    def tolerance(self) -> float:
        return _tolerance(self.reader)

    @cached_property
    def _sketch(self) -> Callable[[Warp, int], Frames]:
        return cast(Sketches, self.reader).sketch(self.start, self.stop)

    def _passed(self, warp: Warp, tolerance: float = 0.0) -> Sequence[Scanner]:
        """Those that the screen lets through at this warp, or within that share of its speed."""
        if self.screen is None:
            return self.scanners
        return self.screen.passed(self._sketch(warp, Screen.offsets), tolerance)

    def _read(self, warp: Warp, scanners: Sequence[Scanner]) -> list[Scan]:
        frames = self.reader.read(warp, max(1, self.reader.offsets // 2), self.start, self.stop)
        scans = _views(scanners, frames)
        self.tried[warp] = max(float(scan.z().max()) for scan in scans)
        return scans

    def z(self, warp: Warp) -> float:
        if warp not in self.tried and len(self.tried) < self.budget:
            self._read(warp, self.leading or self.scanners)
        return self.tried.get(warp, -math.inf)

    def sweep(self, warp: Warp) -> None:
        """Note the best warp within the tolerance of this one, from one reading."""
        if not (scanners := self._passed(warp, self.tolerance)):
            return
        z, drift = max(best_drift(scan, self.tolerance) for scan in self._read(warp, scanners))
        moved = _warp(round(warp.speed * (1 + drift) * STEPS), warp.pitch != 1)
        best = moved if z > _BETTER * self.tried[warp] else warp
        self.swept[best] = max(z, self.swept.get(best, z))
        if z >= _HOPEFUL_Z:
            self.leading += [scanner for scanner in scanners if scanner not in self.leading]

    def best(self) -> float:
        return max([*self.tried.values(), *self.swept.values()], default=-math.inf)

    def best_pitch(self) -> list[Warp]:
        """The list is empty if the screen lets none through."""
        stride = max(1, round(2 * self.tolerance / math.log(PITCHES[-1] / PITCHES[-2])))
        passed = {i: own for i in range(0, len(PITCHES), stride) if (own := self._passed(Warp(1.0, PITCHES[i])))}
        if not passed:
            return []
        self.leading = list(dict.fromkeys(chain(*passed.values())))
        rough = max(passed, key=lambda i: self.z(Warp(1.0, PITCHES[i])))
        reach = stride if self.screen else stride - 1  # The screen may have passed only the further neighbour.
        around = PITCHES[max(rough - reach, 0) : rough + reach + 1]
        return [max((Warp(1.0, pitch) for pitch in around), key=self.z)]

    def refine(self, warp: Warp) -> Warp:
        """Climb to the best neighbour on the fine grid, in ever smaller strides."""
        step, resampled = round(warp.speed * STEPS), warp.pitch != 1
        # One stride of error moves the ends of the window by an eighth of a frame.
        stride = int(np.clip(STEPS * self.reader.frame_seconds / (self.stop - self.start) / 4, 1, 20))
        reach = 2 * stride
        while stride:
            before = None
            while step != before:
                before, step = (
                    step,
                    max([step, step - stride, step + stride], key=lambda s: self.z(_warp(s, resampled))),
                )
            stride //= 2
        # People choose round speeds, so one close by wins unless it is clearly worse.
        rounded = round(step / _ROUND_STEPS) * _ROUND_STEPS
        near = rounded != STEPS and abs(rounded - step) <= reach
        if near and _BETTER * self.z(_warp(rounded, resampled)) >= self.z(_warp(step, resampled)):
            step = rounded
        return max(_warp(step, resampled), _warp(step, not resampled), key=self.z)
