"""Guessing a key's colours from one marked clip. Nearly all its tokens are green, and codec and clusters are public."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wm_core.models.guided import traces
from wm_core.models.guided.bands import CHANNELS, Array
from wm_core.models.guided.codebooks import VOCABULARY, Codebooks
from wm_core.models.guided.expected_scores import Outlook, fates
from wm_core.models.guided.stacking import RELEASED_MAP
from wm_core.models.guided.steering import Grid
from wm_core.models.guided.traces import PERIOD
from wm_core.models.keyless import released_clusters
from wm_core.watermark import CONTEXTS, Scheme, Watermarker
from wm_core.watermark.keys import Context

_DELTA = 20.0
_SURE_LENGTH_DB = 3.0
"""A latent this long tells half of what a long one does."""
_TELLING_Z = 4.5


@dataclass(frozen=True)
class Guess:
    """How sure the enemy is that each cluster is green, from 0 to 1: (channels, clusters) for each context seen."""

    scheme: Watermarker
    """Its key is of no use: it only names clusters and contexts."""
    green: dict[Context, Array]
    contexts: list[Context | None]
    """Of each frame of the clip."""
    z: float
    """How far tokens that share a context also share a cluster, beyond chance."""
    tables: list[Array]

    def worth(self, context: Context | None) -> Array:
        """As `Outlook.scores` has it."""
        if context is None or context not in self.green:
            return np.zeros((CHANNELS, 2, VOCABULARY), np.float32)
        return self.worth_of(self.green[context])

    def worth_of(self, green: Array) -> Array:
        rows = zip(green, self.tables, strict=True)
        return np.array([_DELTA * row[: table.shape[1]] @ table for row, table in rows])


def read(grid: Grid, codebooks: Codebooks) -> tuple[NDArray[np.uint8], Array]:
    """Tokens, and how far each can be trusted, both of shape (frames, channels)."""
    tokens, length = codebooks.quantize(grid.latents)
    return tokens, (grid.presence * np.square(length) / (np.square(length) + _SURE_LENGTH_DB**2)).astype(np.float32)


def one_hot(tokens: NDArray[np.uint8], scheme: Watermarker) -> Array:
    """Each token's cluster, shape (frames, channels, clusters)."""
    return np.eye(max(scheme.sizes), dtype=np.float32)[scheme.clusters[np.arange(CHANNELS), tokens]]


def guess(grid: Grid, codebooks: Codebooks) -> Guess:
    """Under the scheme that fits best. Where no clusters show, it is taken to be Base."""
    tokens, trust = read(grid, codebooks)

    def under(context: str, clusters: NDArray[np.intp]) -> Guess:
        scheme = Scheme(context=context, period=PERIOD, channels=tuple(range(CHANNELS)))
        return _tallied(Watermarker("unknown", scheme, clusters), tokens, trust, codebooks)

    def fit(guess: Guess) -> float:
        return guess.z + traces.depth(tokens.T, trust.T, codebooks, guess.scheme.clusters)

    best = max((under(context, released_clusters(RELEASED_MAP, context)) for context in CONTEXTS), key=fit)
    if fit(best) >= _TELLING_Z or len(tokens) < 2 * PERIOD:
        return best
    return under("h0", np.tile(np.arange(VOCABULARY), (CHANNELS, 1)))


def _tallied(scheme: Watermarker, tokens: NDArray[np.uint8], trust: Array, codebooks: Codebooks) -> Guess:
    first = tokens[:, 0].tolist()
    contexts = [scheme.context(frame, first[max(frame - 2, 0) : frame]) for frame in range(len(tokens))]
    seen = one_hot(tokens, scheme)
    centred = (seen - seen.sum(axis=0) / max(len(seen), 1)) * trust[..., None]
    frames = defaultdict(list)
    for frame, context in enumerate(contexts):
        if context is not None:
            frames[context].append(frame)
    green = {c: np.minimum((seen[own] * trust[own, :, None]).sum(axis=0), 1) for c, own in frames.items()}
    pairs = [(centred[own[:-1]] * centred[own[1:]]).sum(axis=2).ravel() for own in frames.values()]
    likeness = np.concatenate([np.zeros(1), *pairs])
    z = float(likeness.sum() / (np.linalg.norm(likeness) + 1e-9))
    return Guess(scheme, green, contexts, z, fates(codebooks, scheme.clusters.tobytes()))


class Copying(Outlook):
    """Seeks the guessed green, as the sampler would with the key."""

    def __init__(self, codebooks: Codebooks, guess: Guess) -> None:
        super().__init__(codebooks, None)
        self._guess, self.history = guess, guess.scheme.scheme.h

    def scores(self, frame: int, earlier: NDArray[np.int64], own: NDArray[np.uint8]) -> Array:
        scheme = self._guess.scheme
        return self._guess.worth(scheme.context(frame, earlier[-2:].tolist()))


class Avoiding(Outlook):
    """Leaves the guessed green of the clip's own frames, for the green of `marker` if there is one."""

    def __init__(self, codebooks: Codebooks, guess: Guess, marker: Watermarker | None) -> None:
        super().__init__(codebooks, marker)
        self._guess = guess

    def scores(self, frame: int, earlier: NDArray[np.int64], own: NDArray[np.uint8]) -> Array:
        return super().scores(frame, earlier, own) - self._guess.worth(self._guess.contexts[frame])
