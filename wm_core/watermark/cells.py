"""The calibrated test.

A cell is (channel, context, cluster), and the key makes it green with probability gamma. Each cell gets a weight
that is computed without the key. For audio made without the key, the weighted sum of green cells is therefore a sum
of independent coins, whatever the audio is, and its tail is a true p-value.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark._binding import Profiles, blend
from wm_core.watermark.bias import Watermarker
from wm_core.watermark.keys import Context, Phase
from wm_core.watermark.message import is_pilot
from wm_core.watermark.tail import log10_tail, z_score

_LARGEST_CENTRED = 1 << 16
_MOST_REMEMBERED = 1 << 20
_AXES = 10
_SPARSE_FROM = 8


@dataclass(frozen=True)
class Membership:
    """For each token that is read, the clusters it may have been sampled from, and how likely each is.

    `cluster` and `share` have shape (channels, vocabulary, candidates). `usage`, of shape (channels, vocabulary),
    is how often each token is read in unmarked audio. `weight`, of shape (channels,), is how much each channel counts.
    None of them may depend on the key.
    """

    cluster: NDArray[np.intp]
    share: NDArray[np.float32]
    usage: NDArray[np.float64] | None = None
    weight: NDArray[np.float32] | None = None

    @classmethod
    def certain(cls, clusters: NDArray[np.intp]) -> "Membership":
        """Each token counts for its own cluster alone."""
        return cls(clusters[..., None], np.ones((*clusters.shape, 1), np.float32))

    def sharpened(self) -> "Membership":
        """With the likeliest origins counting for more."""
        return self._sharpened

    @cached_property
    def _sharpened(self) -> "Membership":
        share = np.square(self.share)
        share *= self.share.sum(axis=2, keepdims=True) / np.maximum(share.sum(axis=2, keepdims=True), 1e-30)
        return replace(self, share=share)

    @cached_property
    def dense(self) -> list[NDArray[np.float32]]:
        """For each channel, the shares as a table of shape (vocabulary, clusters)."""
        tables = []
        for cluster, share in zip(self.cluster, self.share, strict=True):
            size = int(cluster.max()) + 1
            sums = _sums(np.arange(len(cluster))[:, None] * size + cluster, share, len(cluster) * size)
            tables.append(sums.reshape(-1, size).astype(np.float32))
        return tables

    @cached_property
    def matrices(self) -> list[Any]:
        """`dense`, or sparse matrices where most of it would be zeros."""
        from scipy.sparse import csr_array

        _, vocabulary, candidates = self.share.shape
        if self.cluster.max() < _SPARSE_FROM * candidates:
            return self.dense
        starts = np.arange(vocabulary + 1) * candidates
        return [csr_array((s.ravel(), c.ravel(), starts)) for c, s in zip(self.cluster, self.share, strict=True)]

    def blurred(self, blur: NDArray[np.float32]) -> "Membership":
        """For the tokens of a `SecondReading`, whose expected counts are already taken off."""
        if not (self._blurred and self._blurred[0][0] is blur):
            sizes = [table.shape[1] for table in self.dense]
            share = np.stack([np.pad(blur @ own, ((0, 0), (0, max(sizes) - own.shape[1]))) for own in self.dense])
            cluster = np.broadcast_to(np.arange(max(sizes)) % np.array(sizes)[:, None, None], share.shape)
            self._blurred[:] = [(blur, Membership(cluster, share, np.zeros(share.shape[:2]), self.weight))]
        return self._blurred[0][1]

    @cached_property
    def _blurred(self) -> list[tuple[NDArray[np.float32], "Membership"]]:
        return []

    @cached_property
    def usual(self) -> NDArray[np.float64]:
        """The share of each cluster in unmarked audio, or zeros where that is not known. A row may be padded."""
        size = max(self.share.shape[1], int(self.cluster.max()) + 1)
        counts = self.share * (0 if self.usage is None else self.usage[..., None])
        return np.array([_sums(cluster, count, size) for cluster, count in zip(self.cluster, counts, strict=True)])

    @cached_property
    def directions(self) -> tuple[NDArray[np.float32], list[NDArray[np.float32]]]:
        """Each token's place along the principal axes of the shares, shape (channels, vocabulary, axes). Then each
        channel's axes, shape (clusters, axes), times its weight."""
        places, axes = np.zeros((*self.share.shape[:2], _AXES), np.float32), []
        for channel, table in enumerate(self.dense):
            widest = np.linalg.svd(centred := table - table.mean(axis=0), full_matrices=False)[2][:_AXES]
            own = np.pad(widest.T, ((0, 0), (0, _AXES - len(widest))))
            places[channel] = centred @ own
            axes.append(own * np.float32(self.counts(channel)))
        return places, axes

    @cached_property
    def explained(self) -> float:
        """The share of the variance of the shares that lies along those axes."""
        whole = sum(float(table.var(axis=0).sum()) for table in self.dense)
        return float(self.directions[0].var(axis=1).sum()) / max(whole, 1e-30)

    @cached_property
    def moments(self) -> NDArray[np.float32]:
        """The sum of each token's squared shares, and its squared sum of shares: shape (2, channels, vocabulary)."""
        return np.array([np.square(self.share).sum(axis=2), np.square(self.share.sum(axis=2))])

    def counts(self, channel: int) -> float:
        return 1.0 if self.weight is None else float(self.weight[channel])


@dataclass(frozen=True)
class Score:
    z: float
    log10_p: float


@dataclass(frozen=True)
class Cells:
    """The weight and the colour of cells, both of shape (cells,)."""

    weight: NDArray[np.float64]
    green: NDArray[np.bool_]

    @classmethod
    def join(cls, parts: list["Cells"]) -> "Cells":
        return cls(np.concatenate([p.weight for p in parts]), np.concatenate([p.green for p in parts]))

    def score(self, gamma: float) -> Score:
        return Score(z_score(self.weight, self.green, gamma), log10_tail(self.weight, self.green, gamma))


class Tester:
    """Turns tokens into weighted cells for one key, scheme and map."""

    __test__ = False  # not a test class, whatever its name suggests to pytest

    def __init__(self, marker: Watermarker, membership: Membership | None = None) -> None:
        self.marker = marker
        self.scheme = marker.scheme
        self.membership = membership or Membership.certain(marker.clusters)
        if self.scheme.kind.contextless:  # Each cell is seen many times, so blur from its neighbours is the main noise.
            self.membership = self.membership.sharpened()
        self._last: dict[int, tuple[list[Context], NDArray[np.bool_]]] = {}
        self._known: dict[int, dict[Context, bytes]] = {}
        self.pilots_only = False

    def on_pilots(self) -> "Tester":
        """The test of those cells alone that no message changes."""
        tester = copy(self)
        tester.pilots_only = True
        return tester

    def blurred(self, blur: NDArray[np.float32]) -> "Tester":
        """The same test for the tokens of a `SecondReading`."""
        tester = copy(self)
        tester.membership = self.membership.blurred(blur)
        return tester

    def contexts(self, tokens: NDArray[np.integer], phase: Phase) -> tuple[list[Context], NDArray[np.intp]]:
        """The distinct contexts of (channels, frames) tokens, and the index among them of each frame from h on."""
        return self.scheme.kind.contexts(self.marker.clusters[0, tokens[0]], phase, self.scheme.period)

    def green(self, channel: int, contexts: list[Context]) -> NDArray[np.bool_]:
        """The colour of every cluster in each context, shape (contexts, clusters)."""
        if self.scheme.h:
            return self._remembered(channel, contexts)
        last = self._last.get(channel)
        if last is None or last[0] != contexts:
            last = self._last[channel] = contexts, self.marker.green_in(channel, contexts)
        return last[1]

    def _remembered(self, channel: int, contexts: list[Context]) -> NDArray[np.bool_]:
        """Every alignment meets other contexts, but most of them have been met before."""
        known = self._known.setdefault(channel, {})
        if len(known) * self.marker.sizes[channel] > _MOST_REMEMBERED:
            known.clear()
        new = [context for context in contexts if context not in known]
        known.update(zip(new, map(bytes, self.marker.green_in(channel, new)), strict=True))
        rows = b"".join([known[context] for context in contexts])
        return np.frombuffer(rows, np.bool_).reshape(len(contexts), self.marker.sizes[channel])

    def usual_share(self, channel: int) -> NDArray[np.float64]:
        """The share of each cluster in unmarked audio, shape (clusters,), or zeros where that is not known."""
        return self.membership.usual[channel, : self.marker.sizes[channel]]

    def rows(self, channel: int, count: int) -> NDArray[np.intp]:
        """Which of `count` rows hold a channel's tokens and their rivals: see `Frames`.

        A rival stands for all the tokens that sound like it, so it counts only where confusions say which those are.
        """
        rows = np.arange(channel, count, len(self.marker.sizes))
        return rows[:1] if self.membership.usage is None else rows

    def cells(
        self,
        tokens: NDArray[np.integer],
        reliability: NDArray[np.floating],
        phase: Phase = 0,
        profiles: Profiles | None = None,
    ) -> list[Cells]:
        """The cells of each marked channel. Both arrays have shape (channels, frames). The seal reads `profiles`."""
        contexts, index = self.contexts(tokens, phase)
        return [
            Cells(weight, self.green(channel, contexts)[row, cluster])
            for channel, row, cluster, weight in self.weights(tokens, reliability, index, len(contexts), profiles)
        ]

    def weights(
        self,
        tokens: NDArray[np.integer],
        reliability: NDArray[np.floating],
        index: NDArray[np.intp],
        contexts: int,
        profiles: Profiles | None = None,
    ) -> Iterator[tuple[int, NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]]:
        """Each marked channel, with the context, cluster and weight of its cells. `index` is each frame's context."""
        bits = self.marker.bits(index, profiles) if self.scheme.kind.sealed else None
        for channel in self.scheme.channels:
            own = np.s_[self.rows(channel, len(tokens)), self.scheme.h :]
            if bits:
                counts = self.membership.dense[channel][tokens[channel]] * reliability[channel, :, None]
                row, cluster, weight = _sealed_weights(counts, bits[channel], index, contexts)
            else:
                row, cluster, weight = self._weights(channel, tokens[own], reliability[own], index, contexts)
            weight = _capped(weight) * self.membership.counts(channel)
            yield channel, row, cluster, weight * is_pilot(row) if self.pilots_only else weight

    def _weights(
        self, channel: int, read: NDArray[np.integer], trust: NDArray[np.floating], index: NDArray[np.intp], rows: int
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
        """Context, cluster and weight of each cell: its count less its expected count. The key plays no part.

        `read` and `trust` have shape (rows, frames). Where there are rivals, they are the expected count.
        """
        cluster, size = self.membership.cluster[channel, read], self.marker.sizes[channel]
        count = self.membership.share[channel, read] * trust[..., None]
        if self.scheme.kind.contextless:
            weight = _sums(cluster, count, size) - count.sum() * self.usual_share(channel)
            return np.zeros(size, np.intp), np.arange(size), weight

        if len(read) > 1 and rows * size <= _LARGEST_CENTRED:
            weight = _sums(index[:, None] * size + cluster, count, rows * size)
            cell = np.flatnonzero(weight)
            return cell // size, cell % size, weight[cell]
        seen = np.flatnonzero(np.bincount(cluster.ravel(), minlength=size))
        if len(read) > 1 or rows * len(seen) > _LARGEST_CENTRED:  # or so sparse that every expected count is near zero
            cell, inverse = np.unique(index[:, None] * size + cluster, return_inverse=True)
            return cell // size, cell % size, _sums(inverse, count, len(cell))
        column = np.searchsorted(seen, np.arange(size))[cluster]
        table = _sums(index[:, None] * len(seen) + column, count, rows * len(seen)).reshape(rows, len(seen))
        # What a clip prefers in every context is its own habit, and says nothing about the mark.
        centred = table - np.outer(table.sum(axis=1), table.sum(axis=0)) / max(table.sum(), 1e-30)
        row, column = np.nonzero(np.abs(centred) > 1e-6 * table.max(initial=0))
        return row, seen[column], centred[row, column]

    def colours(
        self, tokens: NDArray[np.integer], phase: Phase, profiles: Profiles | None = None, sure: bool = False
    ) -> Iterator[tuple[int, np.ndarray, NDArray[np.intp]]]:
        """Each marked channel, with a (rows, clusters) table of how green each is, and each frame's row from h on.

        Under the seal each frame has its own row, which blends its two colours unless the bits are taken as `sure`.
        """
        contexts, index = self.contexts(tokens, phase)
        bits = self.marker.bits(index, profiles) if self.scheme.kind.sealed else None
        for channel in self.scheme.channels:
            green = self.green(channel, contexts)
            if bits:
                own = np.where(bits[channel] > 0, 1, -1).astype(np.float32) if sure else bits[channel]
                yield channel, blend(green[index].astype(np.float32), own), np.arange(len(index))
            else:
                yield channel, green, index

    def hits(
        self, tokens: NDArray[np.integer], phase: Phase = 0, profiles: Profiles | None = None
    ) -> NDArray[np.bool_]:
        """Whether each token is green, shape (marked channels, frames). Frames below h are not."""
        h, hits = self.scheme.h, np.zeros((len(self.scheme.channels), tokens.shape[1]), bool)
        for row, (channel, green, index) in enumerate(self.colours(tokens, phase, profiles, sure=True)):
            hits[row, h:] = green[index, self.marker.clusters[channel, tokens[channel, h:]]]
        return hits


def _sealed_weights(
    counts: NDArray[np.floating], bits: NDArray[np.float32], index: NDArray[np.intp], rows: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
    """Each of (frames, clusters) counts, less its expected count, is shared between the cluster's two cells.

    The bits come from another keyed stream than the colours, so these weights are independent of the coins too.
    """
    centred = counts - np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1e-30)
    halves = np.hstack([centred * (1 - bits), centred * (1 + bits)]) / 2
    width = halves.shape[1]
    weight = _sums(index[:, None] * width + np.arange(width), halves, rows * width)
    cell = np.flatnonzero(np.abs(weight) > 1e-6 * counts.max(initial=0))
    return cell // width, cell % width, weight[cell]


def _sums(index: NDArray[np.intp], values: NDArray[np.floating], size: int) -> NDArray[np.float64]:
    return np.bincount(index.ravel(), values.ravel(), size).astype(np.float64, copy=False)


def _capped(weight: NDArray[np.float64]) -> NDArray[np.float64]:
    """Keep one much-repeated cell, such as silence, from drowning all the others."""
    sizes = np.sort(np.abs(weight[weight != 0]))
    if not sizes.size:
        return weight
    # Cells that were never seen can outnumber the rest, so the cap is never below a few single sightings.
    cap = max(3 * sizes[int(0.9 * (len(sizes) - 1))], 3.0)
    return np.clip(weight, -cap, cap)


def score_tokens(tokens: NDArray[np.integer], marker: Watermarker, first_frame: int = 0) -> Score:
    """Test (channels, frames) tokens whose alignment is known: the first column is frame `first_frame`."""
    tokens = np.asarray(tokens)
    return Cells.join(Tester(marker).cells(tokens, np.ones(tokens.shape), first_frame)).score(marker.scheme.gamma)
