"""What the language model is told at each frame: the composer's plan, and the notes so far. All of it is bits."""

import numpy as np
from numpy.typing import NDArray

from wm_core.drafts.music.styles import STYLES
from wm_core.models.music._arrangement import Arrangement, phrase_place
from wm_core.models.music._notes import BASS, CHANNELS, LENGTHS, MELODY, PITCHED, PITCHES, REST, shape_of

_RECENT = 16
_SECTIONS = ("verse", "chorus", "bridge", "ending")
_FIELDS = {
    "style": len(STYLES), "step": 16, "place": 8, "parity": 2, "section": len(_SECTIONS), "to_ending": 17,
    "tones": 12, "root": 12, "fifth": 12, "triad": 12, "scale": 12, "next_root": 12, "tonic": 12, "mode": 2,
    "new_chord": 2, "to_change": 17, "echo": 3, "playing": CHANNELS, "melody_centre": 6, "bass_centre": 6,
    "onsets": CHANNELS * _RECENT, "last_notes": PITCHED * (PITCHES + LENGTHS),
    "echoed_note": PITCHES + LENGTHS, "echoed_move": 3,
}  # fmt: skip
_AT = dict(zip(_FIELDS, np.cumsum([0, *_FIELDS.values()]).tolist(), strict=False))
BITS = sum(_FIELDS.values())


class Context:
    """Follows a piece as it is written: ask for the `bits` of the next frame, then `add` its tokens."""

    def __init__(self, arrangement: Arrangement) -> None:
        self.arrangement = arrangement
        self.tokens: list[list[int]] = []
        self.last = [REST] * CHANNELS
        """Each part's latest note."""
        self._moves: list[int] = []
        self._onsets = np.zeros((CHANNELS, _RECENT), bool)
        self._styles = list(STYLES)

    def add(self, tokens: list[int]) -> None:
        before = self.last[MELODY] or tokens[MELODY]
        self._moves.append(int(np.sign(shape_of(tokens[MELODY]) // LENGTHS - shape_of(before) // LENGTHS)))
        self.tokens.append(tokens)
        self.last = [token or last for token, last in zip(tokens, self.last, strict=True)]
        self._onsets = np.column_stack([np.array(tokens) != REST, self._onsets[:, :-1]])

    def echoed(self) -> tuple[int, int, bool] | None:
        """The melody's token in the bar that this one repeats, which way it moved, and if the chord is the same."""
        plan = self.arrangement
        place = plan.place(len(self.tokens))
        if (earlier := plan.echoes[place.number]) is None:
            return None
        then = round(4 * (plan.bars[earlier].start + place.beat))
        same = plan.bars[earlier].chord_at(place.beat) == place.chord
        return self.tokens[then][MELODY], self._moves[then], same

    def bits(self) -> NDArray[np.bool_]:
        bits = np.zeros(BITS, bool)
        bits[[_AT[field] + value for field, values in self._fields().items() for value in values]] = True
        bits[_AT["onsets"] : _AT["onsets"] + self._onsets.size] = self._onsets.ravel()
        return bits

    def _fields(self) -> dict[str, list[int]]:
        plan, frame = self.arrangement, len(self.tokens)
        _, bar, beat, chord, new_chord, next_chord, to_change = plan.place(frame)
        token, move, same = self.echoed() or (REST, 0, None)
        return {
            "style": [self._styles.index(plan.reading.style)],
            "step": [min(round(4 * beat), 15)],
            "place": [phrase_place(bar)],
            "parity": [bar.place % 2],
            "section": [_SECTIONS.index(bar.section)],
            "to_ending": [min(max(round(4 * plan.bars[-1].start) - frame, 0), 16)],
            "tones": list(chord.tones),
            "root": [chord.root],
            "fifth": [chord.tones[2]],
            "triad": list(chord.tones[:3]),
            "scale": list(chord.scale),
            "next_root": [next_chord.root],
            "tonic": [plan.tonic],
            "mode": [int(plan.reading.minor)],
            "new_chord": [int(new_chord)],
            "to_change": [min(round(4 * to_change), 16)],
            "echo": [0 if same is None else 1 + same],
            "playing": [channel for channel, part in enumerate(plan.band) if part],
            "melody_centre": [plan.centre(MELODY) % 6],
            "bass_centre": [plan.centre(BASS) % 6],
            "last_notes": [c * (PITCHES + LENGTHS) + bit for c in range(PITCHED) for bit in _note_bits(self.last[c])],
            "echoed_note": _note_bits(token),
            "echoed_move": [move + 1] if token else [],
        }


def _note_bits(token: int) -> list[int]:
    pitch, length = divmod(shape_of(token), LENGTHS)
    return [pitch, PITCHES + length] if token else []
