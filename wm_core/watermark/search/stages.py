"""The order in which hypotheses are tried, and when the search stops. `ledger` says what each one costs."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, filterfalse

import numpy as np

from wm_core.errors import InputError, check_range
from wm_core.progress import Progress, part, silent
from wm_core.watermark.cells import Tester
from wm_core.watermark.reading import Frames, Reader, SelfTimed, Stretch, Warp
from wm_core.watermark.result import Detection
from wm_core.watermark.search import ledger, speeds
from wm_core.watermark.search._marks import Marks, combined
from wm_core.watermark.search._triage import Hint, triage
from wm_core.watermark.search.alignments import Surveyor, span_at
from wm_core.watermark.search.hypotheses import Survey
from wm_core.watermark.search.ledger import Attempts
from wm_core.watermark.search.report import report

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
_LENIENT_ALPHA = 0.01
"""Above it, a result with hopeless quick scores could count as detected, so none is passed over."""
_EXCERPT_SECONDS, _PART_SECONDS = 2.0, 12.0
"""Enough to find a codec's mark where it was forged onto other sound."""
_OPEN_SECONDS, _OPEN_SECONDS_SLOW = 1.0, 3.0
"""After a detection, so long a stretch without a mark is searched for another: where that is quick, and at all."""


@dataclass(frozen=True)
class Target:
    """A codec's view of the clip, opened when it is needed, and the marks to look for in it.

    `unlikely` testers have a small share of the budget, and are only tried at the speed that the clip has.
    """

    open: Callable[[], Reader]
    testers: Sequence[Tester]
    unlikely: Sequence[Tester] = ()
    heard: Callable[[], Sequence[Stretch]] = lambda: [(0.0, math.inf)]
    """Where the clip may hold this codec's sound. Other speeds, unlikely testers and a second reading need some."""
    glanced: bool = True
    """Whether it is quick enough to read that its likely testers are tried on excerpts if its sound is not heard."""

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
    """The result over all the targets, and the tester of its strongest mark.

    `searches` is how many such searches the caller makes, as of sound tracks. The p-value pays for all of them.
    """
    results, testers = zip(*detect_each(targets, search, alpha, progress, searches), strict=True)
    return combined(results), testers[0]


def detect_each(
    targets: Sequence[Target], search: str, alpha: float, progress: Progress, searches: float, shortcuts: bool = True
) -> list[tuple[Detection, Tester]]:
    """A result for each mark, the strongest first, or a single one that says that none was found.

    `shortcuts` skips what a cheap look finds hopeless.
    """
    check_search(search, alpha)
    progress(0.0, "Reading tokens")
    run = _Run(targets, search, alpha, searches, shortcuts and alpha <= _LENIENT_ALPHA)
    best = run.aligned()
    if search == "full":
        best = run.warped(best, progress)
    # With nothing found, the default mark is the one to show, and says whether there was enough sound to tell.
    best = best if best.log10_p < 0 else run.first
    found = run.report(best)
    if not found.detected and best.surveyor is not run.first.surveyor:
        found = replace(found, verdict=run.report(run.first).verdict)
    marks = Marks(found, best.survey.tester)
    if found.detected:
        run.add_aligned(marks, best)
        if search == "full":
            run.add_warped(marks, lambda done, step: progress(0.95, "Looking for other marks"))
    progress(1.0, "Done")
    return marks.strongest_first()


@dataclass(frozen=True)
class _Result:
    survey: Survey
    surveyor: Surveyor

    @property
    def log10_p(self) -> float:
        return self.survey.log10_p()


class _Run:
    def __init__(self, targets: Sequence[Target], search: str, alpha: float, searches: float, shortcuts: bool) -> None:
        self._targets, self._search, self._alpha, self._shortcuts = targets, search, alpha, shortcuts
        self._decisive = math.log10(alpha * _DECISIVE)
        self._paid, self._attempts = ledger.among(searches * len(targets)), Attempts(searches)
        self._unedited: dict[Tester, _Result] = {}
        self._likely = {tester: target for target in targets for tester in target.testers}
        self._complete = True

    @property
    def first(self) -> _Result:
        """Only there if nothing was decisive."""
        return self._unedited[self._targets[0].testers[0]]

    def report(self, result: _Result) -> Detection:
        return report(result.survey, result.surveyor.reader, self._search, self._alpha, self._complete)

    def aligned(self) -> _Result:
        """The best result at the clip's own speed. Every codec's likely marks come before any codec's unlikely ones."""
        for result in chain(self._unwarped(True), self._unwarped(False)):
            self._unedited[result.surveyor.tester] = result
            if result.log10_p <= self._decisive:
                return result
        return min(self._unedited.values(), key=lambda result: result.log10_p)

    def add_aligned(self, marks: Marks, best: _Result) -> None:
        """Go on with the testers that `aligned` did not reach, while there is room for their marks.

        A likely mark may lie over that of another key. An unlikely one is only looked for where there is none.
        """
        slow = {each for target in self._targets if not target.glanced for each in (*target.testers, *target.unlikely)}

        def wanted(tester: Tester) -> bool:
            rival = tester if tester in self._likely else None
            least = _OPEN_SECONDS_SLOW if tester in slow else _OPEN_SECONDS
            return tester not in self._unedited and bool(marks.unclaimed(least, rival))

        known = sorted(self._unedited.values(), key=lambda result: result.log10_p)
        for result in chain(known, self._unwarped(True, wanted), self._unwarped(False, wanted)):
            self._unedited[result.surveyor.tester] = result
            if result is not best:
                self._add(marks, result)

    def add_warped(self, marks: Marks, progress: Progress) -> None:
        """Search the speeds in each stretch that has no mark yet, with the codecs that need not encode again for it."""
        for sources in _by_reader(self._sources()):
            listed = isinstance(sources[0].reader, SelfTimed)  # Its warps are tried on the whole clip, so only once.
            if not listed and sources[0].reader.budget < math.inf:
                continue
            tried: set[tuple[float, float]] = set()
            while left := [stretch for stretch in marks.unclaimed(_OPEN_SECONDS_SLOW) if stretch not in tried]:
                tried.update(left if listed else left[:1])
                for warp in self._propose(sources, progress, within=left[0]).warps[:_WARPS_SURVEYED]:
                    if any(self._add(marks, result) for result in _warped(sources, warp)):
                        break

    def _add(self, marks: Marks, result: _Result) -> bool:
        survey, limit = result.survey, math.log10(self._alpha)
        if survey.log10_p() > limit:
            return False
        if all(span.log10_p > limit for span in [*survey.spans, *survey.runs]) and marks.has_key(survey.tester):
            # Too faint to be located, it may still show in what the other marks leave.
            spans = [span_at(survey, *stretch) for stretch in marks.unclaimed(_OPEN_SECONDS, survey.tester)]
            if all(span.log10_p > limit for span in spans):
                return False
            result = replace(result, survey=replace(survey, spans=spans))
        return marks.add(self.report(result), survey.tester)

    def _sources(self) -> list[Surveyor]:
        """Those whose marks are worth looking for at other speeds."""
        likely = (result for tester, result in self._unedited.items() if tester in self._likely)
        return [result.surveyor for result in likely if result.survey.frames.reliability.any()]

    def _unwarped(self, likely: bool, wanted: Callable[[Tester], bool] = lambda tester: True) -> Iterator[_Result]:
        """Testers whose quick scores stand out come first. Within a codec, the highest of them does."""
        factor = 10 ** ledger.unedited() if likely and self._search == "full" else 1.0
        later = []
        targets = [each for each in self._targets if any(map(wanted, each.testers if likely else each.unlikely))]
        for target in chain(filter(_is_heard, targets), filterfalse(_is_heard, targets)):
            surveyors = self._surveyors(target, likely, wanted)
            if self._search == "none" or not surveyors:
                yield from sorted((_Result(s.as_given(), s) for s in surveyors), key=lambda result: result.log10_p)
                continue
            for surveyor, hint in _by_hint(surveyors, target.frames):
                if hint.z < _STRIKING_Z:
                    later.append((surveyor, target.frames, hint))
                else:
                    yield _Result(surveyor.survey(Warp(), factor, target.frames, hint=hint), surveyor)
        for surveyor, frames, hint in later:
            if wanted(surveyor.tester):
                yield _Result(surveyor.survey(Warp(), factor, frames, hint=hint), surveyor)

    def _surveyors(self, target: Target, likely: bool, wanted: Callable[[Tester], bool]) -> list[Surveyor]:
        testers, leaders = (target.testers, _LEADERS) if likely else (target.unlikely, _UNLIKELY_LEADERS)
        cost = self._paid + ledger.among(max(len(testers), 1)) + (ledger.scheme(likely) if target.unlikely else 0)
        testers = list(filter(wanted, testers))
        if not (testers and ((likely and target.glanced) or target.heard())):
            return []
        twice, shown = target.heard if likely else None, self._targets[0].testers[0]
        surveyors = [
            Surveyor(target.reader, each, cost, self._attempts, leaders, twice, self._shortcuts, each is shown)
            for each in testers
        ]
        if target.heard():
            return surveyors
        excerpts = _excerpts(target.reader)
        return [surveyor for surveyor, hint in _by_hint(surveyors, excerpts) if surveyor.hopeful(hint, excerpts)]

    def warped(self, best: _Result, progress: Progress) -> _Result:
        near, sources = None, self._sources()
        if best.log10_p <= self._decisive:
            # The verdict is settled. One window still gets the speed search if the mark slips out of step there.
            near, source = sum(best.survey.seconds(best.survey.strongest_piece())) / 2, best.surveyor
            if not any(source is other for other in sources) or not _slips(best, near):
                return best
            sources = [source]
        for i, group in enumerate(groups := _by_reader(sources)):
            step = part(progress, 0.05 + 0.9 * i / len(groups), 0.05 + 0.9 * (i + 1) / len(groups))
            proposals = self._propose(group, step, near)
            self._complete &= proposals.complete
            warps = proposals.warps[: _WARPS_SURVEYED if proposals.complete else 1]
            for result in chain.from_iterable(_warped(group, warp) for warp in warps):
                if result.log10_p < best.log10_p and (near is None or _clearly_better(result.survey, best.survey)):
                    best = result
                if best.log10_p <= self._decisive:
                    return best
        return best

    def _propose(
        self, sources: list[Surveyor], progress: Progress, near: float | None = None, within: Stretch | None = None
    ) -> speeds.Proposals:
        reader, (first, last) = sources[0].reader, within or (0.0, sources[0].reader.seconds)
        heard = [(first, last)] if near is not None else self._likely[sources[0].tester].heard()
        stretches = [(max(start, first), min(stop, last)) for start, stop in heard if start < last and first < stop]
        if not stretches:
            return speeds.Proposals([], True)
        scanner, *others = (source.scanner for source in sources)
        return speeds.propose(reader, scanner, progress, near, stretches, others, self._shortcuts)


def _is_heard(target: Target) -> bool:
    return bool(target.heard())


def _by_reader(sources: Sequence[Surveyor]) -> list[list[Surveyor]]:
    """Those that share a reader share one walk over the speeds."""
    readers = dict.fromkeys(id(source.reader) for source in sources)
    return [[source for source in sources if id(source.reader) == reader] for reader in readers]


def _warped(sources: list[Surveyor], warp: Warp) -> Iterator[_Result]:
    """The results under a warp, the highest quick score first."""
    reader = sources[0].reader
    factor, frames = 10 ** ledger.warp(speeds.grid_size(reader)), reader.read(warp, reader.offsets)
    for source, hint in _by_hint(sources, frames):
        yield _Result(source.survey(warp, factor, frames, hint=hint), source)


def _by_hint(surveyors: list[Surveyor], frames: Frames) -> list[tuple[Surveyor, Hint]]:
    """The most promising first."""
    hints = triage([surveyor.scanner for surveyor in surveyors], frames)
    return sorted(zip(surveyors, hints, strict=True), key=lambda pair: -pair[1].z)


def _excerpts(reader: Reader) -> Frames:
    """A little from the middle of each part of the clip, one after the other."""
    count = math.ceil(reader.seconds / _PART_SECONDS)
    reach = min(_EXCERPT_SECONDS, reader.seconds) / 2
    middles = (np.arange(count) + 0.5) * reader.seconds / count
    read = [reader.read(Warp(), reader.offsets, middle - reach, middle + reach) for middle in middles.tolist()]
    return Frames(np.dstack([part.tokens for part in read]), np.dstack([part.reliability for part in read]))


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
    reader, scanner = result.surveyor.reader, result.surveyor.scanner
    return not steady or speeds.off_speed(reader, scanner, near, scanner.views_of(survey.scan))
