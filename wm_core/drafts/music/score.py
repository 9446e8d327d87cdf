"""Write every part of a piece, then perform it: swing, dynamics and small human errors."""

import random
from dataclasses import dataclass

from wm_core.drafts.music.backing import write_bass, write_chords, write_drums
from wm_core.drafts.music.form import Bar, plan
from wm_core.drafts.music.instruments import INSTRUMENTS, Part
from wm_core.drafts.music.melody import write_melody
from wm_core.drafts.music.reading import Reading
from wm_core.drafts.music.styles import STYLES, Style
from wm_core.drafts.music.theory import MAJOR, Note, nearest
from wm_core.drafts.music.vocabulary import MOODS

_DYNAMICS = {"verse": 0.96, "chorus": 1.04, "bridge": 0.9, "ending": 1.0}


@dataclass(frozen=True)
class Score:
    """`written` holds each part's notes on the grid, `played` the same notes as performed. Both count in beats."""

    style: Style
    tempo: int
    seconds: float
    tonic: int
    bars: list[Bar]
    written: dict[Part, list[Note]]
    played: dict[Part, list[Note]]


def write_score(reading: Reading, band: tuple[Part, ...], seconds: float, seed: int) -> Score:
    """The same reading, length and seed always give the same score."""
    style = STYLES[reading.style]
    rng = random.Random(f"{seed} {reading}")
    tonic = pitch_class(reading.key) if reading.key else rng.randrange(12)
    bars = plan(style, tonic, reading.minor, reading.tempo, seconds, rng)
    centre = INSTRUMENTS[band[0].instrument].centre
    tune = write_melody(bars, style, tonic, reading.minor, centre, rng)
    shared = any(part.role == "answer" for part in band)

    def bar_of(note: Note) -> Bar:
        return bars[-1] if note.start >= bars[-1].start else bars[int(note.start // style.beats)]

    def answered(note: Note) -> bool:
        """The second voice has the bridges and each verse's second phrase; in a brief piece, the motif's repeat."""
        bar = bar_of(note)
        turn = bar.place == 1 if len(bars) <= 7 else bar.place // 4 == 1 and bar is not bars[-2]
        return shared and (bar.section == "bridge" or (bar.section == "verse" and turn))

    written = {}
    for part in band:
        if part.role == "melody":
            notes = [note for note in tune if not answered(note)]
        elif part.role == "answer":
            shift = nearest(centre % 12, INSTRUMENTS[part.instrument].centre + 1) - centre
            notes = [note._replace(pitch=note.pitch + shift) for note in tune if answered(note)]
        elif part.role == "bass":
            notes = write_bass(bars, part, style)
        elif part.role == "drums":
            notes = write_drums(bars, part, style)
        else:
            notes = write_chords(bars, part, style, min(max(centre - 12, 57), 61) + 2 * (part.role == "pad"))
        if notes:
            written[part] = notes
    force = MOODS[reading.mood].force
    played = {
        part: [_perform(n, part, style, reading.tempo, force * _DYNAMICS[bar_of(n).section], rng) for n in notes]
        for part, notes in written.items()
    }
    return Score(style, reading.tempo, seconds, tonic, bars, written, played)


def pitch_class(key: str) -> int:
    return (MAJOR["CDEFGAB".index(key[0])] + key[1:].count("#") - key[1:].count("b")) % 12


def _perform(note: Note, part: Part, style: Style, tempo: int, force: float, rng: random.Random) -> Note:
    start, end = swung(note.start, style), swung(note.start + note.length, style)
    looseness = style.looseness_s * tempo / 60 * (0.5 if part.role in ("drums", "bass") else 1)
    start = max(start + rng.uniform(-looseness, looseness), 0)
    if part.role in ("melody", "answer") and not INSTRUMENTS[part.instrument].decays:
        end -= min(0.05, 0.1 * note.length)  # The tongue or the bow between two notes.
    velocity = min(note.velocity * force * rng.uniform(0.95, 1.05), 127)
    return Note(start, max(end - start, 0.05), note.pitch, velocity)


def swung(beat: float, style: Style) -> float:
    """When a written beat is played."""
    whole, share = divmod(beat / style.swing_beats, 1)
    share = 2 * share * style.swing if share < 0.5 else 1 - 2 * (1 - share) * (1 - style.swing)
    return (whole + share) * style.swing_beats
