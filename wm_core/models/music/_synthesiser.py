"""The codec's decoder: note tokens, played on the sound font by a band in a stereo room."""

import io
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from wm_core.audio import Samples
from wm_core.audio.buffer import fit_length
from wm_core.audio.limiter import limit_peaks
from wm_core.drafts.music.instruments import INSTRUMENTS, Part
from wm_core.drafts.music.render import SAMPLE_RATE, loudness, play_midi
from wm_core.models.music import _notes as notes
from wm_core.models.notes import Note
from wm_core.models.protocols import Tokens

DRUM_SOUNDS = {
    "kick": (36, 0), "snare": (38, 0), "ghost": (38, -13), "rim": (37, -6), "clap": (39, -2), "high": (48, -2),
    "floor": (41, -2), "hat": (42, -12), "open": (46, -10), "ride": (51, -10), "crash": (49, -5), "shaker": (70, -13),
    "muted conga": (62, -7), "conga": (63, -6), "low conga": (64, -6), "bongo": (60, -7), "low bongo": (61, -7),
    "claves": (75, -9), "wood block": (76, -9), "low wood block": (77, -9), "cowbell": (56, -10),
    "tambourine": (54, -10), "triangle": (80, -12), "agogo": (68, -11),
}  # fmt: skip
"""Each drum's General MIDI key, and its level in dB against the kick's."""

_STEPS = {notes.SHORT: 0.9, notes.MEDIUM: 2.6, notes.HELD: 16}
_BREATH_STEPS = 10
"""The longest that the melody holds a note, so that its phrases end."""
_PAN = (58, 96, 30, 44, 64, 64)
_REVERB = (1, 1, 1, 1, 0.15, 0.5)
_DRUM_CHANNEL = 9
_RMS, _PEAK = 0.1, 0.85
_PROBE_SECONDS = 0.55


@dataclass(frozen=True)
class Player:
    """A General MIDI program, or a kit. `flat` is as in `Instrument`."""

    program: int
    level_db: float
    flat: tuple[tuple[int, int, int], ...] = ()


Band = Sequence[Player | None]

COVER_BANDS = ((64, 5, 53, 34, 24), (79, 65, 5, 35, 8), (69, 13, 5, 37, 24))
"""The programs of melody, counter, chords, bass and kit in a cover version. Training uses none of their samples,
but for those that all kits share."""


def band_of(parts: Sequence[Part | None]) -> Band:
    own = [INSTRUMENTS[part.instrument] if part else None for part in parts]
    return [Player(i.program, p.level_db, i.flat) if p and i else None for p, i in zip(parts, own, strict=True)]


def played(tokens: Tokens, edges: NDArray[np.float64]) -> Iterator[Note]:
    """The notes of (channels, frames) tokens. A note stops at its part's next one, and a last held note rings on."""
    times, count = edges.tolist(), tokens.shape[1]
    for channel, row in enumerate(tokens.tolist()):
        frames = [frame for frame, token in enumerate(row) if token]
        for frame, following in zip(frames, [*frames[1:], count], strict=False):
            token, start = row[frame], times[frame]
            level = (notes.velocity_of(token) + 1 - notes.VELOCITIES) * notes.VELOCITY_STEP_DB
            if channel >= notes.PITCHED:
                for key, trim in (DRUM_SOUNDS[drum] for drum in notes.drums_of(channel, token)):
                    yield Note(channel, frame, start, start + 0.4, key, level + trim, False)
                continue
            steps = _STEPS[notes.shape_of(token) % notes.LENGTHS]
            if steps > _BREATH_STEPS and (following == count or channel == notes.MELODY):
                steps = 2 * steps if following == count else _BREATH_STEPS
            stop = min(frame + steps, following - 0.1)
            end = times[int(stop)] + stop % 1 * (times[int(stop) + 1] - times[int(stop)])
            yield Note(channel, frame, start, end, notes.pitch_of(channel, token), level, True)


def synthesise(tokens: Tokens, edges: NDArray[np.float64], band: Band, reverb: int, seconds: float) -> Samples:
    """Shape (samples, 2) at `SAMPLE_RATE`, at a fixed RMS and with the end faded out."""
    sounding = [(note, player) for note in played(tokens, edges) if (player := band[note.channel])]
    wave = play_midi(_midi(sounding, reverb, seconds), apart=threading.current_thread() is not threading.main_thread())
    mix = fit_length(wave.astype(np.float32), round(seconds * SAMPLE_RATE))
    fade = min(round(0.7 * SAMPLE_RATE), len(mix) // 4)
    mix[len(mix) - fade :] *= np.cos(np.linspace(0, np.pi / 2, fade, dtype=np.float32))[:, None] ** 2
    mix *= _RMS / max(float(mix.std()), 1e-9)
    limit_peaks(mix, _PEAK, SAMPLE_RATE)
    return mix


def gain_of(note: Note, player: Player) -> float:
    """By what to multiply the note, as `each_alone` plays it."""
    drums = not note.pitched
    keys = (note.key,) if drums else tuple(notes.LOWEST[note.channel] + above for above in (9, 14, 19))
    return 10 ** ((player.level_db + note.level_db) / 20) / _loudness(player.program, drums, keys)


def _midi(sounding: list[tuple[Note, Player]], reverb: int, seconds: float) -> bytes:
    """Loudness goes with the square of both velocity and volume. A part's loudest note gets the full velocity."""
    wanted: dict[int, list[tuple[Note, Player, float]]] = {}
    for note, player in sounding:
        wanted.setdefault(min(note.channel, notes.DRUMS), []).append((note, player, gain_of(note, player)))
    loudest = {part: max(gain for _, _, gain in own) for part, own in wanted.items()}
    events: list[tuple[float, list[int]]] = []
    for part, own in wanted.items():
        channel = _DRUM_CHANNEL if part == notes.DRUMS else part
        volume = max(round(127 * (loudest[part] / max(loudest.values())) ** 0.5), 1)
        controls = {7: volume, 10: _PAN[part], 91: round(reverb * _REVERB[part]), 93: 0}
        events += [(0, [0xC0 + channel, own[0][1].program]), *((0, [0xB0 + channel, *c]) for c in controls.items())]
        for note, player, gain in own:
            if player.flat:
                cents = next((cents for low, high, cents in player.flat if low <= note.key <= high), 0)
                events.append((note.start, [0xE0 + channel, 0, 64 + 64 * cents // 200]))
            events.append((note.start, [0x90 + channel, note.key, max(round(127 * (gain / loudest[part]) ** 0.5), 1)]))
            if part != notes.DRUMS:
                events.append((note.end, [0x80 + channel, note.key, 0]))
    return _midi_file(events, seconds)


def _midi_file(events: list[tuple[float, list[int]]], seconds: float) -> bytes:
    """From (second, the bytes of a MIDI message). A tick is a millisecond."""
    import mido

    track, now = mido.MidiTrack(), 0
    for second, message in sorted(events, key=lambda event: event[0]):
        tick = max(round(1000 * second), now)
        track.append(mido.Message.from_bytes(message, time=tick - now))
        now = tick
    track.append(mido.MetaMessage("end_of_track", time=max(round(1000 * seconds) - now, 0)))
    file = io.BytesIO()
    mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(file=file)
    return file.getvalue()


def each_alone(program: int, drums: bool, keys: Sequence[int], seconds: float) -> Samples:
    """Every key held at full velocity in a dry room, shape (keys, samples)."""
    channel, slot = _DRUM_CHANNEL if drums else 0, seconds + 0.02
    events = [(0.0, [0xC0 + channel, program]), (0.0, [0xB0 + channel, 91, 0])]
    for i, key in enumerate(keys):
        events += [(i * slot, [0x90 + channel, key, 127]), (i * slot + seconds, [0xB0 + channel, 120, 0])]
    size = round(slot * SAMPLE_RATE)
    samples = play_midi(_midi_file(events, len(keys) * slot)).sum(axis=1, dtype=np.float32)
    return fit_length(samples, len(keys) * size).reshape(len(keys), size)[:, : round(seconds * SAMPLE_RATE)]


@cache
def _loudness(program: int, drums: bool, keys: tuple[int, ...]) -> float:
    """The sound font's instruments differ by 20 dB, so each is measured when it is first used."""
    return max(float(np.mean([loudness(note) for note in each_alone(program, drums, keys, _PROBE_SECONDS)])), 1.0)
