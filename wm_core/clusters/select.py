"""The paper's grid search for (rho, m), channel by channel, scored on the calibrated evidence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wm_core.clusters.confusion import Clusters, Confusions, RoundTrip, membership
from wm_core.clusters.leiden import leiden, swallows
from wm_core.progress import Progress
from wm_core.watermark import CONTEXTS, Scheme, Tester, Watermarker

Pair = tuple[float, int]
Trial = Callable[[Tester, int], NDArray[np.float64]]
"""Mark validation clip i for a tester, and give -log10 p under each condition, shape (conditions, channels)."""

_CHOICES = 8
_SIMULATED_FRAMES = 200


@dataclass(frozen=True)
class Choice:
    """For each channel, its (rho, m) and its clusters. None means that no pair was usable: tokens stay apart."""

    pairs: list[Pair | None]
    clusters: Clusters


def grid_search(
    confusions: Sequence[Confusions], grid: Sequence[Pair], scheme: Scheme, trial: Trial, clips: int, progress: Progress
) -> dict[str, Choice]:
    """The best pair for each context and channel. `scheme` gives gamma and delta, and marks every channel."""
    candidates, scores = [], {context: np.zeros((len(grid), len(confusions))) for context in CONTEXTS}
    for point, (rho, m) in enumerate(grid):
        progress(point / len(grid), f"Clustering at rho {rho:g}, m {m}")
        clusters = np.array([leiden(channel, rho, m) for channel in confusions])
        candidates.append(clusters)
        origins = membership(confusions, clusters)
        for done, context in enumerate(CONTEXTS):
            progress((point + done / len(CONTEXTS)) / len(grid), f"Scoring rho {rho:g}, m {m}")
            markers = (Watermarker(f"validation {i}", replace(scheme, context=context), clusters) for i in range(clips))
            evidence = np.mean([trial(Tester(marker, origins), i) for i, marker in enumerate(markers)], axis=0)
            # The root, which grows like z, keeps the easy conditions from deciding alone.
            score = scores[context][point] = np.sqrt(evidence).mean(axis=0)
            if context in ("h1", "h2"):  # the first channel's clusters are every channel's context
                scores[context][point, 0] = score.mean()

    usable = np.array([[not swallows(*pair) for pair in zip(confusions, c, strict=True)] for c in candidates])
    singletons = np.arange(confusions[0].vocabulary)
    choices = {}
    for context, table in scores.items():
        best = [(c, p, usable[p, c]) for c, p in enumerate(np.where(usable, table, -np.inf).argmax(axis=0))]
        choices[context] = Choice(
            [grid[p] if ok else None for _, p, ok in best],
            np.array([candidates[p][c] if ok else singletons for c, p, ok in best]),
        )
    return choices


def channel_evidence(tester: Tester, tokens: NDArray[np.integer], reliability: NDArray[np.floating]) -> list[float]:
    """-log10 p of each channel of aligned tokens."""
    return [-cells.score(tester.scheme.gamma).log10_p for cells in tester.cells(tokens, reliability)]


def resampled_trial(validation: RoundTrip) -> Trial:
    """A trial that needs no language model, which would take hours over a grid.

    At each frame a stand-in model offers a few real tokens, the bias picks among them, and the detector gets what the
    codec really made of the one picked.
    """
    channels, frames = validation.sent.shape

    def trial(tester: Tester, clip: int) -> NDArray[np.float64]:
        rng = np.random.default_rng(clip)
        offered = rng.integers(frames, size=(_SIMULATED_FRAMES, channels, _CHOICES))
        noise = rng.gumbel(size=offered.shape)
        picked = np.zeros((channels, _SIMULATED_FRAMES), np.intp)
        history: list[int] = []
        for t in range(_SIMULATED_FRAMES):
            for c in range(channels):
                bias = tester.marker.bias(c, t, history)[validation.sent[c, offered[t, c]]]
                picked[c, t] = offered[t, c, (bias + noise[t, c]).argmax()]
            history.append(int(validation.sent[0, picked[0, t]]))
        trips = (np.take_along_axis(read, picked, axis=1) for read in validation.read)
        return np.array([channel_evidence(tester, tokens, np.ones(tokens.shape)) for tokens in trips])

    return trial
