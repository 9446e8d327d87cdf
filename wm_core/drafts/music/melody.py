"""The tune. Motifs give each bar a rhythm and a shape; one best-path search then fits the shapes to the chords."""

import itertools
import random
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wm_core.drafts.music.form import Bar
from wm_core.drafts.music.styles import Style
from wm_core.drafts.music.theory import Chord, Note, strokes

# Eight bars in two phrases. "a" is the motif, "b" and "c" contrast with it, "i" is "a" upside down; "," and "." close
# a phrase with a long note, the second on the tonic where the chord has it.
_PERIODS = ("aab,aac.", "aab,aai.", "aba,abc.", "aba,aba.")
_ARCHES = ((-2, 0, 3, 0, -2, 0, 5, -2), (0, 2, 3, -1, 0, 2, 4, -2), (2, 0, 3, -1, 2, 0, 4, -2))
# Moves in scale steps: runs, turns, repeats, and leaps that fall back.
_GESTURES = (
    (1, 1),
    (-1, -1),
    (1, 1, 1),
    (-1, -1, -1),
    (1, -1),
    (-1, 1),
    (0, 1),
    (0, -1),
    (2, -1),
    (3, -1, -1),
    (-2, 1),
)
CLOSES = {3: ("x---------..", "x---x-----.."), 4: ("x-x-x-------....", "x---x---------..", "x-----x-------..")}
_REACH = 9  # Semitones either side of the instrument's centre.
_NEVER = 1e6


@dataclass(frozen=True)
class _Motif:
    rhythm: str
    moves: tuple[int, ...]


@dataclass(frozen=True)
class _Slot:
    """A note before it has a pitch. `move` is the step wanted from the note before, `height` where the phrase is."""

    start: float
    length: float
    chord: Chord
    strong: bool
    move: int | None
    height: float
    home: float
    velocity: float


def write_melody(bars: list[Bar], style: Style, tonic: int, minor: bool, centre: int, rng: random.Random) -> list[Note]:
    """Strong beats and long notes are chord tones, other notes move by step, and the last note is the tonic."""
    themes: dict[str, list[tuple[str, _Motif, int]]] = {}
    slots: list[_Slot] = []
    for bar, following in itertools.pairwise(bars):
        if bar.theme not in themes:
            themes[bar.theme] = _theme(style, len(bars) <= 5, rng)
        # The third phrase of a twelve-bar section repeats the second.
        letter, motif, height = themes[bar.theme][bar.place if bar.place < 8 else 4 + bar.place % 4]
        if following.section == "ending" and letter in ",.":
            letter, motif, _ = themes[bar.theme][0]  # No rest just before the end: the motif leads into it.
        slots += _slots(bar, letter, motif, height + (2 if bar.section == "chorus" else 0))
    last = bars[-1]
    slots.append(_Slot(last.start, last.beats, last.chords[0], True, None, -1, _NEVER, 90))
    gaps = ((2, 8, 9) if minor else (5, 11)) if style.pentatonic else ()
    pitches = _best_path(slots, tonic, centre, [(tonic + gap) % 12 for gap in gaps])
    return [Note(slot.start, slot.length, pitch, slot.velocity) for slot, pitch in zip(slots, pitches, strict=True)]


def _theme(style: Style, brief: bool, rng: random.Random) -> list[tuple[str, _Motif, int]]:
    """(letter, motif, height) for each of eight bars. A brief piece repeats its motif at once."""
    motifs = {letter: _motif(rhythm, rng) for letter, rhythm in zip("abc", rng.sample(style.rhythms, 3), strict=True)}
    motifs["i"] = replace(motifs["a"], moves=tuple(-move for move in motifs["a"].moves))
    motifs[","] = _Motif(rng.choice(CLOSES[style.beats]), rng.choice(((1, 1), (-1, -1), (1, -1))))
    motifs["."] = _Motif(rng.choice(CLOSES[style.beats]), (-1, -1))
    period = rng.choice(_PERIODS[:2] if brief else _PERIODS)
    return [(letter, motifs[letter], height) for letter, height in zip(period, rng.choice(_ARCHES), strict=True)]


def _motif(rhythm: str, rng: random.Random) -> _Motif:
    """A shape for the rhythm that spans from a third to a sixth."""
    count = len(strokes(rhythm)) - 1
    while True:
        moves = [move for _ in range(count) for move in rng.choice(_GESTURES)][:count]
        if 2 <= np.ptp(np.cumsum([0, *moves])) <= 5:
            return _Motif(rhythm, tuple(moves))


def _slots(bar: Bar, letter: str, motif: _Motif, height: int) -> list[_Slot]:
    notes = [stroke for stroke in strokes(motif.rhythm) if stroke[0] < bar.beats]
    shape = np.cumsum([0, *motif.moves])[: len(notes)]
    offsets = 1.75 * (shape - shape.mean())
    slots = []
    for index, (beat, length, _) in enumerate(notes):
        # A note tied over a change of chord anticipates the new one if it is at most an eighth early, or else stops.
        heard = beat + 0.5 if length > 0.5 and beat % 1 else beat
        length = min(length, min(bar.change_after(heard), bar.beats) - beat)
        last = index == len(notes) - 1
        strong = beat % 2 == 0 or length > 1 or (length == 1 and beat % 1 > 0) or (last and length >= 1)
        move = motif.moves[index - 1] if index else None
        home = 4 if last and letter == "." else 0
        velocity = 88 + 1.2 * (height + offsets[index]) + (6 if strong else -3)
        slots.append(
            _Slot(bar.start + beat, length, bar.chord_at(heard), strong, move, height + offsets[index], home, velocity)
        )
    return slots


def _best_path(slots: list[_Slot], tonic: int, centre: int, avoided: list[int]) -> list[int]:
    """The Viterbi path through the pitches in reach. `avoided` pitch classes are kept for chord tones."""
    pitches = np.arange(centre - _REACH, centre + _REACH + 1)
    interval = pitches[None, :] - pitches[:, None]  # (from, to)
    size = np.abs(interval)
    step = 3 if avoided else 2
    awkward = 8.0 * np.isin(size, (6, 10, 11)) + 20.0 * (size > 9)

    def member(classes: tuple[int, ...] | list[int]) -> NDArray[np.bool_]:
        return np.array([pitch % 12 in classes for pitch in pitches.tolist()])

    total = np.zeros(len(pitches))
    was_passing = np.zeros(len(pitches), bool)
    choices = []
    for index, slot in enumerate(slots):
        passing = ~member(slot.chord.tones)
        usable = ~passing if slot.strong else ~passing | (member(slot.chord.scale) & ~member(avoided))
        # A long note a semitone above a tone of the chord (the root over a major seventh) grinds against it.
        grinds = member([(tone + 1) % 12 for tone in slot.chord.tones]) * (2.5 if slot.strong else slot.length)
        cost = _NEVER * ~usable + 0.06 * (pitches - centre - slot.height) ** 2 + slot.home * ~member([tonic]) + grinds
        motion = awkward + 10.0 * was_passing[:, None] * ((size > step) | (size == 0)) + 2.0 * passing * (size > step)
        if slot.move is not None:
            wanted = slot.move * (2.3 if avoided else 1.75)
            motion += 0.7 * np.abs(interval - wanted) + 4.0 * (np.sign(interval) != np.sign(wanted))
        elif index == len(slots) - 1:
            motion += 6.0 * (size > 2) + np.maximum(size - 2, 0) + 5.0 * (size == 0)
        else:
            motion += 0.5 * np.maximum(size - 3, 0) + 1.0 * (size == 0)
        paths = total[:, None] + (motion if index else 0 * motion)
        choices.append(paths.argmin(axis=0))
        total = np.round(paths.min(axis=0) + cost, 6)
        was_passing = passing
    path = [int(total.argmin())]
    for choice in reversed(choices[1:]):
        path.append(int(choice[path[-1]]))
    return [int(pitches[index]) for index in reversed(path)]
