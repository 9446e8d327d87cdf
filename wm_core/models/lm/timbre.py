"""The codec's marked channels. Marked audio depends on the constants here: see docs/formats.md.

A channel is three neighbouring bands, and its token says how their levels depart, in this frame, from what the voice
usually does. The decoder adds that to the spectrum. A small network reads it back from the sound.
"""

import numpy as np
from numpy.typing import NDArray

from wm_core.audio._mel import hertz, mel
from wm_core.models.lm.mel import Analysis, Array

CHANNELS, VOCABULARY, BANDS_PER_CHANNEL = 5, 256, 3
BANDS = CHANNELS * BANDS_PER_CHANNEL
LOW_HZ, HIGH_HZ = 200.0, 5000.0
RADIUS_DB = 4.5
"""The length of a code, so a band moves by 2.6 dB on average."""
FRAME_SECONDS = 0.05
PERIOD = 128

ANALYSIS = Analysis(12_000, 384, 120, 48, 100.0, 5800.0)
STEP_HOPS = 2
STEP_SECONDS = STEP_HOPS * ANALYSIS.hop / ANALYSIS.rate
"""The network reads and answers once in this time."""
FEATURES = (STEP_HOPS + 1) * ANALYSIS.bands

_NEARBY_STEPS = 60
_FLOOR, _DEAD = 0.015, 1e-4
"""Amplitudes this far below the band's own nearby, or below the other bands', are not told apart."""


def codes() -> Array:
    """Directions spread evenly over the sphere, shape (channels, vocabulary, 3)."""
    index = np.arange(VOCABULARY)
    height, angle = 1 - (2 * index + 1) / VOCABULARY, index * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - height**2)
    return np.tile(np.stack([ring * np.cos(angle), ring * np.sin(angle), height], axis=1), (CHANNELS, 1, 1)).astype(
        "f4"
    )


def channel_edges() -> list[float]:
    """Where each channel begins and the last one ends, in Hz."""
    return hertz(np.linspace(mel(LOW_HZ), mel(HIGH_HZ), CHANNELS + 1)).tolist()


def band_shapes(hz: NDArray[np.floating]) -> Array:
    """The natural log of the gain that a unit of each band gives at each frequency, shape (bands, frequencies)."""
    place = (mel(hz) - mel(LOW_HZ)) / (mel(HIGH_HZ) - mel(LOW_HZ)) * BANDS - 0.5
    shapes = np.cos(np.clip(place - np.arange(BANDS)[:, None], -1, 1) * np.pi / 2) ** 2
    return (shapes * RADIUS_DB * np.log(10) / 20).astype(np.float32)


def glide(values: Array, frames: NDArray[np.floating]) -> Array:
    """The (frames, bands) values at times given in frames. Each holds in the middle of its frame."""
    place = np.clip(frames - 0.5, 0, len(values) - 1)
    return between(values, np.floor(place) + np.sin(place % 1 * np.pi / 2) ** 2)


def between(rows: Array, places: NDArray[np.floating]) -> Array:
    """Rows at fractional row numbers, by linear interpolation. Beyond the ends, the end rows."""
    places = np.clip(places, 0, len(rows) - 1)
    before = places.astype(np.intp)
    first, share = rows.take(before, axis=0), (places - before).astype(np.float32)[:, None]
    return first + share * (rows.take(before + 1, axis=0, mode="clip") - first)


def at_tempo(power: Array, tempo: float) -> Array:
    """(hops, bands) power, as it was before it was played `tempo` times as fast."""
    return power if tempo == 1 else between(power, (np.arange(np.ceil(len(power) * tempo)) + 0.5) / tempo - 0.5)


def features(band_power: Array) -> Array:
    """From (hops, bands) power to (steps, FEATURES): levels against the band's own nearby, and that nearby spectrum.

    So no gain matters, and a fixed filter changes only the last part.
    """
    from scipy.ndimage import uniform_filter1d

    amplitude = np.sqrt(np.pad(band_power, ((0, -len(band_power) % STEP_HOPS), (0, 0)), mode="edge"))
    amplitude = amplitude.reshape(-1, STEP_HOPS, ANALYSIS.bands)
    nearby = np.maximum(uniform_filter1d(amplitude[:, 0], 2 * _NEARBY_STEPS + 1, axis=0), 0)[:, None]
    overall = nearby.mean(axis=2, keepdims=True) + np.float32(1e-12)
    nearby += np.float32(_DEAD) * overall
    levels = np.log(amplitude / nearby + np.float32(_FLOOR)) * np.float32(0.7) + np.float32(0.8)
    return np.concatenate([levels, np.log(nearby / overall) / 3], axis=1).reshape(len(levels), FEATURES)
