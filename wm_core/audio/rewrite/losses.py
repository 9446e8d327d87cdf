"""Naming what a new file lacks. That is found by reading it, so the words hold for any pair of formats."""

import re
from pathlib import Path

import numpy as np

from wm_core.audio._chunks import chunks
from wm_core.audio.buffer import Audio
from wm_core.audio.container import is_cover, open_container
from wm_core.audio.rewrite.muxing import Sound
from wm_core.audio.rewrite.original import Original
from wm_core.audio.source import Content, opened
from wm_core.audio.stored import Stored
from wm_core.audio.tags.common import Tags

_CHUNKS = {
    b"smpl": "sampler loops", b"INST": "sampler loops", b"iXML": "iXML notes", b"cart": "cart data",
    b"acid": "loop tempo", b"basc": "loop tempo", b"axml": "ADM data",
}  # fmt: skip
_OWN_CHUNK = re.compile(rb"(?i)(?!junk|pad |fllr|fact|ds64|peak|fver|list|id3 |c2pa|name|auth|anno)\w[\w ]{3}")
"""Not padding, nor a part of the encoding, nor tags, which are compared on their own."""
_MOST_NAMES = 8
_FADED = 0.25  # of the power


def lost_tracks(original: Original, sounds: list[Sound]) -> list[str]:
    kept = {sound.track.number for sound in sounds}
    return [f"sound track {number}" for number in range(1, original.main.count + 1) if number not in kept]


def lost_tags(lost: Tags) -> list[str]:
    names = [*lost.text, *lost.other]
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    words = [f"the tag{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMES])}{more}"] * bool(names)
    return ["the cover art"] * bool(lost.pictures) + ["the chapters"] * bool(lost.chapters) + words


def lost_shape(original: Original, path: Path) -> list[str]:
    """PyAV cannot give Matroska an aspect ratio that the picture's own packets do not state."""
    if not original.picture:
        return []
    with opened(path, limited=False) as written:
        before, after = _pixel_shapes(original.content), _pixel_shapes(written)
    return ["the aspect ratio"] * (len(before) == len(after) and not np.allclose(before, after, rtol=0.005))


def _pixel_shapes(content: Content) -> list[float]:
    with open_container(content) as container:
        return [float(stream.sample_aspect_ratio or 1) for stream in container.streams.video if not is_cover(stream)]


def lost_chunks(original: Original) -> list[str]:
    """The parts of a WAV or AIFF file that only an exchange of its samples keeps."""
    names = (_CHUNKS.get(chunk.name) for chunk in chunks(original.content))
    return [f"the {words}" for words in dict.fromkeys(names) if words]


def _dropped_chunks(original: Original, path: Path) -> list[str]:
    """Any other chunk that a WAV or AIFF file lacks after it was encoded again in its own format."""
    with opened(path, limited=False) as written:
        known = {chunk.name for chunk in chunks(written)} | _CHUNKS.keys()
    names = (chunk.name for chunk in chunks(original.content) if chunk.name not in known)
    return [f"the chunk {name.decode().strip()}" for name in dict.fromkeys(names) if _OWN_CHUNK.fullmatch(name)]


def changes(sound: Sound, now: Stored, same_format: bool) -> list[str]:
    """How a track is stored otherwise than it was, each as the end of a sentence about the file."""
    was, coding, rate, found = sound.track.stored, sound.coding, sound.track.audio.sample_rate, []
    if coding.rate != rate and coding.codec != "opus":  # Opus is always decoded at 48 kHz.
        found.append(f"is written at {coding.rate:,} Hz, because its format has no {rate:,} Hz")
    if was.depth and coding.depth and coding.depth != was.depth:
        found.append(f"has {coding.depth} samples, because its format has no {was.depth} samples")
    if same_format and was.codec and was.codec != coding.codec and not (was.depth and coding.codec.startswith("pcm")):
        found.append(f"holds {coding.codec} sound, because {was.codec} cannot be encoded here")
    if was.layout not in ("", now.layout) and (was.layout not in ("mono", "stereo") or now.layout):
        instead = f"they are now labelled {now.layout}" if now.layout else "they are not labelled"
        found.append(f"cannot hold the channel layout {was.layout}: the channels keep their order, but {instead}")
    return found


def faded_channels(sound: Sound, heard: Audio) -> list[str]:
    """A lossy codec keeps only the bass of the channel that it takes for the LFE."""
    import av

    if sound.coding.depth or heard.channels < 3:
        return []
    layout = sound.track.stored.layout
    names = [channel.name for channel in av.AudioLayout(layout).channels] if layout else []
    before, after = (np.einsum("nc,nc->c", samples, samples) for samples in (sound.samples, heard.samples))
    faded = np.flatnonzero((after < _FADED * before) & (before > 1e-6 * before.max()))
    return [f"has lost most of the sound of channel {i + 1}" for i in faded if names[i : i + 1] != ["LFE"]]
