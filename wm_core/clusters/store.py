"""Finding maps: those in cluster_maps/, and those that the user has fitted."""

import re
import warnings
from functools import lru_cache
from pathlib import Path

from wm_core.clusters.mapfile import ClusterMap
from wm_core.errors import InputError, TokenmarkWarning
from wm_core.shipped import CLUSTER_MAPS
from wm_core.storage import data_dir

MAP_ID = re.compile(r"[\w-]{1,60}-[0-9a-f]{12}", re.ASCII)


def user_maps() -> Path:
    return data_dir() / "cluster_maps"


def stored_maps() -> list[ClusterMap]:
    """Every map, newest first. One that cannot be opened is passed over with a warning."""
    found: dict[str, ClusterMap] = {}
    for folder in (CLUSTER_MAPS, user_maps()):
        for path in sorted(folder.glob("*.npz")):
            try:
                cluster_map = open_map(path)
            except InputError as error:
                warnings.warn(f"{error} It is not used.", TokenmarkWarning, stacklevel=2)
                continue
            found.setdefault(cluster_map.id, cluster_map)
    return sorted(found.values(), key=lambda cluster_map: str(cluster_map.about.get("created")), reverse=True)


def find_map(name: str | Path) -> ClusterMap:
    """A map by its id or its path."""
    if not isinstance(name, str) or not MAP_ID.fullmatch(name):
        return open_map(Path(name))
    for path in (CLUSTER_MAPS / f"{name}.npz", user_maps() / f"{name}.npz"):
        if path.is_file() and (cluster_map := open_map(path)).id == name:
            return cluster_map
    for cluster_map in stored_maps():  # the file may have been renamed
        if cluster_map.id == name:
            return cluster_map
    raise InputError(f"The map {name} is not here. Copy its file into cluster_maps/, or name the file with --map.")


def open_map(path: Path) -> ClusterMap:
    try:
        stat = path.stat()
    except (OSError, ValueError):
        raise InputError(f"There is no map {path.name!r}.") from None
    return _open(path.absolute(), stat.st_ino, stat.st_mtime_ns, stat.st_size)


@lru_cache(maxsize=32)
def _open(path: Path, inode: int, changed: int, size: int) -> ClusterMap:
    return ClusterMap.load(path)
