"""Where a new mark goes in audio that may hold others: beside those of other keys, and over one of its own key."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wm_core.models.guided import traces
from wm_core.models.guided.bands import FRAME_HOPS
from wm_core.models.guided.codebooks import Codebooks
from wm_core.models.guided.reader import BandReader
from wm_core.models.guided.traces import Trace
from wm_core.models.keyless import released_clusters
from wm_core.watermark import Tester, Watermarker
from wm_core.watermark.reading import Frames, Warp
from wm_core.watermark.schemes import KINDS
from wm_core.watermark.search.hypotheses import Finding
from wm_core.watermark.search.scan import Scanner
from wm_core.watermark.search.spans import Piece

RELEASED_MAP = "builtin-d7d37ce45d67"
REPLACING_STRENGTH = 1.0
"""A weaker mark could leave the message of the one that it replaces in the lead."""

_RELEASED_CODEBOOKS = "8c78d2fe8f312d7c"
_OWN_LOG10_P = -6.8
"""To take another key's mark for one's own would erase it. This is 1e-5 over all the phases."""
_ROOM = 3
"""So many marks fit a frame, a third of it apart."""
_FORWARD = 0.05
"""Each mark goes after the last, where both sides are as good. A faint first one is then not come back to."""


@dataclass(frozen=True)
class Placement:
    """The new frames start at `first_hop`, with the clock at `phase`. The default is for unmarked audio."""

    first_hop: int = 0
    phase: int = 0
    kept: tuple[Trace, ...] = ()
    replaces: bool = False

    def notes(self) -> tuple[str, ...]:
        notes = []
        if self.replaces:
            notes.append(
                "This audio was already marked with this key. The new mark replaces that one, "
                f"at a strength of at least {REPLACING_STRENGTH:g}."
            )
        if self.kept:
            crowded = np.sum([trace.frames for trace in self.kept], axis=0).max() >= _ROOM
            notes.append(
                "This audio was already marked. The new mark lies beside what was there, which is kept"
                + (f", but more than {_ROOM} marks weaken each other." if crowded else ".")
            )
        return tuple(notes)


def place(reader: BandReader, codebooks: Codebooks, marker: Watermarker) -> Placement:
    frames = reader.read(Warp(), reader.offsets)
    found = traces.find(frames, codebooks, _partitions(codebooks, marker))
    for trace in found:
        if (phase := _own_phase(frames, trace.offset, marker)) is not None:
            # The reader's nearest offset may lie just before a frame's edge that the mark lies on.
            edges, first_hop = divmod(round(trace.hops), FRAME_HOPS)
            others = tuple(other for other in found if other is not trace)
            return Placement(first_hop, (phase - edges) % marker.scheme.phases, others, replaces=True)
    starts = np.arange(FRAME_HOPS)
    harm = sum((trace.frames.mean() * _disturbance(starts - trace.hops) for trace in found), np.zeros(FRAME_HOPS))
    return Placement(int(harm.argmin()), kept=tuple(found))


def _disturbance(hops: NDArray[np.floating]) -> NDArray[np.floating]:
    """The share of a move's square that lands in the latents of frames so many hops away. It is least near a third.

    A move is down for half a frame and up for the other half, and it overlaps two frames of the other mark.
    """
    late = hops % FRAME_HOPS / FRAME_HOPS
    apart = np.stack([late, 1 - late])
    return np.square(np.maximum(1 - 3 * apart, apart - 1)).sum(axis=0) + _FORWARD * late


def _own_phase(frames: Frames, offset: int, marker: Watermarker) -> int | None:
    """The phase of the mark at an offset, if it has the marker's key. Its message may differ, and its seal."""
    alike = [name for name, kind in KINDS.items() if kind.clocked] if marker.scheme.kind.clocked else []
    for context in alike or [marker.scheme.context]:
        tester = Tester(Watermarker(marker.key, replace(marker.scheme, context=context), marker.clusters))
        for own, scan in zip((tester, tester.on_pilots()), Scanner(tester).views(frames), strict=False):
            piece = Piece(offset, int(scan.z()[offset].argmax()), 0, frames.tokens.shape[2])
            if Finding.test(own, frames, piece, 0).log10_p <= _OWN_LOG10_P:
                return piece.phase
    return None


def _partitions(codebooks: Codebooks, marker: Watermarker) -> list[NDArray[np.intp]]:
    """An earlier mark was most likely made with the default settings, or else with those of the new one."""
    known = [released_clusters(RELEASED_MAP)] if codebooks.fingerprint == _RELEASED_CODEBOOKS else []
    clustered = max(marker.sizes) < marker.vocabulary
    return known + [marker.clusters] * (clustered and not any(np.array_equal(marker.clusters, c) for c in known))
