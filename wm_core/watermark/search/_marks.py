"""Several marks in one clip: which spans are new, which stretches are left, and one result for them all."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from wm_core.watermark.cells import Tester
from wm_core.watermark.reading import Stretch
from wm_core.watermark.result import Detection, Segment, Trace

_MOSTLY = 0.75
"""A span of which this share is unclaimed is new, and only its edge gives way."""


def gaps(segments: Iterable[Segment], start: float, stop: float) -> list[Stretch]:
    """What the segments leave of the seconds from `start` to `stop`."""
    left = []
    for segment in sorted(segments, key=lambda segment: segment.start_s):
        left.append((start, min(segment.start_s, stop)))
        start = max(start, segment.end_s)
    return [(first, last) for first, last in [*left, (start, stop)] if last > first]


class Marks:
    """Detections of one clip. A moment belongs to the first that claims it for a key.

    Schemes and codecs share a key's coins, so a second result there may be an echo of the first, and is left out.
    """

    def __init__(self, found: Detection, tester: Tester) -> None:
        self._seconds, self._ranked = found.seconds, [(found.log10_p, found, tester)]

    def add(self, found: Detection, tester: Tester) -> bool:
        """Whether it had a new span."""
        taken, new = self._segments(tester), []
        for segment in found.segments:
            free = max(gaps(taken, segment.start_s, segment.end_s), key=lambda gap: gap[1] - gap[0], default=(0, 0))
            if free[1] - free[0] > _MOSTLY * (segment.end_s - segment.start_s):
                new.append(replace(segment, start_s=free[0], end_s=free[1]))
        if new:
            rank = found.log10_p if len(new) == len(found.segments) else min(segment.log10_p for segment in new)
            self._ranked.append((rank, replace(found, segments=new), tester))
        return bool(new)

    def unclaimed(self, least_seconds: float, tester: Tester | None = None) -> list[Stretch]:
        """The stretches without a mark of this tester's key, or without any."""
        return [gap for gap in gaps(self._segments(tester), 0, self._seconds) if gap[1] - gap[0] >= least_seconds]

    def has_key(self, tester: Tester) -> bool:
        return bool(self._segments(tester))

    def strongest_first(self) -> list[tuple[Detection, Tester]]:
        return [(found, tester) for _, found, tester in sorted(self._ranked, key=lambda entry: entry[0])]

    def _segments(self, tester: Tester | None) -> list[Segment]:
        own = (found for _, found, other in self._ranked if tester is None or other.marker.key == tester.marker.key)
        return [segment for found in own for segment in found.segments]


def combined(results: Sequence[Detection]) -> Detection:
    """The first result, with the spans of all, and with each one's trace where no earlier one has a span."""
    first, *others = results
    segments, trace = list(first.segments), first.trace
    for other in others:
        free = [gap for span in other.segments for gap in gaps(segments, span.start_s, span.end_s)]
        segments, trace = segments + other.segments, _spliced(trace, other.trace, free)
    message = next((found.message for found in results if found.message and found.key_index == first.key_index), None)
    seal = next((found.seal for found in results if found.seal and found.key_index == first.key_index), None)
    return replace(first, segments=sorted(segments, key=lambda s: s.start_s), trace=trace, message=message, seal=seal)


def _spliced(trace: Trace, other: Trace, stretches: list[Stretch]) -> Trace:
    """The other's channels fill the rows in order, as far as there are rows."""
    edges, rows = np.sort(np.ravel(stretches)), len(trace.green)
    kept, taken = np.searchsorted(edges, trace.times) % 2 == 0, np.searchsorted(edges, other.times) % 2 == 1
    times = np.append(trace.times[kept], other.times[taken])
    order = times.argsort()

    def grid(own: np.ndarray, new: np.ndarray) -> np.ndarray:
        new = np.pad(new[:rows, taken], ((0, max(rows - len(new), 0)), (0, 0)))
        return np.hstack([own[:, kept], new])[:, order]

    z = np.append(trace.z[kept], other.z[taken])[order]
    return Trace(times[order], grid(trace.green, other.green), grid(trace.reliability, other.reliability), z)
