"""Walking the top level of the formats that are made of named chunks: RIFF, AIFF, CAF and MP4."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from wm_core.audio.source import Content

_MOST_CHUNKS = 4096


class Chunk(NamedTuple):
    """`start` and `size` are those of its body, as the file states them."""

    name: bytes
    start: int
    size: int


def chunks(content: Content) -> Iterator[Chunk]:
    """Nothing for a file of another kind."""
    head = content.peek(0, 36)
    boxes, caf = head[4:8] == b"ftyp", head[:4] == b"caff"
    if not (boxes or caf or head[:4] in (b"RIFF", b"RIFX", b"RF64", b"FORM")):
        return
    order: Literal["little", "big"] = "little" if head[:4] in (b"RIFF", b"RF64") else "big"
    at = 0 if boxes else 8 if caf else 12
    for _ in range(_MOST_CHUNKS):
        if len(header := content.peek(at, 16)) < (12 if caf else 8):
            return
        name, start, size = header[:4], at + 8, int.from_bytes(header[4:8], order)
        if boxes:  # The size comes first and counts the header. A size of 1 is followed by the true one.
            name, size = header[4:8], int.from_bytes(header[:4], order)
            start, size = (at + 16, int.from_bytes(header[8:], order) - 16) if size == 1 else (start, size - 8)
        elif caf:
            start, size = at + 12, int.from_bytes(header[4:12], order, signed=True)
        elif (head[:4], name, size) == (b"RF64", b"data", 0xFFFF_FFFF):
            size = int.from_bytes(head[28:36], order)
        if size < 0:  # It runs to the end of the file.
            return
        yield Chunk(name, start, size)
        at = start + size + (0 if boxes or caf else size % 2)
        if at >= content.size:
            return
