"""What one benchmark run measures for one model, and the work that its parts share."""

import functools
import hashlib
import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from wm_core.models import registry
from wm_core.models.protocols import Codec
from wm_core.models.spec import ModelSpec
from wm_core.settings import Options, Settings
from wm_core.watermark import Scheme

Json = dict[str, Any]
P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Small enough to send to a worker with every job. Audio stays in `scratch`, which lasts as long as the run."""

    model: str
    weights: str | None
    cluster_map: str
    """The id of the default map, or "none"."""
    clips: int
    seconds: float
    quick: bool
    folders: tuple[Path, ...]
    scratch: Path
    workers: int

    @property
    def spec(self) -> ModelSpec:
        return registry.model_spec(self.model)

    @property
    def codec(self) -> Codec:
        return registry.load_codec(self.model, self.weights)

    def settings(self, options: Options | None = None) -> Settings:
        return Settings.resolve(self.spec, {"cluster_map": self.cluster_map}, options or {})

    @property
    def scheme(self) -> Scheme:
        """The default: what the map has chosen, or else the model's own."""
        settings = self.settings()
        return settings.under(settings.maps(self.codec)[0]).scheme

    @property
    def found_unnamed(self) -> bool:
        """Whether `detect` finds this model's default clips with the key alone."""
        return self.spec.traits.tried_unnamed and not self.weights and self.cluster_map == self.spec.released_map

    def file(self, *name: object) -> Path:
        """A scratch file for whatever `name` describes."""
        return self.scratch / hashlib.sha256(repr((self.model, name)).encode()).hexdigest()[:32]


def publish(path: Path, content: bytes) -> None:
    """Write a scratch file so that another worker never sees half of it. It need not outlive a crash."""
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        file.write(content)
    Path(file.name).replace(path)


def shared(function: Callable[Concatenate[Plan, P], T]) -> Callable[Concatenate[Plan, P], T]:
    """Compute a JSON-ready result once in a run, whichever part or worker asks for it."""

    @functools.wraps(function)
    def remembered(plan: Plan, /, *args: P.args, **kwargs: P.kwargs) -> T:
        path = plan.file(function.__name__, args, kwargs)
        if not path.exists():
            publish(path, json.dumps(function(plan, *args, **kwargs)).encode())
        return json.loads(path.read_bytes())

    return remembered
