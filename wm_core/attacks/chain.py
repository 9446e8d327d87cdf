"""Reading a chain of steps, and running it."""

import difflib
import re
import reprlib
from numbers import Real

import numpy as np

from wm_core.attacks.registry import ATTACKS, PRESETS
from wm_core.attacks.spec import Attack, Context
from wm_core.audio import Audio, checked
from wm_core.errors import InputError, UnavailableError
from wm_core.limits import limits

_LONGEST_STEP = 100_000


def attack(audio: Audio, *steps: str, seed: int = 0, frame_seconds: float = 0.08, other: Audio | None = None) -> Audio:
    """Apply steps in order, such as "lowpass=3000", "mp3" (its default value) or "voice-message" (a preset).

    The result has the same rate and channels, and the same seed repeats it exactly. `frame_seconds` is the frame
    that `shift` counts in. `other` is the audio that `mix`, `splice` and `swap` add, or whose mark `forge` copies.
    """
    chain = parse(*steps)
    audio = checked(audio)
    other = None if other is None else checked(other, "The other audio")
    if not (isinstance(seed, Real) and seed >= 0 and seed % 1 == 0):
        raise InputError(f"The seed must be a whole number of at least 0, not {reprlib.repr(seed)}.")
    if not (isinstance(frame_seconds, Real) and 0 < frame_seconds <= 10):
        raise InputError(f"A frame must last above 0 and at most 10 seconds, not {reprlib.repr(frame_seconds)}.")
    _check_runnable(chain, audio, other)

    samples = audio.samples.reshape(len(audio.samples), -1)
    for index, (spec, value) in enumerate(chain):
        context = Context(np.random.default_rng([int(seed), index]), frame_seconds, other)
        samples = np.ascontiguousarray(spec.run(samples, audio.sample_rate, value, context), dtype=np.float32)
    if np.may_share_memory(samples, audio.samples):
        samples = samples.copy()
    return Audio(samples.reshape(-1, *audio.samples.shape[1:]), audio.sample_rate)


def parse(*steps: str) -> list[tuple[Attack, float]]:
    """The attack and value of each step, with presets spelled out."""
    limits().check_steps(len(steps))
    for step in steps:
        if not isinstance(step, str):
            raise InputError(f'A step must be text such as "mp3=64", not {type(step).__name__}.')
        if len(step) > _LONGEST_STEP:
            raise InputError(f"A step has at most {_LONGEST_STEP:,} characters, not {len(step):,}.")
    expanded = [part for step in steps for part in PRESETS.get(_name(step), (step,))]
    limits().check_steps(len(expanded))
    return [_parse_step(step) for step in expanded]


def warm_up() -> None:
    """Pay for the imports now, so that the first visitor does not."""
    attack(Audio(np.zeros(2400, dtype=np.float32), 24_000), "smooth", "lowpass", "stretch", "mix", "opus")


def _name(text: str) -> str:
    return re.sub(r"[\s_]+", "-", text.strip().lower())


def _parse_step(step: str) -> tuple[Attack, float]:
    text, equals, number = step.partition("=")
    name = _name(text)
    if name in PRESETS:
        raise InputError(f"The preset {name} takes no value.")
    if name not in ATTACKS:
        known = [*ATTACKS, *PRESETS]
        close = difflib.get_close_matches(name[:40], known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}."
        raise InputError(f"There is no attack or preset called {reprlib.repr(text.strip())}; {hint}")
    spec = ATTACKS[name]
    value = _number(number) if equals else float(spec.default)
    if spec.choices and value not in spec.choices:
        allowed = "one of " + ", ".join(f"{choice:g}" for choice in spec.choices)
    elif not spec.low <= value <= spec.high:
        allowed = f"a number from {spec.low:g} to {spec.high:g}"
    else:
        return spec, value
    raise InputError(f"{name} takes {allowed} ({spec.parameter}, {spec.unit}), not {reprlib.repr(number.strip())}.")


def _number(text: str) -> float:
    """A decimal or a fraction such as 1/8. Anything else is NaN, which is in no range."""
    top, slash, bottom = text.partition("/")
    try:
        return float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        return np.nan


def _check_runnable(chain: list[tuple[Attack, float]], audio: Audio, other: Audio | None) -> None:
    seconds, limit = audio.seconds, limits()
    for spec, value in chain:
        if remedy := spec.status():
            raise UnavailableError(remedy)
        if spec.needs_other and other is None:
            raise InputError(f"{spec.name} works from a second clip: give it as other, or with --other.")
        seconds = spec.seconds(seconds, value)
        frames = round(seconds * audio.sample_rate)
        limit.check_audio(frames, audio.sample_rate, audio.channels, f"After {spec.name}={value:g} the audio")
