"""A message of up to six characters, and the cells that carry it. This is a stored format: see docs/formats.md.

Some positions of the clock, the pilots, are coloured as ever, so the mark is found without knowing the message. The
other cells belong to levels. A level's colours hang on the message's first 4, 8, ... 32 bits, so two messages share no
coin from the level at which they first differ.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wm_core.errors import InputError
from wm_core.watermark.keys import Key
from wm_core.watermark.scheme import Scheme

ALPHABET = " ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-!"
LENGTH = 6
LEVELS, LEVEL_BITS = 8, 4
BITS = LEVELS * LEVEL_BITS
CYCLE = 32
"""The roles of the positions repeat after so many, so the clock's period must be a multiple of it."""
PILOTS = np.isin(np.arange(CYCLE), (0, 3, 6, 10, 13, 16, 19, 22, 26, 29))

_ORDER = (7, 0, 1, 7, 2, 3, 7, 4, 7, 5, 6, 7, 0, 1, 7, 2, 3, 7, 4, 7, 5, 6)
"""The level of each other position. The last level has the most, since it alone vouches for the last bits."""
_CHANNEL_TURN = 5


def to_number(text: str | None) -> int | None:
    """None for no message. Lower case is taken as upper, and spaces at the end are dropped."""
    if text is None:
        return None
    if not isinstance(text, str):
        raise InputError(f"The message must be text, not {type(text).__name__}.")
    text = text.rstrip(" ")
    # The message is a secret, so an error gives the place of a character and not the character.
    for place, character in enumerate(text, 1):
        if not character.isascii() or character.upper() not in ALPHABET:
            raise InputError(
                f"Character {place} of the message cannot be carried. Use A to Z, 0 to 9, space, full stop, hyphen "
                "and exclamation mark."
            )
    if len(text) > LENGTH:
        raise InputError(f"The message has {len(text)} characters, and a mark carries at most {LENGTH}.")
    return sum(ALPHABET.index(c) * len(ALPHABET) ** i for i, c in enumerate(text.upper())) or None


def to_text(number: int) -> str | None:
    """None for a number that no message has."""
    if not 0 < number < len(ALPHABET) ** LENGTH:
        return None
    return "".join(ALPHABET[number // len(ALPHABET) ** i % len(ALPHABET)] for i in range(LENGTH)).rstrip(" ")


def is_pilot(positions: NDArray[np.integer] | int) -> NDArray[np.bool_]:
    return PILOTS[positions % CYCLE]


def can_carry(scheme: Scheme) -> bool:
    return scheme.kind.clocked and scheme.period % CYCLE == 0


def check_carrier(scheme: Scheme) -> None:
    if not can_carry(scheme):
        raise InputError(f"A message needs the clock, with a period that {CYCLE} divides: use the default scheme.")


class Layout:
    """Where each level's cells lie in its keyed stream, for channels with `sizes` clusters.

    All cells are numbered by channel, then position, then cluster, and a level takes its own in that order.
    """

    def __init__(self, sizes: tuple[int, ...], period: int, stream: str = "message") -> None:
        self._stream = stream
        cycle = np.full((len(sizes), CYCLE), -1)
        cycle[:, ~PILOTS] = [np.roll(_ORDER, -_CHANNEL_TURN * channel) for channel in range(len(sizes))]
        self.levels = np.tile(cycle, period // CYCLE)
        """The level of each channel and position, and -1 for the pilots."""
        of_cell = np.repeat(self.levels.ravel(), np.repeat(sizes, period))
        self.cells = [np.flatnonzero(of_cell == level) for level in range(LEVELS)]
        self.starts = np.cumsum([0, *sizes]) * period

    def green(self, key: Key, level: int, prefixes: list[int], gamma: float) -> NDArray[np.bool_]:
        """The colours of a level's cells for the messages that begin with each prefix, shape (prefixes, cells)."""
        return key.green_in(self._stream, level, [(prefix,) for prefix in prefixes], len(self.cells[level]), gamma)

    def tables(self, key: Key, number: int, gamma: float) -> list[NDArray[np.bool_]]:
        """For each channel, the colours under a message, shape (positions, clusters). The pilots are left red."""
        green = np.zeros(self.starts[-1], bool)
        for level, cells in enumerate(self.cells):
            green[cells] = self.green(key, level, [prefix_of(number, level)], gamma)[0]
        return [part.reshape(self.levels.shape[1], -1) for part in np.split(green, self.starts[1:-1])]


layout = lru_cache(maxsize=16)(Layout)


def prefix_of(number: int, level: int) -> int:
    return number >> (BITS - LEVEL_BITS * (level + 1))
