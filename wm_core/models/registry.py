"""Every model by name, loaded on first use. A new one is a ModelSpec, and a line here or an entry point."""

import gc
import sys
import threading
import warnings
from collections import OrderedDict
from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Generic, TypeVar

from wm_core.errors import InputError, TokenmarkWarning
from wm_core.limits import limits
from wm_core.models import DEFAULT_MODEL as DEFAULT_MODEL
from wm_core.models.guided import _piper, generators
from wm_core.models.lm import _plain as plain
from wm_core.models.lm import generator as lm
from wm_core.models.music import _generator as music
from wm_core.models.outside import bark, cosyvoice3, moshi, musicgen, spark_tts
from wm_core.models.protocols import Codec, Generator
from wm_core.models.spec import ModelSpec
from wm_core.progress import Progress, silent

MODELS: dict[str, ModelSpec] = {
    spec.name: spec
    for spec in (
        lm.SPEC,
        music.SPEC,
        generators.SPEECH,
        generators.MUSIC,
        plain.SPEC,
        musicgen.SPEC,
        moshi.SPEC,
        spark_tts.SPEC,
        cosyvoice3.SPEC,
        bark.SPEC,
        _piper.SPEC,
    )
}

T = TypeVar("T")


class _Shelf(Generic[T]):
    """The most recently used of some large things, each loaded once however many threads ask for it."""

    def __init__(self) -> None:
        self._loaded: OrderedDict[tuple[str, str | None], T] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, name: tuple[str, str | None], load: Callable[[], T], progress: Progress) -> T:
        while not self._lock.acquire(timeout=0.5):
            progress(0.0, "Waiting for another model to load")
        try:
            if name not in self._loaded:
                self._keep(limits().models - 1)  # before loading, so that the two never share the memory
                self._loaded[name] = load()
            self._loaded.move_to_end(name)
            return self._loaded[name]
        finally:
            self._lock.release()

    def _keep(self, count: int) -> None:
        while len(self._loaded) > count:
            self._loaded.popitem(last=False)
            gc.collect()
            if torch := sys.modules.get("torch"):
                torch.cuda.empty_cache()


_codecs: _Shelf[Codec] = _Shelf()
_generators: _Shelf[Generator] = _Shelf()


def model_spec(name: str) -> ModelSpec:
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"Unknown model {name!r}. Choose from {', '.join(MODELS)}.")
    return MODELS[name]


def sharing_codec(name: str) -> list[ModelSpec]:
    """This model and the others that use its codec. If it ships, only those that ship too."""
    own = model_spec(name)
    return [spec for spec in MODELS.values() if spec.codec == own.codec and spec.traits.ships >= own.traits.ships]


def drafters() -> list[ModelSpec]:
    """The models that ship and have a draft, which is unmarked audio at little cost."""
    return [spec for spec in MODELS.values() if spec.traits.has_draft and spec.traits.ships]


def tried_unnamed() -> list[ModelSpec]:
    """One model for each codec that detection tries when none is named, the default first."""
    by_codec: dict[str, ModelSpec] = {}
    for spec in (MODELS[DEFAULT_MODEL], *(spec for spec in MODELS.values() if spec.traits.tried_unnamed)):
        by_codec.setdefault(spec.codec, spec)
    return list(by_codec.values())


def load_codec(name: str, weights: str | None = None, progress: Progress = silent) -> Codec:
    """The model's codec alone, which is all that detection and fitting need."""
    spec = model_spec(name)
    if spec.traits.light:
        return spec.load_codec(weights, progress)
    return _codecs.get((name, weights), lambda: spec.load_codec(weights, progress), progress)


def load_generator(name: str, weights: str | None = None, progress: Progress = silent) -> Generator:
    spec = model_spec(name)
    if spec.traits.light:
        return spec.load_generator(weights, progress)
    return _generators.get((name, weights), lambda: spec.load_generator(weights, progress), progress)


def _add_plug_ins() -> None:
    """Add the models of other installed packages. One that is broken is left out, so that the rest still work."""
    for entry in sorted(entry_points(group="tokenmark.models"), key=lambda entry: entry.name):
        try:
            spec = entry.load()
            if not isinstance(spec, ModelSpec):
                raise TypeError(f"it must be a ModelSpec, not a {type(spec).__name__}")
            if MODELS.setdefault(spec.name, spec) is not spec:
                raise ValueError(f"there is already a model named {spec.name!r}")
        except Exception as error:
            warnings.warn(f"The plug-in model {entry.value} was left out: {error}", TokenmarkWarning, stacklevel=2)


_add_plug_ins()
