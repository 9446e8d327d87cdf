"""Looks at the last seconds of a stream. Every moment at which one could be taken is a hypothesis, and is paid for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wm_core.watermark.cells import Tester
from wm_core.watermark.reading import Blur, Frames, Reader, Warp, second_reading
from wm_core.watermark.search import ledger
from wm_core.watermark.search.hypotheses import Finding, Survey
from wm_core.watermark.search.ledger import Attempts
from wm_core.watermark.search.messages import Carried
from wm_core.watermark.search.scan import Scan, Scanner
from wm_core.watermark.search.spans import Piece

LOOK_SECONDS = 0.25
LOOKS_AN_HOUR = round(3600 / LOOK_SECONDS)
WINDOWS = (1.0, 1.5, 2.2, 3.3, 5.0, 7.0, 10.0)
"""The lengths of the stretches that are tested, in seconds. All end at the moment of the look."""

_READINGS = 2
"""A listener reads a shorter or a longer stretch, as keyed scores suggest, and the two give other tokens."""
_RECENT_SECONDS, _RECENT_Z = 2.2, 2.5
"""A longer window counts only while the mark shows in so recent a part of it. So the verdict ends with the sound."""
_RECENT_Z_ANEW = 4.0
"""Just after a verdict has ended, which a lucky moment of noise would otherwise bring back."""


@dataclass(frozen=True)
class Glance:
    """The best window and alignment for one tester, by quick scores alone."""

    z: float
    piece: Piece
    reader: Reader
    tester: Tester
    frames: Frames
    scans: list[Scan]
    paid: float = 0.0
    """The price of the reading, where its reader has a second one."""

    @classmethod
    def take(cls, reader: Reader, frames: Frames, scanner: Scanner, lenient: bool = True) -> "Glance":
        scans, least = scanner.views(frames), _RECENT_Z if lenient else _RECENT_Z_ANEW
        z, piece = max((_best_window(scan, reader.frame_seconds, least) for scan in scans), key=lambda pair: pair[0])
        paid = ledger.reading(second=False) if second_reading(reader) else 0.0
        return cls(z, piece, reader, scanner.tester, frames, scans, paid)

    def again(self, scanner_of: Callable[[Tester, Blur], Scanner], lenient: bool = True) -> "Glance | None":
        """By the reader's second reading, if it has one. `scanner_of` gives the scanner of a tester under a blur."""
        if not (second := second_reading(self.reader)):
            return None
        frames = second.reader.read(Warp(), second.reader.offsets)
        glance = Glance.take(second.reader, frames, scanner_of(self.tester, second.blur), lenient)
        return replace(glance, paid=ledger.reading(second=True))

    def test(self, testers: int, attempts: Attempts) -> Survey:
        """The calibrated test, at the price of an hour of looks with so many testers."""
        scan, *pilots = self.scans
        offsets, _, phases = scan.score.shape
        cost = ledger.among(testers) + ledger.look(LOOKS_AN_HOUR, _READINGS * len(WINDOWS), offsets * phases)
        cost += self.paid
        found = Finding.test(self.tester, self.frames, self.piece, cost + ledger.plain_cost(self.tester.scheme))
        if pilots:
            found = (
                Carried(self.tester, self.frames, scan, pilots[0], lambda _: cost, attempts).whole(self.piece) or found
            )
        return Survey(self.tester, Warp(), self.reader.frame_seconds, self.frames, scan, found, [found])


def _best_window(scan: Scan, frame_seconds: float, least: float) -> tuple[float, Piece]:
    length = scan.score.shape[1]
    starts = [max(length - round(seconds / frame_seconds), 0) for seconds in WINDOWS]
    inside = (np.arange(length) >= np.array(starts)[:, None]).astype(np.float32)
    z = inside @ scan.score / np.sqrt(scan.variance @ inside.T + np.float32(1e-6))[..., None]
    recent = WINDOWS.index(_RECENT_SECONDS)
    z[:, recent + 1 :] *= z[:, recent : recent + 1] >= least
    offset, window, phase = map(int, np.unravel_index(z.argmax(), z.shape))
    return float(z.max()), Piece(offset, phase, starts[window], length)
