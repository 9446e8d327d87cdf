"""The note tokens. This is a stored format: see docs/formats.md.

A frame is a sixteenth note, and a channel is one part of the band. Token 0 starts no new note. Any other token is
`1 + shape * VELOCITIES + velocity`. In a pitched part a shape is a pitch and a length, in the drums it is the set of
drums struck, and in the percussion it is one instrument.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

PARTS = ("Melody", "Counter", "Chord high", "Chord low", "Bass", "Drums", "Percussion")
MELODY, COUNTER, HIGH, LOW, BASS, DRUMS, PERCUSSION = range(CHANNELS := len(PARTS))
PITCHED = DRUMS
"""The channels before this one have pitches."""
LOWEST = (63, 53, 47, 38, 29)
"""The MIDI number of each pitched part's first pitch."""

REST = 0
PITCHES, LENGTHS, VELOCITIES = 30, 3, 5
SHAPES = PITCHES * LENGTHS
VOCABULARY = 1 + SHAPES * VELOCITIES
SHORT, MEDIUM, HELD = range(LENGTHS)
VELOCITY_STEP_DB = 2.0
PERIOD = 128
"""Of the clock: eight bars."""

KICKS = (None, "kick")
SNARES = (None, "snare", "ghost", "rim", "clap", "high", "floor")
CYMBALS = (None, "hat", "open", "ride", "crash", "shaker")
HAND_DRUMS = (
    "muted conga", "conga", "low conga", "bongo", "low bongo", "claves", "wood block", "low wood block", "cowbell",
    "tambourine", "triangle", "agogo",
)  # fmt: skip
KITS: tuple[tuple[str, ...], ...] = tuple(
    tuple(drum for drum in (kick, snare, cymbal) if drum) for kick in KICKS for snare in SNARES for cymbal in CYMBALS
)
"""The drums of each shape."""

_Whole = TypeVar("_Whole", int, NDArray[np.int64])


def token_of(shape: _Whole, velocity: _Whole) -> _Whole:
    return 1 + shape * VELOCITIES + velocity


def shape_of(token: _Whole) -> _Whole:
    """-1 for a rest."""
    return (token - 1) // VELOCITIES


def velocity_of(token: _Whole) -> _Whole:
    return (token - 1) % VELOCITIES


def pitch_of(channel: int, token: _Whole) -> _Whole:
    """As a MIDI number."""
    return LOWEST[channel] + shape_of(token) // LENGTHS


def drums_of(channel: int, token: int) -> tuple[str, ...]:
    """None for a rest, or for a shape that the channel does not use."""
    shape = shape_of(token)
    if channel == PERCUSSION:
        return HAND_DRUMS[shape : shape + 1] if token else ()
    return KITS[shape] if 0 <= shape < len(KITS) else ()


def name_of(channel: int, token: int) -> str:
    """Such as "F#4, held, velocity 3"."""
    if token == REST:
        return "no new note"
    velocity = f"velocity {velocity_of(token) + 1}"
    if channel >= PITCHED:
        return f"{' + '.join(drums_of(channel, token)) or 'nothing'}, {velocity}"
    octave, step = divmod(pitch_of(channel, token), 12)
    note = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")[step]
    return f"{note}{octave - 1}, {('short', 'medium', 'held')[shape_of(token) % LENGTHS]}, {velocity}"
