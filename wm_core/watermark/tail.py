"""Tail probabilities, in logarithms: of a weighted sum of coins, and of the paper's count."""

import math

import numpy as np
from numpy.typing import NDArray

LN10 = math.log(10)


def z_score(weights: NDArray[np.floating], green: NDArray[np.bool_], gamma: float) -> float:
    """The standardised weighted sum. With unit weights it is the paper's Equation 1."""
    weights = np.asarray(weights, np.float64)
    variance = gamma * (1 - gamma) * float(np.square(weights).sum())
    return float((weights * (green - gamma)).sum()) / math.sqrt(variance) if variance > 0 else 0.0


def log10_tail(weights: NDArray[np.floating], green: NDArray[np.bool_], gamma: float) -> float:
    """Chernoff's bound on log10 P(sum(w * coin) >= sum(w * green)), for independent coins of probability gamma.

    For every t >= 0 the probability is at most exp(K(t) - t * S), where K is the cumulant generating function.
    Newton's method looks for the best t. Stopping early can only make the bound larger, never untrue.
    """
    used = weights != 0
    w, green = np.asarray(weights[used], np.float64), green[used]
    if not w.size:
        return 0.0
    # A negative weight on a coin is a positive weight on its opposite.
    chance = np.where(w > 0, gamma, 1 - gamma)
    won = green == (w > 0)
    w = np.abs(w) / np.abs(w).max()
    if won.all():
        return float(np.log10(chance).sum())
    shortfall = float(w[~won].sum())  # measured from the largest possible sum, so that nothing overflows
    odds = (1 - chance) / chance
    if shortfall >= float((w * (1 - chance)).sum()):
        return 0.0

    t, low, high = 0.0, 0.0, math.inf
    for _ in range(60):
        lose = odds * np.exp(-t * w)
        lose *= w / (1 + lose)  # each coin's expected loss
        slope, curvature = shortfall - float(lose.sum()), float(np.einsum("i,i", lose, w - lose))
        if slope * slope <= 1e-9 * curvature:
            break
        low, high = (t, high) if slope < 0 else (low, t)
        t -= slope / max(curvature, 1e-300)
        if not low < t < min(high, 1e12):
            t = 2 * low + 1 if high == math.inf else (low + high) / 2
    bound = t * shortfall + float((np.log(chance) + np.log1p(odds * np.exp(-t * w))).sum())
    return min(0.0, bound / LN10)


def log10_binomial_tail(green: int, scored: int, gamma: float) -> float:
    """log10 P(Binomial(scored, gamma) >= green): what the paper reports. Repeats make it too small."""
    if green <= 0:
        return 0.0
    first = math.lgamma(scored + 1) - math.lgamma(green + 1) - math.lgamma(scored - green + 1)
    first += green * math.log(gamma) + (scored - green) * math.log1p(-gamma)
    k = np.arange(green, scored)
    terms = np.concatenate([[0.0], np.cumsum(np.log((scored - k) / (k + 1) * gamma / (1 - gamma)))])
    peak = float(terms.max())
    return min(0.0, (first + peak + math.log(np.exp(terms - peak).sum())) / LN10)


def threshold_z(weights: NDArray[np.floating], gamma: float, log10_p: float) -> float:
    """The z at which `log10_tail` reaches `log10_p` for these weights.

    Where even the best colouring falls short, this is the normal approximation or the largest z, whichever is more.
    """
    needed = -log10_p * LN10
    w = np.asarray(weights[weights != 0], np.float64)
    chance = np.where(w > 0, gamma, 1 - gamma)
    normal = math.sqrt(2 * needed)
    if not w.size:
        return normal
    w = np.abs(w) / math.sqrt(gamma * (1 - gamma) * float(np.square(w).sum()))
    largest = float((w * (1 - chance)).sum())
    if -np.log(chance).sum() <= needed:
        return max(normal, largest)
    odds = (1 - chance) / chance
    t, low, high = normal, 0.0, math.inf
    for _ in range(60):
        lose = odds * np.exp(-t * w)
        shortfall = float((w * lose / (1 + lose)).sum())
        excess = -t * shortfall - float((np.log(chance) + np.log1p(lose)).sum()) - needed
        if abs(excess) < 1e-4:
            break
        low, high = (t, high) if excess < 0 else (low, t)
        t -= excess / max(t * float((w * w * lose / (1 + lose) ** 2).sum()), 1e-300)
        if not low < t < min(high, 1e12):
            t = 2 * low + 1 if high == math.inf else (low + high) / 2
    return largest - shortfall
