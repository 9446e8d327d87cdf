"""The notes of a take whose tokens are notes."""

from typing import NamedTuple


class Note(NamedTuple):
    """The token of `channel` and `frame`, from `start` to `end` seconds. `key` is a MIDI number, which for a drum says
    which one it is, and `level_db` is against the part's loudest note."""

    channel: int
    frame: int
    start: float
    end: float
    key: int
    level_db: float
    pitched: bool
