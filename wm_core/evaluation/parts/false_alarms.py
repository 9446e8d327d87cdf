"""False alarms: thousands of tests of unmarked audio, under fresh keys and at a few fixed ones, with every search."""

import math
from dataclasses import replace
from typing import NamedTuple

from wm_core.audio import Audio
from wm_core.evaluation.clips import awkward, recordings
from wm_core.evaluation.clips.prompts import key_for
from wm_core.evaluation.clips.takes import Clip
from wm_core.evaluation.harness.plan import Json, Plan
from wm_core.evaluation.harness.workers import each
from wm_core.evaluation.measures.summary import share_from
from wm_core.evaluation.measures.trials import DETECTED, evidence, paper_evidence
from wm_core.evaluation.parts.roc import measured_rates
from wm_core.models import registry
from wm_core.progress import Progress

FIXED_KEYS = 3
FRESH_KEYS = {"full": 3, "align": 6, "none": 7}
"""With the fixed keys, that is 25 trials a clip in quick mode."""
_MORE_KEYS = {"full": 32, "align": 86, "none": 123}
"""And 250 otherwise."""
_PIECES_PER_CLIP = 11
"""So that the default of 20 clips gives 55,000 trials on recordings."""
_PAPER = "paper"


class Trial(NamedTuple):
    material: str
    search: str
    key: str
    evidence: float


def run(plan: Plan, progress: Progress) -> Json:
    """The codec decides this, so models that share one are measured once."""
    if plan.folders:
        sources: dict[str, int | str] = {f"Recordings: {n}": i for i, n in enumerate(recordings.labels(plan.folders))}
    else:
        sources = {f"Drafts: {spec.kind}": spec.name for spec in registry.drafters()}
    if not plan.spec.traits.has_draft and plan.spec.traits.light:
        sources["Unmarked takes"] = plan.model
    count = math.ceil(plan.clips * (2 if plan.quick else _PIECES_PER_CLIP) / len(sources))
    jobs = [(label, source, index, count) for label, source in sources.items() for index in range(count)]
    jobs += [(kind, kind, index, 0) for kind in awkward.KINDS for index in range(1 if plan.quick else 6)]
    every = [trial for row in each(plan, _clip, jobs, progress, "Unmarked clips") for trial in row]
    trials, paper = [t for t in every if t.search != _PAPER], [t for t in every if t.search == _PAPER]

    def by(field: str, among: list[Trial]) -> Json:
        names = dict.fromkeys(getattr(trial, field) for trial in among)
        return {name: _tally([trial for trial in among if getattr(trial, field) == name]) for name in names}

    note = "No folder of real recordings was given, so built-in drafts stand in for them: pass --audio DIR."
    return {
        "real_recordings": bool(plan.folders),
        "clips": len(jobs),
        "all": _tally(trials),
        "speech_and_music": _tally([trial for trial in trials if trial.material in sources]),
        "by_material": by("material", trials),
        "by_search": by("search", trials),
        "by_key": by("key", trials),
        "paper_count": {"all": _tally(paper), "by_material": by("material", paper)},
        "not_run": {} if plan.folders else {"Real recordings": note},
    }


def _clip(plan: Plan, label: str, source: int | str, index: int, count: int) -> list[Trial]:
    audio, trials = _audio(plan, source, index, count), []
    fixed = {key_for("fixed", i): f"Fixed key {i + 1}" for i in range(FIXED_KEYS)}
    for search, fresh in (FRESH_KEYS if plan.quick else _MORE_KEYS).items():
        keys = {key_for("null", label, index, search, i): "A fresh key each time" for i in range(fresh)} | fixed
        tests = {search: evidence(plan, audio, keys, search)}
        if search == "none":
            tests[_PAPER] = paper_evidence(plan, audio, keys)
        for name, values in tests.items():
            trials += [Trial(label, name, key, value) for key, value in zip(keys.values(), values, strict=True)]
    return trials


def _audio(plan: Plan, source: int | str, index: int, count: int) -> Audio:
    if isinstance(source, int):
        return recordings.recording(plan, source, index, count)
    if source in awkward.KINDS:
        return awkward.signal(plan, source, index)
    return Clip(index, "draft").audio(replace(plan, model=source))


def _tally(trials: list[Trial]) -> Json:
    values = [trial.evidence for trial in trials]
    return {
        "trials": len(values),
        "share_below_0.01": share_from(values, 2),
        "detected": sum(value >= DETECTED for value in values),
        "max": max(values),
        "rates": measured_rates(values),
    }
