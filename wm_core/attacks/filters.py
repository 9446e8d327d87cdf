"""Attacks on the spectrum."""

import numpy as np

from wm_core.attacks.spec import Context
from wm_core.attacks.transforms import transform
from wm_core.audio import Samples, resample
from wm_core.audio.buffer import fit_length

_DB_PER_OCTAVE = 192  # As steep as the paper's FIR filters: 6 dB down at the cutoff, and 50 dB a fifth beyond it.
_EQ_CENTRES_HZ = np.geomspace(63, 6300, 7)
_MU = 255


def smooth(samples: Samples, rate: int, window_ms: float, context: Context) -> Samples:
    """The mean of the next samples, as in the paper's suite: the sound comes half a window early."""
    from scipy.ndimage import uniform_filter1d

    window = max(1, round(window_ms * rate / 1000))
    smoothed = uniform_filter1d(samples, window, axis=0, mode="constant", origin=-(window // 2))
    smoothed[max(0, len(samples) - window + 1) :] = 0
    return smoothed


def lowpass(samples: Samples, rate: int, cutoff_hz: float, context: Context) -> Samples:
    return samples if cutoff_hz >= rate // 2 else _steep("LowPassFilter", samples, rate, cutoff_hz)


def highpass(samples: Samples, rate: int, cutoff_hz: float, context: Context) -> Samples:
    return np.zeros_like(samples) if cutoff_hz >= rate // 2 else _steep("HighPassFilter", samples, rate, cutoff_hz)


def eq(samples: Samples, rate: int, gain_db: float, context: Context) -> Samples:
    signs = context.rng.permutation(np.resize([1, -1], len(_EQ_CENTRES_HZ)))
    shaped = samples
    for centre, sign in zip(_EQ_CENTRES_HZ, signs, strict=True):
        if centre < 0.45 * rate:
            shaped = transform("PeakingFilter", shaped, rate, center_freq=centre, gain_db=sign * gain_db, q_factor=1.4)
    return shaped[: len(samples)]


def through_rate(samples: Samples, rate: int, other_rate: float, context: Context) -> Samples:
    there = resample(samples, rate, other_rate)
    return fit_length(resample(there, other_rate, rate), len(samples))


def telephone(samples: Samples, rate: int, bits: float, context: Context) -> Samples:
    line = lowpass(highpass(resample(samples, rate, 8000), 8000, 300, context), 8000, 3400, context)
    levels = 2 ** (bits - 1) - 1
    codes = np.round(levels * np.log1p(_MU * np.minimum(np.abs(line), 1)) / np.log1p(_MU))
    heard = np.sign(line) * np.expm1(codes / levels * np.log1p(_MU)) / _MU
    return fit_length(resample(heard.astype(np.float32), 8000, rate), len(samples))


def _steep(name: str, samples: Samples, rate: int, cutoff_hz: float) -> Samples:
    filtered = transform(name, samples, rate, {"zero_phase": True}, cutoff_freq=cutoff_hz, rolloff=_DB_PER_OCTAVE)
    return filtered[: len(samples)]
