"""The model list: what is ready, what must be downloaded and what must be installed. It touches no network."""

from dataclasses import dataclass

from wm_core.clusters.store import stored_maps
from wm_core.models.registry import MODELS


@dataclass(frozen=True, kw_only=True)
class Entry:
    name: str
    title: str
    kind: str
    state: str
    """One of "ready", "download" and "install"."""
    detail: str
    licence: str
    download_gb: float
    codec: str
    channels: int
    gamma: float
    delta: float
    maps: list[str]
    """The ids of the codec's maps, newest first."""


def catalogue() -> list[Entry]:
    maps = stored_maps()
    return [
        Entry(
            **vars(spec.status(None)),
            **{name: getattr(spec, name) for name in Entry.__annotations__ if hasattr(spec, name)},
            maps=[cluster_map.id for cluster_map in maps if cluster_map.codec == spec.codec],
        )
        for spec in MODELS.values()
    ]
