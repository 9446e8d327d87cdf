"""The instruments, as General MIDI programs, and the parts that they play."""

from dataclasses import dataclass
from typing import Literal

Role = Literal["melody", "answer", "chords", "pad", "bass", "drums"]


@dataclass(frozen=True)
class Instrument:
    """`centre` is the middle of its melodic range. `family` is the general word that asks for it or rules it out.

    `flat` lists (lowest pitch, highest pitch, cents) where the sound font's samples are out of tune.
    """

    program: int
    centre: int
    family: str = ""
    chords: bool = False
    decays: bool = False
    flat: tuple[tuple[int, int, int], ...] = ()


INSTRUMENTS = {
    "piano": Instrument(0, 74, "piano", chords=True, decays=True),
    "electric piano": Instrument(4, 73, "piano", chords=True, decays=True),
    "harpsichord": Instrument(6, 74, chords=True, decays=True),
    "celesta": Instrument(8, 78, "bells", chords=True, decays=True),
    "music box": Instrument(10, 79, "bells", chords=True, decays=True),
    "vibraphone": Instrument(11, 74, chords=True, decays=True),
    "marimba": Instrument(12, 73, chords=True, decays=True),
    "steel drums": Instrument(114, 72, decays=True),
    "organ": Instrument(17, 73, "organ", chords=True),
    "church organ": Instrument(19, 72, "organ", chords=True),
    "accordion": Instrument(23, 71, chords=True, flat=((57, 61, 24), (73, 76, 46), (77, 88, 56))),
    "harmonica": Instrument(22, 73, flat=((65, 70, 29), (71, 73, 36))),
    "nylon guitar": Instrument(24, 70, "guitar", chords=True, decays=True),
    "acoustic guitar": Instrument(25, 70, "guitar", chords=True, decays=True),
    "jazz guitar": Instrument(26, 70, "guitar", chords=True, decays=True),
    "clean guitar": Instrument(27, 70, "guitar", chords=True, decays=True),
    "electric guitar": Instrument(29, 71, "guitar", chords=True),
    "distorted guitar": Instrument(30, 70, "guitar", chords=True),
    "banjo": Instrument(105, 70, chords=True, decays=True),
    "sitar": Instrument(104, 70, chords=True, decays=True),
    "koto": Instrument(107, 72, chords=True, decays=True),
    "kalimba": Instrument(108, 74, chords=True, decays=True),
    "harp": Instrument(46, 74, chords=True, decays=True),
    "violin": Instrument(40, 76, "strings"),
    "cello": Instrument(42, 62, "strings"),
    "pizzicato strings": Instrument(45, 70, "strings", chords=True, decays=True),
    "strings": Instrument(48, 74, "strings", chords=True),
    "choir": Instrument(52, 70, chords=True),
    "trumpet": Instrument(56, 71, "brass"),
    "trombone": Instrument(57, 62, "brass"),
    "French horn": Instrument(60, 67, "brass"),
    "brass": Instrument(61, 70, "brass", chords=True),
    "saxophone": Instrument(66, 67),
    "oboe": Instrument(68, 74),
    "clarinet": Instrument(71, 72),
    "flute": Instrument(73, 78, "flute"),
    "pan flute": Instrument(75, 76, "flute"),
    "square synth": Instrument(80, 74, "synth", chords=True),
    "synth": Instrument(81, 74, "synth", chords=True),
    "synth pad": Instrument(89, 70, "synth", chords=True),
    "synth strings": Instrument(50, 72, "synth", chords=True),
    "upright bass": Instrument(32, 40, "bass", decays=True),
    "bass guitar": Instrument(33, 38, "bass"),
    "slap bass": Instrument(36, 38, "bass"),
    "synth bass": Instrument(38, 38, "bass"),
    "bowed bass": Instrument(43, 41, "bass"),
    # On the percussion channel the program picks a kit.
    "drums": Instrument(0, 0, "drums"),
    "rock drums": Instrument(16, 0, "drums"),
    "drum machine": Instrument(25, 0, "drums"),
    "brushed drums": Instrument(40, 0, "drums"),
    "percussion": Instrument(0, 0, "drums"),
}

DRUMS = {
    "kick": 36, "rim": 37, "snare": 38, "clap": 39, "floor": 41, "hat": 42, "pedal": 44, "tom": 45, "open": 46,
    "high": 48, "crash": 49, "ride": 51, "tambourine": 54, "shaker": 70,
}  # fmt: skip


@dataclass(frozen=True)
class Part:
    """One player. `level_db` is its loudness against the melody; `backing` explains the patterns."""

    role: Role
    instrument: str
    level_db: float = 0
    verse: str = ""
    chorus: str = ""


def matches(instrument: str, word: str) -> bool:
    """Whether a name or a family from the prompt covers this instrument."""
    return word in (instrument, INSTRUMENTS[instrument].family)
