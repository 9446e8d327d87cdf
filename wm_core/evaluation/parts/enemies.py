"""What an enemy achieves with one marked clip and no key, under each scheme, and what it costs in sound."""

from wm_core.attacks import attack
from wm_core.attacks.enemies import ENEMY_KEY
from wm_core.audio import Audio
from wm_core.evaluation.clips import recordings
from wm_core.evaluation.clips.takes import Clip
from wm_core.evaluation.harness.plan import Json, Plan
from wm_core.evaluation.harness.workers import each
from wm_core.evaluation.measures.summary import evidence_summary, summaries
from wm_core.evaluation.measures.trials import EXCERPT, damage, evidence
from wm_core.evaluation.scorers import SCORERS
from wm_core.progress import Progress, part
from wm_core.settings import SCHEMES

SHORT_SECONDS = 3


def run(plan: Plan, progress: Progress) -> Json:
    if not (plan.spec.traits.suspect and plan.found_unnamed):
        return {"schemes": {}, "not_run": {"Enemies": "They know only the codecs and the maps that ship."}}
    wanted = [SCORERS["zimtohrli"], *([SCORERS["distillmos"]] * (plan.spec.kind == "speech"))]
    not_run = {scorer.title: reason for scorer in wanted if (reason := scorer.missing())}
    scorers = [name for name, scorer in SCORERS.items() if scorer in wanted and scorer.title not in not_run]
    schemes, names = {}, SCHEMES[:1] if plan.quick else [name for name in SCHEMES if plan.spec.offers(name)]
    for done, scheme in enumerate(names):
        jobs = [(Clip(index, scheme=scheme), scorers * (scheme == "clock")) for index in range(plan.clips)]
        rows = each(plan, _clip, jobs, part(progress, done / len(names), (done + 1) / len(names)), scheme)
        schemes[scheme] = {
            title: evidence_summary([row[title][0] for row in rows])
            | {"quality": summaries([row[title][1] for row in rows])}
            for title in rows[0]
        }
    return {"schemes": schemes, "not_run": not_run}


def _clip(plan: Plan, clip: Clip, scorers: list[str]) -> dict[str, tuple[float, Json]]:
    """The detector is told the model and the scheme. A forgery goes onto a recording, if there is a folder of them."""
    marked, key = clip.audio(plan), clip.key(plan)
    if plan.folders:
        victim = recordings.recording(plan, 0, clip.index, plan.clips)
    else:
        victim = Clip(clip.index + plan.clips, "draft").audio(plan)

    def judged(before: Audio, audio: Audio, rated: bool = True) -> tuple[float, Json]:
        scores = {name: SCORERS[name].score(before, audio) for name in scorers * rated}
        return evidence(plan, audio, [key], "full", clip.options(plan))[0], scores

    overwritten = attack(marked, "overwrite", seed=clip.index)
    short = damage(plan, marked, [f"{EXCERPT}={SHORT_SECONDS}"], clip.index)
    return {
        "Marked": judged(marked, marked),
        "Erased": judged(marked, attack(marked, "erase", seed=clip.index)),
        "Overwritten": judged(marked, overwritten),
        "The enemy's own mark": (evidence(plan, overwritten, [ENEMY_KEY])[0], {}),
        "Other audio": judged(victim, victim),
        "Forged onto it": judged(victim, attack(victim, "forge", seed=clip.index, other=marked)),
        f"Forged from {SHORT_SECONDS} s": judged(victim, attack(victim, "forge", seed=clip.index, other=short), False),
    }
