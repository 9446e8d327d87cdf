"""Quick scores for many alignments at once.

They only decide which hypotheses get the calibrated test. They treat repeats as new trials, so they are never
reported as evidence, and since the search pays for every hypothesis, no choice made here can make a p-value untrue.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wm_core.watermark._binding import Profiles, soft_bits
from wm_core.watermark.cells import Tester
from wm_core.watermark.keys import Context, Phase
from wm_core.watermark.message import CYCLE, PILOTS, can_carry, is_pilot
from wm_core.watermark.reading import Frames

_BLOCK = 256
_OFFSETS_ALIKE = 4
"""A profile changes so slowly that this many neighbouring offsets share one."""
_PLAIN_FRAMES, _PLAIN_Z = 32, 6.0
"""Where every stretch of about so many frames has this z without a seal's bits, only its best offset gets them."""
_SQUARED_BIT = 0.48
"""The mean square of a soft bit."""


@dataclass(frozen=True)
class Scan:
    """Each frame's score, shape (offsets, frames, phases), and its variance without a mark, (offsets, frames)."""

    score: NDArray[np.float32]
    variance: NDArray[np.float32]

    @classmethod
    def blank(cls, offsets: int, length: int, phases: int) -> "Scan":
        """For a reading that was not scored. It takes no memory."""
        zeros = np.broadcast_to(np.float32(0), (offsets, length, phases))
        return cls(zeros, zeros[..., 0])

    def z(self) -> NDArray[np.float32]:
        """The whole clip's z under each alignment, shape (offsets, phases)."""
        return self.score.sum(axis=1) / np.sqrt(self.variance.sum(axis=1, keepdims=True) + np.float32(1e-12))

    def typical_variance(self) -> float:
        """Of a frame that is not silent, or 0 if all are."""
        total = float(self.variance.sum())
        return float(np.square(self.variance).sum()) / total if total > 0 else 0.0

    def part(self, frames: slice) -> "Scan":
        return Scan(self.score[:, frames], self.variance[:, frames])

    def on_pilots(self) -> "Scan":
        """The part that no message changes. The variance is its average over the phases."""
        return Scan(self.score * _pilot_mask(*self.score.shape[1:]), self.variance * np.float32(PILOTS.mean()))


def pooled(values: NDArray[np.float32], size: int) -> NDArray[np.float32]:
    """Sums of so many frames, which are the second axis. The last sum may have fewer."""
    sums = values[:, ::size].copy()
    for first in range(1, size):
        part = values[:, first::size]
        sums[:, : part.shape[1]] += part
    return sums


@lru_cache(maxsize=4)
def _pilot_mask(length: int, phases: int) -> NDArray[np.float32]:
    turn = is_pilot(np.arange(CYCLE)[:, None] + np.arange(phases)).astype(np.float32)
    return turn[np.arange(length) % CYCLE]


class Scanner:
    def __init__(self, tester: Tester) -> None:
        self.tester = tester

    @cached_property
    def spread(self) -> NDArray[np.float32]:
        """For each token of each marked channel, the variance of its score without a mark."""
        return np.concatenate([_spread(self.tester, channel) for channel in self.tester.scheme.channels])

    @cached_property
    def table(self) -> NDArray[np.float32] | None:
        """For each token of each marked channel, its score in each context. None if contexts hang on tokens."""
        return None if self.tester.scheme.h else self.table_in([])

    def table_in(self, contexts: list[Context]) -> NDArray[np.float32]:
        """The same in these contexts, which only a scheme that reads earlier tokens needs to be told."""
        tester, membership, tables = self.tester, self.tester.membership, []
        for channel in tester.scheme.channels:
            green = tester.marker.green_in(channel, contexts) if tester.scheme.h else mean_colours(tester, channel)
            coins = self._coins(channel, green).T
            coins *= np.float32(membership.counts(channel))
            coins = coins - coins.mean(axis=1, keepdims=True) if tester.scheme.phases > 1 else coins
            tables.append((shares := membership.matrices[channel]) @ coins[: shares.shape[1]])
        return np.concatenate(tables)

    def _coins(self, channel: int, green: np.ndarray) -> NDArray[np.float32]:
        """Colours of shape (contexts, clusters), less what an unmarked token scores on average in that context."""
        usual = self.tester.usual_share(channel)
        mean = (green @ usual / usual.sum())[:, None] if usual.any() else self.tester.scheme.gamma
        return (green - mean).astype(np.float32)

    def views(self, frames: Frames) -> list[Scan]:
        """The scan for a mark without a message, and for one with, where the scheme can carry it."""
        return self.views_of(self.scan(frames))

    def views_of(self, scan: Scan) -> list[Scan]:
        return [scan, scan.on_pilots()] if can_carry(self.tester.scheme) else [scan]

    def scan(self, frames: Frames) -> Scan:
        scheme = self.tester.scheme
        offsets, count, length = frames.tokens.shape
        own = np.array([self.tester.rows(channel, count) for channel in scheme.channels])
        score = np.zeros((offsets, length, scheme.phases), np.float32)
        variance = np.zeros((offsets, length), np.float32)
        first_row = np.arange(len(own))[:, None] * self.tester.membership.share.shape[1]
        for start in range(scheme.h, length, _BLOCK):
            block = slice(start, min(start + _BLOCK, length))
            rows = frames.tokens[:, own, block].transpose(0, 3, 1, 2) + first_row
            trust = frames.reliability[:, own, block].transpose(0, 3, 1, 2)
            variance[:, block] = _variance(rows, trust, self.spread.take(rows)).sum(axis=2)
            if self.table is None:
                score[:, block, 0] = self._in_context(frames, block)
                continue
            flat = (offsets, -1, own.size)
            by_context = _weighted_sums(rows.reshape(flat), trust.reshape(flat), self.table)
            score[:, block] = _by_phase(by_context, start)
            if scheme.kind.sealed:
                variance[:, block] /= 1 + _SQUARED_BIT
                if frames.sound:
                    self._add_bits(Scan(score, variance).part(block), frames, block)
        return Scan(score, variance)

    def _in_context(self, frames: Frames, block: slice) -> NDArray[np.float32]:
        """The (offsets, frames) scores under a context of earlier tokens. The offsets are read as one long row."""
        h, (offsets, count, _) = self.tester.scheme.h, frames.tokens.shape
        read = np.s_[..., block.start - h : block.stop]
        tokens = frames.tokens[read].swapaxes(0, 1).reshape(count, -1)
        scores = _scores(self.tester, tokens, frames.reliability[read].swapaxes(0, 1).reshape(count, -1)).sum(axis=0)
        return np.append(np.zeros(h, np.float32), scores).reshape(offsets, -1)[:, h:]

    def _add_bits(self, bare: Scan, frames: Frames, block: slice) -> None:
        """Add what the seal's bits tell to this block's scan, at the offsets that are in doubt."""
        assert frames.sound
        position, column, signs, shares = self._two_coloured
        directions = None
        for own in _in_doubt(bare):
            profiles = frames.sound.profiles((own.start + own.stop - 1) // 2, block.start, block.stop)
            if directions is None:
                directions = self.tester.marker.directions(profiles.shape[1])[position, column]
            tokens, trust = frames.tokens[own, :, block], frames.reliability[own, :, block, None]
            counts = np.concatenate([table[tokens[:, c]] * trust[:, c] for c, table in enumerate(shares)], axis=2)
            by_context = (counts.take(column, axis=2) * soft_bits(profiles @ directions.T)) @ signs
            bare.score[own] += _by_phase(by_context, block.start)
            bare.variance[own] *= 1 + _SQUARED_BIT

    @cached_property
    def _two_coloured(self) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32], list[np.ndarray]]:
        """Where a cluster's two colours differ: the position, the cluster among those of all channels, and a
        (cases, positions) table of half the difference. Then each channel's shares, less the usual ones."""
        tester, period = self.tester, self.tester.scheme.period
        differences, shares = [], []
        for channel, dense in enumerate(tester.membership.dense):
            first, second = np.hsplit(tester.green(channel, [(p,) for p in range(period)]).astype(np.float32), 2)
            differences.append((second - first) * (channel in tester.scheme.channels))
            shares.append((dense - tester.usual_share(channel)).astype(np.float32) * tester.membership.counts(channel))
        difference = np.hstack(differences)
        position, column = np.nonzero(difference)
        return (
            position,
            column,
            np.eye(period, dtype=np.float32)[position] * difference[position, column, None] / 2,
            shares,
        )


def _in_doubt(bare: Scan) -> list[slice]:
    """The groups of offsets for which a seal's bits are worth working out."""
    offsets, length, _ = bare.score.shape
    starts = np.linspace(0, length, max(length // _PLAIN_FRAMES, 1), endpoint=False).astype(np.intp)
    sums, spreads = (np.add.reduceat(part, starts, axis=1) for part in (bare.score, bare.variance))
    z = sums.max(axis=2) / np.sqrt(spreads + np.float32(1e-12))
    wanted = z.argmax(axis=0) if z.max(axis=0).min() >= _PLAIN_Z else np.arange(offsets)
    firsts = np.unique(wanted - wanted % _OFFSETS_ALIKE).tolist()
    return [slice(first, min(first + _OFFSETS_ALIKE, offsets)) for first in firsts]


def mean_colours(tester: Tester, channel: int) -> NDArray[np.float32]:
    """How green each cluster is in each context that no token decides. The seal has two colours for each."""
    green = tester.green(channel, tester.contexts(np.zeros((1, 0), np.intp), 0)[0]).astype(np.float32)
    size = tester.marker.sizes[channel]
    return (green[:, :size] + green[:, size:]) * np.float32(0.5) if tester.scheme.kind.sealed else green


def _by_phase(by_context: NDArray[np.float32], start: int) -> NDArray[np.float32]:
    """Under phase p, frame t has context (t + p) mod P. The (offsets, frames, contexts) scores begin at `start`."""
    _, length, phases = by_context.shape
    t = np.arange(length)
    turned = sliding_window_view(np.concatenate([by_context, by_context], axis=2), phases, axis=2)
    return turned[:, t, (start + t) % phases]


def _weighted_sums(
    rows: NDArray[np.integer], weights: NDArray[np.floating], table: NDArray[np.float32]
) -> NDArray[np.float32]:
    """(weights[..., None] * table[rows]).sum(axis=-2), without that large array."""
    from scipy.sparse import csr_array

    terms = rows.shape[-1]
    starts = np.arange(0, rows.size + 1, terms, dtype=np.int32)
    parts = (weights.astype(np.float32).ravel(), rows.astype(np.int32).ravel(), starts)
    return (csr_array(parts, (len(starts) - 1, len(table))) @ table).reshape(*rows.shape[:-1], table.shape[1])


def token_scores(
    tester: Tester,
    tokens: NDArray[np.integer],
    reliability: NDArray[np.float32],
    phase: Phase = 0,
    profiles: Profiles | None = None,
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Each token's score under one alignment, and its variance: both of shape (marked channels, frames from h on)."""
    variance = []
    for channel in tester.scheme.channels:
        own = np.s_[tester.rows(channel, len(tokens)), tester.scheme.h :]
        variance.append(_variance(tokens[own].T, reliability[own].T, _spread(tester, channel)[tokens[own].T]))
    return _scores(tester, tokens, reliability, phase, profiles), np.array(variance, np.float32)


def _scores(
    tester: Tester,
    tokens: NDArray[np.integer],
    reliability: NDArray[np.float32],
    phase: Phase = 0,
    profiles: Profiles | None = None,
) -> NDArray[np.float32]:
    scheme, membership = tester.scheme, tester.membership
    score = np.zeros((len(scheme.channels), max(tokens.shape[1] - scheme.h, 0)), np.float32)
    for row, (channel, green, index) in enumerate(tester.colours(tokens, phase, profiles)):
        own = np.s_[tester.rows(channel, len(tokens)), scheme.h :]
        coins = green - (np.float32(scheme.gamma) if scheme.h else green.mean(axis=1, dtype=np.float32, keepdims=True))
        cluster, share = (part[channel].take(tokens[own], axis=0) for part in (membership.cluster, membership.share))
        cluster += index[:, None] * coins.shape[1]
        score[row] = (np.einsum("rtc,rtc->rt", coins.take(cluster), share) * reliability[own]).sum(axis=0)
        score[row] *= membership.counts(channel)
    return score


def _variance(tokens: NDArray[np.integer], trust: NDArray[np.floating], spread: NDArray[np.float32]) -> np.ndarray:
    """Of the sum along the last axis, which holds a token and its rivals. Equal tokens there share their coins."""
    if tokens.shape[-1] == 1:
        return (spread * trust * trust)[..., 0]
    shared = ((tokens[..., None] == tokens[..., None, :]) * trust[..., None, :]).sum(axis=-1)
    return (spread * trust * shared).sum(axis=-1)


def _spread(tester: Tester, channel: int) -> NDArray[np.float32]:
    """The variance without a mark of the score of each token of a channel."""
    squares, squared_sum = tester.membership.moments[:, channel]
    spread = squares - squared_sum / tester.marker.sizes[channel]
    gamma, blend = tester.scheme.gamma, (1 + _SQUARED_BIT) / 2 if tester.scheme.kind.sealed else 1
    return np.maximum(spread, 0) * np.float32(gamma * (1 - gamma) * blend * tester.membership.counts(channel) ** 2)
