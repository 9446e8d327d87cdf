"""The fit that generates: confusions, clusters and settings all come from the model's own takes, read back as audio."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from wm_core.clusters.confusion import Confusions, RoundTrip
from wm_core.clusters.mapfile import ClusterMap, Tuning
from wm_core.clusters.select import Choice, Pair, channel_evidence, grid_search
from wm_core.fitting import ladder
from wm_core.fitting.outcome import Outcome, map_of
from wm_core.fitting.takes import Takes
from wm_core.models.protocols import Codec
from wm_core.progress import silent
from wm_core.settings import Settings
from wm_core.watermark import CONTEXTS, Key, Tester

CLIPS = 100
MOST_COST = 0.8
GRID: Sequence[Pair] = [(rho, 1) for rho in (1.0, 3.0, 8.0, 20.0)]
DISTURBANCES = ("shift=0.06,mp3=64",)

_CLIPS_PER_TRIAL, _MOST_TRIALS = 25, 12
_LADDERS = (("plain", False), ("informed", False), ("informed", True))
"""Each with its bias, and whether origins are sharpened."""
_GRID_DELTA = 4.5
_VALIDATION, _HELD_OUT = 1_000_000, 2_000_000
"""Where the indices of those takes begin."""


class GeneratingFit:
    def __init__(self, settings: Settings, codec: Codec, takes: Takes, clips: int, most_cost: float) -> None:
        self._settings, self._codec, self._takes, self._clips = settings, codec, takes, clips
        self._most_cost, self._trials = most_cost, min(max(clips // _CLIPS_PER_TRIAL, 2), _MOST_TRIALS)
        self._grid = [None, *(settings.spec.traits.fitting.grid or GRID)]
        self._informed = settings.spec.traits.fitting.informed
        self._ladders = _LADDERS if self._informed else _LADDERS[:1]
        rounds = len(CONTEXTS) * (len(self._grid) + 2) + len(self._ladders) * len(ladder.DELTAS) + 3
        takes.planned = clips + self._trials * rounds

    def estimate(self) -> str:
        left = max(self._takes.planned - self._takes.saved, 0)
        minutes = max(1, round(left * self._takes.seconds_each / 60))
        return (
            f"This fit has at most {left} takes to make, which needs about {minutes} minute{'s' * (minutes > 1)}. "
            "If it is stopped, the same command goes on from there."
        )

    def run(self, fixed: Callable[[list[Confusions]], Choice] | None) -> Outcome:
        """`fixed` gives clusters in place of the grid search."""
        counted = RoundTrip.join([self._takes.heard(index, None).audible() for index in range(self._clips)])
        confusions = Confusions.of(counted, self._codec.vocabulary)
        choices = dict.fromkeys(CONTEXTS, fixed(confusions)) if fixed else self._searched(confusions)
        rungs = [
            replace(rung, tuning=replace(rung.tuning, sharp=sharp))
            for bias, sharp in self._ladders
            for rung in ladder.climb(partial(self._on_rung, confusions, choices, bias, sharp), bias, self._most_cost)
        ]
        chosen = ladder.confirmed(rungs, partial(self._validated, confusions, choices), self._most_cost)
        tuning, plain = chosen.tuning, Choice.plain(confusions)

        def held_out(cluster_map: ClusterMap | None, context: str) -> NDArray[np.float64]:
            scheme = replace(self._settings.scheme, context=context, channels=tuning.channels, delta=tuning.delta)
            return ladder.evidence(
                self._tried(replace(self._settings, name=context, scheme=scheme), cluster_map, _HELD_OUT)
            )

        evidence = {}
        on_tokens = self._map(confusions, dict.fromkeys(CONTEXTS, plain), tuning)
        with_clusters = self._map(confusions, choices, tuning)
        for context in CONTEXTS:
            own, other = held_out(with_clusters, context), held_out(on_tokens, context)
            if not fixed and np.sqrt(own).mean() <= np.sqrt(other).mean():
                choices[context], own = plain, other
            evidence[context] = {"map": own.round(1).tolist(), "plain_tokens": other.round(1).tolist()}
        without = held_out(None, "clock")
        if not fixed and np.sqrt(evidence["clock"]["map"]).mean() < np.sqrt(without).mean():
            # Even the confusions do harm, so the map keeps the channels and delta alone.
            confusions, choices = (
                Confusions.none(self._codec.channels, self._codec.vocabulary),
                dict.fromkeys(CONTEXTS, plain),
            )
            tuning = replace(tuning, bias="plain", sharp=False, weights=(1.0,) * self._codec.channels)
            evidence = {"clock": evidence["clock"] | {"map": without.round(1).tolist()}}
        evidence["clock"]["no_map"] = without.round(1).tolist()
        about = {
            "corpus": f"{self._clips} takes of {self._settings.spec.name}",
            "frames": {"fit": counted.sent.shape[1]},
            "cost": {"nats": round(chosen.cost, 2), "limit": self._most_cost},
            "ladder": [
                {
                    "bias": r.tuning.bias,
                    "sharp": r.tuning.sharp,
                    "delta": r.tuning.delta,
                    "cost": round(r.cost, 2),
                    "evidence": r.evidence.round(1).tolist(),
                }
                for r in rungs
            ],
            "held_out": evidence,
        }
        unmarked = RoundTrip.join([self._takes.heard(_HELD_OUT + i, None).audible() for i in range(self._trials)])
        return Outcome(confusions, choices, tuning, unmarked, about)

    def _searched(self, confusions: list[Confusions]) -> dict[str, Choice]:
        def trial(tester: Tester, clip: int) -> NDArray[np.float64]:
            heard = self._takes.heard(_VALIDATION + clip, tester.marker)
            return np.array(
                [channel_evidence(tester, *read) for read in zip(heard.trip.read, heard.reliability, strict=True)]
            )

        scheme = replace(self._settings.scheme, delta=_GRID_DELTA)
        return grid_search(confusions, self._grid, scheme, trial, self._trials, silent, informed=self._informed)

    def _on_rung(
        self, confusions: list[Confusions], choices: dict[str, Choice], bias: str, sharp: bool, delta: float
    ) -> ladder.Tried:
        channels, weights = self._settings.scheme.channels, (1.0,) * self._codec.channels
        tuning = Tuning(channels=channels, weights=weights, delta=delta, bias=bias, sharp=sharp)
        return self._validated(confusions, choices, tuning)

    def _validated(self, confusions: list[Confusions], choices: dict[str, Choice], tuning: Tuning) -> ladder.Tried:
        return self._tried(self._settings, self._map(confusions, choices, tuning), _VALIDATION)

    def _tried(self, settings: Settings, cluster_map: ClusterMap | None, first: int) -> ladder.Tried:
        indices = range(first, first + self._trials)
        testers = [settings.tester(Key(f"fit {index}"), self._codec, cluster_map) for index in indices]
        return [(tester, self._takes.heard(i, tester.marker)) for i, tester in zip(indices, testers, strict=True)]

    def _map(
        self, confusions: list[Confusions], choices: dict[str, Choice], tuning: Tuning | None = None
    ) -> ClusterMap:
        return map_of(self._codec, confusions, choices, tuning, {})
