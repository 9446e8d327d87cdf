"""The codec's encoder: from the spectra of each frame to its notes, and to what else might have been played there."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wm_core.models.layers import Array, Linear, Parameters, Stack, normalise, normalise_gradient, silu, silu_gradient
from wm_core.models.music import _notes as notes
from wm_core.models.music._features import SEMITONES

KEYS = range(29, 93)
"""The MIDI numbers that it can hear."""
PARTIALS = (-12, -1, 0, 1, 12, 19, 24, 28, 31, 34, 36, 38, 40)
"""Each key is shown the spectrum so many semitones above it."""
TAPS = np.minimum(np.array(KEYS)[:, None] + PARTIALS - SEMITONES.start, len(SEMITONES) - 1)
DILATIONS = ((1, 12), (2, 7), (1, 12), (4, 2))
"""Of each convolution, in frames and in keys."""
WHOLE_BEFORE = 2
"""The network over whole frames comes before this convolution."""
DETAILS = notes.LENGTHS + notes.VELOCITIES
DRUM_OUTPUTS = 2 * notes.SHAPES + notes.VELOCITIES

_BLOCK, _MARGIN = 512, 48


@dataclass(frozen=True)
class Transcription:
    """Logits. A note's are against 0 for no new note, and its rivals' are those of the choice that the player had.

    `keys` has shape (frames, keys, pitched parts, 2) for notes and rivals, `details` (frames, pitched parts, DETAILS)
    for the likeliest note's length and velocity, and `drums` (frames, 2, DRUM_OUTPUTS).
    """

    keys: Array
    details: Array
    drums: Array


class Transcriber:
    """Convolutions over time and pitch, around a network that sees whole frames. `training/music` has its twin."""

    def __init__(self, parameters: Parameters) -> None:
        self._first, self._squeeze, self._spread, self._last = (
            Linear(parameters.under(name)) for name in ("first", "squeeze", "spread", "last")
        )
        self._keys, self._details = parameters["keys"], parameters["details"]
        self._frames = Stack(parameters.under("frames"))
        self._blocks = [
            (Linear(parameters.under(f"up.{i}")), Linear(parameters.under(f"down.{i}"))) for i in range(len(DILATIONS))
        ]

    def __call__(self, pitches: Array, attacks: Array, steps: NDArray[np.integer]) -> Transcription:
        """`steps` is each frame's place in its beat, from 0 to 3. Long input goes a block at a time."""
        parts = []
        for start in range(0, len(steps), _BLOCK):
            seen = slice(max(start - _MARGIN, 0), start + _BLOCK + _MARGIN)
            outputs = self._run(pitches[seen], attacks[seen], steps[seen])
            parts.append([output[start - seen.start :][:_BLOCK] for output in outputs])
        return Transcription(*map(np.concatenate, zip(*parts, strict=True)))

    def gradient(
        self,
        pitches: Array,
        attacks: Array,
        steps: NDArray[np.integer],
        of_loss: Callable[[Transcription], Transcription],
    ) -> tuple[Array, Array]:
        """Of a loss with respect to both inputs. `of_loss` gives that with respect to the keys and the drums."""
        kept: list[Array] = []
        outer = of_loss(Transcription(*self._run(pitches, attacks, steps, kept)))
        of_x = normalise_gradient(kept.pop(), self._last.gradient(outer.keys.reshape(len(steps), len(KEYS), -1)))
        for i, (up, down) in reversed(list(enumerate(self._blocks))):
            taps = up.gradient(silu_gradient(kept.pop(), down.gradient(of_x)))
            of_x += normalise_gradient(kept.pop(), _gathered(taps, *DILATIONS[i]))
            if i == WHOLE_BEFORE:
                of_whole = np.hstack(
                    [each.reshape(len(steps), -1) for each in (outer.drums, self._spread.gradient(of_x))]
                )
                of_frames = self._frames.gradient(kept.pop(), of_whole)[:, :-4]
                summary, of_attacks = np.split(of_frames, [-attacks.shape[1]], axis=1)
                of_x += normalise_gradient(
                    kept.pop(), self._squeeze.gradient(summary.reshape(len(steps), len(KEYS), -1))
                )
        of_taps = self._first.gradient(of_x).reshape(len(steps), TAPS.size, -1)
        return np.eye(len(SEMITONES), dtype=np.float32)[:, TAPS.ravel()] @ of_taps, of_attacks

    def _run(
        self, pitches: Array, attacks: Array, steps: NDArray[np.integer], kept: list[Array] | None = None
    ) -> tuple[Array, Array, Array]:
        """`kept` gets the input of every layer that is not linear."""
        count, keep = len(steps), (kept if kept is not None else []).append

        def each_key(layer: Linear, x: Array) -> Array:
            return layer(x.reshape(count * len(KEYS), -1)).reshape(count, len(KEYS), -1)

        x = each_key(self._first, pitches.take(TAPS, axis=1)) + self._keys
        for i, ((up, down), dilation) in enumerate(zip(self._blocks, DILATIONS, strict=True)):
            if i == WHOLE_BEFORE:
                keep(x)
                summary = each_key(self._squeeze, normalise(x)).reshape(count, -1)
                keep(frames := np.hstack([summary, attacks, np.eye(4, dtype=np.float32)[steps]]))
                drums, rest = np.split(self._frames(frames), [2 * DRUM_OUTPUTS], axis=1)
                x = x + each_key(self._spread, rest)
            keep(x)
            keep(hidden := each_key(up, _neighbours(normalise(x), *dilation)))
            x = x + each_key(down, silu(hidden))
        keep(x)
        x = normalise(x)
        keys = each_key(self._last, x).reshape(count, len(KEYS), notes.PITCHED, 2)
        at_notes = np.take_along_axis(x, keys[..., 0].argmax(axis=1)[..., None], axis=1)
        return keys, np.einsum("tpw,pwd->tpd", at_notes, self._details), drums.reshape(count, 2, DRUM_OUTPUTS)


def _neighbours(x: Array, frames: int, keys: int) -> Array:
    """The nine taps of a dilated convolution over (frames, keys, width), side by side."""
    return np.concatenate(_taps(np.pad(x, ((frames, frames), (keys, keys), (0, 0))), frames, keys), axis=2)


def _gathered(taps: Array, frames: int, keys: int) -> Array:
    """The transpose of `_neighbours`."""
    total = np.zeros((len(taps) + 2 * frames, taps.shape[1] + 2 * keys, taps.shape[2] // 9), np.float32)
    for view, tap in zip(_taps(total, frames, keys), np.split(taps, 9, axis=2), strict=True):
        view += tap
    return total[frames:-frames, keys:-keys]


def _taps(padded: Array, frames: int, keys: int) -> list[Array]:
    count = len(padded) - 2 * frames
    return [padded[i * frames :][:count, j * keys :][:, : len(KEYS)] for i in range(3) for j in range(3)]
