"""What the composer settles before any note is chosen: the key, the chords, the form and the band."""

import random
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wm_core.drafts.music.form import Bar, plan
from wm_core.drafts.music.instruments import INSTRUMENTS, Part
from wm_core.drafts.music.reading import Reading, interpret
from wm_core.drafts.music.score import pitch_class, swung
from wm_core.drafts.music.styles import STYLES, Style
from wm_core.drafts.music.theory import Chord
from wm_core.errors import InputError
from wm_core.models.music._notes import BASS, MELODY

TEMPOS = (56, 176)
"""The slowest and the fastest, in BPM, at which the transcriber has learned to find the beat."""
PHRASE = "aba,abc."
"""Eight bars of tune: a call that ends open (","), and an answer that begins alike and comes home (".")."""
LEAD_IN_SECONDS = 0.04

_ECHOES = {2: 0, 4: 0, 5: 1}


class Place(NamedTuple):
    """Where a frame stands in the form. `beat` counts from its bar's start, and `to_change` to its chord's end."""

    number: int
    bar: Bar
    beat: float
    chord: Chord
    new_chord: bool
    next_chord: Chord
    to_change: float


@dataclass(frozen=True)
class Arrangement:
    """`band` has a part or None for each channel. `echoes` has, for each bar, the one whose tune it repeats."""

    reading: Reading
    seconds: float
    tonic: int
    bars: list[Bar]
    echoes: list[int | None]
    band: tuple[Part | None, ...]

    @property
    def style(self) -> Style:
        return STYLES[self.reading.style]

    @property
    def frames(self) -> int:
        return max(int((self.seconds - LEAD_IN_SECONDS) * self.reading.tempo / 15), round(4 * self.bars[-1].start) + 1)

    @property
    def broken_chords(self) -> bool:
        """Whether the style's accompaniment is an arpeggio, which the counter part then plays."""
        return _is_arpeggio(next(part for part in self.style.band if part.role == "chords"))

    def edges(self) -> NDArray[np.float64]:
        """The second at which each frame begins and the last one ends."""
        beats = np.array([swung(frame / 4, self.style) for frame in range(self.frames + 1)])
        return LEAD_IN_SECONDS + beats * 60 / self.reading.tempo

    def place(self, frame: int) -> Place:
        last = len(self.bars) - 1
        number = last if frame >= 4 * self.bars[-1].start else frame // (4 * self.style.beats)
        bar = self.bars[number]
        beat = frame / 4 - bar.start
        chord, change = bar.chord_at(beat), bar.change_after(beat)
        before = bar.chord_at(beat - 0.25) if beat else self.bars[number - 1].chords[-1] if number else None
        ahead = bar.chord_at(change) if change < bar.beats else self.bars[min(number + 1, last)].chords[0]
        return Place(number, bar, beat, chord, chord != before, ahead, change - beat)

    def centre(self, channel: int) -> int:
        """The middle of the melody's or the bass's range."""
        part, (low, high) = self.band[channel], {MELODY: (75, 79), BASS: (38, 43)}[channel]
        return min(max(INSTRUMENTS[part.instrument].centre if part else 0, low), high)


def arrange(prompt: str, seconds: float, seed: int) -> Arrangement:
    if not 1 <= seconds <= 600:
        raise InputError(f"A piece can be from 1 to 600 seconds long, not {seconds:g}.")
    reading, parts = interpret(prompt, TEMPOS)
    style, rng = STYLES[reading.style], random.Random(f"{seed} {reading}")
    band = _seated({part.role: part for part in parts}, style)
    playing = tuple(dict.fromkeys(part.instrument for part in band if part))
    tonic = pitch_class(reading.key) if reading.key else rng.randrange(12)
    bars = plan(style, tonic, reading.minor, reading.tempo, seconds, rng)
    return Arrangement(reading.played_by(playing), seconds, tonic, bars, _echoes(bars), band)


def _seated(parts: dict[str, Part], style: Style) -> tuple[Part | None, ...]:
    """The composer's players on the model's channels. One line alone has too few choices to carry a mark."""
    melody, chords, drums = parts["melody"], parts.get("chords"), parts.get("drums")
    if chords and _is_arpeggio(chords):
        counter, chords = chords, parts.get("pad") or replace(chords, level_db=chords.level_db - 2)
    else:
        counter = replace(parts.get("answer") or parts.get("pad") or chords or melody, level_db=-6)
    voice = replace(chords, level_db=max(chords.level_db, -7) - 2) if chords else None
    return melody, counter, voice, voice, parts.get("bass"), drums, drums


def _is_arpeggio(part: Part) -> bool:
    return part.verse[:1].isdigit()


def _echoes(bars: list[Bar]) -> list[int | None]:
    """A theme that returns repeats itself. The third phrase of twelve bars begins like the others."""
    first: dict[tuple[str, int], int] = {}
    echoes: list[int | None] = []
    for index, bar in enumerate(bars):
        earlier = first.setdefault((bar.theme, bar.place), index)
        if earlier == index and (place := _ECHOES.get(phrase_place(bar))) is not None:
            earlier = index - bar.place + place
        echoes.append(earlier if earlier < index else None)
    return echoes


def phrase_place(bar: Bar) -> int:
    """Where in `PHRASE` a bar stands."""
    return bar.place if bar.place < 8 else 4 + bar.place % 4
