"""The paper's experiment: plain tokens against clusters, for one prompt and one attack, at a like cost to the model.

Only the clusters differ between the two. Both have the same kind of bias, and both are read with the map's confusions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from wm_core.attacks import attack, parse
from wm_core.audio import Audio
from wm_core.clusters.mapfile import ClusterMap
from wm_core.clusters.select import Choice, Pair
from wm_core.fitting.pairs import at_pairs
from wm_core.models import registry
from wm_core.models._cost import Costs
from wm_core.models.protocols import Request, Tokens
from wm_core.models.reencoding import open_reader
from wm_core.progress import Progress, silent
from wm_core.settings import Settings
from wm_core.watermark import Detection, Key, Tester, search
from wm_core.watermark.reading import Frames, Warp

_WARPING = ("speed", "stretch", "pitch")
_SPEECH_SECONDS = 20


@dataclass(frozen=True)
class Trial:
    """One marked take. `cost` is in nats a token, and `match_rate` is the paper's r, or r_cl with clusters."""

    audio: Audio
    delta: float
    cost: float
    match_rate: float
    found: Detection
    control: Detection
    """Of the unmarked take, under the same test."""


class Comparison:
    """Every take gets the delta at which it costs what the model's default does. Clips are as attacked."""

    def __init__(
        self, model: str, prompt: str, key: str, steps: Sequence[str] = (), seed: int = 0, progress: Progress = silent
    ) -> None:
        self._spec, self._key, self._steps, self._progress = registry.model_spec(model), Key(key), steps, progress
        self._codec, self._generator = registry.load_codec(model), registry.load_generator(model)
        longest = _SPEECH_SECONDS if self._spec.kind == "speech" else None
        self._request, default = Request(prompt=prompt, seed=seed, seconds=longest), Settings.resolve(self._spec)
        self.search = "full" if any(spec.name in _WARPING for spec, _ in parse(*steps)) else "align"
        released = default.maps(self._codec)[0]
        unmarked = self._generator.generate(self._request, None, progress)
        assert released and unmarked.choices
        self._maps = _both(released, self._spec.traits.compared_pair)
        self._costs = Costs(unmarked.choices, self._spec.traits.rest_token)
        self._cost = self._costs.of(default.marker(self._key, self._codec, released))
        self.unmarked = self._attacked(unmarked.audio)
        self._control, self._warp = open_reader(self._codec, self.unmarked), Warp()

    def trial(self, scheme: str, clusters: bool) -> Trial:
        return self.trial_with(scheme, self._maps[clusters])

    def trial_with(self, scheme: str, cluster_map: ClusterMap | None) -> Trial:
        def tester(delta: float | None) -> Tester:
            settings = Settings.resolve(self._spec, {"scheme": scheme, "delta": delta})
            return settings.tester(self._key, self._codec, cluster_map)

        rest, own = self._spec.traits.rest_token, tester(self._costs.delta_for(self._cost, tester(None).marker))
        take = self._generator.generate(self._request, own.marker, self._progress)
        audio = self._attacked(take.audio)
        reader = open_reader(self._codec, audio)
        found, control = (search.detect(each, [own], self.search) for each in (reader, self._control))
        if found.detected:  # A take that is lost is compared at the speed at which an earlier one was found.
            self._warp = Warp(found.speed, found.pitch)
        rate = _match_rate(take.tokens, reader.read(self._warp, reader.offsets), own.marker.clusters, rest)
        assert take.choices
        return Trial(audio, own.scheme.delta, Costs(take.choices, rest).of(own.marker), rate, found, control)

    def _attacked(self, audio: Audio) -> Audio:
        frame_seconds = self._codec.frame_samples / self._codec.sample_rate
        return attack(audio, *self._steps, seed=self._request.seed, frame_seconds=frame_seconds)


@cache
def _both(released: ClusterMap, pair: Pair | None) -> tuple[ClusterMap, ClusterMap]:
    """The map with plain tokens, and with its own clusters or those of `pair`."""

    def with_only(choice: Choice) -> ClusterMap:
        return replace(released, clusters=dict.fromkeys(released.clusters, choice.clusters))

    edges = released.confusions
    return with_only(Choice.plain(edges)), with_only(at_pairs(edges, [pair] * len(edges))) if pair else released


def _match_rate(sent: Tokens, read: Frames, clusters: np.ndarray, rest: int | None) -> float:
    """The share of tokens that come back in their cluster, at the alignment at which most do."""
    rows = np.arange(len(clusters))[:, None]
    heard, wanted, counted = clusters[rows, read.tokens[:, : len(rows)]], clusters[rows, sent], sent != rest
    best = (0, 0.0)
    for lag in range(-2, sent.shape[1]):
        mine, theirs = slice(max(lag, 0), lag + heard.shape[2]), np.s_[..., max(-lag, 0) : sent.shape[1] - lag]
        if mine.stop > mine.start:
            hits = int(((heard[theirs] == wanted[:, mine]) & counted[:, mine]).sum(axis=(1, 2)).max())
            best = max(best, (hits, hits / max(int(counted[:, mine].sum()), 1)))
    return best[1]
