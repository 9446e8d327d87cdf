"""Token grids as HTML, which scroll with their player."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark import Detection


@dataclass(frozen=True, eq=False)
class Grid:
    """Both of shape (channels, frames). A token that was not scored has no colour."""

    green: NDArray[np.bool_]
    scored: NDArray[np.bool_]

    @classmethod
    def of(cls, found: Detection) -> "Grid":
        return cls(found.trace.green, found.trace.reliability > 0)

    @property
    def share(self) -> float:
        return int((self.green & self.scored).sum()) / max(int(self.scored.sum()), 1)

    def html(self, name: str, *, pick: str = "") -> str:
        """`name` is the page's own text. With `pick`, a token can be chosen by mouse or by the arrow keys."""
        rows, frames = self.green.shape
        about = f"Tokens, {name}: {self.share:.0%} green"
        role = (
            f'role="application" tabindex="0" data-pick="{pick}" aria-label="{about}. The arrow keys choose one."'
            if pick
            else f'role="img" aria-label="{about}"'
        )
        colours = (("green", self.green & self.scored), ("red", ~self.green & self.scored))
        paths = "".join(f'<path class="tm-{colour}-cells" d="{_runs(cells)}"/>' for colour, cells in colours)
        return (
            f'<div class="tm-tokens" {role} style="--frames:{max(frames, 1)};--rows:{rows}"><div class="tm-strip">'
            f'<svg viewBox="0 0 {max(frames, 1)} {rows}" preserveAspectRatio="none">{paths}</svg><i></i></div></div>'
        )


def _runs(cells: NDArray[np.bool_]) -> str:
    """A stroke for each run of cells. The first channel is the bottom row, as in a spectrogram."""
    strokes = []
    for row, line in enumerate(cells[::-1]):
        edges = np.flatnonzero(np.diff(line, prepend=False, append=False)).reshape(-1, 2)
        strokes += [f"M{start} {row}.5H{stop}" for start, stop in edges.tolist()]
    return "".join(strokes)
