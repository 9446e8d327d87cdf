"""`tokenmark bench`: run the parts of the evaluation, and write results.json and report.html."""

import os
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from wm_core.errors import InputError, TokenmarkWarning, check_range
from wm_core.evaluation.clips import recordings
from wm_core.evaluation.harness import provenance, results
from wm_core.evaluation.harness.plan import Json, Plan
from wm_core.evaluation.harness.workers import usable_cores
from wm_core.evaluation.parts import (
    clusters,
    enemies,
    false_alarms,
    headline,
    messages,
    peer,
    quality,
    robustness,
    roc,
    speed,
    stacking,
    strength,
    theory,
)
from wm_core.evaluation.report import render
from wm_core.models import registry
from wm_core.models.spec import ModelSpec
from wm_core.progress import Progress, part, silent
from wm_core.settings import PLAIN, Settings
from wm_core.storage import StrPath, check_writable, make_folder

CLIPS, SECONDS = 20, 10.0
QUICK_CLIPS, QUICK_SECONDS = 2, 5.0


@dataclass(frozen=True)
class Part:
    """`cost` is its rough share of the time. A part `of_codec` runs once for models that share a codec."""

    run: Callable[[Plan, Progress], Json]
    cost: float
    of_codec: bool = False


PARTS = {
    "headline": Part(headline.run, 20),
    "robustness": Part(robustness.run, 20),
    "roc": Part(roc.run, 14),
    "false-alarms": Part(false_alarms.run, 14, of_codec=True),
    "theory": Part(theory.run, 3),
    "clusters": Part(clusters.run, 3, of_codec=True),
    "quality": Part(quality.run, 7),
    "strength": Part(strength.run, 14),
    "stacking": Part(stacking.run, 4),
    "messages": Part(messages.run, 14),
    "enemies": Part(enemies.run, 12),
    "peer": Part(peer.run, 16),
    "speed": Part(speed.run, 7, of_codec=True),
}


def run_bench(
    out: StrPath,
    *,
    model: str | None = None,
    weights: str | None = None,
    quick: bool = False,
    only: Sequence[str] | None = None,
    clips: int | None = None,
    audio: Sequence[StrPath] | StrPath | None = None,
    progress: Progress = silent,
) -> list[Path]:
    """Measure a model, or those of the default codec, and return the paths of the two files written into `out`.

    `only` names the parts to run. Other parts already in the folder stay, if the models and the map are the same.
    `audio` names folders of real, unmarked recordings. Both files are rewritten after every part.
    """
    only = [only] if isinstance(only, str) else only
    names = _chosen(only)
    if clips is not None:
        check_range("clips", clips, 1, 10_000, whole=True)
    specs = [registry.model_spec(model)] if model else registry.sharing_codec(registry.DEFAULT_MODEL)
    folders = (Path(audio),) if isinstance(audio, str | os.PathLike) else tuple(map(Path, audio or ()))
    for folder in folders:
        with warnings.catch_warnings(action="ignore", category=TokenmarkWarning):
            recordings.piece(folder, 0, 1, 0.1)  # refuses a folder without audio, before any work
    data, page = (make_folder(Path(out)) / name for name in ("results.json", "report.html"))
    for path in (data, page):
        check_writable(path)

    with tempfile.TemporaryDirectory(prefix="tokenmark-bench-") as scratch:
        plans = [
            Plan(
                model=spec.name,
                weights=weights,
                cluster_map=_default_map(spec, weights, part(progress, 0.0, 0.0)),
                clips=clips or (QUICK_CLIPS if quick else CLIPS),
                seconds=spec.traits.usual_seconds * (QUICK_SECONDS / SECONDS if quick else 1),
                quick=quick,
                folders=folders,
                scratch=Path(scratch),
                workers=usable_cores() if spec.traits.light else 1,
            )
            for spec in specs
        ]
        found = results.opened(data, {plan.model: provenance.subject(plan) for plan in plans})
        stamp = {"command": provenance.command(plans[0], model, only, clips), "machine": provenance.machine()}
        done, total = 0.0, sum(PARTS[name].cost for name in names)
        for name in names:
            step = part(progress, done / total, (done := done + PARTS[name].cost) / total)
            found["parts"][name] = results.rounded(stamp | _run_part(name, plans, step))
            found["parts"] = {name: found["parts"][name] for name in PARTS if name in found["parts"]}
            results.write(data, results.as_text(found))
            results.write(page, render(found))
    progress(1.0, "Done")
    return [data, page]


def _chosen(only: Sequence[str] | None) -> list[str]:
    for name in only or ():
        if name not in PARTS:
            raise InputError(f"The benchmark has no part {name!r}. Choose from {', '.join(PARTS)}.")
    return [name for name in PARTS if not only or name in only]


def _default_map(spec: ModelSpec, weights: str | None, progress: Progress) -> str:
    cluster_map = Settings.resolve(spec).maps(registry.load_codec(spec.name, weights, progress))[0]
    if cluster_map is None:
        message = f"{spec.title} has no cluster map, so every scheme runs on plain tokens. Run tokenmark fit first."
        warnings.warn(message, TokenmarkWarning, stacklevel=3)
    return cluster_map.id if cluster_map else PLAIN


def _run_part(name: str, plans: list[Plan], progress: Progress) -> Json:
    """`results` has an entry for each model, or one for their codec."""
    start, first, chosen = time.monotonic(), plans[0], PARTS[name]
    subjects = {first.spec.codec: first} if chosen.of_codec else {plan.model: plan for plan in plans}
    with_recordings = name == "headline" and first.spec.traits.has_draft and bool(first.folders)

    def step(number: int, label: str) -> Progress:
        count = len(subjects) + with_recordings
        return lambda done, words: progress((number + done) / count, f"{name}, {label}. {words}")

    found: Json = {"results": {n: chosen.run(plan, step(i, n)) for i, (n, plan) in enumerate(subjects.items())}}
    if with_recordings:
        found["recordings"] = headline.on_recordings(first, step(len(subjects), "real audio"))
    return {
        "date": datetime.now(UTC).date().isoformat(),
        "quick": first.quick,
        "clips": first.clips,
        "clip_seconds": first.seconds,
        "took_seconds": time.monotonic() - start,
        **found,
    }
