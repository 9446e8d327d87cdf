"""The paper's grid search for (rho, m), channel by channel, scored on the calibrated evidence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wm_core.clusters.confusion import Clusters, Confusions, RoundTrip, membership
from wm_core.clusters.informed import ExpectedScores
from wm_core.clusters.leiden import leiden, swallows
from wm_core.progress import Progress
from wm_core.watermark import CONTEXTS, Scheme, Tester, Watermarker
from wm_core.watermark.schemes import KINDS

Pair = tuple[float, int]
Trial = Callable[[Tester, int], NDArray[np.float64]]
"""Mark validation clip i for a tester, and give -log10 p under each condition, shape (conditions, channels)."""

_CHOICES = 8
_SIMULATED_FRAMES = 200
_NEAR_SHARE = 0.75


@dataclass(frozen=True)
class Choice:
    """For each channel, its (rho, m) and its clusters. None means that no pair did better: tokens stay apart."""

    pairs: list[Pair | None]
    clusters: Clusters

    @classmethod
    def plain(cls, confusions: Sequence[Confusions]) -> "Choice":
        return cls([None] * len(confusions), np.tile(np.arange(confusions[0].vocabulary), (len(confusions), 1)))


def grid_search(
    confusions: Sequence[Confusions],
    grid: Sequence[Pair | None],
    scheme: Scheme,
    trial: Trial,
    clips: int,
    progress: Progress,
    informed: bool = False,
) -> dict[str, Choice]:
    """The best pair for each context and channel. `scheme` gives gamma and delta, and marks every channel.

    None in the grid stands for plain tokens. `informed` is the bias for the clock.
    """
    candidates, scores = [], {context: np.zeros((len(grid), len(confusions))) for context in CONTEXTS}
    for point, pair in enumerate(grid):
        name = "rho {:g}, m {}".format(*pair) if pair else "plain tokens"
        progress(point / len(grid), f"Clustering at {name}")
        clusters = np.array([leiden(c, *pair) for c in confusions]) if pair else Choice.plain(confusions).clusters
        candidates.append(clusters)
        scorer = _scorer(confusions, clusters, trial, clips, informed)
        for done, context in enumerate(CONTEXTS):
            progress((point + done / len(CONTEXTS)) / len(grid), f"Scoring {name}")
            score = scores[context][point] = scorer(replace(scheme, context=context))
            if KINDS[context].h:  # the first channel's clusters are every channel's context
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


def beats_plain_tokens(
    confusions: Sequence[Confusions], choice: Choice, scheme: Scheme, trial: Trial, clips: int
) -> bool:
    """Whether the clusters do better, over all channels, on the clips of `trial`."""
    both = (choice.clusters, Choice.plain(confusions).clusters)
    own, plain = (np.square(_scorer(confusions, clusters, trial, clips, False)(scheme)).sum() for clusters in both)
    return bool(own > plain)


def _scorer(
    confusions: Sequence[Confusions], clusters: Clusters, trial: Trial, clips: int, informed: bool
) -> Callable[[Scheme], NDArray[np.float64]]:
    """Gives each channel's score under a scheme."""
    origins = membership(confusions, clusters)
    expected = ExpectedScores(confusions, origins) if informed else None

    def score(scheme: Scheme) -> NDArray[np.float64]:
        own = expected if scheme.kind.clocked else None
        markers = (Watermarker(f"validation {i}", scheme, clusters, informed=own) for i in range(clips))
        evidence = np.mean([trial(Tester(marker, origins), i) for i, marker in enumerate(markers)], axis=0)
        # The root, which grows like z, keeps the easy conditions from deciding alone. The informed bias makes clean
        # audio so easy that it takes the logarithm.
        return (np.log1p if own else np.sqrt)(evidence).mean(axis=0)

    return score


def channel_evidence(tester: Tester, tokens: NDArray[np.integer], reliability: NDArray[np.floating]) -> list[float]:
    """-log10 p of each channel of aligned tokens."""
    return [-cells.score(tester.scheme.gamma).log10_p for cells in tester.cells(tokens, reliability)]


def resampled_trial(validation: RoundTrip) -> Trial:
    """A trial that needs no language model, which would take hours over a grid.

    At each frame a stand-in model offers a few real tokens, the bias picks among them, and the detector gets what the
    codec really made of the one picked. A real model mostly wavers between tokens that sound alike, which large
    clusters cannot tell apart. So most offers are of tokens that the codec has read as one and the same.
    """
    channels, frames = validation.sent.shape
    heard = validation.read[-1]
    order = heard.argsort(axis=1, kind="stable")
    first, last = (
        np.array([np.searchsorted(row[by], row, side) for row, by in zip(heard, order, strict=True)])
        for side in ("left", "right")
    )
    rows = np.arange(channels)[:, None]

    def trial(tester: Tester, clip: int) -> NDArray[np.float64]:
        rng = np.random.default_rng(clip)
        offered = rng.integers(frames, size=(_SIMULATED_FRAMES, channels, _CHOICES))
        near = order[rows, rng.integers(first[rows, offered[..., :1]], last[rows, offered[..., :1]], offered.shape)]
        offered = np.where(rng.random((_SIMULATED_FRAMES, channels, 1)) < _NEAR_SHARE, near, offered)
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
