"""Telling that a file has lost its end. FFmpeg reads such a file in silence."""

import math
import re

from wm_core.audio._chunks import chunks
from wm_core.audio.sndfile import sound_bytes
from wm_core.audio.source import Content

_UNKNOWN_SIZE = 0x7F00_0000  # Programs that stream WAV or AIFF write 0 or a size near 2 or 4 GiB.
_UNKNOWN_LONG_SIZE = 1 << 56
_SLACK_BYTES = 64  # Some programs count the header, or a pad byte that they do not write.
_LONGEST_OGG_PAGE = 65_307
_SLACK_SECONDS = 0.15  # A stated length may include the codec's delay and padding.


def is_truncated(content: Content, format_name: str, stated_seconds: float, decoded_seconds: float) -> bool:
    """False where the format cannot tell: a streamed WAV, a browser's WebM, bare AAC, MP3 with no length frame."""
    head = content.peek(0, 256)
    if (stated := _stated_size(content, head)) is not None:
        return content.size + _SLACK_BYTES < stated < _UNKNOWN_LONG_SIZE
    if sizes := sound_bytes(content):  # The size of the whole file is often wrong where that of the sound is right.
        return sizes[1] + _SLACK_BYTES < sizes[0] < _UNKNOWN_SIZE
    if head[:4] in (b"RIFF", b"RIFX", b"FORM"):
        size = int.from_bytes(head[4:8], "little" if head[:4] == b"RIFF" else "big")
        return content.size + _SLACK_BYTES < size < _UNKNOWN_SIZE
    if format_name == "ogg":
        return _ogg_is_cut(content.peek(content.size - _LONGEST_OGG_PAGE, _LONGEST_OGG_PAGE))
    if format_name == "matroska":
        return _matroska_size(head) > content.size
    has_length_frame = format_name == "mp3" and any(mark in head for mark in (b"Xing", b"Info", b"VBRI"))
    if format_name in ("flac", "mov", "wv", "tta", "ape") or has_length_frame:
        return decoded_seconds < stated_seconds - _SLACK_SECONDS
    return False


def _stated_size(content: Content, head: bytes) -> int | None:
    """Where a CAF, RF64, Wave64 or NIST file says that its sound ends. None for any other."""
    if head[:4] in (b"caff", b"RF64"):
        return next((chunk.start + chunk.size for chunk in chunks(content) if chunk.name == b"data"), 0)
    if head[:4] == b"riff":
        return int.from_bytes(head[16:24], "little")
    if not (nist := re.match(rb"NIST_1A\s+(\d{1,6})", head)):
        return None
    header = content.peek(0, int(nist[1]))
    counts = dict(re.findall(rb"(sample_count|channel_count|sample_n_bytes) -\w+ (\d{1,18})", header))
    return len(header) + math.prod(map(int, counts.values()))


def _ogg_is_cut(tail: bytes) -> bool:
    """Whether the last page is incomplete. The end-of-stream flag is no guide: recorders often leave it out."""
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27:
        return True
    return len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])


def _matroska_size(head: bytes) -> int:
    """Where the segment says it ends, or 0 if it does not say."""
    _, found, rest = head.partition(b"\x18\x53\x80\x67")
    if not (found and rest):
        return 0
    width = 9 - rest[0].bit_length()
    unknown = (1 << 7 * width) - 1
    size = int.from_bytes(rest[:width], "big") & unknown
    return 0 if size == unknown else len(head) - len(rest) + width + size
