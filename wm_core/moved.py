"""Old import paths. A module that has moved is still imported at its old path, as the very same object.

To move a released module, add a line to `MOVED`, and see that its old package calls `keep_attributes`.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

MOVED = {
    "detector": "detection.detector",
    "evaluation.appendices": "evaluation.report.method_sections",
    "evaluation.awkward": "evaluation.clips.awkward",
    "evaluation.clustering": "evaluation.parts.clusters",
    "evaluation.conditions": "evaluation.measures.conditions",
    "evaluation.false_alarms": "evaluation.measures.key_trials",
    "evaluation.figures": "evaluation.report.figures",
    "evaluation.frechet": "evaluation.scorers.frechet",
    "evaluation.headline": "evaluation.parts.headline",
    "evaluation.markup": "evaluation.report.markup",
    "evaluation.matching": "evaluation.measures.matching",
    "evaluation.null_trials": "evaluation.parts.false_alarms",
    "evaluation.optional": "evaluation.harness.optional",
    "evaluation.peer": "evaluation.parts.peer",
    "evaluation.perth": "evaluation.peers.perth",
    "evaluation.plan": "evaluation.harness.plan",
    "evaluation.prediction": "evaluation.parts.theory",
    "evaluation.prompts": "evaluation.clips.prompts",
    "evaluation.provenance": "evaluation.harness.provenance",
    "evaluation.quality": "evaluation.parts.quality",
    "evaluation.recognition": "evaluation.scorers.recognition",
    "evaluation.recordings": "evaluation.clips.recordings",
    "evaluation.results": "evaluation.harness.results",
    "evaluation.robustness": "evaluation.parts.robustness",
    "evaluation.roc": "evaluation.parts.roc",
    "evaluation.sections": "evaluation.report.strength_sections",
    "evaluation.speed": "evaluation.parts.speed",
    "evaluation.summary": "evaluation.measures.summary",
    "evaluation.takes": "evaluation.clips.takes",
    "evaluation.theory": "evaluation.measures.expected_z",
    "evaluation.timing": "evaluation.measures.timed_jobs",
    "evaluation.trials": "evaluation.measures.trials",
    "evaluation.workers": "evaluation.harness.workers",
    "listener": "detection.listener",
    "models.bark": "models.outside.bark",
    "models.builtin": "models.guided",
    "models.builtin.corpus": "drafts.corpus",
    "models.builtin.music": "drafts.music",
    "models.builtin.speech": "drafts.speech",
    "models.codecs": "models.outside.codecs",
    "models.cosyvoice3": "models.outside.cosyvoice3",
    "models.cosyvoice_checkout": "models.outside.cosyvoice_checkout",
    "models.guided.outlook": "models.guided.expected_scores",
    "models.lm.layers": "models.layers",
    "models.moshi": "models.outside.moshi",
    "models.musicgen": "models.outside.musicgen",
    "models.public": "models.keyless",
    "models.sampling": "models.outside.sampling",
    "models.spark_tts": "models.outside.spark_tts",
    "models.torchaudio_import": "weights.torchaudio_import",
    "readback": "detection.readback",
    "strengths": "models.strengths",
    "ui.figures_method": "ui.figures.method",
    "ui.fit_panel": "ui.tabs.fit_panel",
    "ui.form": "ui.tabs.form",
    "ui.gpu": "ui.server.gpu",
    "ui.heap": "ui.server.heap",
    "ui.host": "ui.server.host",
    "ui.lane": "ui.jobs",
    "ui.notices": "ui.server.notices",
    "ui.routes": "ui.server.routes",
    "ui.scratch": "ui.server.scratch",
    "ui.stress": "ui.tabs.stress",
    "ui.style": "ui.figures.style",
    "ui.tab_attack": "ui.tabs.attack",
    "ui.tab_detect": "ui.tabs.detect",
    "ui.tab_generate": "ui.tabs.generate",
    "ui.tab_how": "ui.tabs.how",
    "ui.tab_listen": "ui.tabs.listen",
    "watermark.carried": "watermark.search.messages",
    "watermark.decoding": "watermark.search.decoding",
    "watermark.drift": "watermark.search.drift",
    "watermark.finding": "watermark.search.hypotheses",
    "watermark.live": "watermark.search.live",
    "watermark.locate": "watermark.search.spans",
    "watermark.report": "watermark.search.report",
    "watermark.scan": "watermark.search.scan",
    "watermark.speeds": "watermark.search.speeds",
    "watermark.surveying": "watermark.search.alignments",
}
"""Old path to present path, both below `wm_core`. A package takes along those of its modules that have no line."""

_MOVED_NAMES = {
    "models.protocols.ModelSpec": "models.spec",
    "models.protocols.Status": "models.spec",
    "watermark.search.decoding.Attempts": "watermark.search.ledger",
    "watermark.search.decoding.WRONG": "watermark.search.ledger",
    "watermark.search.messages.MESSAGE_SHARE": "watermark.search.ledger",
    "watermark.search.messages.PILOT_SHARE": "watermark.search.ledger",
    "watermark.search.messages.PLAIN_SHARE": "watermark.search.ledger",
    "watermark.search.messages.plain_cost": "watermark.search.ledger",
}
"""A name that has left a module, and the module that has it now. The old one calls `keep_attributes`."""

_ROOT = "wm_core."


def present_path(name: str) -> str:
    """Where the module with this full name is now. The longest old path that it starts with decides."""
    old = name.removeprefix(_ROOT) if name.startswith(_ROOT) else ""
    while old and old not in MOVED:
        old = old.rpartition(".")[0]
    return present_path(name.replace(_ROOT + old, _ROOT + MOVED[old], 1)) if old else name


def install() -> None:
    """Go first among the finders: the usual one would load a second copy of each module in a package that moved."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)


def keep_attributes(package: str) -> None:
    """Let `package.old_name` give what has left it, imported on first use."""
    # Set from outside, so that a type checker still refuses names that the module does not have.
    vars(sys.modules[package])["__getattr__"] = partial(attribute, package)


def attribute(module: str, name: str) -> Any:
    if home := _MOVED_NAMES.get(f"{module.removeprefix(_ROOT)}.{name}"):
        return getattr(import_module(_ROOT + home), name)
    for old in MOVED:
        parent, _, child = (_ROOT + old).rpartition(".")
        if child == name and present_path(parent) == module:
            return import_module(_ROOT + old)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: ModuleType | None = None) -> ModuleSpec | None:
        present = present_path(name)
        if present == name or (real := find_spec(present)) is None:
            return None
        loader: Any = _Loader(name, real)
        alias = ModuleSpec(name, loader, origin=real.origin)
        alias.submodule_search_locations = real.submodule_search_locations
        return alias


class _Loader:
    def __init__(self, old: str, real: ModuleSpec) -> None:
        self._old, self._real = old, real

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = import_module(self._real.name)
        self._real = module.__spec__ or self._real
        return module

    def exec_module(self, module: ModuleType) -> None:
        """The module has run already. Python has just given it the old path's spec, so it gets its own back."""
        module.__spec__ = self._real
        # A first import binds a module in its package, over any function of the same name that the package has
        # taken from it. So what is loaded already must count as imported under the old path too.
        for name in list(vars(module)):
            old = f"{self._old}.{name}"
            if loaded := sys.modules.get(present_path(old)):
                sys.modules.setdefault(old, loaded)

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        loader: Any = self._real.loader
        return loader.get_code(self._real.name)
