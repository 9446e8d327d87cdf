"""From the words of a prompt to a style, a mood, a tempo, a key and a band."""

import re
import unicodedata
import zlib
from collections import defaultdict
from dataclasses import dataclass, field, replace

from wm_core.drafts.music.band import cast
from wm_core.drafts.music.instruments import INSTRUMENTS, Part, matches
from wm_core.drafts.music.styles import STYLES
from wm_core.drafts.music.vocabulary import FILLER, HOME_STYLES, MOODS, PACES, PHRASES
from wm_core.errors import InputError

_TOKEN = re.compile(
    r"(?P<bpm>(?<![\d.])(?P<number>\d{1,6}(?:\.\d+)?)[ -]?(?:bpm|beats per minute)\b)"
    # A letter is a key before a mode ("a minor key" is not A minor), or after "in" at the end of a clause.
    r"|(?P<key>\b(?P<cue>in |key of )?(?!a m..or (?:key|mode|scale))(?P<letter>[a-g])"
    r"(?P<accidental>[#♯♭b]|[ -]sharp|[ -]flat)?"
    r"(?:[ -]?(?P<mode>major|minor|maj|min)\b|(?(cue)(?=$|[,.;]| at | with )|(?!))))"
    r"|\w+(?:'\w+)*|[,.;:!?]",
    re.IGNORECASE,
)
_ACCIDENTALS = {"": "", "#": "#", "♯": "#", "sharp": "#", "b": "b", "♭": "b", "flat": "b"}
_OPPOSITES = {"happy": "sad", "sad": "happy", "dark": "bright", "energetic": "calm", "major": "minor", "minor": "major"}


@dataclass(frozen=True)
class Reading:
    """How a prompt was read. `tempo` is in BPM, the first instrument has the tune, and a `key` of None is left to the
    seed. Words such as "the" and "music" are neither understood nor ignored."""

    style: str
    mood: str
    tempo: int
    instruments: tuple[str, ...]
    key: str | None
    minor: bool
    understood: tuple[str, ...]
    ignored: tuple[str, ...]
    swapped: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """What was asked for and cannot be played, each with what takes its place. The repr seeds the composer."""
    asked_for: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """The words that named an instrument, each with that instrument."""

    def played_by(self, instruments: tuple[str, ...]) -> "Reading":
        """For a band that may lack some of those named, which are then reported as not used."""
        absent = [said for said, name in self.asked_for if not any(matches(each, name) for each in instruments)]
        return replace(self, instruments=instruments, ignored=tuple(dict.fromkeys([*self.ignored, *absent])))

    def describe(self) -> str:
        """One sentence of plain text. It quotes the user's words, so a page must not treat it as markup."""
        mode = "minor" if self.minor else "major"
        key = f"{self.key} {mode}" if self.key else f"a {mode} key"
        piece = f"{self.mood} {self.style} in {key} at {self.tempo} BPM, with {_listed(self.instruments)}"
        if not self.understood:
            return f"The composer knew none of these words, so it chose {piece}."
        quoted = [f"“{word[:24]}”" for word in self.ignored[:6]]
        if len(self.ignored) > 6:
            quoted.append(f"{len(self.ignored) - 6} more")
        swaps = "".join(f"; “{said[:24]}” swapped for {nearest}" for said, nearest in self.swapped[:6])
        return f"Read as {piece}{swaps}" + (f"; not used: {_listed(tuple(quoted))}." if quoted else ".")


def interpret(text: str, tempos: tuple[int, int] = (40, 220)) -> tuple[Reading, tuple[Part, ...]]:
    """The reading of a prompt, and the players that it calls for. `tempos` are the slowest and the fastest BPM."""
    text = " ".join(unicodedata.normalize("NFKC", text).replace("\u2019", "'").split())
    if not any(char.isalnum() for char in text):
        cause = "has no words" if text else "is empty"
        raise InputError(f"The prompt {cause}: describe the music, for example 'calm piano' or 'fast jazz'.")
    words = _Words()
    words.scan(text)
    words.scan_stand_ins()
    asked, refused = words.asked, words.refused
    name = _style(asked, refused, text)
    style = STYLES[name]
    mood = asked["mood"][0] if asked["mood"] else style.mood
    implied = next((MOODS[word].minor for word in asked["mood"] if MOODS[word].minor is not None), None)
    minor = asked["mode"][0] == "minor" if asked["mode"] else style.prefers_minor if implied is None else implied
    pace = PACES[asked["pace"][0]] if asked["pace"] else 1 if mood == style.mood else MOODS[mood].pace
    tempo = float(asked["bpm"][0]) if asked["bpm"] else style.tempo * pace
    playable = round(min(max(tempo, tempos[0]), tempos[1]))
    if asked["bpm"] and playable != round(tempo):
        words.swapped.append((f"{asked['bpm'][0]} BPM", f"{playable} BPM"))
    band = cast(style, asked["instrument"], refused["instrument"], solo=bool(asked["solo"]))
    if asked["solo"] and asked["instrument"] == ["drums"]:
        words.swapped.append(("solo drums", "a band with drums"))
    reading = Reading(
        style=name,
        mood=mood,
        tempo=playable,
        instruments=tuple(dict.fromkeys(part.instrument for part in band)),
        key=asked["key"][0] if asked["key"] else None,
        minor=minor,
        understood=tuple(dict.fromkeys(words.understood)),
        ignored=tuple(dict.fromkeys(words.ignored)),
        swapped=tuple(dict.fromkeys(words.swapped)),
        asked_for=tuple(words.instruments),
    )
    return reading.played_by(reading.instruments), band


class _Words:
    """The names asked for and refused, by kind, and what became of each word."""

    def __init__(self) -> None:
        self.asked: dict[str, list[str]] = defaultdict(list)
        self.refused: dict[str, list[str]] = defaultdict(list)
        self.understood: list[str] = []
        self.ignored: list[str] = []
        self.swapped: list[tuple[str, str]] = []
        self.instruments: list[tuple[str, str]] = []

    def scan_stand_ins(self) -> None:
        """Last, so that what the user said outright wins: "christmas jazz" is jazz, with the bells of Christmas."""
        styles = self.asked["style"]
        for i, (said, nearest) in enumerate(self.swapped):
            before = len(styles)
            self.scan(nearest, quietly=True)
            if set(styles[before:]) - set(styles[:1]):
                self.swapped[i] = said, styles[0] + "".join(nearest.partition(" with ")[1:])

    def scan(self, text: str, quietly: bool = False) -> None:
        """`quietly` is for words that are not the user's own, and so are not reported."""
        asked, understood = self.asked, [] if quietly else self.understood
        tokens = list(_TOKEN.finditer(text))
        words = [token[0].lower() for token in tokens]
        negation, at = "", 0
        while at < len(words):
            token, word = tokens[at], words[at]
            size, kind, name = _phrase(words[at : at + 3])
            said = " ".join(words[at : at + size])
            at += size
            if token["bpm"]:
                asked["bpm"].append(token["number"])
                understood.append(word)
            elif token["key"]:
                accidental = (token["accidental"] or "").lower().strip(" -")
                asked["key"].append(token["letter"].upper() + _ACCIDENTALS[accidental])
                if token["mode"]:
                    asked["mode"].insert(0, "minor" if token["mode"].lower().startswith("min") else "major")
                understood.append(token[0])
            elif kind == "not":
                negation = said
            elif kind == "drumless":
                self.refused["instrument"].append("drums")
                understood.append(said)
            elif word == "solo" and asked["style"] and _phrase(words[at : at + 3])[1] != "instrument":
                understood.append(word)  # "Rock with a guitar solo" keeps its band.
            elif kind and negation:
                self.refused[kind].append(name)
                if kind == "pace" or name in _OPPOSITES:
                    asked[kind].append(_OPPOSITES.get(name, "moderate"))
                understood.append(f"{negation} {said}")
                # "No drums or bass" refuses both; "no drums, slow" and "not sad jazz" refuse one thing.
                following = _phrase(words[at + 1 : at + 4])[1]
                negation = negation if words[at : at + 1] in (["or"], ["and"]) and following == kind else ""
            elif kind:
                asked[kind].append(name)
                understood.append(said)
                if kind == "stand-in":
                    self.swapped.append((said, name))
                elif kind == "instrument" and not quietly:
                    self.instruments.append((said, name))
            elif _unaccented(word) not in FILLER:
                if word[0].isalnum():
                    self.ignored.append(f"{negation} {word}".strip())
                negation = ""


def _unaccented(word: str) -> str:
    return "".join(char for char in unicodedata.normalize("NFD", word) if not unicodedata.combining(char))


def _phrase(words: list[str]) -> tuple[int, str, str]:
    """(word count, kind, name) of the longest known phrase that these words open with, plurals included."""
    for size in range(len(words), 0, -1):
        *head, last = map(_unaccented, words[:size])
        for form in (last, last.removesuffix("s"), last.removesuffix("es"), last.removesuffix("ly")):
            kind, name = PHRASES.get((*head, form), ("", ""))
            if kind and (form == last or kind != "not"):  # "Notes" is no plural of "not".
                return size, *(_phrase(name.lower().split())[1:] if kind == "translation" else (kind, name))
    return 1, "", ""


def _style(asked: dict[str, list[str]], refused: dict[str, list[str]], text: str) -> str:
    """The style named; else the one that an instrument or the mood suggests; else one that depends on the text."""
    homes = [HOME_STYLES.get(name) or HOME_STYLES.get(INSTRUMENTS[name].family) for name in asked["instrument"]]
    moods = [MOODS[mood].style for mood in asked["mood"]]
    names = list(STYLES)
    turn = zlib.crc32(text.lower().encode(errors="replace")) % len(names)
    choices = (*asked["style"], *asked["hint"], *homes, *moods, *names[turn:], *names)
    return next((name for name in choices if name and name not in refused["style"]), names[turn])


def _listed(items: tuple[str, ...]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
