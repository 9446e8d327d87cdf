"""The headline: evidence, quality and localisation at the default settings, with the default full search."""

import tempfile
from pathlib import Path

import numpy as np

from wm_core.audio import Audio, load, mono, save
from wm_core.evaluation.clips import recordings
from wm_core.evaluation.clips.prompts import key_for
from wm_core.evaluation.clips.takes import Clip, mark_draft
from wm_core.evaluation.harness.plan import Json, Plan
from wm_core.evaluation.harness.workers import each
from wm_core.evaluation.measures import conditions
from wm_core.evaluation.measures.conditions import Conditions
from wm_core.evaluation.measures.summary import evidence_summary, summaries, summary
from wm_core.evaluation.measures.trials import detections, evidence, untold
from wm_core.evaluation.scorers.per_clip import ratings, ratings_against, usable
from wm_core.progress import Progress, part

MARKED_SECONDS, UNMARKED_SECONDS, TOLERANCE_SECONDS = 5, 60, 1


def run(plan: Plan, progress: Progress) -> Json:
    more = conditions.own(plan) | ({} if plan.quick else conditions.others())
    chosen, not_run = conditions.runnable(plan, conditions.MAIN | more)
    scorers, unscored = usable(plan.spec.kind, plan.spec.traits.has_draft)
    jobs = [(index, chosen, scorers) for index in range(plan.clips)]
    rows = each(plan, _clip, jobs, part(progress, 0.0, 0.9), "Clips")
    places = each(plan, _locate, [(index,) for index in range(plan.clips)], part(progress, 0.9, 1.0), "Locating")
    errors = [max(place["start_error"], place["end_error"]) for place in places if place["start_error"] is not None]
    return {
        "seconds": summary(row["seconds"] for row in rows),
        "attacks": {
            title: {"steps": steps, "main": title in conditions.MAIN} | evidence_summary([r[title] for r in rows])
            for title, steps in chosen.items()
        },
        "controls": {name: evidence_summary([row["controls"][name] for row in rows]) for name in rows[0]["controls"]},
        "quality": summaries([row["quality"] for row in rows]),
        "localisation": {
            "marked_seconds": MARKED_SECONDS,
            "unmarked_seconds": UNMARKED_SECONDS,
            "tolerance_seconds": TOLERANCE_SECONDS,
            "found": len(errors) / len(places),
            "within_tolerance": sum(error <= TOLERANCE_SECONDS for error in errors) / len(places),
            **summaries(places),
        },
        "not_run": not_run | unscored,
    }


def _clip(plan: Plan, index: int, chosen: Conditions, scorers: list[str]) -> Json:
    clip = Clip(index)
    audio = clip.audio(plan)
    controls = {"Unmarked twin": abs(untold(plan, Clip(index, "twin"), ()).log10_p)}
    if plan.spec.traits.has_draft:
        controls["Draft"] = abs(untold(plan, Clip(index, "draft"), ()).log10_p)
    controls["Wrong key"] = evidence(plan, audio, [key_for("wrong", plan.model, index)])[0]
    return {title: abs(untold(plan, clip, steps).log10_p) for title, steps in chosen.items()} | {
        "seconds": audio.seconds,
        "controls": controls,
        "quality": ratings(plan, clip, scorers),
    }


def _locate(plan: Plan, index: int) -> Json:
    """A marked span, cut at any sample, inside unmarked takes of the same model."""
    rng, clip = np.random.default_rng(index), Clip(index)
    audio = clip.audio(plan)
    rate = audio.sample_rate
    marked = mono(audio, rate)
    length = min(len(marked), MARKED_SECONDS * rate)
    marked = marked[rng.integers(len(marked) - length + 1) :][:length]
    twins = (Clip((index + 1 + i) % plan.clips, "twin") for i in range(round(UNMARKED_SECONDS / plan.seconds) + 1))
    other = np.resize(np.concatenate([mono(twin.audio(plan), rate) for twin in twins]), UNMARKED_SECONDS * rate)
    at = int(rng.integers(len(other) + 1))
    (found,) = detections(plan, Audio(np.concatenate([other[:at], marked, other[at:]]), rate), [clip.key(plan)])
    return {
        "evidence": abs(found.log10_p),
        "start_error": abs(found.segments[0].start_s - at / rate) if found.segments else None,
        "end_error": abs(found.segments[-1].end_s - (at + length) / rate) if found.segments else None,
    }


def on_recordings(plan: Plan, progress: Progress) -> Json:
    """Real recordings at their own level, rate and channels: marked, saved as MP3 and loaded again."""
    scorers, not_run = usable(None)
    results, count = {}, 1 if plan.quick else plan.clips
    for folder, label in enumerate(recordings.labels(plan.folders)):
        step = part(progress, folder / len(plan.folders), (folder + 1) / len(plan.folders))
        rows = each(plan, _recording, [(folder, i, count, scorers) for i in range(count)], step, "Recordings")
        results[label] = {
            "evidence": {name: evidence_summary([row[0][name] for row in rows]) for name in rows[0][0]},
            "quality": summaries([row[1] for row in rows]),
        }
    return {"folders": results, "not_run": not_run}


def _recording(plan: Plan, folder: int, index: int, count: int, scorers: list[str]) -> tuple[Json, Json]:
    audio, key = recordings.recording(plan, folder, index, count), key_for("recording", folder, index)
    marked, _ = mark_draft(plan, audio, key, Clip(index))
    with tempfile.TemporaryDirectory(dir=plan.scratch) as place:
        save(marked, Path(place, "marked.mp3"))
        loaded = load(Path(place, "marked.mp3"))
    versions = {"Marked": marked, "Marked, from MP3": loaded, "Original": audio}
    found = {name: evidence(plan, version, [key])[0] for name, version in versions.items()}
    return found, ratings_against(audio, marked, scorers)
