"""The order in which hypotheses are tried, and when the search stops. `ledger` says what each one costs."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from wm_core.errors import InputError, check_range
from wm_core.progress import Progress, part, silent
from wm_core.watermark.cells import Tester
from wm_core.watermark.reading import Frames, Reader, Warp
from wm_core.watermark.result import Detection
from wm_core.watermark.search import ledger, speeds
from wm_core.watermark.search.alignments import Surveyor
from wm_core.watermark.search.hypotheses import Survey
from wm_core.watermark.search.ledger import Attempts
from wm_core.watermark.search.report import report
from wm_core.watermark.search.scan import Scan

SEARCHES = ("none", "align", "full")
ALPHA = 1e-6

_DECISIVE = 1e-6
"""A result ends the search when it beats alpha by this factor."""
_STEADY_FRAMES = 100
"""An alignment that holds this long rules out all but the nearest speeds."""
_CLEARLY_BETTER = 1.15
"""A tiny warp can beat a settled verdict by luck, so it needs this much more evidence to be called the speed."""
_WARPS_SURVEYED = 3
_LEADERS, _UNLIKELY_LEADERS = 16, 2
_STRIKING_Z = 8.0


@dataclass(frozen=True)
class Target:
    """A codec's view of the clip, opened when it is needed, and the marks to look for in it.

    `unlikely` testers have a small share of the budget, and are only tried at the speed that the clip has.
    """

    open: Callable[[], Reader]
    testers: Sequence[Tester]
    unlikely: Sequence[Tester] = ()

    @cached_property
    def reader(self) -> Reader:
        return self.open()

    @cached_property
    def frames(self) -> Frames:
        return self.reader.read(Warp(), self.reader.offsets)


def check_search(search: str, alpha: float) -> None:
    if search not in SEARCHES:
        raise InputError(f"Unknown search {search!r}. Choose from {', '.join(SEARCHES)}.")
    check_range("alpha", alpha, 1e-300, 0.5)


def detect(
    reader: Reader, testers: Sequence[Tester], search: str = "full", alpha: float = ALPHA, progress: Progress = silent
) -> Detection:
    """Look for the mark of any of the testers, which are hypotheses too: one for each map that may have been used."""
    return detect_among([Target(lambda: reader, testers)], search, alpha, progress)[0]


def detect_among(
    targets: Sequence[Target], search: str, alpha: float = ALPHA, progress: Progress = silent, searches: float = 1
) -> tuple[Detection, Tester]:
    """The result over all the targets, and the tester that gave it.

    `searches` is how many such searches the caller makes, as of sound tracks. The p-value pays for all of them.
    """
    check_search(search, alpha)
    progress(0.0, "Reading tokens")
    run = _Run(targets, search, math.log10(alpha * _DECISIVE), searches)
    best = run.aligned()
    if search == "full":
        best = run.warped(best, progress)
    progress(1.0, "Done")
    found = report(best.survey, best.surveyor.reader, search, alpha, run.complete)
    if not found.detected and best.surveyor is not run.first.surveyor:
        # With nothing found, the default mark is the one to show, and says whether there was enough sound to tell.
        usual = report(run.first.survey, run.first.surveyor.reader, search, alpha, run.complete)
        found = usual if found.log10_p == 0 else replace(found, verdict=usual.verdict)
    return found, best.survey.tester


@dataclass(frozen=True)
class _Result:
    survey: Survey
    surveyor: Surveyor
    scans: list[Scan] | None = None

    @property
    def log10_p(self) -> float:
        return self.survey.log10_p()


class _Run:
    def __init__(self, targets: Sequence[Target], search: str, decisive: float, searches: float) -> None:
        self._targets, self._search, self._decisive = targets, search, decisive
        self._paid, self._attempts = ledger.among(searches * len(targets)), Attempts(searches)
        self._likely: dict[Tester, _Result] = {}
        self.complete = True

    @property
    def first(self) -> _Result:
        """Only there if nothing was decisive."""
        return self._likely[self._targets[0].testers[0]]

    def aligned(self) -> _Result:
        """The best result at the clip's own speed. Every codec's likely marks come before any codec's unlikely ones."""
        results: list[_Result] = []
        for likely in (True, False):
            for result in self._unwarped(likely):
                results.append(result)
                if likely:
                    self._likely[result.surveyor.tester] = result
                if result.log10_p <= self._decisive:
                    return result
        return min(results, key=lambda result: result.log10_p)

    def _unwarped(self, likely: bool) -> Iterator[_Result]:
        """Testers whose quick scores stand out come first. Within a codec, the highest of them does."""
        factor = 10 ** ledger.unedited() if likely and self._search == "full" else 1.0
        later = []
        for target in self._targets:
            surveyors = self._surveyors(target, likely)
            if self._search == "none":
                yield from sorted((_Result(s.as_given(), s) for s in surveyors), key=lambda result: result.log10_p)
                continue
            glances = [(surveyor, target.frames, surveyor.scanner.views(target.frames)) for surveyor in surveyors]
            for surveyor, frames, scans in sorted(glances, key=lambda glance: -_quick_z(glance[2])):
                if _quick_z(scans) < _STRIKING_Z:
                    later.append((surveyor, frames, scans))
                else:
                    yield _Result(surveyor.survey(Warp(), factor, frames, scans), surveyor, scans)
        for surveyor, frames, scans in later:
            yield _Result(surveyor.survey(Warp(), factor, frames, scans), surveyor, scans)

    def _surveyors(self, target: Target, likely: bool) -> list[Surveyor]:
        testers, leaders = (target.testers, _LEADERS) if likely else (target.unlikely, _UNLIKELY_LEADERS)
        cost = self._paid + ledger.among(max(len(testers), 1)) + (ledger.scheme(likely) if target.unlikely else 0)
        return [Surveyor(target.reader, tester, cost, self._attempts, leaders) for tester in testers]

    def warped(self, best: _Result, progress: Progress) -> _Result:
        near, sources = (
            None,
            [result.surveyor for result in self._likely.values() if result.survey.frames.reliability.any()],
        )
        if best.log10_p <= self._decisive:
            # The verdict is settled. One window still gets the speed search if the mark slips out of step there.
            near, source = sum(best.survey.seconds(best.survey.strongest_piece())) / 2, best.surveyor
            if not any(source is other for other in sources) or not _slips(best, near):
                return best
            sources = [source]
        for i, source in enumerate(sources):
            step = part(progress, 0.05 + 0.9 * i / len(sources), 0.05 + 0.9 * (i + 1) / len(sources))
            reader, proposals = source.reader, speeds.propose(source.reader, source.scanner, step, near)
            self.complete &= proposals.complete
            for warp in proposals.warps[: _WARPS_SURVEYED if proposals.complete else 1]:
                factor = 10 ** ledger.warp(speeds.grid_size(reader))
                result = _Result(source.survey(warp, factor, reader.read(warp, reader.offsets)), source)
                if result.log10_p < best.log10_p and (near is None or _clearly_better(result.survey, best.survey)):
                    best = result
                if best.log10_p <= self._decisive:
                    return best
        return best


def _quick_z(scans: list[Scan]) -> float:
    return max(float(scan.z().max()) for scan in scans)


def _clearly_better(warped: Survey, unedited: Survey) -> bool:
    """A chain can follow a slow drift almost as well as the right speed does, so that speed need only explain it."""
    steady = min(finding.log10_p for finding in [unedited.whole, *unedited.spans])
    alone = min(finding.log10_p for finding in [warped.whole, *warped.spans])
    best = unedited.log10_p()
    return warped.log10_p() < _CLEARLY_BETTER * best or alone < min(_CLEARLY_BETTER * steady, best)


def _slips(result: _Result, near: float) -> bool:
    """Whether no one alignment holds for most of the clip or for long, or a small warp reads better."""
    survey, piece = result.survey, result.survey.strongest_piece()
    alignments = {(span.piece.offset, span.piece.phase) for span in survey.spans}
    steady = len(alignments) <= 1 and piece.stop - piece.start >= min(_STEADY_FRAMES, 0.7 * survey.whole.piece.stop)
    return not steady or speeds.off_speed(result.surveyor.reader, result.surveyor.scanner, near, result.scans)
