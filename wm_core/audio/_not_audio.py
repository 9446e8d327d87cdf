"""Saying what a file is, when it is not audio."""

import codecs
import re

from wm_core.audio.source import Content

_PLAYLIST = re.compile(
    r"\A\s*(?:#EXT(?:M3U|INF)|\[playlist\]|ffconcat )|<(?:playlist|asx|smil|MPD)\b|^\s*TRACK \d+ AUDIO"
    r"|\A(?:\s*#.*\n)*\s*(?:.+\.(?:mp3|wav|flac|m4a|ogg|opus|aac|aiff?|wma|mp4)|https?://\S+)\s*$",
    re.IGNORECASE | re.MULTILINE,
)
_KINDS = {
    rb"MThd": "a MIDI file, which holds notes",
    rb"PK\x03\x04|Rar!|7z\xbc\xaf|\x1f\x8b\x08": "an archive",
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8": "an image",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html)": "a web page",
    rb"version https://git-lfs": "a pointer to a file in Git LFS",
}


def why_unread(content: Content) -> str:
    """The end of a sentence about a file that FFmpeg does not open."""
    head = content.peek(0, 2048)
    if head[4:8] == b"ftyp":
        return "is an MP4 file whose index is missing or damaged"
    for pattern, kind in _KINDS.items():
        if re.match(pattern, head):
            return f"is {kind}, not audio"
    wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = head.decode("utf-16" if wide else "utf-8-sig", "replace").replace("\r", "\n")
    named = content.label.lower().endswith((".m3u'", ".m3u8'", ".pls'", ".cue'"))
    if "\0" not in text and (named or _PLAYLIST.search(re.sub(r"\s*\n\s*", "\n", text))):
        return "is a playlist, not audio: give the files that it lists"
    return "is not audio in a known format, or it is corrupt"
