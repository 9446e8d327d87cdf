"""The second reader, libsndfile. FFmpeg refuses some sound files, and reads others as noise without a word."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from wm_core.audio._callbacks import lent
from wm_core.audio.buffer import Audio, checked, checked_rate
from wm_core.audio.container import open_container
from wm_core.audio.source import Content
from wm_core.audio.stored import DEPTHS, Stored, subtype_of
from wm_core.errors import InputError
from wm_core.limits import limits

_FAMILIES = {
    b"RIFF": "wav",
    b"RIFX": "wav",
    b"RF64": "wav",
    b"riff": "w64",
    b"FORM": "aiff",
    b".snd": "au",
    b"dns.": "au",
    b"caff": "caf",
    b"NIST": "nistsphere",
}
"""The files that libsndfile is shown, by their first bytes, with FFmpeg's name for each."""
_MPEG_IN_WAV = (b"\x50\0", b"\x55\0")  # libsndfile's MPEG decoder prints its complaints.
_PROBE_FRAMES = 16_384
_SOUND_SIZE = re.compile(r"^ *(?:data|SSND|Data Size) *: (-?\d+)(?: \(should be (\d+)\))?", re.MULTILINE)


def plain_family(content: Content) -> str:
    """The family of a file that is of those which hold one sound track and no picture, or else empty."""
    if _is_refused_vorbis(content):
        return "ogg"
    return "" if content.peek(8, 4) == b"AVI " else _FAMILIES.get(content.peek(0, 4), "")


def _is_refused_vorbis(content: Content) -> bool:
    """Some files have their headers twice. FFmpeg does not open those, and libvorbis skips the second set."""
    if (content.peek(0, 4), content.peek(28, 7)) != (b"OggS", b"\x01vorbis"):
        return False
    try:
        with open_container(content):
            return False
    except InputError:
        return True


@contextmanager
def open_sndfile(content: Content) -> Iterator[Any]:
    """A `soundfile.SoundFile`, or None for a file that is not libsndfile's to read."""
    head = content.peek(0, 22)
    if not plain_family(content) or (head[12:16] == b"fmt " and head[20:] in _MPEG_IN_WAV):
        yield None
        return
    import soundfile

    content.seek(0)
    with lent(content, content.watch) as source:
        try:
            file = soundfile.SoundFile(source, "r")
        except soundfile.SoundFileError:
            yield None
        else:
            with file:
                yield file


def is_surely_sound(content: Content) -> bool:
    """Whether this is a whole 16-bit WAV file of real samples, which libsndfile reads many times faster.

    Such a file can also hide a DTS or MPEG stream, which FFmpeg is slow to rule out. A stream looks like white noise.
    """
    with open_sndfile(content) as file:
        if file is None or (file.format, file.subtype) != ("WAV", "PCM_16") or not file.frames:
            return False
        sizes = _SOUND_SIZE.search(file.extra_info)
        file.seek(file.frames // 2)
        probe = file.read(_PROBE_FRAMES, "int16", always_2d=True).astype(float)
    smooth = (probe[1:] * probe[:-1]).sum() > 0.5 * (probe * probe).sum()
    return bool(sizes and int(sizes[1]) > 0 and not sizes[2] and smooth)


def knows_better(content: Content, codec: str | None) -> bool:
    """Whether libsndfile should read a file in which FFmpeg found `codec`, or nothing that it can decode."""
    with open_sndfile(content) as file:
        subtype = file.subtype if file is not None else None
    if content.peek(0, 4) == b"RIFX":  # FFmpeg takes its samples for little-endian.
        return True
    if subtype is None or codec is None:
        return subtype is not None
    if subtype.startswith(("G72", "NMS", "GSM")):
        return True
    return codec.startswith("pcm_") and subtype != subtype_of(codec)


def read_sndfile(content: Content, codec: str | None) -> tuple[Audio, Stored]:
    """`codec` is what FFmpeg took the sound for."""
    import soundfile

    label = content.label
    with open_sndfile(content) as file:
        if file is None:
            raise InputError(f"{label} is a big-endian WAV file in an encoding that cannot be read, or it is corrupt.")
        limits().check_audio(file.frames, checked_rate(file.samplerate, label), file.channels, label)
        padded = codec == "pcm_f24le" and file.subtype == "PCM_32"
        try:
            samples = file.read(file.frames, "int32" if padded else "int16" if file.subtype == "PCM_16" else "float32")
        except soundfile.SoundFileError as error:
            raise InputError(f"{label} is corrupt: its sound cannot be decoded.") from error
        if padded and (samples & 0xFF).any():  # 24 bits in four bytes, and in the lower three, as ALSA records them
            samples <<= 8
        audio = checked(Audio(samples, file.samplerate), label)
        if file.subtype == "VORBIS":
            return audio, Stored(codec="vorbis", bit_rate=round(8 * content.size / audio.seconds), variable_rate=True)
        subtype = "PCM_24" if padded else file.subtype
        mask = re.search(r"Channel Mask *: (0x[0-9A-F]*[1-9A-F]0*)\b", file.extra_info)
        layout = mask[1] if mask else content.channel_mask
        return audio, Stored(subtype=subtype, depth=DEPTHS.get(subtype, ""), layout=_named(layout, audio))


def sound_bytes(content: Content) -> tuple[int, int] | None:
    """How many bytes of sound the header states and how many are there, as libsndfile's log of it tells."""
    with open_sndfile(content) as file:
        found = _SOUND_SIZE.search(file.extra_info) if file is not None else None
    return (int(found[1]), int(found[2] or found[1])) if found else None


def _named(mask: str, audio: Audio) -> str:
    import av

    try:
        layout = av.AudioLayout(mask)
    except ValueError:
        return ""
    return layout.name if layout.nb_channels == audio.channels else ""
