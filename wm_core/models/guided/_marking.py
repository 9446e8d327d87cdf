"""The marking engine: the gains for some frames of a draft, and the same step by step as a stream arrives."""

import numpy as np

from wm_core.audio import Audio, Samples, mono
from wm_core.models.guided import bands
from wm_core.models.guided._profiles import REACH
from wm_core.models.guided.bands import FRAME_HOPS, Array
from wm_core.models.guided.codebooks import Codebooks
from wm_core.models.guided.decoder import Draft
from wm_core.models.guided.expected_scores import Outlook
from wm_core.models.guided.sampler import choose
from wm_core.models.guided.stacking import Placement
from wm_core.models.guided.steering import Grid, steer
from wm_core.models.protocols import Tokens
from wm_core.models.shaping import shaped
from wm_core.watermark import Watermarker

# All in hops of 10 ms.
_STEP = 2 * FRAME_HOPS
_PAST = 8 * FRAME_HOPS
"""How much earlier sound tells how loud and how lively a step's frames are."""
_AHEAD = 3
"""A frame's last window reaches this far beyond it."""
_HELD = 6
"""The last gains are held back, since the next step's overlap them, and the limiter looks ahead."""
_MARGIN = 8
"""Each piece of output is shaped with this much of what came before, so that the pieces meet without a seam."""


def mark_frames(
    draft: Draft,
    grid: Grid,
    codebooks: Codebooks,
    marker: Watermarker | None,
    where: Placement,
    seed: int,
    settled: Array | None = None,
) -> tuple[Tokens, Array]:
    """The tokens of the grid's frames, and the draft's (hops, bands) gains. Those before the grid may be `settled`."""
    sealed = marker is not None and marker.scheme.kind.sealed
    profiles = draft.sound.profiles(grid.hops.start, len(grid.latents)) if sealed else None
    outlook = Outlook(codebooks, marker, where.phase, where.replaces, profiles)
    tokens, targets = choose(grid, outlook, seed, draft.strength)
    kept = [Grid(draft, round(trace.hops) % FRAME_HOPS, trace.frames) for trace in where.kept]
    return tokens, steer(draft, grid, targets, kept, settled)


class Stream:
    """Marks (n, channels) samples as they come. Steps lie on a fixed grid, so the blocks' size changes nothing."""

    def __init__(self, codebooks: Codebooks, marker: Watermarker, rate: int, seed: int, strength: float) -> None:
        self._codebooks, self._marker, self._rate, self._seed, self._strength = codebooks, marker, rate, seed, strength
        self._ahead = _AHEAD + REACH * FRAME_HOPS * marker.scheme.kind.sealed
        self._blocks: list[Samples] = []
        self._gains = np.zeros((0, bands.BANDS), np.float32)
        self._first = 0
        """The hop at which the kept samples and their gains begin."""
        self._marked = self._received = 0
        """How many hops have their gains, and how many samples have come."""

    def feed(self, samples: Samples) -> list[Samples]:
        self._blocks.append(samples.copy())
        self._received += len(samples)
        done = []
        while self._received >= (needed := self._sample(self._marked + _STEP + self._ahead)):
            done.append(self._step(needed, last=False))
        return done

    def flush(self) -> list[Samples]:
        return [self._step(self._received, last=True)] if self._received else []

    def _sample(self, hop: int) -> int:
        return hop * bands.HOP * self._rate // bands.RATE

    def _step(self, end: int, last: bool) -> Samples:
        """Mark the next frames with the samples up to `end`, and give what can no longer change."""
        kept = self._blocks[0] if len(self._blocks) == 1 else np.concatenate(self._blocks)
        origin, start = self._sample(self._first), self._marked - self._first
        window = kept[: end - origin]
        gains = self._gains
        if len(samples := mono(Audio(window, self._rate), bands.RATE)):
            draft, frame = Draft(samples, self._strength), start // FRAME_HOPS
            grid = Grid(draft).part(frame, None if last else frame + _STEP // FRAME_HOPS)
            where, seed = Placement(phase=self._marked // FRAME_HOPS), self._seed + self._marked
            _, gains = mark_frames(draft, grid, self._codebooks, self._marker, where, seed, gains)

        given = max(self._marked - _HELD, 0)
        lead = max(given - _MARGIN, 0)
        piece = Audio(window[self._sample(lead) - origin :], self._rate)
        marked = shaped(piece, gains[lead - self._first :], bands.band_shapes()).samples
        self._marked += _STEP
        stop = end if last else self._sample(self._marked - _HELD)

        first = max(self._marked - _PAST, 0)
        self._blocks = [kept[self._sample(first) - origin :]]
        self._gains, self._first = gains[first - self._first : start + _STEP], first
        return marked[self._sample(given) - self._sample(lead) : stop - self._sample(lead)]
