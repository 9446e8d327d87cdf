"""An enemy of the language model. The codec is public, so a clip's timbre tokens can be read, taken off and put on."""

import numpy as np

from wm_core.audio import Audio, mono
from wm_core.audio.buffer import peak
from wm_core.models import spectra
from wm_core.models.directions import unit
from wm_core.models.lm import timbre
from wm_core.models.lm._robust import RobustReader
from wm_core.models.lm.codec import LmCodec
from wm_core.models.lm.mel import Array
from wm_core.models.lm.trimming import SHAPES, Bands, within
from wm_core.models.shaping import shaped
from wm_core.watermark import Watermarker
from wm_core.watermark.reading import Warp

_USUAL_SQUARE = 0.225
"""Most of the model's own takes give latents that are longer than this, and other sound shorter ones."""
_ROUNDS, _STEP = 8, 0.9
_MOST = 2.0
"""The largest trim at strength 1, as a share of a code's length."""
_BEYOND = 0.1
"""Erasing aims this far past zero, so that what is left leans away from the mark."""
_AGAINST_ROBUST = 0.22
_LENGTH = 0.5
_SHARPNESS = 6.0


class LmSuspect:
    def __init__(self, codec: LmCodec, audio: Audio) -> None:
        self._codec, self._audio = codec, audio
        reader = codec.reader(mono(audio, codec.reading_rate))
        latents = reader.latents(Warp(), reader.offsets)
        self.recognised = bool(latents.size and np.square(latents).sum(axis=3).mean() > _USUAL_SQUARE)
        self._offset = offset = _stillest(latents)
        self._latents, self._start = latents[:, offset], offset / reader.offsets * timbre.FRAME_SECONDS

    def erased(self, strength: float, seed: int) -> Audio:
        """The robust encoder is public too, so a second try also aims away from what that still hears."""
        targets = -_BEYOND * self._latents
        erased = self._steered(self._audio, self._start, targets, strength)
        second = self._codec.reader(mono(erased, self._codec.reading_rate)).second
        if not (second and isinstance(second.reader, RobustReader)):
            return erased
        left = second.reader.latents(Warp(), second.reader.offsets)[:, self._offset, :, :3]
        return self._steered(self._audio, self._start, targets - _AGAINST_ROBUST * left, strength)

    def overwritten(self, marker: Watermarker, strength: float, seed: int) -> Audio:
        """Each frame takes the code that lies deepest in the enemy's green and far from the code that it had."""
        codes, period = self._codec.directions.codes, marker.scheme.period
        targets, positions = np.zeros_like(self._latents), np.arange(len(self._latents)) % period
        for channel, own in enumerate(codes):
            near = np.exp(_SHARPNESS * (own @ own.T - 1))
            green = marker.green_in(channel, [(p,) for p in range(period)])[:, marker.clusters[channel]]
            worth = (green @ (near / near.sum(axis=0)))[positions]
            likeness = np.exp(_SHARPNESS / 2 * (unit(self._latents[:, channel]) @ own.T - 1))
            targets[:, channel] = own[(worth - likeness).argmax(axis=1)]
        return self._steered(self._audio, self._start, targets * np.float32(_LENGTH), strength)

    def copied_onto(self, audio: Audio, strength: float, seed: int) -> Audio:
        frames = int(audio.seconds / timbre.FRAME_SECONDS)
        return self._steered(audio, 0.0, _carried_on(self._latents, frames), strength)

    def _steered(self, audio: Audio, start: float, targets: Array, strength: float) -> Audio:
        if not len(targets):
            return audio
        samples = mono(audio, spectra.RATE)
        bands = Bands(spectra.spectrogram(samples, peak(samples)), self._codec.encoder, start)
        trims = np.zeros_like(targets)
        for _ in range(_ROUNDS):
            trims = within(trims + _STEP * (targets - bands.latents(trims)), _MOST * strength)
        return shaped(audio, bands.by_hop(trims), SHAPES)


def _carried_on(latents: Array, frames: int) -> Array:
    """Cut or continued to so many frames, with the clock running on. Its positions that were never seen get zeros."""
    whole, index = max(len(latents) // timbre.PERIOD, 1) * timbre.PERIOD, np.arange(frames)
    index = np.minimum(np.where(index < len(latents), index, index % whole), len(latents))
    return np.pad(latents, ((0, 1), (0, 0), (0, 0)))[index]


def _stillest(latents: Array) -> int:
    """The offset of the frames: a token holds in the middle of its frame, and glides to the next at the edge."""
    offsets = latents.shape[1]
    line = latents.reshape(-1, timbre.BANDS)
    change = np.square(line[2:] - line[:-2]).sum(axis=1)
    turn = (change - change.sum() / max(len(change), 1)) @ np.exp(2j * np.pi * np.arange(1, len(line) - 1) / offsets)
    return round(np.angle(-turn) / (2 * np.pi) * offsets) % offsets
