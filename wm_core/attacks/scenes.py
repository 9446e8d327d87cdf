"""Attacks that put the audio in a room, or among other audio."""

import numpy as np

from wm_core.attacks.background import background
from wm_core.attacks.levels import rms
from wm_core.attacks.spec import Context
from wm_core.audio import Samples, mono, resample
from wm_core.audio.buffer import peak

_ECHO_VOLUME = 0.5
_FIRST_REFLECTION_SECONDS = 0.005


def echo(samples: Samples, rate: int, delay_seconds: float, context: Context) -> Samples:
    delay = round(delay_seconds * rate)
    echoed = samples.copy()
    echoed[delay:] += _ECHO_VOLUME * samples[:-delay]
    return echoed * (peak(samples) / (peak(echoed) or 1))


def reverb(samples: Samples, rate: int, rt60: float, context: Context) -> Samples:
    """Each channel gets its own tail with the energy of the direct sound: a direct-to-reverberant ratio of 0 dB."""
    from scipy.signal import oaconvolve

    times = np.arange(round(rt60 * rate))[:, None] / rate
    tail = context.rng.standard_normal((len(times), samples.shape[1])) * 10 ** (-3 * times / rt60)
    response = np.pad(tail / np.linalg.norm(tail, axis=0), [(round(_FIRST_REFLECTION_SECONDS * rate), 0), (0, 0)])
    response[0] = 1
    response = (response[: len(samples)] / np.sqrt(2)).astype(np.float32)
    return oaconvolve(samples, response, axes=0)[: len(samples)]


def mix(samples: Samples, rate: int, ratio_db: float, context: Context) -> Samples:
    other = _other(len(samples), rate, samples.shape[1], context)
    return samples + other * (rms(samples) * 10 ** (-ratio_db / 20) / (rms(other) or 1))


def splice(samples: Samples, rate: int, seconds: float, context: Context) -> Samples:
    frames = round(seconds * rate)
    start = context.rng.integers(frames + 1)
    other = _other(frames, rate, samples.shape[1], context)
    if context.other is None:
        other = other * (rms(samples) / (rms(other) or 1))
    return np.concatenate([other[:start], samples, other[start:]])


def _other(frames: int, rate: int, channels: int, context: Context) -> Samples:
    """The caller's other audio from its start, looped if it is too short, or else the built-in background."""
    other = context.other or background(frames / rate, context.rng)
    samples = resample(other.samples, other.sample_rate, rate) if other.channels == channels else mono(other, rate)
    columns = channels if other.channels == channels else 1
    return np.broadcast_to(np.resize(samples, (frames, columns)), (frames, channels))
