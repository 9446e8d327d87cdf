"""The language model: one network for each frame's context, and a small one for each part in turn."""

import numpy as np

from wm_core.models.layers import Array, Linear, Parameters, normalise, silu
from wm_core.models.music import _notes as notes
from wm_core.models.music._arrangement import Arrangement
from wm_core.models.music._context import Context

BLOCKS = 4
LEAST_SHARE = 0.2
"""Min-p sampling: a shape is never drawn if the likeliest is more than 1 / LEAST_SHARE times as likely. Without it,
a strong bias would find its green tokens among wrong notes. The unmarked twin is sampled in the same way."""

_LEAST_ODDS = 3.5
"""Beyond these log odds, whether a part starts a note is settled."""
_NEVER = np.float32(-1000)


class NoteModel:
    def __init__(self, parameters: Parameters) -> None:
        def layers(name: str, count: int) -> list[Linear]:
            return [Linear(parameters.under(f"{name}.{i}")) for i in range(count)]

        self.first, self.shapes = Linear(parameters.under("first")), parameters["shapes"]
        self.blocks = list(zip(layers("up", BLOCKS), layers("down", BLOCKS), strict=True))
        self.heads = list(zip(layers("heads", notes.CHANNELS), layers("last", notes.CHANNELS), strict=True))


class Improvising:
    """One pass of the model over an arrangement. It is a `Decoder` of `models/_autoregression.py`."""

    def __init__(self, model: NoteModel, arrangement: Arrangement) -> None:
        self._model, self._context, self._band = model, Context(arrangement), arrangement.band
        self._tokens: list[int] = []

    def begin(self, frame: int) -> None:
        if frame:
            self._context.add(self._tokens)
        x = self._model.first.weight[self._context.bits()].sum(axis=0) + self._model.first.bias
        for up, down in self._model.blocks:
            x += down(silu(up(normalise(x))))
        self._x, self._tokens = normalise(x), []

    def logits(self, channel: int) -> Array:
        """A token's chance is the product of those of a new note, of its shape and of its velocity."""
        head, last = self._model.heads[channel]
        outputs = last(np.concatenate([self._x, silu(head(self._x))]))
        odds, shapes, velocities = float(outputs[0]), outputs[1 : 1 + notes.SHAPES], outputs[1 + notes.SHAPES :]
        logits = np.full(notes.VOCABULARY, _NEVER)
        if odds < -_LEAST_ODDS or not self._band[channel]:
            logits[notes.REST] = 0
            return logits
        shapes[shapes < shapes.max() + np.log(LEAST_SHARE)] = _NEVER
        logits[1:] = np.add.outer(_normalised(shapes), _normalised(velocities)).ravel()
        logits[notes.REST] = _NEVER if odds > _LEAST_ODDS else -odds
        return logits

    def accept(self, channel: int, token: int) -> None:
        self._tokens.append(token)
        if channel < len(self._model.shapes):
            self._x = self._x + self._model.shapes[channel, notes.shape_of(token) + 1]


def _normalised(logits: Array) -> Array:
    logits = logits - logits.max()
    return logits - np.log(np.exp(logits).sum())
