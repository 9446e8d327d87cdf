"""Opening a file with the FFmpeg inside PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from wm_core.audio._callbacks import lent
from wm_core.audio._not_audio import why_unread
from wm_core.audio.source import Content
from wm_core.errors import InputError

# Only formats that hold their own sound, and no protocol at all: a playlist cannot make FFmpeg open anything.
_FORMATS = (
    "wav,w64,aiff,caf,au,nistsphere,flac,wv,ape,tta,mp3,aac,ac3,eac3,amr,ogg,mov,matroska,avi,asf,flv,mpeg,mpegts"
)
OPTIONS = {"format_whitelist": _FORMATS, "protocol_whitelist": "none"}


@contextmanager
def open_container(content: Content) -> Iterator[Any]:
    """Tags that are not UTF-8 come back with surrogates, so that they can be written again as they were."""
    import av

    content.seek(0)
    with lent(content, content.watch) as file:
        try:
            container = av.open(file, "r", container_options=dict(OPTIONS), metadata_errors="surrogateescape")
        except av.FFmpegError as error:
            raise InputError(f"{content.label} {why_unread(content)}.") from error
        with container:
            yield container


def packets(container: Any, *streams: Any) -> Iterator[Any]:
    """The packets up to the end, or up to where the container breaks."""
    import av

    with suppress(av.FFmpegError, IndexError):  # PyAV raises IndexError when a stream appears in mid-file.
        yield from (packet for packet in container.demux(*streams) if packet.size)


def format_name(container: Any) -> str:
    """FFmpeg's name for the family: "mov" is also MP4, and "matroska" also WebM."""
    return container.format.name.split(",")[0]


def main_track(container: Any) -> Any:
    return container.streams.best("audio") or container.streams.audio[0]


def is_cover(stream: Any) -> bool:
    """FFmpeg shows cover art as a video stream."""
    return stream.type == "video" and bool(stream.disposition & type(stream.disposition).attached_pic)


def track_title(stream: Any) -> str:
    """MP4 has two places for a title, and programs put their own name in one of them."""
    tags = {name.lower(): value for name, value in stream.metadata.items()}
    handler = tags.get("handler_name", "")
    stock = any(word in handler.lower() for word in ("handle", "core media", "iso media", "gpac", "gopro"))
    return legible(tags.get("title") or tags.get("name") or ("" if stock else handler))


def legible(text: str) -> str:
    """Old tags are in Windows' western code page more often than in any other."""
    raw = text.encode("utf-8", "surrogateescape")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
