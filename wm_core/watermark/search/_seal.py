"""Whether a sealed mark belongs to the sound that carries it. This is a judgement by thresholds, with no p-value.

Where a cluster's two colours differ, a token either agrees with the secret bit of the sound around it or does not.
Sealed sound agrees, a copied mark agrees half of the time, and damage weakens the mark and the agreement together.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark.cells import Tester
from wm_core.watermark.message import is_pilot
from wm_core.watermark.reading import Frames
from wm_core.watermark.result import Seal, Span
from wm_core.watermark.search.hypotheses import Finding, Survey
from wm_core.watermark.search.spans import Piece, best_runs

_INTACT, _FORGEABLE, _ERRORS_ABOVE = 0.7, 0.55, 2.0
"""A match must reach the first, and lie so many standard errors above what a forger can get."""
_UNWORN, _WEAR_NATS = 0.85, 50.0
"""Wear breaks spans too. Where the rest matches less than the first, an alteration must lose this much more a unit."""
_LEAST_TELLING = 0.2
"""The agreement that a token is expected to put at stake, so that no forger gains by avoiding the bits."""
_COPIED, _WORN, _ERRORS_BELOW = 0.18, 0.42, 2.5
"""A copy's agreement is under the first share of its mark, and so many standard errors under what damage leaves."""
_STRONG = 0.32
"""The least score a token at which a copy is told: other sound mixed in can take the profile from a weak mark."""
_EVEN = 0.75
"""How evenly the mark must lie over the channels to tell a copy: a filter that takes some takes the profile too."""
_SLOPE, _STRAY_TOKENS, _STRAY_FRAMES = 5.0, 0.16, 0.08
"""A token's likelihood ratio is a logistic in its agreement. Some tokens and some whole frames disagree anyway."""
_TOKEN_COST = 0.15
"""In nats, so that sound which tells nothing does not count as sealed."""
_ALTERED_NATS, _SEALED_NATS = 2.5, 4.0
"""What a span must lose to count as broken, in a clip of up to 100 frames, and what one must gain between two."""
_EDGE_NATS, _EDGE_FRAMES = 2.0, 8
"""An edge is the median of the places within so many frames, each weighted by its likelihood on this scale."""
_EDGE_PULL = 0.3
"""In nats for each frame of a span. Without it, spans reach on into sound that tells little."""
_FAINT = 10**-2.7
"""A frame with this share of the clip's mean power counts half: codecs drop the mark in pauses."""
_REACH = 30
"""By how many frames an alignment is followed beyond the piece in which it was found."""
_EDGE = 2
"""The profiles of so many frames at either end change when a clip is trimmed, so they count for less."""


@dataclass(frozen=True)
class _Tokens:
    """For each (channel, frame): its `agreement`, its score whatever the bit (`mark`), and its `trust`."""

    agreement: NDArray[np.float32]
    mark: NDArray[np.float32]
    trust: NDArray[np.float32]

    def within(self, frames: NDArray[np.bool_]) -> "_Tokens":
        return _Tokens(self.agreement[:, frames], self.mark[:, frames], self.trust[:, frames])

    @property
    def _stake(self) -> float:
        return max(float(np.abs(self.agreement).sum()), _LEAST_TELLING * float(self.trust.sum()), 1e-9)

    def match(self) -> float:
        return float(self.agreement.sum()) / self._stake

    def intact(self) -> bool:
        error = float(np.linalg.norm(self.agreement)) / self._stake
        return self.match() >= max(_INTACT, _FORGEABLE + _ERRORS_ABOVE * error)

    def copied(self) -> bool:
        agreement, mark, error = self.agreement.sum(), self.mark.sum(), np.linalg.norm(self.agreement)
        even = mark**2 / (len(self.mark) * np.square(self.mark.sum(axis=1)).sum() + 1e-9)
        if even < _EVEN or mark < _STRONG * self.trust.sum():
            return False
        return bool(agreement < min(_COPIED * mark, _WORN * even**2 * mark - _ERRORS_BELOW * error))

    def gains(self) -> NDArray[np.float32]:
        """Each frame's log-likelihood ratio, of sealed sound against any other."""
        ratio = 1 + (1 - 2 * _STRAY_TOKENS) * np.tanh(_SLOPE / 2 * self.agreement)
        frames = ratio.prod(axis=0) * np.exp(-_TOKEN_COST * self.trust.sum(axis=0))
        return np.log((1 - _STRAY_FRAMES) * frames + _STRAY_FRAMES)


def judge(survey: Survey, marked: Sequence[Finding], seconds: float, whole: bool = True) -> Seal:
    """The state of the seal that these findings show. Unless the `whole` clip counts, its ends may be anything."""
    parts = [(part, finding.tester or survey.tester) for finding in marked for part in finding.piece.parts]
    offsets, length, phases = survey.scan.score.shape
    weight, nats = _frame_weights(survey.frames), _ALTERED_NATS + math.log(max(length / 100, 1)) / 2
    tokens, runs = _follow(survey.frames, parts, weight, nats)
    found, broken, gains = np.zeros(length, bool), np.zeros(length, bool), tokens.gains()
    for part, _ in parts:
        found[part.start : part.stop] = True

    breaks: list[tuple[int, int]] = []
    loss = 0.0
    for (one, _, start), (other, stop, _) in pairwise([(-1, 0, 0), *runs, (-1, length, length)]):
        inner = min(one, other) >= 0
        if inner and parts[one][0].slip(parts[other][0], offsets, phases) > 0.5:
            loss, (start, stop) = math.inf, _across_pauses(weight, start, stop)
        elif (inner or whole) and gains[start:stop].sum() < -nats:
            loss, (start, stop) = max(loss, -gains[start:stop].sum()), _edges(gains, start, stop)
        else:
            continue
        if breaks and gains[breaks[-1][1] : start].sum() < _SEALED_NATS:
            start = breaks.pop()[0]
        breaks.append((start, stop))
        broken[start:stop] = True

    match = round(max(tokens.within(found).match(), 0.0), 3)
    # Where a message was not read, the colours of most frames are not known, and a change there would not show.
    known = not any(parts[index][1].pilots_only for index, _, _ in runs)
    if known and (rest := tokens.within(~broken & (whole or found))).intact():
        if not breaks:
            return Seal("intact", match)
        if loss > nats + _WEAR_NATS * max(_UNWORN - rest.match(), 0):
            return Seal("altered", match, [_span(survey, *frames, seconds) for frames in breaks])
    return Seal("copied" if tokens.within(found).copied() else "unclear", match)


def _follow(
    frames: Frames, parts: Sequence[tuple[Piece, Tester]], weight: NDArray[np.float32], nats: float
) -> tuple[_Tokens, list[tuple[int, int, int]]]:
    """The sealed runs, as (part, start, stop), and the clip's tokens.

    A frame is read at the alignment of the run that it is in, or else of its part, or else of the first part.
    """
    length, readings = len(weight), []
    gains = np.full((length, len(parts)), -np.inf, np.float32)
    for index, (part, tester) in enumerate(parts):
        reach = _REACH if index else length
        wide = replace(part, start=max(part.start - reach, 0), stop=min(part.stop + reach, length))
        readings.append((wide.start, _read(frames, wide, tester, weight)))
        gains[wide.start : wide.stop, index] = _Tokens(*readings[-1][1]).gains()
    runs, values = best_runs(gains, len(parts), nats), readings[0][1].copy()
    for index, start, stop in [*((i, part.start, part.stop) for i, (part, _) in enumerate(parts)), *runs]:
        first, own = readings[index]
        values[..., start:stop] = own[..., start - first : stop - first]
    return _Tokens(*values), runs


def _frame_weights(frames: Frames) -> NDArray[np.float32]:
    assert frames.sound
    power = frames.sound.power()
    weight = 1 - 1 / (1 + np.square(power / (_FAINT * power.mean() + np.float32(1e-12))))
    inward = np.minimum(np.arange(len(weight)), np.arange(len(weight))[::-1])
    return weight * np.minimum(inward / _EDGE, 1, dtype=np.float32)


def _read(frames: Frames, piece: Piece, tester: Tester, weight: NDArray[np.float32]) -> NDArray[np.float32]:
    """The fields of `_Tokens`, stacked."""
    tokens, reliability, phase, profiles = piece.read(frames, tester)
    trust = reliability * weight[piece.start : piece.stop]
    if tester.pilots_only:
        trust *= is_pilot(np.arange(tokens.shape[1]) + phase)
    rows = []
    both = zip(tester.colours(tokens, phase, profiles), tester.colours(tokens, phase), strict=True)
    for (channel, by_bit, _), (_, either, _) in both:
        shares = tester.membership.dense[channel][tokens[channel]]
        usual = tester.usual_share(channel)
        shares = shares - (usual if usual.any() else 1 / len(usual))
        scores = [2 * (shares * colours).sum(axis=1) for colours in (by_bit - either, either)]
        rows.append(np.array([*scores, np.ones(len(shares))]) * trust[channel])
    return np.stack(rows, axis=1, dtype=np.float32)


def _edges(gains: NDArray[np.float32], start: int, stop: int) -> tuple[int, int]:
    """The likeliest edge may lie anywhere in a pause, so the middle of the likely ones is nearer the truth."""
    sums, middle = np.cumsum(np.pad(gains + _EDGE_PULL, (1, 0))) / _EDGE_NATS, (start + stop) // 2

    def median(edge: int, low: int, high: int, sign: int) -> int:
        if edge in (0, len(gains)):
            return edge
        low, high = max(low, edge - _EDGE_FRAMES), min(high, edge + _EDGE_FRAMES)
        chances = np.cumsum(np.exp(sign * (sums[low : high + 1] - sums[edge])))
        return low + int(np.searchsorted(chances, chances[-1] / 2))

    return median(start, 0, middle, 1), median(stop, middle, len(gains), -1)


def _across_pauses(weight: NDArray[np.float32], start: int, stop: int) -> tuple[int, int]:
    """A cut has no length of its own, and may lie anywhere in a pause. So take in the next sound on either side."""
    heard = np.flatnonzero(weight > 0.5)
    return int(heard[heard < start].max(initial=0)), int(heard[heard >= stop].min(initial=len(weight) - 1)) + 1


def _span(survey: Survey, start: int, stop: int, seconds: float) -> Span:
    first, last = survey.seconds(Piece(survey.best().piece.offset, 0, start, stop))
    at_end = stop == survey.frames.tokens.shape[2]
    return Span(round(first, 3) if start else 0.0, seconds if at_end else min(round(last, 3), seconds))
