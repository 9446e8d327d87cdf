"""Token grids as HTML, which scroll with their player."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wm_core.models.notes import Note
from wm_core.watermark import Detection


@dataclass(frozen=True, eq=False)
class Grid:
    """Both of shape (channels, frames). A token that was not scored has no colour. A `score` makes it a piano roll."""

    green: NDArray[np.bool_]
    scored: NDArray[np.bool_]
    score: tuple[Note, ...] = ()
    """With the grid's row as each note's channel."""
    seconds: float = 0
    """The length of the clip that the score is of."""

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
        if self.score:
            return self._roll(role)
        colours = (("green", self.green & self.scored), ("red", ~self.green & self.scored))
        paths = "".join(f'<path class="tm-{colour}-cells" d="{_runs(cells)}"/>' for colour, cells in colours)
        return (
            f'<div class="tm-tokens" {role} style="--frames:{max(frames, 1)};--rows:{rows}"><div class="tm-strip">'
            f'<svg viewBox="0 0 {max(frames, 1)} {rows}" preserveAspectRatio="none">{paths}</svg><i></i></div></div>'
        )

    def _roll(self, role: str) -> str:
        """Time runs in hundredths of a second and pitch in semitones. Each unpitched part has a lane at the bottom."""
        keys = [note.key for note in self.score if note.pitched]
        top, lowest, end = max(keys) + 1, min(keys), self.seconds
        lanes = sorted({note.channel for note in self.score if not note.pitched})
        shapes = {}
        for note in self.score:
            at = note.channel, note.frame
            colour = "blank" if not self.scored[at] else "green" if self.green[at] else "red"
            y = top - note.key if note.pitched else top - lowest + 2.5 + 2.5 * lanes.index(note.channel)
            width = max(100 * (note.end - note.start) - 1, 5) if note.pitched else 6
            shapes[at] = (
                f'<rect class="tm-{colour}-note" data-at="{at[0]} {at[1]}" x="{100 * note.start:.0f}" y="{y - 0.75:g}" '
                f'width="{width:.0f}" height="1.5"/>'
            )
        return (
            f'<div class="tm-tokens tm-roll" {role} style="--seconds:{end:.2f}"><div class="tm-strip">'
            f'<svg viewBox="0 0 {100 * end:.0f} {top - lowest + 1 + 2.5 * len(lanes):g}" preserveAspectRatio="none">'
            f"{''.join(shapes.values())}</svg></div></div>"
        )


def _runs(cells: NDArray[np.bool_]) -> str:
    """A stroke for each run of cells. The first channel is the bottom row, as in a spectrogram."""
    strokes = []
    for row, line in enumerate(cells[::-1]):
        edges = np.flatnonzero(np.diff(line, prepend=False, append=False)).reshape(-1, 2)
        strokes += [f"M{start} {row}.5H{stop}" for start, stop in edges.tolist()]
    return "".join(strokes)
