"""The language model, in Moshi's shape: one net from frame to frame, and a small one from channel to channel."""

import numpy as np
from numpy.typing import NDArray

from wm_core.models.layers import Linear, Parameters, Stack, silu
from wm_core.models.lm import alignment
from wm_core.models.lm.mel import Array

HISTORY = 3
"""How many earlier frames a frame is told of."""


class _Remembering(Stack):
    """Gives its last answer again for the same input, as a take and its twin have. Do not write to the result."""

    _last_call: tuple[Array, Array] | None = None

    def __call__(self, x: Array) -> Array:
        if not ((call := self._last_call) and np.array_equal(call[0], x)):
            self._last_call = call = x, super().__call__(x)
        return call[1]


class LanguageModel:
    """A frame is the sum of its tokens' codes. A token is likely when its code fills what is expected of that sum."""

    def __init__(self, parameters: Parameters) -> None:
        self._phonemes, self._endings = parameters["phonemes.weight"], parameters["endings.weight"]
        self._text, self._frames = _Remembering(parameters.under("text")), _Remembering(parameters.under("frames"))
        self.past, self.ahead = Linear(parameters.under("past")), Linear(parameters.under("ahead"))
        self.blocks = [(Linear(parameters.under(f"up.{i}")), Linear(parameters.under(f"down.{i}"))) for i in (0, 1)]
        codes, from_rest = parameters["codes"], parameters["from_rest"]
        self.channels, self.vocabulary, self.size = codes.shape
        self.hidden = from_rest.shape[2]

        # A channel's step runs thousands of times a second, so all that is linear is multiplied out here. The state is
        # the rest of the frame's expected sum, then half of each channel's hidden layer before its SiLU.
        to_state = np.hstack([np.eye(self.size, dtype=np.float32), *(from_rest / 2)])
        self.token_states = codes @ to_state
        rows = np.vstack([self.ahead.weight, self.ahead.bias])
        expected, sharpness, hidden = np.split(rows, [self.size, self.size + self.channels], axis=1)
        rows = np.hstack([sharpness, expected @ to_state + np.pad(hidden / 2, ((0, 0), (self.size, 0)))])
        self.ahead.weight, self.ahead.bias = rows[:-1], rows[-1]
        self.used = [slice(used[0], used[-1] + 1) for used in (np.flatnonzero(own.any(axis=0)) for own in codes)]
        self.to_logits = [
            np.vstack([learned, 2 * own[:, used].T, -np.square(own).sum(axis=1)])
            for learned, own, used in zip(parameters["to_logits"], codes, self.used, strict=True)
        ]

    def read(self, phrases: list[list[int]], rng: np.random.Generator, pauses: dict[int, int] | None = None) -> Array:
        """What each frame is to say, shape (frames, width). The pace is drawn here.

        `pauses` gives frames of silence, by the number of phrases before them. The frame at that edge is held.
        """
        ids, lengths = np.concatenate(phrases), np.array([len(phrase) for phrase in phrases])
        endings, places = alignment.in_sentences(ids, lengths)
        text = self._text(np.concatenate([self._phonemes[ids] + self._endings[endings], places], axis=1))
        phoneme, times = alignment.in_phonemes(alignment.paced(np.expm1(text[:, 0].clip(0, 5)), lengths, rng))
        steps = np.concatenate([text[phoneme, 1:], times], axis=1)
        frames = self._frames(steps.reshape(len(steps) // alignment.FRAME_STEPS, -1))
        repeats = np.ones(len(frames), np.int64)
        for before, count in (pauses or {}).items():
            repeats[max(0, np.searchsorted(phoneme, lengths[:before].sum()) // alignment.FRAME_STEPS - 1)] += count
        return np.repeat(frames, repeats, axis=0)


class Decoding:
    """One pass of the model over a text: `begin` a frame, then ask for each channel's `logits` and `accept` a token."""

    def __init__(self, model: LanguageModel) -> None:
        self._model = model
        self._past = np.zeros(HISTORY * model.size, np.float32)
        self._expected = np.zeros(model.size, np.float32)
        self._state = np.zeros(model.token_states.shape[2], np.float32)
        self._rest, hidden = self._state[: model.size], self._state[model.size :].reshape(model.channels, -1)
        self._steps = []
        for half, used, table in zip(hidden, model.used, model.to_logits, strict=True):
            inputs = np.zeros(len(table), np.float32)
            self._steps.append(
                (half, self._rest[used], inputs, inputs[: model.hidden], inputs[model.hidden : -1], table)
            )

    def begin(self, text: Array) -> None:
        model = self._model
        self._past = np.concatenate([self._past[model.size :], self._expected - self._rest])
        x = text + model.past(self._past)
        for up, down in model.blocks:
            x += down(silu(up(_rescaled(x))))
        ahead = model.ahead(_rescaled(x))
        self._sharpness = np.exp(ahead[: model.channels]).tolist()
        self._state[:] = ahead[model.channels :]
        self._expected = self._rest.copy()

    def logits(self, channel: int) -> Array:
        """A learned part, less the squared distance from the rest to each code, times a learned sharpness."""
        half, rest, inputs, hidden, near, table = self._steps[channel]
        np.tanh(half, hidden)
        hidden *= half
        hidden += half
        inputs[-1] = sharpness = self._sharpness[channel]
        np.multiply(rest, sharpness, near)
        return inputs.dot(table)

    def accept(self, channel: int, token: int) -> None:
        self._state -= self._model.token_states[channel, token]


def _rescaled(x: NDArray[np.float32]) -> NDArray[np.float32]:
    return x * (float(x @ x) / len(x) + 1e-5) ** -0.5
