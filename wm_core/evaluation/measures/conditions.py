"""The attacks that each part applies, and which of them can run on this machine."""

import numpy as np

from wm_core.attacks import ATTACKS, PAPER_SUITE, PRESETS, attack, parse
from wm_core.attacks.enemies import ENEMIES
from wm_core.audio import Audio
from wm_core.errors import InputError
from wm_core.evaluation.harness.optional import without_paths
from wm_core.evaluation.harness.plan import Plan, shared
from wm_core.evaluation.measures.trials import EXCERPT

Conditions = dict[str, tuple[str, ...]]

CLEAN = "Clean"
_PLAYBACK = (0.75, 1.5, 2)
_PAPER_CODECS = ("dac", "encodec", "speechtokenizer", "facodec")

SIGNAL: Conditions = {CLEAN: (), **{title: (step,) for title, step in PAPER_SUITE.items()}}
PAPER: Conditions = SIGNAL | {ATTACKS[name].title: (f"{name}={ATTACKS[name].default:g}",) for name in _PAPER_CODECS}
MAIN: Conditions = SIGNAL | {
    "Stretch": ("stretch=0.9",),
    "Opus": ("opus=16",),
    "Lyra": ("lyra=6",),
    "Reverb": ("reverb=0.4",),
    "2 s excerpt": (f"{EXCERPT}=2",),
}


def others() -> Conditions:
    """Beyond the main table: WMAR's other windows, a hall, a player's speeds, every other attack, and the presets."""
    covered = {step.partition("=")[0] for steps in MAIN.values() for step in steps}
    covered |= {enemy.name for enemy in ENEMIES}  # which have a part of their own
    covered.add("cover")  # which is for one kind of model
    return {
        "Smooth, short": ("smooth=0.67",),
        "Smooth, long": ("smooth=6.67",),
        "Reverb, hall": ("reverb=1",),
        **{f"{ATTACKS[name].title} {x:g}": (f"{name}={x:g}",) for name in ("speed", "stretch") for x in _PLAYBACK},
        **{spec.title: (f"{name}={spec.default:g}",) for name, spec in ATTACKS.items() if name not in covered},
        **{f"Preset {name}": steps for name, steps in PRESETS.items()},
    }


def own(plan: Plan) -> Conditions:
    """Those that only this kind of model can survive."""
    return {f"Cover {band:g}": (f"cover={band:g}",) for band in ATTACKS["cover"].choices if plan.spec.traits.cover}


def runnable(plan: Plan, conditions: Conditions) -> tuple[Conditions, dict[str, str]]:
    """Those that can run, and the reason for each of the rest."""
    reasons = {title: reason for title, steps in conditions.items() for s in steps if (reason := _obstacle(plan, s))}
    return {title: steps for title, steps in conditions.items() if title not in reasons}, reasons


@shared
def _obstacle(plan: Plan, step: str) -> str | None:
    """Weights that cannot be fetched show only on first use, so a neural codec is tried on a moment of silence."""
    if step.startswith(EXCERPT):
        return None
    ((spec, _),) = parse(step)
    if spec.group != "Neural codecs":
        return spec.status()
    if plan.quick and spec.name != "lyra":
        return "Quick mode leaves out the large neural codecs: run without --quick."
    try:
        attack(Audio(np.zeros(8000, np.float32), 16_000), step)
    except InputError as error:
        return without_paths(str(error))
    return None
