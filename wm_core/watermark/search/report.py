"""Turn the winning hypothesis into a verdict, channel scores, marked spans and a trace."""

import math
from dataclasses import replace

import numpy as np

from wm_core.watermark.cells import Cells
from wm_core.watermark.message import is_pilot
from wm_core.watermark.reading import Reader, SelfTimed, Warp
from wm_core.watermark.result import ChannelScore, Detection, PaperCount, Segment, Trace, Verdict
from wm_core.watermark.search._seal import judge
from wm_core.watermark.search.hypotheses import Finding, Survey
from wm_core.watermark.search.scan import token_scores
from wm_core.watermark.tail import log10_binomial_tail, threshold_z

SCORED = 0.05
"""Tokens less reliable than this are left out of the counts."""
_TYPICAL_EVIDENCE = 1 / 3
"""An undamaged mark shows about this share of the evidence that all-green tokens would give."""
_DRIFT_GAP_SECONDS = 3.0
_TRACE_SECONDS = 2.0
_LARGEST_EXPONENT = 300
"""The price of a long chain is beyond a float."""


def report(survey: Survey, reader: Reader, search: str, alpha: float, complete: bool) -> Detection:
    scheme, best, limit = survey.tester.scheme, survey.best(), math.log10(alpha)
    detected = best.log10_p <= limit
    marked = _marked(survey, limit)
    segments = _segments(survey, marked, reader.seconds)
    if detected and not segments:
        segments = [Segment(0.0, reader.seconds, best.log10_p, best.message)]
    read = sorted((f for f in [survey.whole, *marked, *survey.chains] if f.message), key=lambda f: f.log10_p)

    trace = _trace(survey, [best, *(span for span in marked if span is not best)])
    scored = np.hstack([trace.reliability[:, part.start + scheme.h : part.stop] > 0 for part in best.piece.parts])
    green = best.piece.hits(survey.frames, best.tester or survey.tester)[:, scheme.h :] & scored
    channels = []
    for row, channel in enumerate(scheme.channels):
        score = best.cells[row].score(scheme.gamma)
        log10_p = min(0.0, score.log10_p + best.log10_cost)
        channels.append(ChannelScore(channel, score.z, int(green[row].sum()), int(scored[row].sum()), log10_p))

    reachable = int(np.count_nonzero(trace.reliability)) * -math.log10(scheme.gamma) * _TYPICAL_EVIDENCE
    if isinstance(reader, SelfTimed) and not reachable:  # It has no frames in sound of another kind, however long.
        reachable = reader.seconds / reader.frame_seconds * -math.log10(scheme.gamma) * _TYPICAL_EVIDENCE
    enough = reachable >= survey.whole.log10_cost - limit
    verdict: Verdict = "detected" if detected else "no watermark found" if enough else "too little audio to tell"
    warp = survey.warp if detected else Warp()
    segments = [replace(segment, speed=warp.speed, pitch=warp.pitch) for segment in segments]
    seal = None
    if detected and scheme.kind.sealed and survey.frames.sound:
        seal = judge(survey, [best, *(span for span in marked if span is not best)], reader.seconds, search != "live")
    return Detection(
        detected=detected,
        verdict=verdict,
        log10_p=min(0.0, best.log10_p),
        z=best.z,
        z_threshold=threshold_z(Cells.join(best.cells).weight, scheme.gamma, limit - best.log10_cost),
        speed=warp.speed,
        pitch=warp.pitch,
        channels=channels,
        segments=segments,
        paper=paper_count(int(green.sum()), int(scored.sum()), scheme.gamma),
        alpha=alpha,
        hypotheses=10 ** min(best.log10_cost, _LARGEST_EXPONENT),
        search=search,
        search_complete=complete,
        seconds=reader.seconds,
        trace=trace,
        message=read[0].message if read and detected else None,
        seal=seal,
    )


def paper_count(green: int, scored: int, gamma: float) -> PaperCount:
    """The paper's Equation 1 and its binomial tail."""
    z = (green - gamma * scored) / math.sqrt(gamma * (1 - gamma) * scored) if scored else 0.0
    return PaperCount(z, log10_binomial_tail(green, scored, gamma), green, scored)


def _marked(survey: Survey, limit: float) -> list[Finding]:
    """The spans that pass, in order of time. A run that passes replaces those in it, if it has parts that they lack."""
    marked = [span for span in survey.spans if span.log10_p <= limit]
    for run in survey.runs:
        if run.log10_p <= limit and not all(part.covered(s.piece for s in marked) for part in run.piece.parts):
            marked = [*(span for span in marked if span.message or not span.piece.covered([run.piece])), run]
    return sorted(marked, key=lambda span: span.piece.start)


def _segments(survey: Survey, spans: list[Finding], seconds: float) -> list[Segment]:
    """Marked spans in seconds. Neighbours whose alignment only drifted become one, with the better p of the two."""
    offsets, _, phases = survey.scan.score.shape
    segments: list[Segment] = []
    for i, span in enumerate(spans):
        start, end = survey.seconds(span.piece)
        start, end = round(start, 3), min(round(end, 3), seconds)
        last = segments[-1] if segments else None
        follows = last and span.piece.slip(spans[i - 1].piece, offsets, phases) <= 0.5 and span.message == last.message
        if last and follows and start - last.end_s <= _DRIFT_GAP_SECONDS:
            segments[-1] = Segment(last.start_s, max(end, last.end_s), min(last.log10_p, span.log10_p), span.message)
        elif end > (start := max(start, last.end_s) if last else start):
            segments.append(Segment(start, end, span.log10_p, span.message))
    return segments


def _trace(survey: Survey, findings: list[Finding]) -> Trace:
    """Each piece under its own alignment and message, and the rest of the clip under the first one's."""
    scheme, frames, scan = survey.tester.scheme, survey.frames, survey.scan
    length, rows = frames.tokens.shape[2], list(scheme.channels)
    green, reliability = np.zeros((len(rows), length), bool), np.zeros((len(rows), length), np.float32)
    score, variance = np.zeros(length), np.zeros(length)
    parts = [(part, finding.tester or survey.tester) for finding in findings for part in finding.piece.parts]
    everywhere = replace(parts[0][0], start=0, stop=length)
    for piece, tester in [(everywhere, parts[0][1]), *parts[1:]]:
        span, first = slice(piece.start, piece.stop), max(piece.start - scheme.h, 0)
        green[:, span] = replace(piece, start=first).hits(frames, tester)[:, piece.start - first :]
        reliability[:, span] = frames.reliability[piece.offset, rows, span]
        score[span], variance[span] = scan.score[piece.offset, span, piece.phase], scan.variance[piece.offset, span]
        if tester is not survey.tester:
            tested = is_pilot(piece.phase + np.arange(piece.start, piece.stop)) | (not tester.pilots_only)
            reliability[:, span] *= tested
            by_token = token_scores(tester, *piece.read(frames, tester))
            score[span], variance[span] = np.sum(by_token, axis=1) * tested
    reliability[:, : scheme.h] = 0
    reliability[reliability < SCORED] = 0

    reach, t = round(_TRACE_SECONDS / 2 / survey.frame_seconds), np.arange(length)
    sums = np.pad(np.cumsum([score, variance], axis=1), ((0, 0), (1, 0)))
    score, variance = sums[:, np.minimum(t + reach + 1, length)] - sums[:, np.maximum(t - reach, 0)]
    return Trace(survey.times(everywhere.offset), green, reliability, score / np.sqrt(np.maximum(variance, 1e-3)))
