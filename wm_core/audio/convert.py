"""Changing the sample rate, and mixing down to one channel."""

import numpy as np

from wm_core.audio.buffer import BLOCK, Audio, Samples
from wm_core.limits import limits

_SILENT = 1e-4  # A channel 40 dB below the loudest does not dilute the mix.
_OPPOSED = -0.3  # The correlation below which a channel is inverted.


def resample(samples: Samples, rate: float, new_rate: float) -> Samples:
    """Change the sample rate of (n,) or (n, channels) samples."""
    import soxr

    if new_rate > rate:
        limits().check_samples(samples.size * new_rate / rate, f"At {new_rate:,.0f} Hz the audio")
    return samples if rate == new_rate else soxr.resample(samples, rate, new_rate)


def mono(audio: Audio, sample_rate: int) -> Samples:
    """One channel at the given rate, shape (n,).

    It is the mean of the channels, less the silent ones, with those inverted that would cancel the rest.
    """
    samples = audio.samples
    if audio.channels == 1:
        return resample(samples.reshape(-1), audio.sample_rate, sample_rate)
    weights = _weights(samples)
    if audio.sample_rate == sample_rate or len(samples) <= BLOCK:
        return resample(samples @ weights, audio.sample_rate, sample_rate)
    import soxr

    stream = soxr.ResampleStream(audio.sample_rate, sample_rate, 1)  # The full-rate mix is never held whole.
    starts = range(0, len(samples), BLOCK)
    return np.concatenate([stream.resample_chunk(samples[i : i + BLOCK] @ weights, i == starts[-1]) for i in starts])


def _weights(samples: Samples) -> Samples:
    covariance = _covariance(samples)
    power = covariance.diagonal()
    signs = np.zeros(len(power))
    for channel in np.argsort(-power, kind="stable"):
        if power[channel] >= _SILENT * power.max():
            scale = np.sqrt(power[channel] * max(signs @ covariance @ signs, 0))
            signs[channel] = -1 if signs @ covariance[channel] < _OPPOSED * scale else 1
    signs *= signs[np.abs(signs).argmax()]  # The first channel that sounds keeps its polarity.
    return (signs / max(np.abs(signs).sum(), 1)).astype(np.float32)


def _covariance(samples: Samples) -> np.ndarray:
    """Unscaled, shape (channels, channels). Each block is centred, so that a DC offset does not count as signal."""
    total = np.zeros((samples.shape[1], samples.shape[1]))
    for start in range(0, len(samples), BLOCK):
        block = samples[start : start + BLOCK].T.astype(np.float32, order="C")
        block -= block.mean(axis=1, keepdims=True)
        total += np.einsum("in,jn->ij", block, block)
    return total
