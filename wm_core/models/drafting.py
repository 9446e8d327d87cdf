"""The draft for a request: what the guided engine reshapes, and what any codec is fitted and timed on."""

import numpy as np

from wm_core.audio import Audio, Samples
from wm_core.audio.buffer import peak
from wm_core.errors import _tell
from wm_core.models.protocols import Request

_SPEECH_RMS, _SPEECH_PEAK = 0.08, 0.8


def speech_draft(request: Request) -> tuple[Audio, str]:
    """The text as the built-in voice says it, and its words."""
    from wm_core.drafts.script import read_aloud
    from wm_core.drafts.speech import perform

    script = read_aloud(request.prompt)
    return as_draft(perform(script, request.seed), request.seconds), script.reading


def as_draft(voice: Audio, seconds: float | None) -> Audio:
    """Speech about as loud as the music. `seconds` is a limit: speech is never padded to it."""
    samples = voice.samples
    if seconds is not None and voice.seconds > seconds:
        warn_of_cut(voice.seconds, seconds)
        samples = faded_out(samples[: round(seconds * voice.sample_rate)], voice.sample_rate)
    level = max(float(samples.std()) / _SPEECH_RMS, peak(samples) / _SPEECH_PEAK, 1e-3)
    return Audio(samples / np.float32(level), voice.sample_rate)


def warn_of_cut(needed_seconds: float, seconds: float) -> None:
    _tell(f"The text takes {needed_seconds:.1f} s to say, and was cut at {seconds:g} s.")


def faded_out(samples: Samples, rate: int) -> Samples:
    return samples * np.minimum(np.arange(len(samples), dtype=np.float32)[::-1] / (0.02 * rate), 1)


def music_draft(request: Request) -> tuple[Audio, str]:
    from wm_core.drafts.music import compose

    audio, reading = compose(request.prompt, 10 if request.seconds is None else request.seconds, request.seed)
    return audio, reading.describe()
