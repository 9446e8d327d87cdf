"""Chords, bass and drums, played from patterns of sixteenth notes. A pattern may be one bar long or several.

Chords   X x g  the whole voicing: loud, medium, ghosted      D d u  strummed down (loud, medium) or up
         P p    a power chord                                 0-9    one note, counted up from the lowest
Bass     r t f s o  root, third, fifth, seventh or sixth, octave      a  a step from the next root
Drums    "kick:X...x... hat:x.g.x.g." gives each drum its own pattern of X, x and g
"""

import itertools
from collections.abc import Iterator

from wm_core.drafts.music.form import Bar
from wm_core.drafts.music.instruments import DRUMS, INSTRUMENTS, Part
from wm_core.drafts.music.styles import Style
from wm_core.drafts.music.theory import STEP, Chord, Note, nearest, strokes, voicing

_VELOCITIES = {"X": 92, "D": 90, "P": 98, "p": 84, "u": 68, "g": 52}
_DRUM_VELOCITIES = {"X": 108, "x": 86, "g": 56}
# The sound font's cymbals are far quieter than its drums.
_DRUM_TRIM = {"hat": 1.1, "ride": 1.12, "pedal": 1.05, "crash": 0.85, "tambourine": 0.8, "shaker": 1.1}
_STRUM = 0.022  # Beats from one string to the next.


def write_chords(bars: list[Bar], part: Part, style: Style, centre: int) -> list[Note]:
    """The part's pattern on voicings around `centre`, each led smoothly from the one before."""
    notes = []
    pitches: tuple[int, ...] = ()
    harmony = None
    for bar in bars:
        for beat, length, symbol in bar_strokes(bar, part, style):
            if bar.chord_at(beat) != harmony:
                harmony = bar.chord_at(beat)
                pitches = voicing(harmony, centre, pitches)
            start, velocity = bar.start + beat, _VELOCITIES.get(symbol, 78)
            if symbol.isdigit():
                octave, index = divmod(int(symbol), len(pitches))
                if INSTRUMENTS[part.instrument].decays:
                    length = bar.change_after(beat) - beat  # Left to ring, as under a pedal.
                notes.append(Note(start, length, pitches[index] + 12 * octave, velocity - 8 * (beat % 1 > 0)))
            elif symbol in "Pp":
                root = nearest(bar.chord_at(beat).root, 46)
                notes += [Note(start, length, root + above, velocity) for above in (0, 7, 12)]
            else:
                spread = _STRUM if symbol in "Ddu" else 0
                for index, pitch in enumerate(pitches[::-1] if symbol == "u" else pitches):
                    notes.append(Note(start + index * spread, length - index * spread, pitch, velocity))
    return notes


def write_bass(bars: list[Bar], part: Part, style: Style) -> list[Note]:
    """The part's pattern on the chords' roots. Every new chord is met with its root."""
    instrument = INSTRUMENTS[part.instrument]
    centre = instrument.centre if instrument.family == "bass" else 43 if instrument.family == "piano" else 46
    notes = []
    harmony = None
    for bar, following in zip(bars, [*bars[1:], bars[-1]], strict=True):
        for beat, length, symbol in bar_strokes(bar, part, style):
            if bar.chord_at(beat) != harmony or bar.section == "ending":
                symbol = "r"
            harmony = bar.chord_at(beat)
            change = bar.change_after(beat)
            ahead = bar.chord_at(change) if change < bar.beats else following.chords[0]
            pitch = _bass_pitch(symbol, harmony, ahead, centre)
            notes.append(Note(bar.start + beat, length * 0.94, pitch, 86 if beat % 1 else 96))
    return notes


def write_drums(bars: list[Bar], part: Part, style: Style) -> list[Note]:
    """The groove, with a fill into every fourth bar line and into the last chord. A bridge opens without drums."""
    notes = []
    for bar, following in itertools.pairwise(bars):
        if bar.section == "bridge" and bar.place < 4:
            continue
        hits = [
            (beat, drum, symbol)
            for drum, pattern in _lanes(_pattern(bar, part))
            for beat, _, symbol in _window(pattern, bar, style)
        ]
        if style.fill and bar.start and (bar.place % 4 == 3 or following.section == "ending"):
            span = max(len(pattern) for _, pattern in _lanes(style.fill)) * STEP
            # Half-way through a section, only the last beat of the fill is played.
            since = bar.beats - (1 if following.place == 4 else span)
            fill = [(bar.beats - span + b, drum, s) for drum, p in _lanes(style.fill) for b, _, s in strokes(p)]
            hits = [hit for hit in hits if hit[0] < since] + [hit for hit in fill if hit[0] >= max(since, 0)]
        if style.crash and bar.place == 0:
            hits.append((0, "crash", "x"))
        notes += [_hit(bar.start + beat, drum, symbol) for beat, drum, symbol in hits]
    end = bars[-1].start
    return [*notes, _hit(end, "kick", "X"), _hit(end, "crash" if style.crash else "ride", "X")]


def _hit(start: float, drum: str, symbol: str) -> Note:
    return Note(start, 8, DRUMS[drum], _DRUM_VELOCITIES[symbol] * _DRUM_TRIM.get(drum, 1))


def _lanes(patterns: str) -> list[tuple[str, str]]:
    return [(drum, pattern) for drum, _, pattern in (lane.partition(":") for lane in patterns.split())]


def _pattern(bar: Bar, part: Part) -> str:
    return part.chorus if bar.section == "chorus" and part.chorus else part.verse


def _window(pattern: str, bar: Bar, style: Style) -> list[tuple[float, float, str]]:
    """The strokes of a looping pattern that fall in this bar."""
    offset = bar.place * style.beats % (len(pattern.replace(" ", "")) * STEP)
    return [(b - offset, length, symbol) for b, length, symbol in strokes(pattern) if 0 <= b - offset < bar.beats]


def bar_strokes(bar: Bar, part: Part, style: Style) -> Iterator[tuple[float, float, str]]:
    """A bar's strokes. A note held over a change of chord is struck again, and the ending is one long stroke."""
    if bar.section == "ending":
        yield 0, bar.beats, "P" if "P" in part.verse else "D" if INSTRUMENTS[part.instrument].decays else "x"
        return
    for beat, length, symbol in _window(_pattern(bar, part), bar, style):
        end = min(beat + length, bar.beats)
        while beat < end:
            change = min(bar.change_after(beat), end)
            yield beat, change - beat, symbol
            beat = change


def _bass_pitch(symbol: str, harmony: Chord, ahead: Chord, centre: int) -> int:
    root = nearest(harmony.root, centre)
    if symbol == "a" and ahead.root != harmony.root:
        target = nearest(ahead.root, centre)
        steps = [target + step for step in (-1, -2, 2, 1) if (target + step) % 12 in harmony.scale]
        return next((pitch for pitch in steps if pitch != root), root)
    if symbol == "o":
        return root + 12
    tone = harmony.tones[min({"r": 0, "t": 1, "f": 2, "a": 2, "s": 3}[symbol], len(harmony.tones) - 1)]
    pitch = root + (tone - root) % 12
    return pitch - 12 if pitch > centre + 10 else pitch
