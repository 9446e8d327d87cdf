"""The gradient, with respect to the samples, of how far the codec is from hearing what an enemy wants."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wm_core.audio import Samples
from wm_core.models.layers import Array
from wm_core.models.music import _features as features
from wm_core.models.music import _notes as notes
from wm_core.models.music._beat import Grid, pulses_of
from wm_core.models.music._codec import NoteCodec
from wm_core.models.music._reader import softmax
from wm_core.models.music._transcriber import Transcription


@dataclass(frozen=True)
class Wanted:
    """Chances, with what they lack of 1 for no new note. `keys` has shape (frames, pitched parts, keys), and `drums`
    (frames, 2, shapes). `pulses` is what the beat tracker should give, and None leaves it alone."""

    grid: Grid
    tuning: float
    keys: Array
    drums: Array
    pulses: Array | None = None


def gradient(codec: NoteCodec, samples: Samples, wanted: Wanted) -> Samples:
    """Of the cross-entropy. The slow means that the features subtract are taken as fixed."""

    def of_loss(heard: Transcription) -> Transcription:
        keys, drums = np.zeros_like(heard.keys), np.zeros_like(heard.drums)
        keys[..., 0] = (softmax(heard.keys[..., 0].transpose(0, 2, 1), 0) - wanted.keys).transpose(0, 2, 1)
        drums[..., : notes.SHAPES] = softmax(heard.drums[..., : notes.SHAPES], 0) - wanted.drums
        return Transcription(keys, heard.details, drums)

    starts, levels = wanted.grid.starts, features.mel_levels(samples)
    heard = features.pitch_levels(samples, starts, wanted.tuning), features.attacks(levels, starts)
    of_pitches, of_attacks = codec.transcriber.gradient(*heard, wanted.grid.steps, of_loss)
    of_levels = np.zeros_like(levels)
    np.add.at(
        of_levels, features.attack_hops(starts, len(levels)), of_attacks.reshape(len(starts), -1, levels.shape[1])
    )
    if wanted.pulses is not None:
        pulses = pulses_of(codec.beat, levels)
        pairs, errors = levels[: len(pulses)].reshape(len(pulses) // 2, -1), pulses - wanted.pulses[: len(pulses)]
        of_levels[: len(pulses)] += codec.beat.gradient(pairs, errors.reshape(len(pairs), -1)).reshape(len(pulses), -1)

    hops = (np.arange(len(levels)) + 0.5) * features.HOP_SECONDS
    total = _through_bands(samples, hops, features.MEL.window, features.MEL.filters(), of_levels)
    for i, (window, middle) in enumerate(features.SNAPSHOTS):
        filters, own = features.pitch_filters(window, round(wanted.tuning, 1)), of_pitches[..., 2 * i : 2 * i + 2]
        total += _through_bands(samples, starts + middle, window, filters, own.reshape(len(starts), -1))
    return total


def _through_bands(
    samples: Samples, middles: NDArray[np.float64], window: int, filters: Any, of_levels: Array
) -> Samples:
    """From the gradient of log band powers back to the samples."""
    from scipy import fft

    spectrum = features.spectra(samples, middles, window)
    power = np.square(np.abs(spectrum)) @ filters
    of_power = (of_levels / (power + features.FLOOR * power.mean() + np.float32(1e-30))) @ filters.T
    total = np.zeros(len(samples) + 4 * window, np.float32)
    pieces = fft.irfft(of_power * spectrum) * np.hanning(window).astype(np.float32)
    for first, piece in zip(np.rint(middles * features.RATE).astype(int) + window // 2, pieces, strict=True):
        total[first : first + window] += piece
    return total[window : window + len(samples)]
