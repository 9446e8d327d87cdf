"""From a user's options to a scheme and the maps that go with it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypedDict

from wm_core.clusters.mapfile import ClusterMap
from wm_core.clusters.store import find_map, stored_maps
from wm_core.errors import InputError
from wm_core.models.protocols import Codec
from wm_core.models.spec import ModelSpec
from wm_core.receipt import Receipt
from wm_core.watermark import Key, Scheme, Tester, Watermarker
from wm_core.watermark.schemes import DEFAULT, KINDS, Kind

SCHEMES = tuple(KINDS)
PLAIN = "none"
BIASES = ("plain", "informed")
"""The paper's delta on every green token, or one that follows how well a token survives."""
PAPER = "paper"


class Options(TypedDict, total=False):
    """The watermark's settings. One that is absent or None takes the map's choice, or else the model's default."""

    scheme: str | None
    gamma: float | None
    delta: float | str | None
    """A number, or "paper" for the model's default whatever its map has chosen."""
    bias: str | None
    channels: Sequence[int] | None
    period: int | None
    cluster_map: str | Path | None
    """A map's id or path, or "none" for plain tokens."""


def receipt_options(receipt: Receipt) -> Options:
    return Options(
        scheme=receipt.scheme,
        gamma=receipt.gamma,
        delta=receipt.delta,
        channels=receipt.channels,
        period=receipt.period,
        cluster_map=receipt.cluster_map or PLAIN,
    )


@dataclass(frozen=True)
class Settings:
    """Options that have been checked. That happens before any model is loaded, so that mistakes cost no time."""

    spec: ModelSpec
    name: str
    scheme: Scheme
    cluster_map: str | Path | None
    bias: str = "plain"
    given: frozenset[str] = frozenset()
    """The options that were not left open."""

    @classmethod
    def resolve(cls, spec: ModelSpec, *layers: Options) -> "Settings":
        """Later layers win over earlier ones."""
        given: dict = {name: value for layer in layers for name, value in layer.items() if value is not None}
        if unknown := sorted(set(given) - set(Options.__annotations__)):
            raise InputError(f"Unknown option {unknown[0]!r}. Choose from {', '.join(Options.__annotations__)}.")
        named, bias = frozenset(given), given.pop("bias", "plain")
        if not isinstance(bias, str) or bias not in BIASES:
            raise InputError(f"Unknown bias {bias!r}. Choose from {', '.join(BIASES)}.")
        if isinstance(given.get("delta"), str) and given["delta"] == PAPER:
            del given["delta"]
        name = given.pop("scheme", DEFAULT)
        if not isinstance(name, str) or name not in KINDS:
            raise InputError(f"Unknown scheme {name!r}. Choose from {', '.join(KINDS)}.")
        if not spec.offers(name):
            raise InputError(
                f"{spec.name} cannot seal, since the seal needs the finished sound. Use the clock, or seal the take "
                "afterwards with mark."
            )
        try:
            channels = tuple(given.pop("channels", range(spec.channels)))
        except TypeError:
            raise InputError("channels must be a list of channel numbers, such as [0, 1].") from None
        cluster_map = given.pop("cluster_map", None)
        if not isinstance(cluster_map, str | Path | None):
            raise InputError(f"A cluster map is named by its id or its path, not by {cluster_map!r}.")
        numbers: dict = {"gamma": spec.gamma, "delta": spec.delta, "period": spec.period} | given
        scheme = Scheme(context=KINDS[name].stream, channels=channels, **numbers)
        if max(scheme.channels) >= spec.channels:
            raise InputError(f"There is no channel {max(channels)}: {spec.name} has 0 to {spec.channels - 1}.")
        return cls(spec, name, scheme, cluster_map, bias, named)

    def under(self, cluster_map: ClusterMap | None) -> "Settings":
        """With what the map's fit chose for the options that were left open."""
        if cluster_map is None or (tuning := cluster_map.tuning) is None:
            return self
        chosen: dict = {name: getattr(tuning, name) for name in ("channels", "delta") if name not in self.given}
        # The kind was chosen under the clock. With few contexts the informed bias would ask for the same few tokens.
        bias = tuning.bias if "bias" not in self.given and self.kind.clocked else self.bias
        return replace(self, scheme=replace(self.scheme, **chosen), bias=bias)

    def named_map(self) -> ClusterMap:
        return find_map(self.cluster_map or "")

    def maps(self, codec: Codec) -> list[ClusterMap | None]:
        """The maps that a clip with these settings may have been made with, the default first. None is plain tokens."""
        if self.cluster_map == PLAIN:
            return [None]
        if self.cluster_map is not None:
            chosen = self.named_map()
            chosen.require(codec)
            return [chosen]
        if self.spec.released_map and (released := find_map(self.spec.released_map)).fits(codec):
            return [released]
        found: list[ClusterMap | None] = [*(m for m in stored_maps() if m.fits(codec)), None]
        return found if self.kind.partition else found[:1]

    def marker(self, key: Key, codec: Codec, cluster_map: ClusterMap | None) -> Watermarker:
        if cluster_map is None:
            if self.bias == "informed":
                raise InputError(f"The informed bias needs a map. Fit one with: tokenmark fit --model {self.spec.name}")
            return Watermarker.on_tokens(key, self.scheme, codec.channels, codec.vocabulary)
        own = self.under(cluster_map)
        informed = partial(cluster_map.expected_scores, self.kind.partition) if own.bias == "informed" else None
        return Watermarker(key, own.scheme, cluster_map.clusters_for(self.kind.partition), informed=informed)

    def tester(self, key: Key, codec: Codec, cluster_map: ClusterMap | None) -> Tester:
        """Base marks plain tokens, but is still read with the help of a map's confusions."""
        origins = cluster_map.membership_for(self.kind.partition) if cluster_map else None
        return Tester(self.marker(key, codec, cluster_map), origins)

    @property
    def kind(self) -> Kind:
        return KINDS[self.name]
