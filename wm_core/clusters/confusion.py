"""Which tokens a black-box codec mistakes for which: encode, decode, disturb, and encode again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wm_core.audio import Samples
from wm_core.models.protocols import Codec, Tokens
from wm_core.watermark import Membership

Clusters = NDArray[np.intp]
"""The cluster of each token, numbered from 0: shape (vocabulary,) for a channel, (channels, vocabulary) for all."""
Disturbance = Callable[[Samples], Samples]

_CANDIDATES = 24


@dataclass(frozen=True)
class RoundTrip:
    """Tokens as `sent`, shape (channels, frames), and as `read`: (trips, channels, frames), the clean trip first.

    `rest` is a token that stands for no sound. It is no part of a match rate, nor of a confusion.
    """

    sent: Tokens
    read: Tokens
    rest: int | None = None

    @classmethod
    def run(cls, codec: Codec, samples: Samples, disturbances: Sequence[Disturbance] = ()) -> "RoundTrip":
        sent = codec.encode(samples)
        if not sent.size:
            return cls(sent, np.stack([sent] * (1 + len(disturbances))))
        rendered = codec.decode(sent, samples)
        read = [codec.encode(rendered), *(codec.encode(disturb(rendered)) for disturb in disturbances)]
        frames = min(tokens.shape[1] for tokens in (sent, *read))
        return cls(sent[:, :frames], np.stack([tokens[:, :frames] for tokens in read]))

    @classmethod
    def join(cls, trips: Sequence["RoundTrip"]) -> "RoundTrip":
        sent, read = np.concatenate([t.sent for t in trips], axis=1), np.concatenate([t.read for t in trips], axis=2)
        return cls(sent, read, trips[0].rest)

    def match_rate(self, clusters: Clusters | None = None) -> NDArray[np.float64]:
        """The paper's r, or r_cl under (channels, vocabulary) clusters. Shape (trips, channels)."""
        channel, counted = np.arange(len(self.sent))[:, None], self.sent != self.rest
        read, sent = (each if clusters is None else clusters[channel, each] for each in (self.read, self.sent))
        return ((read == sent) & counted).sum(axis=2) / np.maximum(counted.sum(axis=1), 1)


@dataclass(frozen=True)
class Confusions:
    """One channel's confusion matrix M as an edge list: token `sent[i]` came back as `read[i]`, `count[i]` times."""

    vocabulary: int
    sent: NDArray[np.intp]
    read: NDArray[np.intp]
    count: NDArray[np.int64]

    @classmethod
    def of(cls, trip: RoundTrip, vocabulary: int) -> list["Confusions"]:
        pairs = trip.sent.astype(np.intp) * vocabulary + trip.read
        kept = (trip.sent != trip.rest) & (trip.read != trip.rest)
        counted = (np.unique(pairs[:, c][kept[:, c]], return_counts=True) for c in range(len(trip.sent)))
        return [cls(vocabulary, pair // vocabulary, pair % vocabulary, count) for pair, count in counted]

    @classmethod
    def none(cls, channels: int, vocabulary: int) -> list["Confusions"]:
        """With these, a token that is read counts for itself alone."""
        return [cls(vocabulary, *np.zeros((3, 0), np.int64))] * channels

    def usage(self) -> NDArray[np.float64]:
        """The share of each token among those read, shape (vocabulary,)."""
        return np.bincount(self.read, self.count, self.vocabulary) / max(self.count.sum(), 1)

    def coverage(self) -> float:
        """The share of the vocabulary that was ever sent."""
        return len(np.unique(self.sent)) / self.vocabulary


def membership(confusions: Sequence[Confusions], clusters: Clusters) -> Membership:
    """Where each token that is read has come from, by cluster. A token never seen counts for its own cluster."""
    channels, vocabulary = clusters.shape
    width = min(_CANDIDATES, int(clusters.max()) + 1)
    cluster, share = np.zeros((channels, vocabulary, width), np.intp), np.zeros((channels, vocabulary, width), "f4")
    for channel, (edges, own) in enumerate(zip(confusions, clusters, strict=True)):
        keys = np.concatenate([edges.read * vocabulary + own[edges.sent], np.arange(vocabulary) * vocabulary + own])
        pairs, inverse = np.unique(keys, return_inverse=True)
        counts = np.bincount(inverse, np.concatenate([edges.count, np.ones(vocabulary)]))
        order = np.lexsort((-counts, pairs // vocabulary))
        (token, source), counts = np.divmod(pairs[order], vocabulary), counts[order]
        rank = np.arange(len(token)) - np.searchsorted(token, token)
        kept = rank < width
        cluster[channel] = own[:, None]
        cluster[channel, token[kept], rank[kept]] = source[kept]
        share[channel, token[kept], rank[kept]] = (counts / np.bincount(token, counts)[token])[kept]
    return Membership(cluster, share, np.array([edges.usage() for edges in confusions]))
