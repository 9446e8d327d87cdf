"""Damage a clip and test it. Evidence is -log10 p throughout the benchmark."""

import math
from collections.abc import Iterable, Sequence

from wm_core.attacks import attack
from wm_core.audio import Audio
from wm_core.detection.detector import detect_apart
from wm_core.evaluation.clips.takes import Clip, tester_for
from wm_core.evaluation.harness.plan import Json, Plan, shared
from wm_core.evaluation.measures.key_trials import count_as_the_paper
from wm_core.models.reencoding import open_reader
from wm_core.settings import Options
from wm_core.watermark import Detection, search
from wm_core.watermark.reading import Warp

DETECTED = -math.log10(search.ALPHA)
EXCERPT = "excerpt"
"""A step of the benchmark's own: "excerpt=2" keeps two seconds, whatever the length of the clip."""


def damage(plan: Plan, audio: Audio, steps: Sequence[str], seed: int) -> Audio:
    chain = [
        f"crop={min(1.0, float(step.partition('=')[2]) / audio.seconds)}" if step.startswith(EXCERPT) else step
        for step in steps
    ]
    codec = plan.codec
    return attack(audio, *chain, seed=seed, frame_seconds=codec.frame_samples / codec.sample_rate)


def detections(
    plan: Plan, audio: Audio, keys: Iterable[str], mode: str = "full", options: Options | None = None
) -> list[Detection]:
    """What `detect` gives for each key. Without options it is told nothing that a user need not tell it."""
    if options is None:
        told: dict = (
            {}
            if plan.found_unnamed
            else {"model": plan.model, "weights": plan.weights, "cluster_map": plan.cluster_map}
        )
        return detect_apart(audio, keys, mode, **told)
    reader = open_reader(plan.codec, audio)
    return [search.detect(reader, [tester_for(plan, key, options)], mode) for key in keys]


def evidence(
    plan: Plan, audio: Audio, keys: Iterable[str], mode: str = "full", options: Options | None = None
) -> list[float]:
    return [abs(found.log10_p) for found in detections(plan, audio, keys, mode, options)]


def paper_evidence(plan: Plan, audio: Audio, keys: Iterable[str], options: Options | None = None) -> list[float]:
    """The paper's detector, which searches nothing."""
    tokens = open_reader(plan.codec, audio).read(Warp(), 1).tokens[0]
    return [abs(count_as_the_paper(tester_for(plan, key, options), tokens).log10_p) for key in keys]


def untold(plan: Plan, clip: Clip, steps: Sequence[str]) -> Detection:
    """One clip under one chain of attacks, tested as a user would: with its key, and the full search."""
    return detections(plan, damage(plan, clip.audio(plan), steps, clip.index), [clip.key(plan)])[0]


@shared
def trial(plan: Plan, clip: Clip, steps: tuple[str, ...]) -> Json:
    """One clip under one chain of attacks, tested with its own key and scheme and the full search."""
    worn = damage(plan, clip.audio(plan), steps, clip.index)
    keys, options = [clip.key(plan)], clip.options(plan)
    return {
        "calibrated": evidence(plan, worn, keys, "full", options)[0],
        "paper": paper_evidence(plan, worn, keys, options)[0],
    }
