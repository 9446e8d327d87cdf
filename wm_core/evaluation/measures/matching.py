"""Equal measured quality: how hard each scheme may mark before it sounds worse than the clock at its defaults."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from wm_core.evaluation.clips.takes import Clip
from wm_core.evaluation.harness.optional import unloadable
from wm_core.evaluation.harness.plan import Json, Plan, shared
from wm_core.evaluation.harness.workers import each
from wm_core.evaluation.measures.summary import summary
from wm_core.evaluation.scorers import frechet
from wm_core.evaluation.scorers.per_clip import rating, usable
from wm_core.progress import silent

LOWEST, HIGHEST = 0.1, 3.0
"""The range of the built-in strength, and of the factor on another model's delta."""
_FIRST_STRIDE = 1.6
_FRECHET = "frechet_clap"


def find_level(quality: Callable[[float], float], target: float, steps: int) -> tuple[float, float]:
    """The level tried whose quality is nearest the target, and that quality, which must fall as the level rises.

    It is false position in the logarithm of the level. Where the range does not hold the target, it gives the end.
    """
    tried = {1.0: quality(1.0)}
    rising = tried[1.0] > target
    for level in (_FIRST_STRIDE, HIGHEST) if rising else (1 / _FIRST_STRIDE, LOWEST):
        tried[level] = quality(level)
        if (tried[level] > target) != rising:
            break
    low, high = sorted(list(tried)[-2:])
    for _ in range(steps):
        if not tried[low] > target > tried[high]:
            break
        share = np.clip((tried[low] - target) / (tried[low] - tried[high]), 0.15, 0.85)
        middle = round(float(low * (high / low) ** share), 3)
        tried[middle] = quality(middle)
        low, high = (middle, high) if tried[middle] > target else (low, middle)
    return min(tried.items(), key=lambda pair: abs(pair[1] - target))


@shared
def metric(plan: Plan) -> str | None:
    """The most telling measure that can run here. Music without a draft has only the Frechet distance."""
    names, _ = usable(plan.spec.kind, plan.spec.traits.has_draft)
    return names[0] if names else None if unloadable(frechet.CLAP, frechet.clap) else _FRECHET


def measure(plan: Plan, clips: list[Clip]) -> float | None:
    """The mean score of the clips, or their Frechet distance from unmarked takes."""
    name = metric(plan)
    if name is None or name == _FRECHET:
        return each(plan, frechet.distance_from_drafts, [(clips,)], silent, "")[0] if name else None
    return summary(_ratings(plan, clips, name))["mean"]


def _ratings(plan: Plan, clips: list[Clip], name: str) -> list[float | None]:
    return each(plan, rating, [(clip, name) for clip in clips], silent, "")


def beyond_chance(first: Sequence[float | None], second: Sequence[float | None]) -> bool:
    """Whether scores of the same prompts differ, by a paired t-test at 5 %. None is a clip that could not be rated."""
    from scipy import stats

    gaps = [a - b for a, b in zip(first, second, strict=True) if a is not None and b is not None]
    return len(gaps) > 1 and abs(np.mean(gaps)) > stats.t.ppf(0.975, len(gaps) - 1) * stats.sem(gaps)


@shared
def matched(plan: Plan, scheme: str) -> Json:
    """The scheme's level, found on clips of the fit split, and the quality that it gives there."""
    # ViSQOL is slow, and varies little from clip to clip.
    count, steps = (min(plan.clips, 8), 2) if metric(plan) == "visqol" else (plan.clips, 4)
    sign = -1 if metric(plan) == _FRECHET else 1

    def clips(name: str, level: float = 1.0) -> list[Clip]:
        return [Clip(i, scheme=name, level=level, split="fit") for i in range(count)]

    def quality(name: str, level: float) -> float:
        value = measure(plan, clips(name, level))
        return -math.inf if value is None else sign * value

    def differs() -> bool:
        """Without a draft each scheme samples other takes, and chasing their scatter would set its delta by luck."""
        name = metric(plan)
        if plan.spec.traits.has_draft or name in (None, _FRECHET):
            return True
        return beyond_chance(_ratings(plan, clips(scheme), str(name)), _ratings(plan, clips("clock"), str(name)))

    level, reached = 1.0, (target := quality("clock", 1.0))
    if scheme != "clock" and math.isfinite(target):
        if differs():
            level, reached = find_level(partial(quality, scheme), target, 1 if plan.quick else steps)
        else:
            reached = quality(scheme, 1.0)
    setting = {"strength": level} if plan.spec.traits.has_draft else {"delta": level * plan.scheme.delta}
    return {
        "level": level,
        "setting": setting,
        "fit_quality": sign * reached if math.isfinite(reached) else None,
        "at_limit": level in (LOWEST, HIGHEST),
    }


def equal_quality(plan: Plan, scheme: str) -> Json:
    """`matched`, with the quality that the level reaches on the test clips."""
    found = matched(plan, scheme)
    clips = [Clip(i, scheme=scheme, level=found["level"]) for i in range(plan.clips)]
    return found | {"metric": metric(plan), "test_quality": measure(plan, clips)}


def unmatched(plan: Plan) -> dict[str, str]:
    """Why the schemes keep their default settings, if they do."""
    if metric(plan):
        return {}
    reason = unloadable(frechet.CLAP, frechet.clap)
    return {"Equal quality": f"No scorer can rate this model, so each scheme has the default delta. {reason}"}
