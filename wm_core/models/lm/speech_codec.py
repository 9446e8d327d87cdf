"""The codec's other channels, which hold the words: a learned encoder, a residual quantizer and a decoder."""

from collections.abc import Iterator
from copy import deepcopy
from functools import cache
from typing import cast

import numpy as np

from wm_core.audio import Samples
from wm_core.models.layers import Parameters, Stack, normalise
from wm_core.models.lm import timbre, vocoder
from wm_core.models.lm.mel import Array
from wm_core.models.lm.vocoder import FRAME_HOPS, FRAME_SAMPLES, HOP
from wm_core.models.protocols import Tokens

_BLOCK_HOPS, _MARGIN_HOPS = 400, 3
_MAGNITUDES = (1, 0, 1, 1, 0)
"""Which of the vocoder's parts are log magnitudes. The others are phases."""


class SpeechCodec:
    def __init__(self, parameters: Parameters) -> None:
        self._encoder, self._frames, self._hops = (Stack(parameters.under(n)) for n in ("encoder", "frames", "hops"))
        self.codes = parameters["quantizer.codes"]
        self.channels, self.vocabulary, _ = self.codes.shape
        shapes = timbre.band_shapes(np.linspace(0, vocoder.RATE / 2, vocoder.BINS))
        rows = [parameters["expand"], np.kron(np.array(_MAGNITUDES, np.float32), shapes), parameters["mean"][None]]
        self._expand = np.ascontiguousarray(np.concatenate(rows).T)

    def encode(self, samples: Samples) -> Tokens:
        frames = len(samples) // FRAME_SAMPLES
        mel = vocoder.log_mel(samples)[: frames * FRAME_HOPS]
        rest = normalise(self._encoder(mel.reshape(frames, FRAME_HOPS * vocoder.ANALYSIS.bands)))
        tokens = np.zeros((self.channels, frames), np.int64)
        for channel, codes in enumerate(self.codes):
            tokens[channel] = (np.square(codes).sum(axis=1) - 2 * rest @ codes.T).argmin(axis=1)
            rest -= codes[tokens[channel]]
        return tokens

    def decode(self, tokens: Tokens, levels: Array | None = None) -> Samples:
        """`levels`, of shape (frames, bands), are the codes of the timbre channels."""
        hops = tokens.shape[1] * FRAME_HOPS
        if not hops:
            return np.zeros(0, np.float32)
        latents = self.codes[np.arange(self.channels)[:, None], tokens].sum(axis=0)
        output = self._hops(self._frames(latents).reshape(hops, -1))
        f0 = vocoder.PITCH_HZ * np.exp(vocoder.PITCH_SPREAD * output[:, -2]) * (output[:, -1] > 0)
        drift = np.zeros((hops, timbre.BANDS)) if levels is None else timbre.glide(levels, np.arange(hops) / FRAME_HOPS)
        rows = np.concatenate([output[:, :-2], drift, np.ones((hops, 1))], axis=1, dtype=np.float32)

        samples, breath = np.empty(hops * HOP, np.float32), cast(np.random.Generator, _Breath())
        for start, stop in _blocks(output[:, -1]):
            first, last = max(start - _MARGIN_HOPS, 0), stop + _MARGIN_HOPS
            sound = vocoder.synthesise(self._expand @ rows[first:last].T, f0[first:last], breath)
            samples[start * HOP : stop * HOP] = sound[(start - first) * HOP : (stop - first) * HOP]
        return samples


class _Breath:
    """The vocoder's noise: that of a generator with seed 0, whose first 13 s are drawn once for all takes."""

    def __init__(self) -> None:
        self._drawn, rest = _first_breath()
        self._rest = deepcopy(rest)

    def standard_normal(self, shape: tuple[int, int], dtype: type[np.float32]) -> Array:
        count = shape[0] * shape[1]
        own, self._drawn = self._drawn[:count], self._drawn[count:]
        return np.concatenate([own, self._rest.standard_normal(count - len(own), dtype)]).reshape(shape)


@cache
def _first_breath() -> tuple[Array, np.random.Generator]:
    rng = np.random.default_rng(0)
    return rng.standard_normal(13 * vocoder.RATE // HOP * 2 * vocoder.BINS, np.float32), rng


def _blocks(voicing: Array) -> Iterator[tuple[int, int]]:
    """Stretches of hops that keep memory level. They meet in pauses, where the pulses have no phase to carry over."""
    from scipy.ndimage import maximum_filter1d

    pauses = np.flatnonzero(maximum_filter1d(voicing, 2 * _MARGIN_HOPS + 1) <= 0)
    start = 0
    while start < len(voicing):
        later = pauses[np.searchsorted(pauses, start + _BLOCK_HOPS) :]
        stop = min(int(later[0]) if len(later) else len(voicing), start + 10 * _BLOCK_HOPS)
        yield start, stop
        start = stop
