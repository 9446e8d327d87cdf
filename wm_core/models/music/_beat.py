"""Finding the sixteenth notes in the sound. No key is used, so the p-value pays nothing for what is found."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wm_core.models.layers import Array, Stack
from wm_core.models.music._features import HOP_SECONDS

_BEATS_A_MINUTE = (40, 250)
_SWINGS = np.array(
    [(0, eighth / 2, eighth, (1 + eighth) / 2) for eighth in (0.5, 0.53, 0.6, 0.65, 0.67)]
    + [(0, sixteenth / 2, 0.5, (1 + sixteenth) / 2) for sixteenth in (0.54, 0.6)]
)
"""Where the four sixteenths may lie in a beat."""
_PHASES = 200
_HARMONICS, _SPECTRUM = 6, 1 << 16
_CANDIDATES = 4
_STEP_COST = 0.06
"""Each sixteenth must earn so much, which settles a tie between a tempo and its double."""
_LEAST_SCORE = 2.0
_WINDOW_SECONDS = 16.0
"""The tempo is taken as steady for so long. Windows overlap by half or more."""


@dataclass(frozen=True)
class Grid:
    """When each frame starts, its place in the beat from 0 to 3, and how clearly a note was heard to begin there."""

    starts: NDArray[np.float64]
    steps: NDArray[np.intp]
    scores: NDArray[np.float64]

    def __getitem__(self, frames: slice) -> "Grid":
        return Grid(self.starts[frames], self.steps[frames], self.scores[frames])


_NONE = Grid(np.zeros(0), np.zeros(0, np.intp), np.zeros(0))


def pulses_of(network: Stack, levels: Array) -> Array:
    """From (hops, bands) mel levels to the chance that a note begins on each sixteenth of a beat, shape (hops, 4)."""
    pairs = levels[: len(levels) // 2 * 2].reshape(-1, 2 * levels.shape[1])
    return (0.5 + 0.5 * np.tanh(network(pairs).reshape(-1, 4) / 2)).astype(np.float32)


def find_grid(pulses: Array) -> Grid:
    """It has no frames where there is no beat."""
    size = round(_WINDOW_SECONDS / HOP_SECONDS)
    beyond, grid = max(len(pulses) - size, 0), _NONE
    for first in np.linspace(0, beyond, math.ceil(2 * beyond / size) + 1).astype(int).tolist():
        grid = _joined(grid, _steady_grid(pulses[first : first + size], first * HOP_SECONDS))
    return grid


def _steady_grid(pulses: Array, start: float) -> Grid:
    if pulses.sum() < _LEAST_SCORE:
        return _NONE
    grid = max((_at_tempo(pulses, hz) for hz in _likely_tempos(pulses)), key=lambda grid: grid.scores.sum())
    return Grid(grid.starts + start, grid.steps, grid.scores) if grid.scores.sum() >= _LEAST_SCORE else _NONE


def _likely_tempos(pulses: Array) -> list[float]:
    """In beats a second: the peaks of the spectrum's power, summed over harmonics."""
    from scipy import fft

    power = np.square(np.abs(fft.rfft(pulses - pulses.mean(axis=0), _SPECTRUM, axis=0))).sum(axis=1)
    step = 1 / (_SPECTRUM * HOP_SECONDS)
    bins = np.arange(_BEATS_A_MINUTE[0] / 60 / step, _BEATS_A_MINUTE[1] / 60 / step, 0.25)
    comb = sum(np.interp(harmonic * bins, np.arange(len(power)), power) for harmonic in range(1, _HARMONICS + 1))
    comb = np.pad(comb, 1)
    peaks = np.flatnonzero((comb[1:-1] >= comb[:-2]) & (comb[1:-1] >= comb[2:]))
    return (bins[peaks[np.argsort(-comb[peaks + 1])[:_CANDIDATES]]] * step).tolist()


def _at_tempo(pulses: Array, hz: float) -> Grid:
    """The phase and the swing at which the pulses add up to the most."""
    seconds = len(pulses) * HOP_SECONDS
    times = np.arange(math.ceil(seconds * hz + 1) * _PHASES) / (_PHASES * hz)
    hops = (np.arange(len(pulses)) + 0.5) * HOP_SECONDS
    scores = np.array([np.interp(times, hops, pulse, right=0) for pulse in pulses.T]) - _STEP_COST
    folded, places = scores.reshape(4, -1, _PHASES).sum(axis=1), np.rint(_SWINGS * _PHASES).astype(np.intp)
    totals = folded[np.arange(4)[:, None], (places[..., None] + np.arange(_PHASES)) % _PHASES].sum(axis=1)
    swing, phase = np.unravel_index(totals.argmax(), totals.shape)
    points = (np.arange(-_PHASES, len(times), _PHASES)[:, None] + phase + places[swing]).ravel()
    inside = np.flatnonzero((points >= 0) & (points < (seconds - 0.04) * hz * _PHASES))
    return Grid(times[points[inside]], inside % 4, scores[inside % 4, points[inside]])


def _joined(early: Grid, late: Grid) -> Grid:
    """Change from one to the other where that keeps the most of their scores, and in a tie half-way."""
    if not (len(early.starts) and len(late.starts)):
        return early if len(early.starts) else late
    kept = np.searchsorted(early.starts, late.starts - 0.04)
    totals = np.append(0, early.scores.cumsum())[kept] + late.scores[::-1].cumsum()[::-1]
    cut = int((totals - 0.05 * np.abs(late.starts - (late.starts[0] + early.starts[-1]) / 2)).argmax())
    parts = (early[: kept[cut]], late[cut:])
    return Grid(*(np.concatenate(arrays) for arrays in zip(*(vars(part).values() for part in parts), strict=True)))
