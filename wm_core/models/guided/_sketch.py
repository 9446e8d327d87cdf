"""Rough readings of a few seconds under many warps: pitches go in steps, and times in whole hops."""

import math
from functools import cache

import numpy as np

from wm_core.models.guided import bands
from wm_core.models.guided.bands import BANDS, CHANNELS, Array
from wm_core.models.guided.codebooks import Codebooks
from wm_core.watermark.reading import Frames, Warp

_MOST_TELLING_DB = 6.0
"""A much shorter latent is mostly noise. A much longer one was too far from any green code to be moved there."""

_PITCH_STEP, _GROUP = 0.04, 7
"""The step is a logarithm. So many neighbouring pitches share a matrix product."""
_KNOT_HOPS, _FLOOR = 100, 0.02
_LATENTS = (np.kron(np.eye(CHANNELS), bands.CONTRASTS).T * 10 / math.log(10) / math.sqrt(2)).astype(np.float32)
"""From the bands' log power to what a half frame adds to the latents."""


class Sketch:
    def __init__(self, power: Array, codebooks: Codebooks) -> None:
        """`power` is that part of the spectrogram."""
        self._power, self._codebooks = power, codebooks
        places = np.arange(len(power)) / _KNOT_HOPS
        self._tents = np.maximum(1 - np.abs(np.arange(int(places[-1]) + 2)[:, None] - places), 0).astype(np.float32)
        self._groups: dict[int, tuple[Array, Array]] = {}
        self._halves: dict[tuple[int, int], Array] = {}

    def __call__(self, warp: Warp, offsets: int) -> Frames:
        frame = bands.FRAME_HOPS / warp.speed
        count, width = int(len(self._power) / frame), round(frame / 2)
        if (name := (round(math.log(warp.pitch) / _PITCH_STEP), width)) not in self._halves:
            self._halves[name] = self._half_frames(*name)
        starts = np.arange(count * offsets) * (frame / offsets) + (frame / 4 - width / 2 + 0.5)
        first, second = (self._halves[name].take((starts + i).astype(np.intp), 0, mode="clip") for i in (0, frame / 2))
        tokens, length = self._codebooks.quantize((second - first).reshape(count, offsets, CHANNELS, 3))
        return Frames(tokens.transpose(1, 2, 0), telling(length).transpose(1, 2, 0))

    def _half_frames(self, step: int, width: int) -> Array:
        """From each hop on, over `width` hops. Shape (hops, 3 * channels)."""
        group, row = divmod(step + _GROUP // 2, _GROUP)
        if group not in self._groups:
            matrix, bins = _band_matrices(group)
            amplitude = np.sqrt(matrix @ self._power[:, bins].T)
            nearby = np.square(amplitude @ self._tents.T / (self._tents.sum(axis=1) + np.float32(1e-6)))
            self._groups[group] = amplitude, _FLOOR * nearby + (1e-7 * nearby.mean(axis=0) + np.float32(1e-18))
        amplitude, floor = (part[row * BANDS :][:BANDS] for part in self._groups[group])
        level = amplitude.copy()
        for later in range(1, width):
            level.ravel()[:-later] += amplitude.ravel()[later:]  # Past its end, a band runs on into the next.
        level *= level
        level += (floor * width**2) @ self._tents
        return np.log(level, out=level).T @ _LATENTS


def telling(length: Array) -> Array:
    """How much a latent of this length in decibels says, from 0 to 1."""
    length = length / np.float32(_MOST_TELLING_DB)
    return (length + length) / (length * length + np.float32(1))


@cache
def _band_matrices(group: int) -> tuple[Array, slice]:
    """Shape (pitches * bands, bins), for the bins that any of them takes in."""
    steps = group * _GROUP - _GROUP // 2 + np.arange(_GROUP)
    matrix = np.vstack([bands.band_matrix(math.exp(_PITCH_STEP * step)).T for step in steps])
    used = np.flatnonzero(matrix.any(axis=0))
    return matrix[:, used[0] : used[-1] + 1].copy(), slice(used[0], used[-1] + 1)
