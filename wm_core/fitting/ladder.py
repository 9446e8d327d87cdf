"""Choosing delta, the kind of bias, the channels and their weights, by climbing through deltas on the model itself.

What a bias costs is the divergence of the biased distribution from the model's own, in nats for each marked token. It
needs no logits. A bias of delta * worth tilts the distribution, so with m(delta) the mean worth of the tokens drawn,
the divergence is delta * m(delta) less the integral of m up to delta.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wm_core.clusters.mapfile import Tuning
from wm_core.fitting.takes import Heard
from wm_core.watermark import Tester, Watermarker
from wm_core.watermark.cells import Cells

DELTAS = (1.0, 2.0, 3.0, 4.5, 6.5, 9.0, 13.0, 19.0)

_LEAST_SHARE = 0.02
"""A channel with less of the evidence than this is left unmarked."""
_NEARLY = 0.98
"""A smaller delta wins if it comes this near to the best score."""
_ENOUGH = 0.9

Tried = list[tuple[Tester, Heard]]


@dataclass(frozen=True)
class Rung:
    tuning: Tuning
    cost: float
    evidence: NDArray[np.float64]
    """The mean -log10 p under each condition, the clean one first."""
    cost_of_all: float = 0.0
    """Over all channels, where `cost` is over the kept ones."""

    @property
    def score(self) -> float:
        """The root, which grows like z, keeps the easy conditions from deciding alone."""
        return float(np.sqrt(self.evidence).mean())


def climb(trials: Callable[[float], Tried], bias: str, most_cost: float) -> Iterator[Rung]:
    """A rung for each delta, up to the first that costs too much. `trials` marks every channel at a delta."""
    last_delta, last_worth, integral = 0.0, None, 0.0
    for delta in DELTAS:
        tried = trials(delta)
        worth = np.mean([_mean_worth(tester.marker, heard) for tester, heard in tried], axis=0)
        integral += (delta - last_delta) * (worth + (0 if last_worth is None else last_worth)) / 2
        last_delta, last_worth = delta, worth
        tuning = _weighed(tried, delta, bias)
        costs = np.maximum(delta * worth - integral, 0)
        cost = float(costs[list(tuning.channels)].mean())
        yield Rung(tuning, cost, evidence(tried, tuning), float(costs.mean()))
        if cost > most_cost:
            return


def best(rungs: list[Rung], most_cost: float) -> Rung:
    allowed = [rung for rung in rungs if rung.cost <= most_cost] or [min(rungs, key=lambda rung: rung.cost)]
    top = max(rung.score for rung in allowed)
    return min((rung for rung in allowed if rung.score >= _NEARLY * top), key=lambda rung: rung.cost)


def confirmed(rungs: list[Rung], without_others: Callable[[Tuning], Tried], most_cost: float) -> Rung:
    """The best rung, with every channel marked after all if the kept ones need the others.

    In a residual codec, unmarked later channels can steer a frame back to the token that the bias had replaced.
    """
    rung = best(rungs, most_cost)
    every = tuple(range(len(rung.tuning.weights)))
    if rung.tuning.channels == every:
        return rung
    alone = replace(rung, evidence=evidence(without_others(rung.tuning)))
    if alone.score >= _ENOUGH * rung.score:
        return alone
    whole = [replace(each, tuning=replace(each.tuning, channels=every), cost=each.cost_of_all) for each in rungs]
    return best([alone, *whole], most_cost)


def evidence(tried: Tried, tuning: Tuning | None = None) -> NDArray[np.float64]:
    """The mean -log10 p of the aligned takes under each condition, as the tuning would have them tested."""

    def log10_p(tester: Tester, cells: list[Cells]) -> float:
        if tuning:
            cells = [replace(cells[c], weight=cells[c].weight * tuning.weights[c]) for c in tuning.channels]
        return Cells.join(cells).score(tester.scheme.gamma).log10_p

    return -np.mean([[log10_p(tester, cells) for cells in _cells(tester, heard)] for tester, heard in tried], axis=0)


def _cells(tester: Tester, heard: Heard) -> list[list[Cells]]:
    return [tester.cells(*read) for read in zip(heard.trip.read, heard.reliability, strict=True)]


def _mean_worth(marker: Watermarker, heard: Heard) -> NDArray[np.float64]:
    """By how much each channel's tokens are worth more than a token drawn without the key is on average."""
    worths = []
    for channel, sent in enumerate(heard.trip.sent):
        table = np.array([marker.bias(channel, frame) for frame in range(marker.scheme.period)]) / marker.scheme.delta
        frames = np.flatnonzero(sent != heard.trip.rest)
        worths.append(table[frames % len(table), sent[frames]].mean() - table.mean() if len(frames) else 0.0)
    return np.array(worths)


def _weighed(tried: Tried, delta: float, bias: str) -> Tuning:
    """Each channel counts by its signal over its variance, as in a matched filter."""
    gamma = tried[0][0].scheme.gamma
    every = [cells for tester, heard in tried for cells in _cells(tester, heard)]
    signal = np.mean([[c.weight @ (c.green - gamma) for c in cells] for cells in every], axis=0)
    variance = np.mean([[c.weight @ c.weight for c in cells] for cells in every], axis=0) + 1e-12
    # Less its standard error, or a channel that carries nothing would get a large weight by luck.
    signal = np.maximum(signal - np.sqrt(gamma * (1 - gamma) * variance / len(tried)), 0)
    weights, shares = signal / variance, signal**2 / variance
    if not shares.any():
        weights = shares = np.ones(len(shares))
    kept = np.flatnonzero(shares >= min(_LEAST_SHARE * shares.sum(), shares.max()))
    weights = np.clip(weights / weights[kept].max(), 0.05, 1).round(2)
    return Tuning(channels=tuple(kept.tolist()), weights=tuple(weights.tolist()), delta=delta, bias=bias)
