"""What a file says about itself. mutagen knows the tags of audio formats in full, and FFmpeg those of all others."""

import io
import re
from contextlib import suppress
from importlib import import_module
from itertools import islice
from types import ModuleType
from typing import Any

from wm_core.audio._chunks import chunks
from wm_core.audio.container import is_cover, legible, open_container, packets
from wm_core.audio.source import Content
from wm_core.audio.tags.common import FRONT_COVER, Chapter, Picture, Tags, common_name
from wm_core.errors import InputError

_ID3, _APE = ("id3", "id3.ID3FileType"), ("ape", "apev2.APEv2File")
_OGG = ("oggvorbis.OggVorbis", "oggopus.OggOpus", "oggflac.OggFLAC", "oggspeex.OggSpeex", "oggtheora.OggTheora")
KINDS = {
    "mp3": [_ID3, _APE],
    "aac": [_ID3],
    "wav": [("id3", "wave.WAVE")],
    "aiff": [("id3", "aiff.AIFF")],
    "flac": [("vorbis", "flac.FLAC")],
    "ogg": [("vorbis", name) for name in _OGG],
    "mov": [("mp4", "mp4.MP4")],
    "asf": [("asf", "asf.ASF")],
    "wv": [_APE],
    "ape": [_APE],
    "tta": [_APE],
}
"""For each family of files, (the module here that knows a kind of tags, mutagen's class), the usual kind first."""
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_IMAGES = {"mjpeg": "image/jpeg"}


def native_tags(content: Content, family: str) -> list[tuple[ModuleType, Any]]:
    """(module, mutagen file) for each kind of tags that the file has. Any file may start with ID3."""
    kinds = KINDS.get(family, [])
    found = []
    for kind in dict.fromkeys(kinds + [_ID3] * bool(content.offset)):
        buried = kind == _APE and content.trailers  # mutagen does not look behind most other tags.
        found.append(open_native(io.BytesIO(content.peek(0, content.size)) if buried else content.whole_file(), *kind))
    return [pair for pair in found if pair and pair[1].tags is not None]


def open_native(file: Any, module: str, class_name: str) -> tuple[ModuleType, Any] | None:
    home, name = class_name.split(".")
    as_found = {"translate": False, "load_v1": False} if module == "id3" else {}
    with suppress(Exception):  # mutagen answers a file of another kind, or a damaged one, with errors of many kinds.
        native = getattr(import_module(f"mutagen.{home}"), name)(fileobj=file, **as_found)
        return import_module(f"{__package__}.{module}"), native
    return None


def read_tags(content: Content, family: str) -> Tags:
    tags, natives = Tags(), native_tags(content, family)
    for module, native in natives:
        tags = tags.merged(module.read(native.tags))
        tags.other += ["CUESHEET block"] * bool(family == "flac" and vars(native).get("cuesheet"))
    if content.offset and not any(hasattr(native.tags, "getall") for _, native in natives):
        tags.other.append("a damaged ID3 tag")
    with suppress(InputError), open_container(content) as container:  # Some files only libsndfile opens.
        tags = tags.merged(_as_ffmpeg_sees(container))
    tags.other += list(content.trailers) + ["XMP"] * bool(_xmp_box(content))
    if "lyrics" not in tags.text and (lyrics := content.trailers.get("Lyrics3")):
        field = re.search(rb"LYR(\d{5})", lyrics)
        text = lyrics[field.end() :][: int(field[1])] if field else lyrics[11:-9] * lyrics.endswith(b"END")
        tags.add("lyrics", [text.decode("latin-1")])
    return tags


def _xmp_box(content: Content) -> bytes:
    """The box in which video editors put an MP4 file's metadata, which neither FFmpeg nor mutagen copies."""
    for chunk in chunks(content):
        if chunk.name == b"uuid" and content.peek(chunk.start, 16) == _XMP:
            body = content.peek(chunk.start, chunk.size)
            return (len(body) + 8).to_bytes(4, "big") + b"uuid" + body
    return b""


def _as_ffmpeg_sees(container: Any) -> Tags:
    tags = Tags()
    for name, value in container.metadata.items():
        tags.add(common_name(legible(name), "vorbis"), [legible(value)])
    for chapter in container.chapters():
        start, end = (float(chapter[edge] * chapter["time_base"]) for edge in ("start", "end"))
        titles = (value for name, value in chapter["metadata"].items() if name.lower() == "title")
        tags.chapters.append(Chapter(start, max(start, end), legible(next(titles, ""))))
    covers = [stream for stream in container.streams if is_cover(stream) and stream.codec_context]
    tags.pictures += map(_picture, islice(packets(container, covers), len(covers)))
    return tags


def _picture(packet: Any) -> Picture:
    codec, about = packet.stream.codec_context.name, packet.stream.metadata
    kind = {"Cover (back)": 4, "Other": 0}.get(about.get("comment"), FRONT_COVER)
    description, name = (legible(about.get(key, "")) for key in ("title", "filename"))
    return Picture(bytes(packet), _IMAGES.get(codec, f"image/{codec}"), kind, description, name)
