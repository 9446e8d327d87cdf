"""Chains: pieces that each have their own alignment and are tested as one, such as sentences marked one by one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark.keys import Phase
from wm_core.watermark.reading import Frames
from wm_core.watermark.search import ledger
from wm_core.watermark.search.hypotheses import Finding
from wm_core.watermark.search.messages import Carried
from wm_core.watermark.search.scan import Scan, Scanner
from wm_core.watermark.search.spans import Piece
from wm_core.watermark.tail import LN10

_STRENGTH = 0.9
"""The mark that is looked for, in standard deviations a frame. A sentence with less cannot pay for its place."""
_FRAME_COST = 0.02
"""In nats, so that a part does not run on through a long silence."""
_END_EVIDENCE = 1.0
"""The decades that the first and last part of a run must add beyond their price. Less may be luck beside a mark."""


@dataclass(frozen=True)
class Chain(Piece):
    """From the start of its first part to the end of its last. Cells that recur in several parts are counted once."""

    links: tuple[Piece, ...]

    @classmethod
    def join(cls, parts: Sequence[Piece]) -> "Chain":
        return cls(parts[0].offset, parts[0].phase, parts[0].start, parts[-1].stop, tuple(parts))

    @property
    def parts(self) -> tuple[Piece, ...]:
        return self.links

    @property
    def clock(self) -> Phase:
        positions = np.concatenate([np.arange(part.start, part.stop) + part.phase for part in self.links])
        return positions - np.arange(len(positions))

    def of(self, frames: Frames) -> tuple[NDArray[np.integer], NDArray[np.float32]]:
        tokens, reliability = zip(*(part.of(frames) for part in self.links), strict=True)
        return np.hstack(tokens), np.hstack(reliability)


def find_chain(scan: Scan, prices: ledger.Extents) -> Chain | None:
    """By Viterbi, the parts with the largest log-likelihood ratio less their price. None if there are under two."""
    if not (unit := scan.typical_variance()):
        return None
    offsets, length, phases = scan.score.shape
    typical = ledger.TYPICAL_FRAMES
    usual = prices.gap(0) + ledger.length(typical)  # The path is found with typical lengths, and priced with its own.
    restart, anywhere = (LN10 * (usual + prices.alignment(restarts)) for restarts in (True, False))
    gap = LN10 * (prices.gap(typical) - prices.gap(0))
    costs = _STRENGTH**2 / 2 / unit * scan.variance + _FRAME_COST

    value, since = np.full((offsets, phases), -np.inf), np.zeros((offsets, phases), np.intp)
    # By frame: the best path that ends there, as its last part and its value, and where a new part's forerunner ends.
    last, ending, before, best = [Piece(0, 0, 0, 0)], [0.0], [], 0
    for t in range(length):
        before.append(t if ending[t] >= ending[best] - gap else best)
        entry = np.full(phases, ending[before[t]] - gap * (before[t] < t) - anywhere)
        entry[-t % phases] += anywhere - restart
        since[value < entry] = t
        np.maximum(value, entry, out=value)
        value += scan.score[:, t] * (_STRENGTH / unit**0.5) - costs[:, t, None]
        offset, phase = divmod(int(value.argmax()), phases)
        last.append(Piece(offset, phase, int(since[offset, phase]), t + 1))
        ending.append(float(value[offset, phase]))
        best = t + 1 if ending[-1] > ending[best] else best
    parts, best = [], length if ending[-1] >= ending[best] - gap else best
    while best:
        parts.append(last[best])
        best = before[last[best].start]
    return Chain.join(parts[::-1]) if len(parts) > 1 else None


def with_message(carried: Carried, prices: ledger.Extents, others: Sequence[Finding]) -> list[Finding]:
    """The chain that the pilots show, and the one under the likeliest message, which `others` may know too."""
    found = []
    if chain := find_chain(carried.pilots, prices):
        price = prices.chain(chain.parts)
        found = [finding for finding in [replace(carried, cost=lambda _: price).whole(chain)] if finding]
    ranked = sorted([*found, *others], key=lambda finding: finding.log10_p)
    tester = next((f.tester for f in ranked if f.tester and f.tester.marker is not carried.tester.marker), None)
    if tester and (chain := find_chain(Scanner(tester).scan(carried.frames), prices)):
        found.append(Finding.test(tester, carried.frames, chain, prices.chain(chain.parts) + ledger.message()))
    return found


def runs_of(chain: Finding, frames: Frames, prices: ledger.Extents, spans: Sequence[Finding]) -> list[Finding]:
    """The chain's stretches without a gap, each tested by itself. Spans whose message was read are left out."""
    tester, colouring = chain.tester, chain.log10_cost - prices.chain(chain.piece.parts)

    def test(parts: Sequence[Piece]) -> Finding:
        assert tester is not None
        return Finding.test(tester, frames, Chain.join(parts), prices.chain(parts) + colouring)

    def trimmed(run: Finding, rest: slice) -> Finding:
        while len(run.piece.parts) > 1:
            if (shorter := test(run.piece.parts[rest])).log10_p > run.log10_p + _END_EVIDENCE:
                break
            run = shorter
        return run

    read = [span.piece for span in spans if span.message]
    groups: list[list[Piece]] = []
    for part in (part for part in chain.piece.parts if not part.covered(read)):
        if not groups or groups[-1][-1].stop < part.start:
            groups.append([])
        groups[-1].append(part)
    return [trimmed(trimmed(test(group), slice(1, None)), slice(-1)) for group in groups]
