"""Quick scores for many alignments at once.

They only decide which hypotheses get the calibrated test. They treat repeats as new trials, so they are never
reported as evidence, and since the search pays for every hypothesis, no choice made here can make a p-value untrue.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wm_core.watermark.cells import Tester
from wm_core.watermark.reading import Frames

_BLOCK = 2048


@dataclass(frozen=True)
class Scan:
    """Each frame's score, shape (offsets, frames, phases), and its variance without a mark, (offsets, frames)."""

    score: NDArray[np.float32]
    variance: NDArray[np.float32]

    def z(self) -> NDArray[np.float32]:
        """The whole clip's z under each alignment, shape (offsets, phases)."""
        return self.score.sum(axis=1) / np.sqrt(self.variance.sum(axis=1, keepdims=True) + np.float32(1e-12))


class Scanner:
    def __init__(self, tester: Tester) -> None:
        self.tester = tester
        scheme, membership = tester.scheme, tester.membership
        self._variance: dict[int, NDArray[np.float32]] = {}
        self._tables: dict[int, NDArray[np.float32]] = {}
        for channel in scheme.channels:
            cluster, share = membership.cluster[channel], membership.share[channel]
            spread = np.square(share).sum(axis=1) - np.square(share.sum(axis=1)) / tester.marker.sizes[channel]
            self._variance[channel] = np.maximum(spread, 0) * np.float32(scheme.gamma * (1 - scheme.gamma))
            if scheme.h == 0:
                contexts, _ = tester.contexts(np.zeros((1, 0), np.intp), 0)
                coins = self._coins(channel, tester.green(channel, contexts))
                table = np.einsum("vn,vnp->vp", share, np.ascontiguousarray(coins.T)[cluster])
                if scheme.phases > 1:
                    table -= table.mean(axis=1, keepdims=True)
                # [token, frame mod P] is then that token's score under each phase.
                self._tables[channel] = sliding_window_view(np.tile(table, 2), scheme.phases, axis=1)

    def _coins(self, channel: int, green: NDArray[np.bool_]) -> NDArray[np.float32]:
        """Colours of shape (contexts, clusters), less what an unmarked token scores on average in that context."""
        usual = self.tester.usual_share(channel)
        mean = (green @ usual / usual.sum())[:, None] if usual.any() else self.tester.scheme.gamma
        return green - np.asarray(mean, np.float32)

    def scan(self, frames: Frames) -> Scan:
        scheme = self.tester.scheme
        offsets, _, length = frames.tokens.shape
        score = np.zeros((offsets, length, scheme.phases), np.float32)
        variance = np.zeros((offsets, length), np.float32)
        position = np.arange(length) % scheme.phases
        for channel in scheme.channels:
            tokens, trust = frames.tokens[:, channel], frames.reliability[:, channel]
            variance += self._variance[channel][tokens] * trust * trust
            if scheme.h == 0:
                part = self._tables[channel][tokens, position]
                part *= trust[..., None]
                score += part
        if scheme.h:
            variance[:, : scheme.h] = 0
            for offset in range(offsets):
                for start in range(scheme.h, length, _BLOCK):
                    block = np.s_[offset, :, start - scheme.h : start + _BLOCK]
                    score[offset, start : start + _BLOCK, 0] = self._by_history(
                        frames.tokens[block], frames.reliability[block]
                    )
        return Scan(score, variance)

    def _by_history(self, tokens: NDArray[np.integer], reliability: NDArray[np.float32]) -> NDArray[np.float32]:
        """The score of each frame from h on, where the context comes from the tokens."""
        scheme, membership = self.tester.scheme, self.tester.membership
        contexts, index = self.tester.contexts(tokens, 0)
        total = np.zeros(len(index), np.float32)
        for channel in scheme.channels:
            read = tokens[channel, scheme.h :]
            green = self.tester.green(channel, contexts)[index[:, None], membership.cluster[channel, read]]
            total += ((green - scheme.gamma) * membership.share[channel, read]).sum(1) * reliability[
                channel, scheme.h :
            ]
        return total
