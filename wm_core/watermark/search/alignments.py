"""Every alignment and span of a clip under one tester and one warp, each at its price."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wm_core.watermark.cells import Tester
from wm_core.watermark.message import can_carry
from wm_core.watermark.reading import Frames, Reader, Stretch, Warp, second_reading
from wm_core.watermark.search import _chains, ledger
from wm_core.watermark.search._triage import BLOCK, Hint, triage
from wm_core.watermark.search.hypotheses import Finding, Survey
from wm_core.watermark.search.ledger import Attempts
from wm_core.watermark.search.messages import Carried
from wm_core.watermark.search.scan import Scan, Scanner
from wm_core.watermark.search.spans import Piece, find_pieces
from wm_core.watermark.tail import LN10

_BRIDGE_SECONDS = 1.5
_CLOSE_Z = 0.3
_COVERED = 0.85
_ROUGH, _ROUGH_SEAL = 0.95, 0.9
"""The shares of the least z that a hint must reach. It shows a little less than a z, and 0.8 of a seal's, but a mark
that can be detected has far more than a p below 1 needs."""
_AMPLE_LOG10_P = -80.0
"""From here on, a second reading would add little."""


@dataclass(frozen=True)
class Surveyor:
    """Searches a reading for one tester's mark.

    `log10_cost` is the tester's own price in the ledger. The best `leaders` offsets get the calibrated test.
    A reader's second reading is tried too, in the stretches that `twice` gives. With `shortcuts`, a reading whose quick
    scores are what chance gives is left untested, unless its result must be `shown`.
    """

    reader: Reader
    tester: Tester
    log10_cost: float
    attempts: Attempts
    leaders: int = 16
    twice: Callable[[], Sequence[Stretch]] | None = None
    shortcuts: bool = False
    shown: bool = False

    @cached_property
    def scanner(self) -> Scanner:
        return Scanner(self.tester)

    @cached_property
    def _second(self) -> "Surveyor":
        second = second_reading(self.reader)
        assert second
        return replace(self, reader=second.reader, tester=self.tester.blurred(second.blur), twice=None, shown=False)

    def as_given(self) -> Survey:
        """The one alignment at which the clip was generated."""
        frames = self.reader.read(Warp(), 1)
        scan, piece = self.scanner.scan(frames), Piece(0, 0, 0, frames.tokens.shape[2])
        whole = Finding.test(self.tester, frames, piece, self.log10_cost + ledger.plain_cost(self.tester.scheme))
        if can_carry(self.tester.scheme):
            carried = Carried(self.tester, frames, scan, scan.on_pilots(), lambda _: self.log10_cost, self.attempts)
            whole = _better(whole, carried.whole(piece))
        return Survey(self.tester, Warp(), self.reader.frame_seconds, frames, scan, whole, [])

    def hopeful(self, hint: Hint, frames: Frames) -> bool:
        """Whether some stretch scores about enough to pay its price, and so to give a p below 1."""
        stretches = max(frames.tokens[:, 0].size * self.tester.scheme.phases / BLOCK, 1)
        least = math.sqrt(2 * (math.log(stretches) + LN10 * self.log10_cost))
        return not self.shortcuts or hint.z >= least * (_ROUGH_SEAL if self.tester.scheme.kind.sealed else _ROUGH)

    def survey(
        self, warp: Warp, factor: float, frames: Frames, scans: list[Scan] | None = None, hint: Hint | None = None
    ) -> Survey:
        """`frames` were read under the warp, whose own cost is `factor`. Their views or their hint may be at hand."""
        hint = Hint(math.inf, scans) if scans else hint
        if not (self.twice and second_reading(self.reader)) or self.tester.scheme.h:  # which needs exact tokens
            return self._survey(warp, factor, frames, hint)
        found = self._survey(warp, factor * 10 ** ledger.reading(second=False), frames, hint)
        best = found.best()
        if best.log10_p <= _AMPLE_LOG10_P and not (best.tester and best.tester.pilots_only):
            return found
        if not (stretches := self.twice()):
            return found
        frames = _read_within(self._second.reader, warp, stretches, frames.tokens.shape[2])
        again = self._second._survey(warp, factor * 10 ** ledger.reading(second=True), frames)
        # Where neither finds anything, the first reading tells better whether there was enough sound.
        better = _rank(again) < _rank(found) and again.log10_p() < -1
        return replace(again, tester=self.tester) if better else found

    def _survey(self, warp: Warp, factor: float, frames: Frames, hint: Hint | None = None) -> Survey:
        tester, hint = self.tester, hint or triage([self.scanner], frames)[0]
        (offsets, _, length), phases = frames.tokens.shape, tester.scheme.phases
        frame_seconds, hopeful = self.reader.frame_seconds / warp.speed, self.hopeful(hint, frames)
        if not (hopeful or self.shown):
            untested = Finding(Piece(0, 0, 0, length), 0.0, math.inf, 0.0, [])
            return Survey(tester, warp, frame_seconds, frames, Scan.blank(offsets, length, phases), untested, [])
        scan, *on_pilots = hint.scans if hint.scans and not tester.scheme.kind.sealed else self.scanner.views(frames)
        bridge = round(_BRIDGE_SECONDS / self.reader.frame_seconds)
        cost = ledger.Extents(self.log10_cost + math.log10(factor), offsets, phases, length)

        def test(piece: Piece, whole: bool) -> Finding:
            return Finding.test(tester, frames, piece, cost(whole) + ledger.plain_cost(tester.scheme))

        leaders = self._leaders(scan)[: None if hopeful else 1]
        whole = min((test(piece, True) for piece in leaders), key=lambda finding: finding.log10_p)
        if not hopeful:
            return Survey(tester, warp, frame_seconds, frames, scan, whole, [])
        spans = [test(piece, False) for piece in find_pieces(scan, bridge)]
        carried = None
        for pilots in on_pilots:
            carried = Carried(tester, frames, scan, pilots, cost, self.attempts)
            found = carried.whole(self._leaders(pilots)[0])
            plain = [span.piece for span in spans if not carried.has_message(span.piece)]
            if found or sum(piece.stop - piece.start for piece in plain) < _COVERED * length:
                whole, spans = _better(whole, found), _merged(spans, carried.spans(found, bridge))

        chains, runs = [], []
        longest = max((span.piece.stop - span.piece.start for span in spans), default=0)
        if tester.scheme.kind.clocked and 0 < longest < _COVERED * length:
            if chain := _chains.find_chain(scan, cost):
                price = cost.chain(chain.parts) + ledger.plain_cost(tester.scheme)
                chains.append(Finding.test(tester, frames, chain, price))
            chains += _chains.with_message(carried, cost, [whole, *spans]) if carried else []
        if chains:
            runs = _chains.runs_of(min(chains, key=lambda finding: finding.log10_p), frames, cost, spans)
        return Survey(tester, warp, frame_seconds, frames, scan, whole, spans, chains, runs)

    def _leaders(self, scan: Scan) -> list[Piece]:
        """The whole clip under its best alignments."""
        _, length, phases = scan.score.shape
        quick = scan.z().ravel()
        order = quick.argsort()[::-1][: self.leaders].tolist()
        if phases > 1:  # under the clock a quick z is close to the calibrated one
            order = [i for i in order[:3] if quick[i] >= quick.max() - _CLOSE_Z]
        return [Piece(i // phases, i % phases, 0, length) for i in order]


def span_at(survey: Survey, start_s: float, end_s: float) -> Finding:
    """The test of a given stretch, at the alignment and with the colours that fit the whole clip best."""
    whole, (offsets, length, phases) = survey.whole, survey.scan.score.shape
    start, stop = np.searchsorted(survey.times(whole.piece.offset), [start_s, end_s]).tolist()
    cost = ledger.Extents(0.0, offsets, phases, length)
    price = whole.log10_cost - cost(True) + cost(False)
    piece = replace(whole.piece, start=start, stop=stop)
    return Finding.test(whole.tester or survey.tester, survey.frames, piece, price)


def _read_within(reader: Reader, warp: Warp, stretches: Sequence[Stretch], length: int) -> Frames:
    """So many frames, which outside the stretches have no reliability. Under a warp the whole clip is read."""
    if warp != Warp() or stretches[0][1] - stretches[0][0] >= reader.seconds - reader.frame_seconds:
        return reader.read(warp, reader.offsets)
    parts = {}
    for start, stop in stretches:
        first = int(start / reader.frame_seconds)
        parts[first] = part = reader.read(warp, reader.offsets, first * reader.frame_seconds, min(stop, reader.seconds))
    shape = (*part.tokens.shape[:2], length)
    whole = Frames(np.zeros(shape, part.tokens.dtype), np.zeros(shape, np.float32))
    for first, part in parts.items():
        span = np.s_[..., first : first + part.tokens.shape[2]]
        whole.tokens[span], whole.reliability[span] = part.tokens, part.reliability
    return whole


def _rank(survey: Survey) -> tuple[bool, float]:
    return not any(finding.message for finding in [survey.whole, *survey.spans, *survey.chains]), survey.log10_p()


def _better(plain: Finding, carried: Finding | None) -> Finding:
    return carried if carried and (carried.message or carried.log10_p < plain.log10_p) else plain


def _merged(plain: list[Finding], carried: list[Finding]) -> list[Finding]:
    """In order of time. A plain span gives way where those with a message cover most of it."""
    kept = [span for span in plain if not span.piece.covered(other.piece for other in carried)]
    return sorted([*kept, *carried], key=lambda span: span.piece.start)
