"""Comparing a new file with its original, before it may replace anything."""

import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wm_core.audio.buffer import Audio
from wm_core.audio.container import format_name, open_container
from wm_core.audio.source import Content, opened
from wm_core.audio.stored import Stored

_REFRAMED = ("mpeg", "mpegts")
"""Their packets are cut anew by whoever reads them, and the muxer may add delimiters."""
_CODEC_FRAMES = 8192
"""What a lossy codec's delay and last block may take from the length."""
_BLOCK_BYTES = 1 << 20


def is_whole(heard: Audio, stored: Stored, frames: int) -> bool:
    """Whether a track that was written with `frames` samples was read back to its end."""
    return stored.whole and len(heard.samples) >= frames - (0 if stored.depth else _CODEC_FRAMES)


def incomplete_streams(original: Content, path: Path, copies: dict[int, str]) -> list[str]:
    """Which of `copies`, the words for streams by their index in the original, lack a packet in the file at `path`."""
    if not copies:
        return []
    with open_container(original) as source:
        family, (before, read_to_end) = format_name(source), _packet_sums(source)
        kinds = {index: source.streams[index].type for index in copies}
    with opened(path, limited=False) as written, open_container(written) as copy:
        new_family, (after, _) = format_name(copy), _packet_sums(copy)
        unclaimed = {stream.index: stream.type for stream in copy.streams}
    incomplete = []
    for index, words in copies.items():
        old, twins = before[index], (other for other, kind in unclaimed.items() if kind == kinds[index])
        twin = next((other for other in twins if _covers(after[other], old, family, new_family)), None)
        if twin is not None:
            del unclaimed[twin]
        if old and (twin is None or not read_to_end):
            incomplete.append(f"part of {words}")
    return list(dict.fromkeys(incomplete))


def _covers(new: Counter, old: Counter, family: str, new_family: str) -> bool:
    """Within a family the packets must be the same bytes. Another may frame them otherwise, so they are counted."""
    if family != new_family:
        return new.total() >= old.total()
    if family in _REFRAMED:
        return sum(size for size, _ in new.elements()) >= sum(size for size, _ in old.elements())
    return old <= new


def _packet_sums(container: Any) -> tuple[dict[int, Counter], bool]:
    """The (size, CRC) of the packets of each stream but sound, and whether the container held up to its end."""
    import av

    sums: dict[int, Counter] = {stream.index: Counter() for stream in container.streams}
    try:
        for packet in container.demux([stream for stream in container.streams if stream.type != "audio"]):
            if packet.size:
                sums[packet.stream.index][packet.size, zlib.crc32(packet)] += 1
    except (av.FFmpegError, IndexError):  # PyAV raises IndexError when a stream appears in mid-file.
        return sums, False
    return sums, True


def blocks_of(file: Any, start: int, stop: int) -> Iterator[bytes]:
    file.seek(start)
    while block := file.read(min(_BLOCK_BYTES, stop - file.tell())):
        yield block


def crc_of(file: Any, start: int, stop: int) -> int:
    crc = 0
    for block in blocks_of(file, start, stop):
        crc = zlib.crc32(block, crc)
    return crc
