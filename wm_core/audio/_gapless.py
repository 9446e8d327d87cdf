"""iTunes' record of an encoder's delay and padding, iTunSMPB, which FFmpeg applies in part or not at all."""

import re
from dataclasses import replace
from typing import Any

from wm_core.audio.buffer import Audio
from wm_core.audio.source import Content
from wm_core.audio.stored import Stored
from wm_core.audio.tags.reading import native_tags

_MP3_DECODER_DELAY, _LAME_DELAY = 529, 576
_SLACK_FRAMES = 2304


def without_padding(audio: Audio, stored: Stored, content: Content, container: Any) -> tuple[Audio, Stored]:
    """The samples that were encoded. A tag that does not fit the sound was copied from another file, and is ignored."""
    mp3 = container.format.name == "mp3"
    if len(stored.timeline) != 1 or (stored.hides_delay if mp3 else "mov" not in container.format.name):
        return audio, stored
    text = _from_id3(content) if mp3 else container.metadata.get("iTunSMPB", "")
    if not (fields := re.match(r"\s*\w+" + r" ([\dA-Fa-f]+)" * 3, text)):
        return audio, stored
    delay, padding, length = (int(field, 16) for field in fields.groups())
    start = 0 if stored.hides_delay else delay
    # iTunes leaves the decoder's own delay out of the count. Programs that tag LAME's output may count it.
    if mp3 and padding >= _MP3_DECODER_DELAY and delay != _LAME_DELAY + _MP3_DECODER_DELAY:
        start += _MP3_DECODER_DELAY
    if not (length and 0 <= len(audio.samples) - start - length <= padding + _SLACK_FRAMES):
        return audio, stored
    timeline = ((0, stored.timeline[0][1] + start / audio.sample_rate),)
    trimmed = Audio(audio.samples[start : start + length], audio.sample_rate)
    return trimmed, replace(stored, timeline=timeline, hides_delay=True)


def _from_id3(content: Content) -> str:
    for _, native in native_tags(content, "") if content.offset else ():
        for frame in native.tags.values():
            if getattr(frame, "desc", "").lower() == "itunsmpb":
                return str(frame)
    return ""
