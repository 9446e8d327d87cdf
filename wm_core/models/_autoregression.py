"""Sampling, frame by frame and channel by channel. The mark enters here and nowhere else, as a bias on the logits."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

import numpy as np

from wm_core.models.choices import Choices
from wm_core.models.layers import Array
from wm_core.models.protocols import Tokens
from wm_core.progress import Progress
from wm_core.watermark import Watermarker

_REPORT_FRAMES = 50
_LOWEST_LOGIT = -1000.0

_Step = TypeVar("_Step", contravariant=True)


class Decoder(Protocol[_Step]):
    """One pass of a language model: `begin` a frame, then ask for each channel's `logits` and `accept` a token."""

    def begin(self, step: _Step, /) -> None: ...

    def logits(self, channel: int) -> Array: ...

    def accept(self, channel: int, token: int) -> None: ...


def sample(
    decoder: Decoder[_Step],
    steps: Sequence[_Step],
    marker: Watermarker | None,
    rng: np.random.Generator,
    *,
    vocabulary: int,
    marked: range,
    temperatures: Sequence[float],
    progress: Progress,
    strength: float = 1.0,
    rest: int | None = None,
) -> tuple[Tokens, Choices]:
    """The tokens of all channels, with a frame for each of `steps`. The marker's channel 0 is the first of `marked`.

    The token `rest` keeps its probability, so that the bias only changes which of the others is drawn.
    """
    heat = np.array(temperatures, np.float32)[:, None]
    kept_logits, kept_bias = np.zeros((2, len(marked), len(steps), vocabulary), np.float16)
    rows, drawn = slice(marked.start, marked.stop), []
    history: list[int] = []
    for frame, step in enumerate(steps):
        if frame % _REPORT_FRAMES == 0:
            progress(frame / len(steps), "Sampling tokens")
        # With Gumbel noise added, the largest logit is a sample from their softmax.
        added = -np.log(rng.standard_exponential((len(heat), vocabulary), np.float32) + np.float32(1e-20))
        if marker:
            bias = np.array([marker.bias(channel, frame, history) for channel in range(len(marked))]) * strength
            if rest is not None:
                bias[:, rest] = 0
            added[rows] += bias
        decoder.begin(step)
        logits, tokens = [], []
        for channel, own in enumerate(added * heat):  # which picks the same token as dividing the logits
            logits.append(decoder.logits(channel))
            own += logits[-1]
            if marker and rest is not None and channel in marked:
                row = bias[channel - marked.start]
                row[rest] = _mean_gain(logits[-1] / heat[channel], row, rest)
                own[rest] += row[rest] * heat[channel, 0]
            tokens.append(int(own.argmax()))
            decoder.accept(channel, tokens[-1])
        shown = np.array(logits[rows]) / heat[rows]
        kept_logits[:, frame] = np.maximum(shown - shown.max(axis=1, keepdims=True), _LOWEST_LOGIT)
        kept_bias[:, frame] = bias if marker else 0
        history.append(tokens[marked.start])
        drawn.append(tokens)
    every = np.array(drawn, np.int64).reshape(-1, len(heat)).T
    return every, Choices(kept_logits, kept_bias, every[rows])


def _mean_gain(logits: Array, bias: Array, without: int) -> float:
    """By how much the bias raises the log of the total weight of all tokens but one."""
    logits[without] = -np.inf
    weights = np.exp(logits - logits.max())
    return float(np.log(weights @ np.exp(bias.astype(np.float64)) / weights.sum()))
