"""Uncompressed files: a copy with the samples exchanged, so that every other byte stays, whatever it means."""

import errno
import io
import os
import shutil
import zlib
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from wm_core.audio._callbacks import lent
from wm_core.audio.buffer import BLOCK, Samples
from wm_core.audio.rewrite._checking import crc_of
from wm_core.audio.rewrite.coding import rounded
from wm_core.audio.rewrite.original import Original
from wm_core.audio.sndfile import open_sndfile, sound_bytes

_WIDTHS = {
    **dict.fromkeys(("PCM_U8", "PCM_S8", "ULAW", "ALAW"), 1),
    **{"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8},
}


@dataclass(frozen=True)
class Place:
    """Where the samples lie in a file's content, and how they are spelled."""

    offset: int
    subtype: str
    endian: str


def find_samples(original: Original) -> Place | None:
    """None unless the bytes at the place that libsndfile seeks to are the very samples that were read."""
    content, track = original.content, original.main
    sizes = sound_bytes(content)
    if not track.stored.whole or (sizes and sizes[0] != sizes[1]):  # A streamed file deserves a true header.
        return None
    with open_sndfile(content) as file:
        if file is None or file.subtype not in _WIDTHS or file.frames != len(track.audio.samples):
            return None
        file.seek(0)
        offset, subtype = content.tell(), file.subtype
    places = (Place(offset, subtype, endian) for endian in ("LITTLE", "BIG"))
    return next((place for place in places if _holds(original, place)), None)


def exchange_samples(original: Original, place: Place, samples: Samples, file: BinaryIO) -> None:
    """Write the copy to `file`, and read it back against the original and the new samples."""
    import soundfile

    source, crc = original.content.whole_file(), 0
    shutil.copyfileobj(source, file)
    first = file.seek(original.content.offset + place.offset)
    depth = original.main.stored.depth or "16-bit"
    for start in range(0, len(samples), 16 * BLOCK):
        raw, block = io.BytesIO(), rounded(samples[start : start + 16 * BLOCK], depth)
        if depth == "16-bit":  # libsndfile converts floats slowly.
            block = (block * 2**15).astype(np.int16)
        with lent(raw) as sink:
            soundfile.write(sink, block, 1, place.subtype, place.endian, "RAW")
        file.write(raw.getbuffer())
        crc = zlib.crc32(raw.getbuffer(), crc)
    last, size = first + samples.size * _WIDTHS[place.subtype], source.seek(0, os.SEEK_END)
    file.flush()
    expected = [crc_of(source, 0, first), crc, crc_of(source, last, size)]
    found = [crc_of(file, *span) for span in ((0, first), (first, last), (last, size))]
    if (found, file.seek(0, os.SEEK_END)) != (expected, size):
        raise OSError(errno.EIO, "what was written did not read back the same")


def _holds(original: Original, place: Place) -> bool:
    """Compares the loudest block, since silence reads the same in either byte order."""
    import soundfile

    audio = original.main.audio
    samples, width = audio.samples.reshape(-1, audio.channels), _WIDTHS[place.subtype] * audio.channels
    loudest = int(samples.argmax() if samples.max() > 0 else samples.argmin())
    start = max(0, loudest // audio.channels - 512)
    expected = samples[start : start + 1024]
    raw = io.BytesIO(original.content.peek(place.offset + start * width, len(expected) * width))
    spelling = {"format": "RAW", "subtype": place.subtype, "endian": place.endian}
    with lent(raw) as file:
        found, _ = soundfile.read(
            file, dtype="float32", always_2d=True, samplerate=1, channels=audio.channels, **spelling
        )
    return np.array_equal(found, expected)
