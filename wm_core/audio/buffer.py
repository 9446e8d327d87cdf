"""Audio in memory."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from wm_core.errors import InputError
from wm_core.limits import limits

Samples = NDArray[np.float32]

BLOCK = 1 << 16  # Frames handled at a time where a whole copy would cost too much memory.
_LOWEST_RATE, _HIGHEST_RATE = 4000, 384_000
_LARGEST_SAMPLE = 2.0**31  # Integer samples stored as floats pass; the square of a sample stays finite.


@dataclass(frozen=True, eq=False)
class Audio:
    """Float32 samples of shape (n,) or (n, channels), with full scale at 1."""

    samples: Samples
    sample_rate: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.sample_rate

    @property
    def channels(self) -> int:
        return 1 if self.samples.ndim == 1 else self.samples.shape[1]


def checked(audio: Audio, what: str = "The audio") -> Audio:
    """Audio from a caller, as finite, contiguous float32 within the limits. Samples that are so already are not copied.

    Integers are scaled by the full range of their type.
    """
    if not isinstance(audio, Audio):
        raise InputError(f"{what} must be an Audio, not {type(audio).__name__}; load() reads one from a file.")
    rate = checked_rate(audio.sample_rate, what)
    try:
        samples = np.asarray(audio.samples)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{what} must hold an array of numbers.") from error
    if samples.dtype.kind not in "fiu":
        raise InputError(f"{what} must hold real numbers, not {samples.dtype.name}.")
    if samples.size == 0:
        raise InputError(f"{what} holds no samples.")
    limit = limits()
    channels = samples.shape[1] if samples.ndim == 2 else 1
    if samples.ndim not in (1, 2) or channels > max(len(samples), limit.channels):
        raise InputError(f"{what} must have the shape (samples,) or (samples, channels), not {samples.shape}.")
    limit.check_audio(len(samples), rate, channels, what)
    if samples.dtype.kind != "f":
        samples = _scaled(samples, what)
    level = peak(samples)
    if not np.isfinite(level):
        raise InputError(f"{what} holds samples that are NaN or infinite.")
    if level > _LARGEST_SAMPLE:
        raise InputError(f"{what} holds samples as large as {level:.3g}, where full scale is 1.")
    return Audio(np.ascontiguousarray(samples, dtype=np.float32), rate)


def checked_rate(rate: object, what: str) -> int:
    if not (isinstance(rate, Real) and _LOWEST_RATE <= float(rate) <= _HIGHEST_RATE and float(rate).is_integer()):
        raise InputError(
            f"{what} has a sample rate of {rate}, not a whole number from {_LOWEST_RATE:,} to {_HIGHEST_RATE:,} Hz."
        )
    return int(float(rate))


def peak(samples: np.ndarray) -> float:
    """The largest magnitude, found without a copy. It is NaN if any sample is."""
    return float(np.maximum(samples.max(initial=0), -samples.min(initial=0)))


def fit_length(samples: Samples, frames: int) -> Samples:
    """Cut the end, or pad it with silence."""
    missing = frames - len(samples)
    return samples[:frames] if missing <= 0 else np.pad(samples, [(0, missing)] + [(0, 0)] * (samples.ndim - 1))


def _scaled(integers: np.ndarray, what: str) -> Samples:
    if integers.itemsize > 4:
        raise InputError(f"{what} holds 64-bit integers, which have no full scale; use floats, int16 or int32.")
    samples = integers.astype(np.float32)
    samples /= 2.0 ** (8 * integers.itemsize - 1)
    if integers.dtype.kind == "u":
        samples -= 1
    return samples
