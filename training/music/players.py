"""The teacher: rule-based players who improvise on an arrangement, and say what else they might have played.

Each player keeps to what fits the chord and its own last note, and has no favourite among those. So a bias can pick
one of them without making the music any odder.
"""

import random
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from training.music import grooves
from wm_core.drafts.music.backing import bar_strokes, write_drums
from wm_core.drafts.music.form import Bar
from wm_core.drafts.music.instruments import DRUMS as DRUM_KEYS
from wm_core.drafts.music.instruments import Part
from wm_core.drafts.music.melody import CLOSES
from wm_core.models.music import _notes as notes
from wm_core.models.music._arrangement import PHRASE, Arrangement, phrase_place
from wm_core.models.music._context import BITS, Context
from wm_core.models.music._notes import BASS, COUNTER, DRUMS, HIGH, MELODY, PERCUSSION

_ARCH = (0, 2, 1, 0, 0, 2, 3, -1)
"""How far above its centre the tune lies in each bar of a phrase."""
_COUNTER_RANGE, _HIGH_RANGE, _LOW_RANGE = range(58, 79), range(55, 70), range(47, 59)
_ACCENTS = {"X": 3.2, "D": 3.2, "P": 3.2, "u": 1.4, "g": 0.6}
_LANES = {"pedal": "hat", "tom": "high", "tambourine": "shaker"}
_DRUM_NAMES = {key: _LANES.get(name, name) for name, key in DRUM_KEYS.items()}

Stroke = tuple[int, str]
"""A length in frames, and the pattern's symbol."""


@dataclass(frozen=True)
class Performance:
    """`odds` is the chance of each shape where a note starts, shape (frames, channels, shapes), in 255ths."""

    tokens: NDArray[np.int64]
    odds: NDArray[np.uint8]
    bits: NDArray[np.bool_]


def perform(plan: Arrangement, rng: random.Random, with_bits: bool = True) -> Performance:
    rhythms, context = _rhythms(plan, rng), Context(plan)
    odds = np.zeros((plan.frames, notes.CHANNELS, notes.SHAPES), np.uint8)
    bits = np.zeros((plan.frames * with_bits, BITS), bool)
    for frame in range(plan.frames):
        if with_bits:
            bits[frame] = context.bits()
        moment = _Moment(context, frame in rhythms[HIGH])
        for channel, rhythm in enumerate(rhythms):
            if frame in rhythm:
                length, symbol = rhythm[frame]
                shapes = moment.shapes(channel, length, symbol, frame + length in rhythm)
                odds[frame, channel, shapes] = 255 // len(shapes)
                accent = _ACCENTS.get(symbol[0], 2.0 + 0.7 * (frame % 4 == 0) - 0.5 * (frame % 2))
                velocity = min(max(round(rng.gauss(accent, 0.9)), 0), notes.VELOCITIES - 1)
                moment.tokens[channel] = notes.token_of(rng.choice(shapes), velocity)
        context.add(moment.tokens)
    return Performance(np.array(context.tokens).T, odds, bits)


def _rhythms(plan: Arrangement, rng: random.Random) -> list[dict[int, Stroke]]:
    """For each channel, the frames at which a note starts. The band lifts in the second half of a verse."""
    style, name = plan.style, plan.reading.style
    bars = [replace(b, section="chorus") if b.section == "verse" and b.place >= 4 else b for b in plan.bars]
    own = {part.role: part for part in style.band}

    def strokes(parts: list[Part]) -> dict[int, Stroke]:
        return {
            round(4 * (bar.start + beat)): (round(4 * length), symbol)
            for bar, part in zip(bars, parts, strict=False)
            for beat, length, symbol in bar_strokes(bar, part, style)
        }

    def one_of(patterns: str) -> list[Part]:
        return [Part("chords", "organ", 0, rng.choice(patterns.split())) for _ in bars]

    tunes: list[Part] = []
    for bar, echo in zip(bars, plan.echoes, strict=True):
        fresh = rng.choice(CLOSES[style.beats] if PHRASE[phrase_place(bar)] in ",." else style.rhythms)
        tunes.append(Part("melody", "organ", 0, fresh) if echo is None else tunes[echo])
    comping = Part("chords", "organ", 0, *grooves.COMPING[name].split()) if plan.broken_chords else own["chords"]
    chords = strokes([comping] * len(bars))
    rhythms = [
        strokes(tunes),
        strokes(one_of(grooves.COUNTERS[name])),
        chords,
        chords,
        strokes([own["bass"]] * len(bars)),
        _drum_strokes(plan, bars),
        strokes(one_of(grooves.PERCUSSION[name][0])[:-1]),
    ]
    return [rhythm if part else {} for rhythm, part in zip(rhythms, plan.band, strict=True)]


def _drum_strokes(plan: Arrangement, bars: list[Bar]) -> dict[int, Stroke]:
    """A stroke's symbol is its accent, and then the drums that are written."""
    hits: dict[int, list[tuple[float, str]]] = {}
    for note in write_drums(bars, part, plan.style) if (part := plan.band[DRUMS]) else ():
        name = _DRUM_NAMES[note.pitch]
        name = "ghost" if name == "snare" and note.velocity < 70 else name
        hits.setdefault(round(4 * note.start), []).append((note.velocity, name))
    return {
        frame: (1, " ".join(["X" if max(own)[0] > 100 else "x" if max(own)[0] > 70 else "g", *(n for _, n in own)]))
        for frame, own in hits.items()
    }


class _Moment:
    """One frame, in which the players choose in the order of the channels."""

    def __init__(self, context: Context, chords_strike: bool) -> None:
        self._chords_strike = chords_strike
        self.context, self.plan, self.frame = context, context.arrangement, len(context.tokens)
        self.place = self.plan.place(self.frame)
        self.bar, self.chord = self.place.bar, self.place.chord
        self.tokens = [notes.REST] * notes.CHANNELS

    def shapes(self, channel: int, length: int, symbol: str, legato: bool) -> list[int]:
        """The shapes to draw from, all equally likely."""
        if channel == DRUMS:
            return self._drums(symbol.split()[1:])
        if channel == PERCUSSION:
            return [notes.HAND_DRUMS.index(name) for name in grooves.PERCUSSION[self.plan.reading.style][1]]
        if channel == MELODY:
            pitches = self._melody(length)
        elif channel == BASS:
            pitches = self._bass(symbol)
        else:
            pitches = self._counter() if channel == COUNTER else self._voice(channel, symbol)
        held = length > 3 or (legato and (length > 1 or channel == COUNTER))
        kind = notes.HELD if held else notes.MEDIUM if length > 1 else notes.SHORT
        return [(pitch - notes.LOWEST[channel]) * notes.LENGTHS + kind for pitch in pitches]

    def _sounding(self, channel: int) -> int | None:
        token = self.tokens[channel] or self.context.last[channel]
        return notes.pitch_of(channel, token) if token else None

    def _melody(self, length: int) -> list[int]:
        """Chord tones on the beat and on long notes, steps of the scale between, and the tonic at the end."""
        middle = self.plan.centre(MELODY) + _ARCH[phrase_place(self.bar)]
        reach, last = range(middle - 7, middle + 8), self._sounding(MELODY)
        tones = _among(reach, self.chord.tones)
        if self.bar.section == "ending":
            return _nearest(_among(reach, [self.plan.tonic]), last or middle)
        if last is None:
            return [pitch for pitch in tones if abs(pitch - middle) <= 5]
        token, move, same_chord = self.context.echoed() or (notes.REST, 0, False)
        if token and same_chord:
            return [notes.pitch_of(MELODY, token)]
        if length > 4 and PHRASE[phrase_place(self.bar)] == "." and self.plan.tonic in self.chord.tones:
            return _nearest(_among(reach, [self.plan.tonic]), last)
        if last % 12 not in self.chord.tones:  # A passing note resolves by step.
            return _within(tones, last, 3) or _nearest(tones, last)
        pitches = _within(tones, last, 7 if self.frame % 4 == 0 else 5)
        if self.frame % 4 and length <= 2:
            pitches = sorted({*pitches, *_within(_among(reach, self._passing()), last, 2)})
        pitches = pitches or _nearest(tones, last)
        return [pitch for pitch in pitches if token and (pitch - last) * move > 0] or pitches

    def _passing(self) -> list[int]:
        gaps = ((2, 8, 9) if self.plan.reading.minor else (5, 11)) if self.plan.style.pentatonic else ()
        return [step for step in self.chord.scale if (step - self.plan.tonic) % 12 not in gaps]

    def _counter(self) -> list[int]:
        """A chord tone within a sixth, or off the beat an added one, below the tune and above the chords."""
        tune, last = self._sounding(MELODY) or 0, self._sounding(COUNTER) or 0
        wanted = self._with_added((2, 5, 9, 10)) if self.frame % 4 else self.chord.tones
        lowest, pitches = 64 if self._chords_strike else 0, _among(_COUNTER_RANGE, wanted)
        clear = [pitch for pitch in pitches if lowest <= pitch < tune - 1] or [p for p in pitches if p < 68]
        return _within(clear, last, 9) or clear

    def _with_added(self, intervals: tuple[int, ...]) -> list[int]:
        """The chord, and those steps of the scale above its root that lie no semitone from a tone of it."""
        tones = self.chord.tones
        added = {(self.chord.root + interval) % 12 for interval in intervals} & set(self.chord.scale)
        return [*tones, *(step for step in added if not {(step - 1) % 12, (step + 1) % 12} & set(tones))]

    def _voice(self, channel: int, symbol: str) -> list[int]:
        """Two voices at least a third apart, of which the high one may add a ninth or a sixth."""
        power = self.chord.tones[0:3:2] if symbol in "Pp" else ()
        if channel == HIGH:
            plain = self.place.new_chord or self.bar.section == "ending"
            pitches = _among(_HIGH_RANGE, self.chord.tones if plain or power else self._with_added((2, 9)))
            above = notes.pitch_of(COUNTER, self.tokens[COUNTER]) if self.tokens[COUNTER] else 127
            return [pitch for pitch in pitches if pitch < above - 1] or pitches[:1]
        high, tones = self._sounding(HIGH) or 0, _among(_LOW_RANGE, power or self.chord.tones[:4])
        return [pitch for pitch in tones if high - pitch >= 3 and high - pitch != 13] or tones[:1]

    def _bass(self, symbol: str) -> list[int]:
        """The root of a new chord, then its other tones, and off the beat a step toward the next root."""
        centre, last = self.plan.centre(BASS), self._sounding(BASS)
        reach, ahead = range(centre - 7, centre + 10), self.place.next_chord.root
        roots = _among(reach, [self.chord.root])
        if last is None or self.place.new_chord or self.frame == 4 * self.bar.start:
            return roots
        if symbol == "a" and ahead != self.chord.root and self.frame % 4:
            steps = {(ahead + step) % 12 for step in (-2, -1, 1, 2, 7)} & set(self.chord.scale)
            return _within(_among(reach, steps), last, 7) or roots
        if symbol == "r":
            return _among(reach, self.chord.tones[0:3:2])
        return _within(_among(reach, self.chord.tones[:4]), last, 12 if symbol == "o" else 8) or roots

    def _drums(self, written: list[str]) -> list[int]:
        """The backbone is as written. Between the beats the drummer may change cymbal, or add a ghost or a kick."""
        kick, snare, cymbal = (
            next((name for name in reversed(lane) if name in written), None)
            for lane in (notes.KICKS, notes.SNARES, notes.CYMBALS)
        )
        options = [(kick, snare, cymbal)]
        if snare in ("high", "floor"):
            options = [(kick, drum, cymbal) for drum in ("high", "floor", "snare")]
        elif self.frame % 4 and not (kick or snare):
            options.append((None, "ghost", cymbal))
            if self.frame % 4 == 2:
                options.append((None, None, "open" if cymbal == "hat" else "hat"))
            if self.frame - 4 * self.bar.start in (6, 10):
                options.append(("kick", None, cymbal))
        return [notes.KITS.index(tuple(drum for drum in option if drum)) for option in options]


def _among(pitches: Iterable[int], classes: Iterable[int]) -> list[int]:
    wanted = set(classes)
    return [pitch for pitch in pitches if pitch % 12 in wanted]


def _within(pitches: list[int], last: int, semitones: int) -> list[int]:
    return [pitch for pitch in pitches if 0 < abs(pitch - last) <= semitones]


def _nearest(pitches: list[int], last: int) -> list[int]:
    return [min(pitches, key=lambda pitch: abs(pitch - last))]
