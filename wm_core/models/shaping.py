"""Putting band gains on audio of any rate and any number of channels."""

import numpy as np

from wm_core.audio import Audio, Samples, resample
from wm_core.audio.buffer import fit_length, peak
from wm_core.audio.limiter import limit_peaks
from wm_core.models import spectra
from wm_core.models.spectra import Array

_BLOCK_SECONDS = 20
_CEILING = 0.999


def shaped(audio: Audio, gains: Array, shapes: Array) -> Audio:
    """`audio` under (hops, bands) gains, and kept from clipping. `shapes` is a unit of each band in nepers by bin."""
    result = with_gains(audio.samples, audio.sample_rate, gains, shapes)
    before = peak(audio.samples)
    limit_peaks(result, before if before > 1 else _CEILING, audio.sample_rate)  # which moves no latent
    return Audio(result, audio.sample_rate)


def with_gains(samples: Samples, rate: int, gains: Array, shapes: Array) -> Samples:
    """Every channel under the same gains. Only the difference passes through the codec's rate."""
    result = samples.copy()
    source, target = (array[:, None] if array.ndim == 1 else array for array in (samples, result))
    per_second = spectra.RATE // spectra.HOP
    for outer, inner in spectra.blocks(len(samples), _BLOCK_SECONDS * rate, rate):
        own = gains[outer.start // rate * per_second : outer.stop // rate * per_second]
        for channel in range(source.shape[1]):
            original = np.ascontiguousarray(source[outer, channel])
            difference = _difference(resample(original, rate, spectra.RATE), own, shapes)
            difference = fit_length(resample(difference, spectra.RATE, rate), len(original))
            _keep_silence(difference, original, rate // 500)
            target[outer, channel][inner] += difference[inner]
    return result


def _difference(samples: Samples, gains: Array, shapes: Array) -> Samples:
    """What the gains add to the signal. Hops that have none add nothing."""
    spectrum = spectra.stft(samples)
    by_hop = np.zeros((len(spectrum), len(shapes)), np.float32)
    by_hop[: len(gains)] = gains[: len(spectrum)]
    spectrum *= np.exp(by_hop @ shapes) - 1
    return spectra.istft(spectrum, len(samples))


def _keep_silence(difference: Samples, original: Samples, shortest: int) -> None:
    """Windows smear sound a little way into digital silence. Take it out again."""
    edges = np.flatnonzero(np.diff(original == 0, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges[edges[:, 1] - edges[:, 0] >= shortest]:
        difference[start:stop] = 0
