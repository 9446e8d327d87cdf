"""A chain of attacks on the visitor's take, and how much of the sound it leaves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from wm_core.attacks import parse
from wm_core.audio import Audio
from wm_core.audio.likeness import likeness
from wm_core.models.drafting import speech_draft
from wm_core.models.protocols import Request
from wm_core.progress import Progress
from wm_core.ui import engine
from wm_core.ui.server.host import Host
from wm_core.ui.visit import Work

FORGED_TEXT = (
    "Nobody who holds the key ever marked these words. An enemy took one marked clip, read its tokens, "
    "and copied the pattern onto this voice."
)
_TIMING = ("crop", "shift", "speed", "stretch", "splice")


@dataclass(frozen=True)
class Damage:
    before: Audio
    after: Audio
    likeness: float
    """Of what a crop leaves, times the share that it leaves."""
    retimed: bool
    """The chain cuts or changes the pace, and the likeness is taken after the same change."""
    forged: bool
    """`before` is not the take but unmarked speech, onto which the take's mark was copied."""


def inflict(host: Host, work: Work, steps: Sequence[str], progress: Progress) -> Damage:
    chain, marked, model = parse(*steps), work.marked.audio(), work.receipt.model
    steps = [f"{attack.name}={value}" for attack, value in chain]
    first = next((index for index, (attack, _) in enumerate(chain) if attack.needs_other), None)
    before, forged = marked, first is not None
    if forged:  # The steps before the forgery wear the marked clip that the enemy copies from.
        before, marked = _innocent_speech(), engine.attack(host, marked, steps[:first], model, 0, progress)
        chain, steps = chain[first:], steps[first:]

    def run(chosen: list[str]) -> Audio:
        if not forged:
            return engine.attack(host, before, chosen, model, 0, progress)
        audio = before
        for step, (attack, _) in zip(chosen, chain, strict=True):  # Only a forger's step may have the marked clip.
            audio = engine.attack(host, audio, [step], model, 0, progress, other=marked if attack.needs_other else None)
        return audio

    after = run(steps)
    # Each step keeps its place, and so its random numbers: the reference is cut exactly as the clip was.
    timing = [step if attack.name in _TIMING else "gain=0" for step, (attack, _) in zip(steps, chain, strict=True)]
    retimed = any(attack.name in _TIMING for attack, _ in chain)
    reference = after if timing == steps else run(timing) if retimed else before
    left = math.prod(value for attack, value in chain if attack.name == "crop")
    return Damage(before, after, left * likeness(reference, after), retimed, forged)


@cache
def _innocent_speech() -> Audio:
    return speech_draft(Request(prompt=FORGED_TEXT))[0]
