"""ID3, the tags of MP3, which WAV and AIFF also carry."""

from typing import Any

from mutagen import id3

from wm_core.audio.tags.common import Chapter, Picture, Tags, common_name, is_technical, own_name

_UTF8 = 3
_OLD_DATES = {"TYER": "date", "TORY": "originaldate"}
_SEEKING = ("MLLT", "ASPI", "SEEK")  # They count the bytes of the old sound.
_STRUCTURE = ("CTOC", "TDAT", "TIME", *_SEEKING)


def read(native: Any) -> Tags:
    tags = Tags()
    for frame in native.values():
        kind = frame.FrameID
        if kind == "APIC":
            tags.pictures.append(Picture(frame.data, frame.mime, int(frame.type), frame.desc))
        elif kind == "CHAP":
            title = str(frame.sub_frames.get("TIT2", ""))
            tags.chapters.append(Chapter(frame.start_time / 1000, frame.end_time / 1000, title))
        elif kind == "USLT":
            tags.add("lyrics", [frame.text])
        elif kind in _STRUCTURE or _is_manifest(frame):
            continue
        elif kind == "COMM" or kind.startswith("T"):
            name = _OLD_DATES.get(kind) or common_name(getattr(frame, "desc", "") or kind, "id3")
            tags.add(name, frame.genres if kind == "TCON" else [str(text) for text in frame.text])
        elif kind.startswith("W"):
            tags.add(getattr(frame, "desc", "") or kind, [frame.url])
        elif kind not in tags.other:
            tags.other.append(kind)
    tags.chapters.sort(key=lambda chapter: chapter.start_s)
    return tags


def adopt(file: Any, source: Any) -> None:
    for key, frame in source.tags.items():
        if not (is_technical(getattr(frame, "desc", "")) or _is_manifest(frame) or frame.FrameID in _SEEKING):
            file.tags[key] = frame


def _is_manifest(frame: Any) -> bool:
    """Whether it holds Content Credentials, whose signature covers the old sound."""
    return getattr(frame, "FrameID", "") == "GEOB" and "c2pa" in frame.mime.lower()


def write(file: Any, tags: Tags) -> None:
    add = file.tags.add
    for name, values in tags.text.items():
        kind = own_name(name, "id3")
        if kind:
            add(id3.Frames[kind](encoding=_UTF8, text="\n".join(values) if kind == "USLT" else values))
        else:
            add(id3.TXXX(encoding=_UTF8, desc=name, text=values))
    for picture in tags.pictures:
        description = picture.description
        while f"APIC:{description}" in file.tags:  # No two pictures may share one.
            description += " "
        add(id3.APIC(encoding=_UTF8, mime=picture.mime, type=picture.kind, desc=description, data=picture.data))
    names = [f"ch{number}" for number in range(len(tags.chapters))]
    for name, chapter in zip(names, tags.chapters, strict=True):
        start, end = (max(0, round(1000 * seconds)) for seconds in (chapter.start_s, chapter.end_s))
        title = [id3.TIT2(encoding=_UTF8, text=chapter.title)]
        add(id3.CHAP(element_id=name, start_time=start, end_time=end, sub_frames=title))
    if names:
        flags = id3.CTOCFlags.TOP_LEVEL | id3.CTOCFlags.ORDERED
        add(id3.CTOC(element_id="toc", flags=flags, child_element_ids=names[:255]))
