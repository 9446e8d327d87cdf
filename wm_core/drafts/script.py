"""The front end of both built-in voices: from typed text to the words and phonemes that are spoken."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from wm_core.drafts.text._markup import plain_text
from wm_core.drafts.text.characters import fold, is_foreign
from wm_core.errors import InputError, _tell
from wm_core.limits import limits

_MOST_NAMED = 12
_CHARACTERS_PER_SECOND = 18


@dataclass(frozen=True)
class Script:
    reading: str
    """The words as they will be spoken."""
    phrases: list[list[int]]
    """hibari's phoneme ids, with a 0 at both ends, for each sentence or part of a long one."""
    pauses: dict[int, float] = field(default_factory=dict)
    """Seconds of silence, by the number of phrases that come before it."""
    parts: list[tuple[str, float]] = field(default_factory=list)
    """For a voice with phonemes of its own: the words up to each pause, and its seconds."""


def read_aloud(text: str) -> Script:
    """What a voice says for English text. Warnings name what it skips, and what could have been read otherwise."""
    from wm_core.drafts.text import _language
    from wm_core.drafts.text.phonemes import phrases, pronounce
    from wm_core.drafts.text.rewriting import rewrite

    if not text.strip():
        raise InputError("The prompt is empty: type some English text to speak.")
    plain = plain_text(text, english=True)
    whole, parts = "\n".join(plain.parts), [rewrite(fold(part)) for part in plain.parts]
    sentences, skipped = [s for part in parts for s in part.sentences], [s for part in parts for s in part.skipped]
    foreign = [typed for typed in skipped if is_foreign(typed[0]) and typed[0].isalpha()]
    if sum(map(len, foreign)) > len(re.findall("[A-Za-z0-9]", fold(whole))):
        script = unicodedata.name(foreign[0][0], "this").split()[0].title().replace("Cjk", "Chinese")
        advice = _language.advice(_language.language_of(whole, may_be_english=False))
        raise InputError(f"The voice reads English in Latin letters, and cannot read {script} script. {advice}")
    # Symbols can grow thirtyfold, which would take a prompt of the allowed length to hours of sound.
    growth = sum(map(len, sentences)) - len(whole)
    limits().check_audio(growth, _CHARACTERS_PER_SECOND, 1, "With its numbers and symbols in words, the speech")
    spoken, pauses = [], dict[int, float]()
    for part, pause in zip(parts, [*plain.pauses, 0.0], strict=True):
        spoken += [phrase for sentence in part.sentences for phrase in phrases(pronounce(sentence))]
        if pause:
            pauses[len(spoken)] = pauses.get(len(spoken), 0) + pause
    if not spoken:
        raise InputError("The prompt has nothing to say: it holds only punctuation, symbols, markup or emoji.")

    if (odd := _language.foreign_sentences(whole)) and (language := _language.language_of(odd)):
        _tell(f"{_quoted(odd)} looks like {language}, but this voice reads it as English. {_language.advice(language)}")
    named = set(foreign)
    _warn("The voice reads only Latin letters, so it skipped {}.", map(_cut, foreign))
    _warn_of_skipped([*plain.skipped, *(typed for typed in skipped if typed not in named)])
    _warn(
        "The voice read {}. Write it in words if you meant something else.",
        (f"{_quoted(typed)} as “{_cut(_shown(said), 100)}”" for part in parts for typed, said in part.guesses),
    )
    reading = _shown(" ".join(sentences))
    said = [(_shown(" ".join(part.sentences)), pause) for part, pause in zip(parts, [*plain.pauses, 0.0], strict=True)]
    return Script(reading.replace("'", "\u2019") if "\u2019" in whole else reading, spoken, pauses, said)


def read_as_typed(text: str) -> Script:
    """For a voice of another language, which reads numbers and the like itself: only the markup is taken out."""
    plain = plain_text(text, english=False)
    _warn_of_skipped(plain.skipped)
    return Script(
        " ".join(" ".join(plain.parts).split()), [], parts=[*zip(plain.parts, [*plain.pauses, 0.0], strict=True)]
    )


def _warn_of_skipped(skipped: Iterable[str]) -> None:
    _warn("The voice skipped {}. Write in words what should be said.", map(_quoted, skipped))


def _shown(words: str) -> str:
    return re.sub(r"\.\}(?=\.)|[{}]", "", words)


def _cut(text: str, most: int = 40) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def _quoted(typed: str) -> str:
    visible = "".join(c if c.isprintable() else " " if c.isspace() else f"U+{ord(c):04X}" for c in _cut(typed))
    return f"“{visible}”"


def _warn(message: str, items: Iterable[str]) -> None:
    if distinct := list(dict.fromkeys(items)):
        more = f" and {len(distinct) - _MOST_NAMED} more" if len(distinct) > _MOST_NAMED else ""
        _tell(message.format(", ".join(distinct[:_MOST_NAMED]) + more))
