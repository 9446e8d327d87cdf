"""What a file says that depends on its samples: signatures, checksums, and places that are counted in samples."""

import hashlib
import re
import struct
from typing import BinaryIO

from wm_core.audio._chunks import chunks
from wm_core.audio.rewrite._checking import blocks_of
from wm_core.audio.source import Content
from wm_core.audio.tags.common import Tags
from wm_core.audio.tags.id3 import _is_manifest
from wm_core.audio.tags.reading import native_tags

_C2PA_BOX = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")
_LOOP_TAG = re.compile(r"loop[-_ ]?(start|end|length)", re.IGNORECASE)
_CHECKSUM_TAG = re.compile(r"accuraterip(?:crc|result)|ctdb\w*confidence|(?:audio_?)?(?:md5|crc(?:32)?)|imd5", re.I)
_MOST_LOOPS = 256


def is_signed(content: Content) -> bool:
    """Whether the file has Content Credentials (C2PA). Those of its cover art do not count."""
    for chunk in chunks(content):
        if chunk.name == b"C2PA" or (chunk.name == b"uuid" and content.peek(chunk.start, 16) == _C2PA_BOX):
            return True
    head = content.peek(0, 512)
    return (head.startswith(b"OggS") and b"\0c2pa" in head) or is_signed_in_id3(content)


def is_signed_in_id3(content: Content) -> bool:
    in_chunk = any(chunk.name.lower() == b"id3 " for chunk in chunks(content))
    family = "" if not in_chunk else "aiff" if content.peek(0, 4) == b"FORM" else "wav"
    return any(_is_manifest(frame) for _, native in native_tags(content, family) for frame in native.tags.values())


def renew_chunks(content: Content, file: BinaryIO) -> None:
    """In a copy whose samples were exchanged, turn a manifest into padding and bring a checksum up to date."""
    found = list(chunks(content))
    sound = next((chunk for chunk in found if chunk.name == b"data"), None)
    for chunk in found:
        start = content.offset + chunk.start
        if chunk.name == b"C2PA":
            file.seek(start - 8)
            file.write(b"JUNK")
            file.seek(start)
            file.write(bytes(min(chunk.size, content.size - chunk.start)))
        elif (chunk.name, chunk.size) == (b"MD5 ", 16) and sound:
            old, new = (_md5(one, content.offset + sound.start, sound.size) for one in (content.whole_file(), file))
            stated = content.peek(chunk.start, 16)
            file.seek(start)
            file.write({old: new, old[::-1]: new[::-1]}.get(stated, stated))  # Programs differ on the byte order.


def _md5(file: BinaryIO, start: int, size: int) -> bytes:
    digest = hashlib.md5(usedforsecurity=False)
    for block in blocks_of(file, start, start + size):
        digest.update(block)
    return digest.digest()


def drop_checksums(tags: Tags) -> list[str]:
    """Take out the tags that vouch for the old samples, and give their names."""
    names = [name for name in tags.text if _CHECKSUM_TAG.fullmatch(name)]
    for name in names:
        del tags.text[name]
    tags.outdated += names
    return names


def rescale(tags: Tags, ratio: float) -> None:
    """Count the loop points and the broadcast time stamp at a rate that is `ratio` times the old one."""
    start = _loop_tags(tags).get("start", 0)
    for name, values in tags.text.items():
        loop = _LOOP_TAG.fullmatch(name)
        if (loop or name.lower() == "time_reference") and (count := _count(values)):
            origin = start if loop and loop[1].lower() == "length" else 0
            values[:] = [str(round((origin + count) * ratio) - round(origin * ratio))]
            tags.outdated.append(name)


def loop_points(content: Content, tags: Tags) -> list[int]:
    """The first sample of each loop and the one after its last, from tags, a WAV's sampler chunk or AIFF's markers."""
    loop = _loop_tags(tags)
    points = [loop.get("start", 0), loop.get("end", 0), loop.get("start", 0) + loop.get("length", 0)]
    found = {chunk.name: chunk for chunk in chunks(content)}
    if smpl := found.get(b"smpl"):
        loops = content.peek(smpl.start + 36, min(smpl.size - 36, 24 * _MOST_LOOPS))
        for first, last in struct.iter_unpack("<8x2I8x", loops[: len(loops) // 24 * 24]):
            points += [first, last + 1]
    if (mark := found.get(b"MARK")) and b"INST" in found:
        markers = content.peek(mark.start + 2, min(mark.size - 2, 24 * _MOST_LOOPS))
        while len(markers) > 6:  # An id, a place, and a name that is padded to an even length
            points.append(int.from_bytes(markers[2:6], "big"))
            markers = markers[8 + markers[6] // 2 * 2 :]
    return [point for point in points if point]


def _loop_tags(tags: Tags) -> dict[str, int]:
    return {
        loop[1].lower(): _count(values) for name, values in tags.text.items() if (loop := _LOOP_TAG.fullmatch(name))
    }


def _count(values: list[str]) -> int:
    """0 for a place that is given as a time, which holds at any rate."""
    return int(values[0]) if re.fullmatch(r"\s*[0-9]{1,18}\s*", values[0]) else 0
