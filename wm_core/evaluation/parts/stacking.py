"""Several marks in one clip: what each keeps, and how well marking tells marked audio from unmarked."""

from dataclasses import replace

import numpy as np

from wm_core.audio import Audio, mono
from wm_core.evaluation.clips.prompts import key_for
from wm_core.evaluation.clips.takes import tester_for
from wm_core.evaluation.clips.unmarked import NO_DRAFT, sources, unmarked
from wm_core.evaluation.harness.plan import Json, Plan
from wm_core.evaluation.harness.workers import each
from wm_core.evaluation.measures.summary import evidence_summary
from wm_core.evaluation.measures.trials import damage, evidence
from wm_core.models.protocols import Rendering, marking
from wm_core.models.strengths import STRENGTHS
from wm_core.progress import Progress, part

CASES: dict[str, tuple[float, tuple[str, ...], int]] = {
    "Two marks": (1.0, (), 2),
    "Three marks": (1.0, (), 3),
    "The first quiet": (STRENGTHS["quiet"], (), 2),
    "The first at 0.3": (0.3, (), 2),
    "Crop and MP3 between": (1.0, ("crop=0.7", "mp3=64"), 2),
}
"""The first mark's strength, what happens to it next, and the number of marks. Later ones have the default strength."""
_LOOP_SECONDS = (0.5, 1.6, 2.0, 3.2)
"""Bars at common tempos, two of them in step with the clock."""


def run(plan: Plan, progress: Progress) -> Json:
    if not plan.spec.traits.has_draft:
        return {"sources": {}, "not_run": {"Several marks": NO_DRAFT}}
    results, chosen = {}, sources(plan)
    for done, (label, folder) in enumerate(chosen.items()):
        step = part(progress, done / len(chosen), (done + 1) / len(chosen))
        rows, alarms = zip(*each(plan, _clip, [(folder, i) for i in range(plan.clips)], step, label), strict=True)
        cases = {
            title: {
                "noticed": float(np.mean([row[title][0] for row in rows])),
                "marks": [evidence_summary(own) for own in zip(*(row[title][1] for row in rows), strict=True)],
            }
            for title in CASES
        }
        results[label] = {"cases": cases, "unmarked": np.size(alarms), "called_marked": int(np.sum(alarms))}
    return {"sources": results, "not_run": {}}


def _clip(plan: Plan, folder: int | None, index: int) -> tuple[dict[str, tuple[bool, list[float]]], list[bool]]:
    """For each case, whether every earlier mark drew a warning, and each mark's evidence. Then any false warnings."""
    original = unmarked(plan, folder, index)
    keys = [key_for("stacking", plan.model, folder, index, turn) for turn in range(3)]

    def mark(audio: Audio, key: str, strength: float = 1.0) -> Rendering:
        return marking(plan.codec).mark(audio, tester_for(plan, key).marker, index, strength)

    row = {}
    for title, (strength, steps, count) in CASES.items():
        audio, noticed = damage(plan, mark(original, keys[0], strength).audio, steps, index), True
        for key in keys[1:count]:
            rendering = mark(audio, key)
            audio, noticed = rendering.audio, noticed and bool(rendering.notes)
        row[title] = noticed, evidence(plan, audio, keys[:count])
    rate = original.sample_rate
    samples = mono(original, rate)
    loops = [replace(original, samples=np.resize(samples[-round(s * rate) :], len(samples))) for s in _LOOP_SECONDS]
    return row, [bool(mark(audio, keys[0]).notes) for audio in (original, *loops)]
