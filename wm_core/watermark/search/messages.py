"""The search for a mark that carries a message: the pilots locate it, and each span is then decoded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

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

_BEAMS = ((4.5, 2), (4.5, 16), (5.2, 64))
"""Pairs of the pilots' least z and the beam width that is worth trying from there."""
_FOLLOWING = 0.56
"""Other positions follow the plain clock if their mark has this share of the pilots' strength."""
_WEAK_LOG10_P = -40.0
_END_BONUS = 3.0
"""In nats. A stretch with another message is likelier at a span's end, where it needs only one edge."""


@dataclass(frozen=True)
class Carried:
    """Tests pieces of one reading for a message. `pilots` is `scan` on the pilot positions alone.

    `cost` gives a piece's price as the whole clip (True) or as a span, before its colouring is paid for.
    """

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
        found = self._test(piece, True, *self._decode(piece))
        return self._realigned(found) if _WEAK_LOG10_P < found.log10_p < 0 else found

    def _realigned(self, found: Finding) -> Finding:
        """The pilots are a third of the cells, so they often miss the best offset by one or two. The message tells."""
        offsets, _, phases = self.scan.score.shape
        if offsets == 1 or found.tester is None or found.tester.pilots_only:  # A single offset has paid for no other.
            return found
        for side in (-1, 1):
            for _ in range(2):
                carry, offset = divmod(found.piece.offset + side, offsets)
                piece = replace(found.piece, offset=offset, phase=(found.piece.phase - carry) % phases)
                beside = Finding.test(found.tester or self.tester, self.frames, piece, found.log10_cost)
                if beside.log10_p >= found.log10_p:
                    break
                found = replace(beside, message=found.message)
        return found

    def spans(self, whole: Finding | None, bridge: int) -> list[Finding]:
        """The whole clip's message is tried first on spans in step with it: confirming is cheaper than decoding."""
        found: list[Finding] = []
        for piece in filter(self.has_message, find_pieces(self.pilots, bridge)):
            same = whole is not None and piece.slip(whole.piece, *self.scan.score.shape[::2]) <= 0.5
            found += self._read(piece, message.to_number(whole.message) if whole and same else None)
        return found

    def has_message(self, piece: Piece) -> bool:
        """The pilots stand out, and the other positions do not follow the plain clock."""
        if piece.z(self.pilots) < _BEAMS[0][0]:
            return False
        sums = np.zeros((2, 2))  # of score and variance, off the pilots and on them
        for part in piece.parts:
            on, own = message.is_pilot(part.phase + np.arange(part.start, part.stop)), slice(part.start, part.stop)
            for row, values in enumerate((self.scan.score[..., part.phase], self.scan.variance)):
                sums[row] += np.bincount(on, values[part.offset, own], 2)
        others, pilots = sums[0] / np.maximum(sums[1], 1e-9)
        return bool(others < _FOLLOWING * pilots)

    def _read(self, piece: Piece, known: int | None = None) -> Iterator[Finding]:
        """Clips that were joined in step share an alignment, so the stretches that a message does not fit are split
        off and read again."""
        number, sure = (known, True) if known else self._decode(piece)
        if not (number and sure):
            yield self._test(piece, False, number, False)
            return
        edges = [0, *(edge for run in self._foreign(piece, number) for edge in run), piece.stop - piece.start]
        for i, (start, stop) in enumerate(pairwise(edges)):
            part = replace(piece, start=piece.start + start, stop=piece.start + stop)
            if i % 2 == 0 and stop > start:
                # Edges that were chosen with this message's coins are paid for.
                price = 0.0 if part == piece else ledger.edges(edges[-1])
                decoded = part == piece and not known
                yield self._test(part, False, number, decoded or self._confirms(part, number, price))
            elif i % 2 and (known or part != piece):
                yield from self._read(part)

    def _decoder(self, piece: Piece) -> Decoder:
        return Decoder(self.tester, *piece.read(self.frames, self.tester))

    def _decode(self, piece: Piece) -> tuple[int | None, bool]:
        """The likeliest message, and whether it is sure."""
        limit, z, number = self.attempts.next_log10_limit(), piece.z(self.pilots), None
        if not self.has_message(piece):
            return None, False
        decoder = self._decoder(piece)
        for beam in (beam for least, beam in _BEAMS if z >= least):
            number = decoder.likeliest(beam)
            if message.to_text(number) and decoder.log10_doubt(number) <= limit:
                return number, True
        return number, False

    def _confirms(self, piece: Piece, number: int, price: float) -> bool:
        """Whether a message that is sure elsewhere in the clip is in this piece too."""
        return self._decoder(piece).log10_absence(number) + price <= self.attempts.next_log10_limit()

    def _test(self, piece: Piece, whole: bool, number: int | None, sure: bool) -> Finding:
        """The best of the three ways to colour a piece, each at its own price."""
        ways = [(self.tester, ledger.plain_cost(self.tester.scheme)), (self.tester.on_pilots(), ledger.pilots())]
        if number and message.to_text(number):
            ways.append((self._tester(number), ledger.message()))
        tested = (Finding.test(way, self.frames, piece, self.cost(whole) + price) for way, price in ways)
        best = min(tested, key=lambda finding: finding.log10_p)
        return replace(best, message=message.to_text(number) if number and sure else None)

    def _tester(self, number: int) -> Tester:
        return Tester(self.tester.marker.carrying(message.to_text(number)), self.tester.membership)

    def _foreign(self, piece: Piece, number: int) -> list[tuple[int, int]]:
        """The stretches, counted from the piece's start, that have the pilots but leave this message at some level."""
        tester, first = self._tester(number), piece.phase + piece.start
        levels = tester.marker.layout.levels[list(tester.scheme.channels)]
        levels = levels[:, (first + np.arange(piece.stop - piece.start)) % message.CYCLE]
        score, variance = token_scores(tester, *piece.read(self.frames, tester))
        strength = max(score[levels < 0].sum() / max(variance[levels < 0].sum(), 1e-9), 0)
        # For each token, the log-likelihood ratio of no mark against one as strong as the pilots are.
        absent = strength * (strength * variance / 2 - score)
        gains = (absent[..., None] * (levels[..., None] >= np.arange(message.LEVELS))).sum(axis=0)
        gains[[0, -1]] += _END_BONUS
        return [(a, b) for a, b in runs_above(gains) if (absent * (levels < 0))[:, a:b].sum() < _END_BONUS]


moved.keep_attributes(__name__)
