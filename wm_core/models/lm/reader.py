"""Reading the marked channels under any speed and pitch, from one spectrogram."""

import math
from collections.abc import Callable

import numpy as np

from wm_core.audio import Samples
from wm_core.audio.buffer import peak
from wm_core.models.directions import Directions
from wm_core.models.lm import timbre
from wm_core.models.lm.mel import Array
from wm_core.watermark.reading import Frames, SecondReading, Warp

_PITCH_STEP, _TEMPO_STEP = 0.07, 0.21
"""On a window, the encoder runs once for all the warps within half of these, which are logarithms."""
_REMEMBERED = 64
_STEEPEST = 10 ** (-6 / 10)
"""The most by which the power may fall from one band to the next, above `_FIRST_CUT`, which lies near 2.5 kHz."""
_FIRST_CUT = 32


class TimbreReader:
    frame_seconds = timbre.FRAME_SECONDS
    offsets = 8
    pitch_shifts = True
    budget = float("inf")
    tolerance = _PITCH_STEP / 2

    def __init__(
        self, samples: Samples, encoder: Callable[[Array], Array], directions: Directions, power: Array | None = None
    ) -> None:
        """`samples` are at the rate of `timbre.ANALYSIS`. `power` is their spectrogram, if that is at hand."""
        self.seconds = len(samples) / timbre.ANALYSIS.rate
        self._encoder, self._directions = encoder, directions
        self._power = timbre.ANALYSIS.power(samples / np.float32(max(peak(samples), 1e-30))) if power is None else power
        self._recent: dict[tuple[float, float, int, int], Array] = {}
        self.second: SecondReading | None = None

    def read(self, warp: Warp, offsets: int, start: float = 0.0, stop: float | None = None) -> Frames:
        latents = self.latents(warp, offsets, start, stop)
        tokens, length = self._directions.quantize(latents)
        # The encoder gives the mean of what may have been sent, which is the shorter the less it can tell.
        return Frames(tokens.transpose(1, 2, 0), np.minimum(length, 1).transpose(1, 2, 0))

    def latents(self, warp: Warp, offsets: int, start: float = 0.0, stop: float | None = None) -> Array:
        """Shape (frames, offsets, channels, 3)."""
        pitch, tempo = warp.pitch, warp.speed
        if stop is None:
            stop = self.seconds
        else:
            pitch, tempo = _nearest(pitch, _PITCH_STEP), _nearest(tempo, _PITCH_STEP if pitch != 1 else _TEMPO_STEP)
        hop, frame = timbre.STEP_SECONDS / timbre.STEP_HOPS, self.frame_seconds / warp.speed
        first = int(start / hop)
        steps = self._encoded(pitch, tempo, first, math.ceil(stop / hop))
        count = int((stop - start) / frame + 1e-6)
        middles = start - first * hop + (np.arange(count * offsets) / offsets + 0.5) * frame
        values = timbre.between(steps, middles * tempo / timbre.STEP_SECONDS - 0.5)
        return values.reshape(count, offsets, timbre.CHANNELS, steps.shape[1] // timbre.CHANNELS)

    def _encoded(self, pitch: float, tempo: float, first: int, last: int) -> Array:
        name = (pitch, tempo, first, last)
        if (steps := self._recent.pop(name, None)) is None:
            first = min(first, len(self._power) - 1)
            power = self._power[first : max(last, first + 1)] @ timbre.ANALYSIS.filters(pitch)
            steps = self._encode(power, first, pitch, tempo)
            loudness = timbre.at_tempo(power.sum(axis=1, keepdims=True), tempo)
            steps *= np.add.reduceat(loudness, np.arange(0, len(loudness), timbre.STEP_HOPS)) > 0
        self._recent = dict([*self._recent.items(), (name, steps)][-_REMEMBERED:])
        return steps

    def _encode(self, power: Array, first: int, pitch: float, tempo: float) -> Array:
        """From the bands' power, which begins at hop `first`, to the latents of each step."""
        return self._encoder(timbre.features(timbre.at_tempo(_without_cliff(power), tempo)))


def _without_cliff(power: Array) -> Array:
    """The encoder misreads all bands when the top ones are empty, as after a lower sample rate or a higher speed."""
    mean = power.mean(axis=0).tolist()
    for band in range(_FIRST_CUT, len(mean)):
        if mean[band] < _STEEPEST * mean[band - 1]:
            power[:, band] += _STEEPEST * power[:, band - 1]
            mean[band] += _STEEPEST * mean[band - 1]
    return power


def _nearest(factor: float, step: float) -> float:
    return math.exp(round(math.log(factor) / step) * step)
