"""The strength curve: how audible the mark is and how much evidence it gives at each strength, with Perth beside it."""

from wm_core.audio import Audio
from wm_core.evaluation.clips.prompts import key_for
from wm_core.evaluation.clips.takes import Clip, mark_draft
from wm_core.evaluation.clips.unmarked import NO_DRAFT, sources, unmarked
from wm_core.evaluation.harness.plan import Json, Plan
from wm_core.evaluation.harness.workers import each
from wm_core.evaluation.measures.conditions import CLEAN, MAIN
from wm_core.evaluation.measures.summary import evidence_summary, share_from, summaries
from wm_core.evaluation.measures.trials import damage, evidence
from wm_core.evaluation.peers import perth
from wm_core.evaluation.scorers.per_clip import SCORERS
from wm_core.models.strengths import STRENGTHS
from wm_core.progress import Progress, part

CONDITIONS = {title: MAIN[title] for title in (CLEAN, "Opus", "Reverb")}
_BETWEEN = (0.3, 0.7, 3.0)


def run(plan: Plan, progress: Progress) -> Json:
    if not plan.spec.traits.has_draft:
        return {"sources": {}, "not_run": {"The strength curve": NO_DRAFT}}
    reasons = {"Zimtohrli": SCORERS["zimtohrli"].missing(), "Perth": perth.obstacle()}
    scorers = ["snr"] if reasons["Zimtohrli"] else ["zimtohrli", "snr"]
    names = {strength: name for name, strength in STRENGTHS.items()}
    strengths = sorted([*names, *(() if plan.quick else _BETWEEN)])
    results, chosen = {}, sources(plan)
    for done, (label, folder) in enumerate(chosen.items()):
        jobs = [(folder, index, strengths, scorers, not reasons["Perth"]) for index in range(plan.clips)]
        rows = each(plan, _clip, jobs, part(progress, done / len(chosen), (done + 1) / len(chosen)), label)
        ours, theirs = zip(*rows, strict=True)
        results[label] = {
            "points": [
                {"strength": strength, "name": names.get(strength), "quality": summaries([r["quality"] for r in own])}
                | {"evidence": {title: evidence_summary([r[title] for r in own]) for title in CONDITIONS}}
                for strength, own in zip(strengths, zip(*ours, strict=True), strict=True)
            ],
            "perth": None if reasons["Perth"] else _perth_point(list(theirs)),
        }
    return {"sources": results, "not_run": {what: reason for what, reason in reasons.items() if reason}}


def _perth_point(rows: list[Json]) -> Json:
    return {
        "quality": summaries([row["quality"] for row in rows]),
        "detected": {title: share_from([row[title] for row in rows], perth.THRESHOLD) for title in CONDITIONS},
    }


def _clip(
    plan: Plan, folder: int | None, index: int, strengths: list[float], scorers: list[str], with_perth: bool
) -> tuple[list[Json], Json]:
    original, key = unmarked(plan, folder, index), key_for("strength", plan.model, folder, index)

    def measure(marked: Audio, ours: bool) -> Json:
        worn = {title: damage(plan, marked, steps, index) for title, steps in CONDITIONS.items()}
        found = {title: evidence(plan, a, [key])[0] if ours else perth.score(a) for title, a in worn.items()}
        return found | {"quality": {name: SCORERS[name].score(original, marked) for name in scorers}}

    curve = [measure(mark_draft(plan, original, key, Clip(index, level=level))[0], True) for level in strengths]
    return curve, measure(perth.mark(original), False) if with_perth else {}
