"""Attacks on the level, and added noise. audiomentations draws noise from the global generator, so it is made here."""

import numpy as np

from wm_core.attacks.spec import Context
from wm_core.attacks.transforms import transform
from wm_core.audio import Samples
from wm_core.audio.buffer import peak


def rms(samples: Samples) -> float:
    return float(np.sqrt(np.square(samples).mean(dtype=np.float64)))


def noise(samples: Samples, rate: int, sigma: float, context: Context) -> Samples:
    return samples + np.float32(sigma) * context.rng.standard_normal(samples.shape, dtype=np.float32)


def snr(samples: Samples, rate: int, ratio_db: float, context: Context) -> Samples:
    return noise(samples, rate, rms(samples) * 10 ** (-ratio_db / 20), context)


def gain(samples: Samples, rate: int, gain_db: float, context: Context) -> Samples:
    return transform("Gain", samples, rate, amplitude_ratio=10 ** (gain_db / 20))[: len(samples)]


def clip(samples: Samples, rate: int, below_peak_db: float, context: Context) -> Samples:
    ceiling = peak(samples) * 10 ** (-below_peak_db / 20)
    if ceiling == 0:
        return samples
    return transform("Clip", samples, rate, {"a_min": -ceiling, "a_max": ceiling})[: len(samples)]
