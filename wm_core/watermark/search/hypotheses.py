"""Tested hypotheses, as the search hands them to the report."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark.cells import Cells, Tester
from wm_core.watermark.reading import Frames, Warp
from wm_core.watermark.search.scan import Scan
from wm_core.watermark.search.spans import Piece


@dataclass(frozen=True)
class Finding:
    """One piece under the calibrated test. `log10_p` includes the cost, and may exceed 0 so that it still ranks."""

    piece: Piece
    z: float
    log10_p: float
    log10_cost: float
    cells: list[Cells]
    tester: Tester | None = None
    """What coloured the cells, which may know a message that the survey's tester does not."""
    message: str | None = None

    @classmethod
    def test(cls, tester: Tester, frames: Frames, piece: Piece, log10_cost: float) -> "Finding":
        cells = tester.cells(*piece.read(frames, tester))
        score = Cells.join(cells).score(tester.scheme.gamma)
        return cls(piece, score.z, score.log10_p + log10_cost, log10_cost, cells, tester)


@dataclass(frozen=True)
class Survey:
    """One tester's results under one warp: the best alignment of the whole clip, and the spans in order of time."""

    tester: Tester
    warp: Warp
    frame_seconds: float
    """The length of a frame in the clip as it was given."""
    frames: Frames
    scan: Scan
    whole: Finding
    spans: list[Finding]
    chains: Sequence[Finding] = ()
    """Several pieces tested as one."""
    runs: Sequence[Finding] = ()
    """The best chain's stretches without a gap, which can be reported as spans."""

    def best(self) -> Finding:
        return min([self.whole, *self.spans, *self.chains, *self.runs], key=lambda finding: finding.log10_p)

    def strongest_piece(self) -> Piece:
        return min(self.spans or [self.whole], key=lambda finding: finding.log10_p).piece

    def log10_p(self) -> float:
        return self.best().log10_p

    def times(self, offset: int) -> NDArray[np.float64]:
        """The middle of each frame, in seconds."""
        if (edges := self.frames.edges) is not None:
            return (edges[:-1] + edges[1:]) / 2
        offsets, _, length = self.frames.tokens.shape
        return (np.arange(length) + offset / offsets + 0.5) * self.frame_seconds

    def seconds(self, piece: Piece) -> tuple[float, float]:
        if (edges := self.frames.edges) is not None:
            return float(edges[piece.start]), float(edges[piece.stop])
        shift = piece.offset / len(self.frames.tokens)
        return (piece.start + shift) * self.frame_seconds, (piece.stop + shift) * self.frame_seconds
