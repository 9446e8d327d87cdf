"""Findings for a mark that carries a message: the pilots say where it is, and each piece is then decoded."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wm_core import moved
from wm_core.watermark import message
from wm_core.watermark.cells import Tester
from wm_core.watermark.reading import Frames
from wm_core.watermark.search import ledger
from wm_core.watermark.search.decoding import Decoder
from wm_core.watermark.search.hypotheses import Finding
from wm_core.watermark.search.ledger import Attempts
from wm_core.watermark.search.scan import Scan, token_scores
from wm_core.watermark.search.spans import Piece, find_pieces, runs_above

_BEAMS = ((4.5, 2), (5.5, 64))
"""How wide a search for the message is worth, from which z of the pilots."""
_PRESENT_Z = 3.0


@dataclass(frozen=True)
class Carried:
    """`cost` is the log10 of what a piece has to pay as the whole clip (True) or as a span."""

    tester: Tester
    frames: Frames
    scan: Scan
    pilots: Scan
    cost: Callable[[bool], float]
    attempts: Attempts

    def whole(self, piece: Piece) -> Finding | None:
        """None if the piece does not look like one with a message."""
        if not self.has_message(piece):
            return None
        return self._test(piece, True, *self._decode(piece))

    def spans(self, whole: Finding | None, bridge: int) -> list[Finding]:
        """What was read in the whole clip helps the pieces that are too short to be read alone."""
        found: list[Finding] = []
        for piece in filter(self.has_message, find_pieces(self.pilots, bridge)):
            same = whole is not None and piece.slip(whole.piece, *self.scan.score.shape[::2]) <= 0.5
            found += self._read(piece, message.to_number(whole.message) if whole and same else None)
        return found

    def _read(self, piece: Piece, known: int | None = None) -> Iterator[Finding]:
        """Pieces that were joined in step share an alignment, so whatever a message leaves unexplained is read anew."""
        number, sure = (known, True) if known else self._decode(piece)
        if not (number and sure):
            yield self._test(piece, False, number, False)
            return
        score, variance = self._last_level(piece, number)
        strength = max(self._strength(piece), 0)
        foreign = runs_above(strength * (strength * variance / 2 - score))
        edges = [0, *(edge for run in foreign for edge in run), len(score)]
        for i, (start, stop) in enumerate(pairwise(edges)):
            part = replace(piece, start=piece.start + start, stop=piece.start + stop)
            if i % 2 == 0 and stop > start:
                present = score[start:stop].sum() > _PRESENT_Z * math.sqrt(variance[start:stop].sum())
                yield self._test(part, False, number, bool(present))
            elif i % 2 and (known or part != piece):
                yield from self._read(part)

    def _decode(self, piece: Piece) -> tuple[int | None, bool]:
        """The likeliest message, and whether it is sure."""
        limit, z, number = self.attempts.next_log10_limit(), piece.z(self.pilots), None
        if not self.has_message(piece):
            return None, False
        decoder = Decoder(self.tester, *piece.of(self.frames), piece.phase + piece.start)
        for beam in (beam for least, beam in _BEAMS if z >= least):
            number = decoder.likeliest(beam)
            if message.to_text(number) and decoder.log10_doubt(number) <= limit:
                return number, True
        return number, False

    def _test(self, piece: Piece, whole: bool, number: int | None, sure: bool) -> Finding:
        """The best of the three ways to colour a piece, each at its own price."""
        ways = [(self.tester, ledger.plain_cost(self.tester.scheme)), (self.tester.on_pilots(), ledger.pilots())]
        if number and message.to_text(number):
            ways.append((self._tester(number), ledger.message()))
        tested = (Finding.test(way, self.frames, piece, self.cost(whole) + price) for way, price in ways)
        best = min(tested, key=lambda finding: finding.log10_p)
        return replace(best, message=message.to_text(number) if number and sure else None)

    def has_message(self, piece: Piece) -> bool:
        """The pilots stand out, and the other positions do not follow the plain clock."""
        pilots = piece.z(self.pilots)
        return pilots >= _BEAMS[0][0] and pilots > 0.8 * piece.z(self.scan)

    def _tester(self, number: int) -> Tester:
        return Tester(self.tester.marker.carrying(message.to_text(number)), self.tester.membership)

    def _scores(self, piece: Piece, tester: Tester, level: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Each frame's score and variance from the cells of one level."""
        levels = message.layout(tuple(tester.marker.sizes), tester.scheme.period).levels[list(tester.scheme.channels)]
        own = levels[:, (piece.phase + np.arange(piece.start, piece.stop)) % message.CYCLE] == level
        score, variance = token_scores(tester, *piece.of(self.frames), piece.phase + piece.start)
        return (score * own).sum(axis=0), (variance * own).sum(axis=0)

    def _last_level(self, piece: Piece, number: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """No other message shares these coins."""
        return self._scores(piece, self._tester(number), message.LEVELS - 1)

    def _strength(self, piece: Piece) -> float:
        """The score that the mark gives for each unit of variance, going by the pilots."""
        score, variance = self._scores(piece, self.tester, -1)
        return float(score.sum() / max(variance.sum(), 1e-9))


moved.keep_attributes(__name__)
