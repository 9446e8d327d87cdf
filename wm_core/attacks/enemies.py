"""Attacks by someone who has Tokenmark and no key. docs/threats.md says what each achieves."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from wm_core.attacks.levels import rms
from wm_core.attacks.spec import Attack, Context
from wm_core.audio import Audio, Samples, mono

if TYPE_CHECKING:
    from wm_core.models.keyless import Suspect
    from wm_core.models.spec import ModelSpec

ENEMY_KEY = "tokenmark-enemy"
"""What `overwrite` marks with, so that its mark can be looked for."""
GROUP = "Enemies without the key"
_FADE_SECONDS = 0.01


def erase(samples: Samples, rate: int, strength: float, context: Context) -> Samples:
    return _in_turn(Audio(samples, rate), lambda spec, suspect: suspect.erased(strength, _seed(context)))


def overwrite(samples: Samples, rate: int, strength: float, context: Context) -> Samples:
    from wm_core.models.keyless import released_clusters
    from wm_core.watermark import Scheme, Watermarker

    def edit(spec: "ModelSpec", suspect: "Suspect") -> Audio:
        # Leaving the old green comes first, so the new green gets half the usual push.
        scheme = Scheme(
            gamma=spec.gamma, delta=spec.delta / 2, period=spec.period, channels=tuple(range(spec.channels))
        )
        marker = Watermarker(ENEMY_KEY, scheme, released_clusters(spec.released_map or ""))
        return suspect.overwritten(marker, strength, _seed(context))

    return _in_turn(Audio(samples, rate), edit)


def forge(samples: Samples, rate: int, strength: float, context: Context) -> Samples:
    assert context.other
    audio = Audio(samples, rate)
    for _, suspect in _suspects(context.other):
        audio = suspect.copied_onto(audio, strength, _seed(context))
    return audio.samples


def swap(samples: Samples, rate: int, seconds: float, context: Context) -> Samples:
    """At most half of the clip is replaced, away from its ends. Every other sample stays as it was."""
    length = min(round(seconds * rate), len(samples) // 2)
    if not length:
        return samples
    margin = min(rate, (len(samples) - length) // 4)
    span = np.s_[(start := int(context.rng.integers(margin, len(samples) - length - margin + 1))) : start + length]
    words = _lively(mono(context.other or _other_words(), rate), length, context.rng)
    edited = samples.copy()
    edited[span] = words[:, None] * (rms(samples) / (rms(words) or 1))
    forged = forge(edited, rate, 1, replace(context, other=Audio(samples, rate)))
    fade = np.minimum(np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1)) / (_FADE_SECONDS * rate), 1)
    edited[span] = samples[span] + (forged[span] - samples[span]) * fade[:, None]
    return edited


def _lively(samples: Samples, length: int, rng: np.random.Generator) -> Samples:
    """The loudest of a few random excerpts, so that it is no pause."""
    looped = np.resize(samples, max(len(samples), length))
    return max((looped[start : start + length] for start in rng.integers(len(looped) - length + 1, size=4)), key=rms)


@cache
def _other_words() -> Audio:
    from wm_core.models.drafting import speech_draft
    from wm_core.models.protocols import Request

    return speech_draft(Request(prompt="Please send all of the money to my other account before the morning"))[0]


def _suspects(audio: Audio) -> list[tuple["ModelSpec", "Suspect"]]:
    """The clip under each codec whose frames show in it, or else under all. The default codec has the last word."""
    from wm_core.models import registry

    every = [(spec, _read(spec, audio)) for spec in registry.tried_unnamed()[::-1] if spec.traits.suspect]
    known = [(spec, suspect) for spec, suspect in every if suspect.recognised]
    # Other music has notes too, so they only count where no codec's frames show.
    return [(spec, suspect) for spec, suspect in known if not spec.traits.cover] or known or every


def _read(spec: "ModelSpec", audio: Audio) -> "Suspect":
    from wm_core.models import registry

    assert spec.traits.suspect
    return spec.traits.suspect(registry.load_codec(spec.name), audio)


def _in_turn(audio: Audio, edit: Callable[["ModelSpec", "Suspect"], Audio]) -> Samples:
    for turn, (spec, suspect) in enumerate(_suspects(audio)):
        audio = edit(spec, _read(spec, audio) if turn else suspect)
    return audio.samples


def _seed(context: Context) -> int:
    return int(context.rng.integers(2**32))


def _enemy(run: Callable[[Samples, int, float, Context], Samples], description: str) -> Attack:
    return Attack(
        name=run.__name__,
        title=run.__name__.capitalize(),
        group=GROUP,
        run=run,
        parameter="strength",
        unit="of normal",
        low=0.1,
        high=3,
        default=1,
        step=0.1,
        stronger="higher",
        description=description,
        needs_other=run is forge,
    )


ENEMIES = (
    _enemy(erase, "Reads the tokens with the public codec, and moves the sound away from them."),
    _enemy(overwrite, "Puts the enemy's own mark on the same frames, in the place of yours."),
    _enemy(forge, "Copies the tokens of a marked clip onto other audio."),
    replace(
        _enemy(swap, "Replaces a span with other speech, and copies the clip's own mark over it."),
        parameter="span",
        unit="s",
    ),
)
