"""Giving a new file the tags of the one that it was made from."""

from pathlib import Path
from types import ModuleType
from typing import Any

from wm_core.audio.source import Content, opened
from wm_core.audio.tags.common import CHANNEL_MASK, Tags
from wm_core.audio.tags.reading import KINDS, native_tags, open_native, read_tags

_SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR"
_ID3V1_BYTES = 128


def copy_tags(source: Content, source_family: str, tags: Tags, path: Path, family: str) -> None:
    """Tags of a kind that both formats have are copied as they are. The rest of `tags` is then translated."""
    adopted, version = [], 4
    for module, native in native_tags(source, source_family):
        if module not in adopted and (target := _open(path, family, module)):
            version = 3 if getattr(native.tags, "version", ()) == (2, 3, 0) else version
            module.adopt(target[1], native)
            for key in list(target[1].tags.keys()):
                if key.split(":")[-1].lower() in map(str.lower, tags.outdated):
                    del target[1].tags[key]
            _save(target[1], path, version)
            adopted.append(module)
    if source_family == family == "mp3":
        _copy_trailers(source, path)
    missing = tags.without(tags_of(path, family))
    if (missing.text or missing.pictures or missing.chapters) and (target := _open(path, family, None)):
        module, file = target
        # A program reads either the INFO list of a WAV file or its ID3 chunk, so the chunk gets everything.
        module.write(file, tags if family == "wav" and not adopted else missing)
        _save(file, path, version)


def tags_of(path: Path, family: str) -> Tags:
    with opened(path, limited=False) as content:
        return read_tags(content, family)


def state_layout(path: Path, layout: str) -> None:
    """FFmpeg leaves the channel mask out of a FLAC file whose layout is merely close to the usual one."""
    import av
    from mutagen.flac import FLAC

    speakers, names = _SPEAKERS.split(), [channel.name for channel in av.AudioLayout(layout).channels]
    if set(names) <= set(speakers):
        file = FLAC(path)
        file[CHANNEL_MASK] = f"0x{sum(1 << speakers.index(name) for name in names):04X}"
        file.save()


def _open(path: Path, family: str, wanted: ModuleType | None) -> tuple[ModuleType, Any] | None:
    """The file's tags of the wanted kind, or of its usual kind."""
    for kind in KINDS.get(family, []):
        with path.open("rb") as stream:
            pair = open_native(stream, *kind)
        if pair and wanted in (None, pair[0]):
            if pair[1].tags is None:
                pair[1].add_tags()
            return pair
    return None


def _save(file: Any, path: Path, id3_version: int) -> None:
    is_id3 = hasattr(file.tags, "getall")
    if is_id3 and id3_version == 3 and "TDRC" in file.tags:
        file.tags.update_to_v23()
    file.save(path, **({"v2_version": id3_version, "v23_sep": None} if is_id3 else {}))


def _copy_trailers(source: Content, path: Path) -> None:
    last = source.peek(source.size - _ID3V1_BYTES, _ID3V1_BYTES)
    with path.open("ab") as file:
        file.write(b"".join(source.trailers.values()) + last * last.startswith(b"TAG"))
