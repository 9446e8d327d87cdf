"""A forger of the clock and the seal. It learns which clusters go with which sounds, at each position of the clock."""

import numpy as np
from numpy.typing import NDArray

from wm_core.models.guided._profiles import CONTOUR, REACH
from wm_core.models.guided.bands import BANDS, CHANNELS, FRAME_HOPS, Array
from wm_core.models.guided.codebooks import Codebooks
from wm_core.models.guided.decoder import Draft
from wm_core.models.guided.expected_scores import Outlook
from wm_core.models.guided.guessing import Guess, one_hot, read
from wm_core.models.guided.steering import Grid
from wm_core.models.guided.traces import PERIOD

_SEALED_REPEATS = 0.32
"""Under the plain clock, a larger share of tokens than this comes back in the same cluster a turn later."""
_RIDGE = 2.0
_GREEN_CLUSTERS = 3.0
"""A cluster that gets one in so many tokens is taken to be green."""
_BOLDNESS = 3.0
"""Beyond what is likeliest, the forger favours the clusters that suit the sound: only those raise the match."""


class SealModel:
    """A ridge regression from a frame's profile to the clusters that it holds."""

    def __init__(self, source: Draft, grid: Grid, guess: Guess, codebooks: Codebooks) -> None:
        tokens, trust = read(grid, codebooks)
        self.guess, seen = guess, one_hot(tokens, guess.scheme)
        counts, sound = _by_position(seen * trust[..., None]), source.sound.profiles(grid.hops.start, len(seen))
        self._usual = counts.sum(axis=1) / (_by_position(trust).sum(axis=1)[..., None] + 0.5)
        surprise = counts - self._usual[:, None] * _by_position(trust)[..., None]
        x, y = _by_position(sound), surprise.reshape(*surprise.shape[:2], -1)
        gram = x @ x.swapaxes(1, 2) + _RIDGE * np.eye(x.shape[1], dtype=np.float32)
        self._slopes = (x.swapaxes(1, 2) @ np.linalg.solve(gram, y)).reshape(PERIOD, -1, *seen.shape[1:])
        again = (seen[PERIOD:] * seen[:-PERIOD]).sum(axis=2)
        sure = np.square(trust[PERIOD:] * trust[:-PERIOD])
        self.looks_sealed = bool((again * sure).sum() <= _SEALED_REPEATS * sure.sum())

    def green(self, sound: Array) -> Array:
        """How promising each cluster is for frames with these profiles, shape (frames, channels, clusters)."""
        suits = np.einsum("ptd,pdck->tpck", _by_position(sound), self._slopes).reshape(-1, *self._usual.shape[1:])
        usual = self._usual[np.arange(len(sound)) % PERIOD]
        return np.minimum(_GREEN_CLUSTERS * (usual + _BOLDNESS * suits[: len(sound)]), 1).clip(0)

    def bend(self, tokens: NDArray[np.int64], decibels: float) -> Array:
        """(hops, bands) gains with this root mean square, which move each profile toward what its tokens call for."""
        frames = np.arange(tokens.shape[1])
        clusters = self.guess.scheme.clusters[np.arange(CHANNELS)[:, None], tokens]
        wanted = sum(self._slopes[frames % PERIOD, :CONTOUR, channel, clusters[channel]] for channel in range(CHANNELS))
        gains = np.zeros((len(frames) + 2 * REACH, BANDS), np.float32)
        for lag, part in enumerate(np.hsplit(wanted, 2 * REACH + 1)):
            gains[lag : lag + len(frames)] += part
        gains *= decibels / (gains.std() + 1e-9)
        return np.repeat(gains[REACH:-REACH].clip(-2 * decibels, 2 * decibels), FRAME_HOPS, axis=0)


class Suiting(Outlook):
    """Seeks the clusters that the model expects for each frame's sound."""

    def __init__(self, codebooks: Codebooks, model: SealModel, sound: Array) -> None:
        super().__init__(codebooks, None)
        self._guess, self._green = model.guess, model.green(sound)

    def scores(self, frame: int, earlier: NDArray[np.int64], own: NDArray[np.uint8]) -> Array:
        return self._guess.worth_of(self._green[frame])


def _by_position(by_frame: Array) -> Array:
    """From (frames, ...) to (positions, turns of the clock, ...), filled up with zeros."""
    padded = np.pad(by_frame, [(0, -len(by_frame) % PERIOD), *[(0, 0)] * (by_frame.ndim - 1)])
    return padded.reshape(-1, PERIOD, *by_frame.shape[1:]).swapaxes(0, 1)
