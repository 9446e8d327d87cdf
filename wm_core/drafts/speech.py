"""Speech drafts: English text read by the small voice that ships inside hibari-tts."""

import functools
import threading
from typing import Any

import numpy as np

from wm_core.audio import Audio
from wm_core.audio.buffer import peak
from wm_core.drafts.script import Script, read_aloud

SAMPLE_RATE = 24_000
_PEAK = 0.85

_load_lock = threading.Lock()


def speak(text: str, seed: int = 0) -> Audio:
    """Read English text aloud, as 24 kHz mono. The seed fixes the breath noise, so it repeats the samples exactly.

    Warnings name what is skipped or had to be guessed. A text that is mostly in another script is refused.
    """
    return perform(read_aloud(text), seed)


def perform(script: Script, seed: int = 0) -> Audio:
    """As `speak`, for a text that has been read already."""
    with _load_lock:
        voice = _voice()
    rng = np.random.default_rng(int(seed) % 2**64)
    pieces = [voice.from_ids(phrase, rng=rng) for phrase in script.phrases]
    for before, seconds in sorted(script.pauses.items(), reverse=True):
        pieces.insert(before, np.zeros(round(seconds * SAMPLE_RATE), np.float32))
    samples = np.concatenate(pieces)
    samples *= _PEAK / max(peak(samples), _PEAK)
    return Audio(samples.astype(np.float32, copy=False), SAMPLE_RATE)


@functools.cache
def _voice() -> Any:
    from hibari import Hibari

    return Hibari()
