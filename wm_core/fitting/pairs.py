"""Clusters at a (rho, m) that the user names, in place of the grid search."""

import warnings
from collections.abc import Sequence

import numpy as np

from wm_core.clusters.confusion import Confusions
from wm_core.clusters.leiden import leiden, swallows
from wm_core.clusters.select import Choice, Pair
from wm_core.errors import InputError, TokenmarkWarning, check_range
from wm_core.models.spec import ModelSpec


def fixed_pairs(spec: ModelSpec, pairs: str | Sequence[Pair] | None) -> list[Pair]:
    if pairs is None:
        return []
    if isinstance(pairs, str):
        if pairs != "paper" or not spec.paper_pairs:
            raise InputError(f"There are no pairs {pairs!r} for {spec.name}. Give (rho, m), or leave the choice open.")
        return list(spec.paper_pairs)
    if len(pairs) not in (1, spec.channels):
        raise InputError(f"Give one (rho, m), or one for each of the {spec.channels} channels, not {len(pairs)}.")
    for rho, m in pairs:
        check_range("rho", rho, 0.01, 1000)
        check_range("m", m, 1, 1_000_000, whole=True)
    return [(float(rho), int(m)) for rho, m in pairs] * (spec.channels // len(pairs))


def at_pairs(confusions: list[Confusions], pairs: list[Pair]) -> Choice:
    clusters = np.array([leiden(channel, *pair) for channel, pair in zip(confusions, pairs, strict=True)])
    for channel, edges in enumerate(confusions):
        if swallows(edges, clusters[channel]):
            message = f"One cluster swallows channel {channel} at the pair given. The grid search would refuse it."
            warnings.warn(message, TokenmarkWarning, stacklevel=3)
    return Choice(list(pairs), clusters)
