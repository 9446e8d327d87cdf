"""Predicted against measured z. g and r come from clips of the fit split, and z is measured on the test split."""

import itertools

import numpy as np

from wm_core.audio import mono
from wm_core.evaluation.clips.takes import Clip, tester_for
from wm_core.evaluation.harness.plan import Json, Plan
from wm_core.evaluation.harness.workers import each
from wm_core.evaluation.measures.expected_z import expected_total_z
from wm_core.progress import Progress
from wm_core.settings import PLAIN
from wm_core.watermark import CONTEXTS
from wm_core.watermark.search.report import paper_count

GAMMAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
_FEW_GAMMAS = (0.1, 0.4, 0.7)
_SCOPES = {"first_channel": np.s_[:1], "all_channels": np.s_[:]}


def run(plan: Plan, progress: Progress) -> Json:
    """Tokens test Equation 5, and clusters Equation 7. All channels together test the multi-channel form."""
    mapped = plan.cluster_map != PLAIN
    units = ("tokens", "clusters") if mapped else ("tokens",)
    gammas = GAMMAS if plan.spec.traits.light and not plan.quick else _FEW_GAMMAS
    jobs = itertools.product(units, CONTEXTS, gammas, [max(1, round(plan.clips * 0.3))])
    points = each(plan, _point, jobs, progress, "Settings")
    fits = [
        {"unit": unit, "context": context}
        | {s: _agreement([p[s] for p in points if (p["unit"], p["context"]) == (unit, context)]) for s in _SCOPES}
        for unit in units
        for context in CONTEXTS
    ]
    no_map = {"Equation 7": f"There is no cluster map yet: run tokenmark fit --model {plan.model}."}
    return {"points": points, "agreement": fits, "not_run": {} if mapped else no_map}


def _point(plan: Plan, unit: str, context: str, gamma: float, clips: int) -> Json:
    fit, test = (
        [
            _counts(plan, Clip(i, "marked", context, 1.0, s, gamma=gamma, plain_tokens=unit == "tokens"))
            for i in range(clips)
        ]
        for s in ("fit", "test")
    )
    frames = max(1, sum(row["frames"] for row in fit))
    g, r = (np.sum([row[name] for row in fit], axis=0) / frames for name in ("sent_green", "kept"))
    h = plan.settings({"scheme": context}).scheme.h
    point = {"unit": unit, "context": context, "gamma": gamma, "clips": clips, "g": g.tolist(), "r": r.tolist()}
    for scope, channels in _SCOPES.items():
        predicted = [expected_total_z(row["frames"], g[channels], r[channels], gamma, h) for row in test]
        counts = [(int(row["read_green"][channels].sum()), row["frames"] * len(g[channels])) for row in test]
        measured = [paper_count(green, scored, gamma).z for green, scored in counts]
        point[scope] = {"predicted": float(np.mean(predicted)), "measured": float(np.mean(measured))}
    return point


def _counts(plan: Plan, clip: Clip) -> Json:
    """For each channel, over the frames that have a context: green as sent, green as read, and read as sent."""
    (audio, sent), codec = clip.make(plan), plan.codec
    tester, read = tester_for(plan, clip.key(plan), clip.options(plan)), codec.encode(mono(audio, codec.sample_rate))
    frames, h = min(sent.shape[1], read.shape[1]), tester.scheme.h
    sent, read = sent[: codec.channels, :frames], read[:, :frames]
    before, after = (np.take_along_axis(tester.marker.clusters, tokens, axis=1) for tokens in (sent, read))
    return {
        "frames": max(0, frames - h),
        "sent_green": tester.hits(sent).sum(axis=1),
        "read_green": tester.hits(read).sum(axis=1),
        "kept": (before == after)[:, h:].sum(axis=1),
    }


def _agreement(points: list[Json]) -> Json:
    predicted, measured = np.array([(point["predicted"], point["measured"]) for point in points]).T
    varies = predicted.std() > 0 and measured.std() > 0
    return {
        "correlation": float(np.corrcoef(predicted, measured)[0, 1]) if varies else None,
        "mean_error": float(np.mean(measured - predicted)),
    }
