"""The receipt: what detection needs besides the audio and the key. This is a stored format: see docs/formats.md."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from wm_core.clusters.store import MAP_ID
from wm_core.errors import InputError
from wm_core.storage import StrPath, atomic_write, read_json

FORMAT, VERSION = "tokenmark-receipt", 1

_TYPES: dict[str, Any] = {
    "model": str,
    "codec": str,
    "codec_fingerprint": str,
    "marked": bool,
    "scheme": str,
    "gamma": int | float,
    "delta": int | float,
    "channels": list,
    "period": int,
    "cluster_map": str | None,
    "seed": int,
    "strength": int | float,
    "prompt": str,
    "seconds": int | float,
}


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """It never holds the key or anything made from it, nor a path."""

    model: str
    codec: str
    codec_fingerprint: str
    marked: bool
    scheme: str
    gamma: float
    delta: float
    channels: tuple[int, ...]
    period: int
    cluster_map: str | None
    """The id of the map, or None for plain tokens."""
    seed: int
    strength: float
    prompt: str
    seconds: float
    voice: str = ""
    """Only for a model that has named voices."""

    def to_json(self) -> str:
        fields = {name: value for name, value in asdict(self).items() if name != "voice" or value}
        return json.dumps({"format": FORMAT, "version": VERSION, **fields}, indent=2) + "\n"

    def save(self, path: StrPath) -> None:
        with atomic_write(path) as file:
            file.write(self.to_json().encode())

    @classmethod
    def load(cls, source: StrPath | bytes | dict[str, Any]) -> "Receipt":
        """Open a receipt from its path, its bytes or its parsed JSON."""
        data = dict(source) if isinstance(source, dict) else read_json(source, "receipt")
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise InputError("This JSON file is not a Tokenmark receipt.")
        data["prompt"] = data.get("prompt") or ""  # people take it out before they share a receipt
        if not isinstance(data.get("version"), int | float):
            raise InputError("The receipt is damaged: 'version' is not a number.")
        if data["version"] > VERSION:
            raise InputError(f"The receipt has version {data['version']}, which needs a newer Tokenmark.")
        data |= {name: _whole(data[name]) for name in ("period", "seed", "channels") if name in data}
        for name, kind in _TYPES.items():
            if name not in data or not isinstance(data[name], kind):
                raise InputError(f"The receipt is damaged: {name!r} is missing or has the wrong type.")
        if data["cluster_map"] is not None and not MAP_ID.fullmatch(data["cluster_map"]):
            raise InputError("The receipt is damaged: 'cluster_map' is not the id of a map.")
        data["channels"] = tuple(data["channels"])
        return cls(**{name: data[name] for name in _TYPES}, voice=str(data.get("voice") or ""))


def _whole(value: Any) -> Any:
    """JSON has one kind of number, and many programs write 32 as 32.0."""
    if isinstance(value, list | tuple):
        return [item if isinstance(item, list) else _whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
