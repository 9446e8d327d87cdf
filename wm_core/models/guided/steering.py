"""The least audible gains, for each band and hop, that move latents to their targets."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from wm_core.models.guided import bands, hearing
from wm_core.models.guided.bands import BANDS_PER_CHANNEL, CHANNELS, CONTRASTS, FRAME_HOPS, HALF_HOPS, Array
from wm_core.models.guided.decoder import Draft, liveliness

_MOST_GAIN_DB, _STEADY_EXPONENT = 6.5, 0.8
"""The limit on lively sound up to strength 1, and the power of liveliness that lowers it on held notes."""
_ROUNDS = 2
_RESPONSE = 0.7
"""Windows overlap in time and bands in frequency, so a level follows its gains by only about this share."""
_DAMPING = 0.01
"""Keeps a band that is all but silent from being given a huge gain."""
_SWEEPS = 3
_SIGNS = np.array([-1, 1], np.float32)[:, None, None, None]
_PRODUCTS = np.einsum("ib,jb->bij", CONTRASTS, CONTRASTS)


class Grid:
    """A draft cut into frames from `first_hop` on: its latents there, and what it takes to move them.

    A half frame's level is that of its mean amplitude, so a gain moves it by the hop's share of that amplitude. The
    least audible gains for a move are therefore largest where that share is large and the price is low.
    Only the `wanted` frames are steered.
    """

    def __init__(self, draft: Draft, first_hop: int = 0, wanted: NDArray[np.bool_] | None = None) -> None:
        changes, _ = draft.envelopes.frames(first_hop)
        self.latents, self.liveliness = bands.latents(changes), liveliness(changes)
        self.hops = slice(first_hop, first_hop + len(changes) * FRAME_HOPS)
        amplitude, floor = (values[self.hops] for values in draft.envelopes.by_hop())
        self.survival = hearing.survival(amplitude)

        mean = _halves(amplitude).mean(axis=2, keepdims=True)
        clear = np.square(mean) / (np.square(mean) + _halves(floor)[:, :, HALF_HOPS // 2, None])
        self.presence: Array = 1 - (1 - clear).prod(axis=(1, 2, 4)) ** (1 / (2 * BANDS_PER_CHANNEL))
        """How far each (frame, channel) stands above the floor, from 0 to 1. The detector trusts it by as much."""
        self._slope = _halves(amplitude) * (_SIGNS * clear / (HALF_HOPS * 2**0.5 * mean + np.float32(1e-12)))
        self._effort = self._slope / _halves(hearing.audibility(amplitude))
        ease = np.tensordot((self._slope * self._effort).sum(axis=(1, 2)), _PRODUCTS, 1)
        damping = _DAMPING * np.trace(ease, axis1=2, axis2=3)[..., None, None] + np.float32(1e-4)
        self.price: Array = np.linalg.inv(ease + damping * np.eye(len(CONTRASTS), dtype=np.float32))
        """A move m of a latent is as audible as m @ price @ m. Shape (frames, channels, 3, 3)."""
        if wanted is not None:
            self._effort[: len(wanted)][~wanted[: len(changes)]] = 0

    def part(self, start: int, stop: int | None) -> "Grid":
        """Those frames alone, as the whole draft has them."""
        part = copy(self)
        vars(part).update({name: values[start:stop] for name, values in vars(self).items() if name != "hops"})
        first = self.hops.start + start * FRAME_HOPS
        part.hops = slice(first, first + len(part.latents) * FRAME_HOPS)
        return part

    def gains(self, moves: Array) -> Array:
        """The (hops, bands) gains in dB, on this grid's hops, for (frames, channels, 3) moves."""
        pull = (self.price @ moves[..., None])[..., 0] @ CONTRASTS / np.float32(_RESPONSE)
        return (self._effort * pull[:, None, None]).reshape(-1, bands.BANDS)

    def moves(self, gains: Array) -> Array:
        """What small gains on all the draft's hops do to these latents."""
        return bands.latents((self._slope * _halves(gains[self.hops])).sum(axis=(1, 2))) * np.float32(_RESPONSE)


def steer(draft: Draft, grid: Grid, targets: Array, kept: Sequence[Grid] = (), settled: Array | None = None) -> Array:
    """(hops, bands) gains in dB that take the latents of `grid` to `targets`, and leave those of `kept` in place.

    Each round measures the real sound and corrects what is missing. Grids share hops, so they take turns. The first
    hops keep the gains that are `settled`.
    """
    goals = [*((other, other.latents) for other in kept), (grid, targets)]
    gains = np.zeros((draft.envelopes.hops, bands.BANDS), np.float32)
    limit = np.zeros_like(gains)
    fixed = 0 if settled is None else np.pad(settled, ((0, len(gains) - len(settled)), (0, 0)))
    most = _MOST_GAIN_DB * max(draft.strength, 1) ** 0.5 * grid.liveliness**_STEADY_EXPONENT
    _halves(limit[grid.hops])[:] = most[:, None, None, :, None]
    for done in range(_ROUNDS):
        now = draft.under(gains + fixed) if done else draft.envelopes
        missing = [(own, goal - bands.latents(now.frames(own.hops.start)[0][: len(goal)])) for own, goal in goals]
        step = np.zeros_like(gains)
        for own, moves in missing * (_SWEEPS if kept else 1):
            step[own.hops] += own.gains(moves - own.moves(step) if kept else moves)
        gains = np.clip(gains + step, -limit, limit)
    return gains + fixed


def _halves(by_hop: Array) -> Array:
    """A view of shape (frames, 2, hops of a half, channels, bands of a channel)."""
    return by_hop.reshape(-1, 2, HALF_HOPS, CHANNELS, BANDS_PER_CHANNEL)
