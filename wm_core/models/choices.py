"""What a language model weighed at each step, kept so that a page can show one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wm_core.errors import check_range


@dataclass(frozen=True)
class Candidate:
    """A token, and its probability without and with the bias."""

    token: int
    before: float
    after: float
    sampled: bool


@dataclass(frozen=True, eq=False)
class Choices:
    """Logits and the bias on them, both of shape (channels, frames, vocabulary), and the tokens drawn."""

    logits: NDArray[np.float16]
    bias: NDArray[np.float16]
    tokens: NDArray[np.int64]

    def probabilities(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Of every token at every step, before and after the bias."""
        return _both(self.logits, self.bias)

    def step(self, channel: int, frame: int, count: int = 5) -> list[Candidate]:
        """The `count` likeliest tokens before the bias, those after it and the one drawn, by their chance before."""
        channels, frames, vocabulary = self.logits.shape
        check_range("channel", channel, 0, channels - 1, whole=True)
        check_range("frame", frame, 0, frames - 1, whole=True)
        check_range("count", count, 1, vocabulary, whole=True)
        before, after = _both(self.logits[channel, frame], self.bias[channel, frame])
        drawn = int(self.tokens[channel, frame])
        shown = {drawn, *np.argsort(-before)[:count].tolist(), *np.argsort(-after)[:count].tolist()}
        return [
            Candidate(t, float(before[t]), float(after[t]), t == drawn) for t in sorted(shown, key=lambda t: -before[t])
        ]


def _both(logits: NDArray[np.float16], bias: NDArray[np.float16]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    from scipy.special import softmax

    plain = logits.astype(np.float32)
    return softmax(plain, axis=-1), softmax(plain + bias, axis=-1)
