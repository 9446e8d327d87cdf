"""The prompts that the networks learn from: the corpus's "fit" half, with more kinds of band and tempo."""

import random

from wm_core.drafts.corpus import music_prompt
from wm_core.drafts.music.instruments import INSTRUMENTS

_NAMES = [name for name, instrument in INSTRUMENTS.items() if instrument.family != "drums"]


def prompt_for(seed: int) -> str:
    rng = random.Random(seed)
    one, other = rng.sample(_NAMES, 2)
    details = {
        "": 10, f", with {one}": 3, f", with {one} and {other}": 2, f", only {one}": 1.5, ", with drums": 1.5,
        ", no bass": 0.5, f", {rng.randrange(50, 190)} bpm": 2, ", minor": 1,
    }  # fmt: skip
    return music_prompt(seed) + rng.choices(list(details), list(details.values()))[0]
