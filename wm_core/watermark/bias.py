"""Cluster-level watermarking (the paper's Section 4.2): add delta to every token of a green cluster."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from wm_core.errors import InputError
from wm_core.watermark import _binding
from wm_core.watermark._binding import Profiles
from wm_core.watermark.keys import Context, Key
from wm_core.watermark.message import Layout, check_carrier, is_pilot, layout, to_number
from wm_core.watermark.scheme import Scheme

_REMEMBERED_BYTES = 1 << 25

Informed = Callable[[int, NDArray[np.bool_]], NDArray[np.float32]]
"""From a channel and its clusters' colours to what each token is worth, in place of 1 for green and 0 for red."""


class Watermarker:
    """A key, a scheme and the cluster of every token. It holds no position, so any model can share it.

    `clusters` has shape (channels, vocabulary), with the clusters of each channel numbered from 0. A `message`
    changes which clusters are green, and `informed` how the bias is spread over their tokens.
    """

    def __init__(
        self,
        key: str | Key,
        scheme: Scheme,
        clusters: NDArray[np.integer],
        *,
        message: str | None = None,
        informed: Informed | None = None,
    ) -> None:
        self.key = key if isinstance(key, Key) else Key(key)
        self.scheme = scheme
        self.clusters = np.asarray(clusters, dtype=np.intp)
        channels, self.vocabulary = self.clusters.shape
        if max(scheme.channels) >= channels:
            raise InputError(f"There is no channel {max(scheme.channels)}: this codec has 0 to {channels - 1}.")
        self.sizes: list[int] = (self.clusters.max(axis=1) + 1).tolist()
        self.widths = [size * (1 + scheme.kind.sealed) for size in self.sizes]
        """How many cells a context has in each channel. Under the seal, all first colours come before the second."""
        self._directions: _binding.Directions | None = None
        self._no_bias = np.zeros(self.vocabulary, np.float32)
        self._biases: dict[tuple[int, Context], NDArray[np.float32]] = {}
        self._informed = informed
        self._carried: list[NDArray[np.bool_]] = []
        if number := to_number(message):
            check_carrier(scheme)
            self._carried = self.layout.tables(self.key, number, scheme.gamma)

    @property
    def layout(self) -> Layout:
        """Which cells carry which bits of a message."""
        return layout(tuple(self.widths), self.scheme.period, self.scheme.kind.message_stream)

    @classmethod
    def on_tokens(cls, key: str | Key, scheme: Scheme, channels: int, vocabulary: int) -> "Watermarker":
        """Every token is its own cluster. With h = 0 this is the paper's Base."""
        return cls(key, scheme, np.tile(np.arange(vocabulary), (channels, 1)))

    def carrying(self, message: str | None) -> "Watermarker":
        """The same mark with a message of up to six characters, or with none."""
        return Watermarker(self.key, self.scheme, self.clusters, message=message, informed=self._informed)

    def green(self, channel: int, context: Context) -> NDArray[np.bool_]:
        """The colour of each cluster of a channel, shape (clusters,)."""
        return self.green_in(channel, [context])[0]

    def green_in(self, channel: int, contexts: Sequence[Context]) -> NDArray[np.bool_]:
        """The same for many contexts, shape (contexts, clusters)."""
        green = self.key.green_in(self.scheme.kind.stream, channel, contexts, self.widths[channel], self.scheme.gamma)
        if not self._carried:
            return green
        positions = np.array(contexts, np.intp).ravel()
        return np.where(is_pilot(positions)[:, None], green, self._carried[channel][positions])

    def directions(self, dimensions: int) -> _binding.Directions:
        """The seal's, for profiles of so many dimensions."""
        if self._directions is None:
            self._directions = _binding.Directions(self.key, self.sizes, self.scheme.period, dimensions)
        return self._directions

    def bits(self, positions: NDArray[np.intp], profiles: Profiles | None) -> list[NDArray[np.float32]]:
        """The seal's soft bits for each channel, shape (frames, clusters). Without profiles they are all 0."""
        if profiles is None:
            products = np.zeros((len(positions), sum(self.sizes)), np.float32)
        else:
            products = self.directions(profiles.shape[1]).products(positions, profiles)
        return np.split(_binding.soft_bits(products), np.cumsum(self.sizes)[:-1], axis=1)

    def context(self, frame: int, history: Sequence[int] = ()) -> Context | None:
        """The context of a frame, or None where it has none. See `bias` for the arguments."""
        h = self.scheme.h
        if frame < h or len(history) < h:
            return None
        earlier = [int(self.clusters[0, token]) for token in history[len(history) - h :]] if h else []
        return self.scheme.kind.context(frame, earlier, self.scheme.period)

    def bias(self, channel: int, frame: int, history: Sequence[int] = ()) -> NDArray[np.float32]:
        """What to add to the logits of one channel, shape (vocabulary,). Do not write to the result.

        `frame` counts frames as they are rendered. `history` holds the first channel's tokens and ends with
        frame - 1; only its last h entries are read. Unmarked channels and frames below h get zeros.
        """
        context = self.context(frame, history)
        if context is None or channel not in self.scheme.channels:
            return self._no_bias
        bias = self._biases.get((channel, context))
        if bias is None:
            if self.scheme.kind.sealed:
                raise InputError("The seal hangs on the sound around each token, so it has no bias for bare logits.")
            if len(self._biases) * self._no_bias.nbytes > _REMEMBERED_BYTES:
                self._biases.clear()
            green = self.green(channel, context)
            worth = self._informed(channel, green) if self._informed else green.take(self.clusters[channel])
            bias = worth * np.float32(self.scheme.delta)
            self._biases[channel, context] = bias
        return bias
