"""Seeded, chainable edits that a watermark has to survive."""

from wm_core.attacks.chain import attack, parse, warm_up
from wm_core.attacks.registry import ATTACKS, PAPER_SUITE, PRESETS
from wm_core.attacks.spec import Attack

__all__ = ["ATTACKS", "PAPER_SUITE", "PRESETS", "Attack", "attack", "parse", "warm_up"]
