"""What a bias costs a language model: the divergence of its biased distributions from its own, in nats a token."""

import numpy as np

from wm_core.models.choices import Choices
from wm_core.watermark import Watermarker

_MOST_DELTA = 20.0
_HALVINGS = 12


class Costs:
    """Of any bias, on the steps of one take. A `rest` token keeps its chance, and is not counted."""

    def __init__(self, choices: Choices, rest: int | None = None) -> None:
        from scipy.special import softmax

        self._tokens, self._steps = choices.tokens, np.nonzero(choices.tokens != rest)
        logits = choices.logits[self._steps].astype(np.float32)
        if rest is not None:
            logits[:, rest] = -np.inf
        self._own = softmax(logits, axis=1)

    def of(self, marker: Watermarker) -> float:
        return self._divergence(self._bias(marker))

    def delta_for(self, cost: float, marker: Watermarker) -> float:
        """The delta at which the marker would cost so much."""
        worth, low, high = self._bias(marker) / np.float32(marker.scheme.delta), 0.0, _MOST_DELTA
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self._divergence(middle * worth) < cost else (low, middle)
        return round((low + high) / 2, 2)

    def _bias(self, marker: Watermarker) -> np.ndarray:
        history = self._tokens[0].tolist()
        steps = zip(*(each.tolist() for each in self._steps), strict=True)
        return np.array([marker.bias(channel, frame, history[:frame]) for channel, frame in steps])

    def _divergence(self, bias: np.ndarray) -> float:
        bias = bias - bias.max(axis=1, keepdims=True)
        weights = self._own * np.exp(bias)
        totals = weights.sum(axis=1) + 1e-38
        return float(np.mean((weights * bias).sum(axis=1) / totals - np.log(totals)))
