"""Putting new sound into a container, beside the untouched packets of everything else."""

import heapq
import io
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from wm_core.audio.buffer import Samples
from wm_core.audio.container import is_cover, open_container, packets, track_title
from wm_core.audio.rewrite._checking import incomplete_streams
from wm_core.audio.rewrite.coding import Coding
from wm_core.audio.rewrite.encoding import add_track, timed
from wm_core.audio.rewrite.formats import Format
from wm_core.audio.rewrite.original import Original
from wm_core.audio.tags.common import Tags, is_technical
from wm_core.audio.tags.reading import KINDS
from wm_core.audio.tracks import Track
from wm_core.errors import InputError

_KINDS = {"video": "the picture", "subtitle": "subtitles", "attachment": "attachments"}


@dataclass(frozen=True, eq=False)
class Sound:
    """What takes the place of a track. `samples` has the shape (n, channels), at the coding's rate."""

    track: Track
    samples: Samples
    coding: Coding


def mux(original: Original, sounds: list[Sound], tags: Tags, form: Format, path: Path) -> list[str]:
    """Write the file. Returns the kinds of stream that it cannot hold, or that did not arrive whole."""
    lost, copies = _mux(original, sounds, tags, form, path)
    return lost + incomplete_streams(original.content, path, copies)


def _mux(
    original: Original, sounds: list[Sound], tags: Tags, form: Format, path: Path
) -> tuple[list[str], dict[int, str]]:
    """The kinds of stream that were left out, and the kind of each that was copied, by its index in the original."""
    import av

    options = {"fflags": "+bitexact", **dict(form.options)}
    if form.family == "mov":
        options |= _mp4_options(original, sounds, tags)
    with ExitStack() as stack:
        source = None
        with suppress(InputError):  # Some files only libsndfile opens.
            source = stack.enter_context(open_container(original.content))
        output = av.open(str(path), "w", form.muxer, container_options=options, metadata_errors="surrogateescape")
        stack.enter_context(output)
        muxer = _Muxer(original, source, output, form)
        muxer.add_streams(sounds)
        _describe(output, tags, form)
        output.start_encoding()
        for packet in heapq.merge(muxer.copied_packets(), *muxer.encoded, key=_time):
            original.content.watch.check()
            output.mux(packet)
    return muxer.lost, muxer.copied


def has_named_keys(original: Original, tags: Tags, form: Format) -> bool:
    """Whether the tags are a camera's, such as com.apple.quicktime.make, which MP4 keeps in a list of their own."""
    return form.family == original.family == "mov" and any(name.startswith("com.") for name in tags.text)


def _mp4_options(original: Original, sounds: list[Sound], tags: Tags) -> dict[str, str]:
    named = has_named_keys(original, tags, original.format)
    # With the sound's rate as its clock, the file states the exact length and delay.
    return {"movflags": "+faststart" + "+use_metadata_tags" * named, "movie_timescale": str(sounds[0].coding.rate)}


class _Muxer:
    def __init__(self, original: Original, source: Any, output: Any, form: Format) -> None:
        self._original, self._source, self._output, self._form = original, source, output, form
        self._same_family = original.family == form.family
        self._copies: dict[int, Any] = {}
        self._origin = 0.0 if self._same_family or source is None else max(0, source.start_time or 0) / 1e6
        self.encoded: list[Iterator[Any]] = []
        self.lost: list[str] = []
        self.copied: dict[int, str] = {}

    def add_streams(self, sounds: list[Sound]) -> None:
        """In the order that they had."""
        if self._source is None:
            self._add_sound(sounds[0], None, alone=True)
            return
        by_index = {self._source.streams.audio[sound.track.number - 1].index: sound for sound in sounds}
        others = [s for s in self._source.streams if s.type != "audio" and not is_cover(s) and not _is_remade(s)]
        kept = [stream.index for stream in others if self._can_hold(stream)]
        kinds = {stream.index: _KINDS.get(stream.type, "data tracks") for stream in others}
        self.lost = list(dict.fromkeys(kind for index, kind in kinds.items() if index not in kept))
        self.copied = {index: kinds[index] for index in kept}
        for stream in self._source.streams:
            if stream.index in by_index:
                self._add_sound(by_index[stream.index], stream, alone=len(sounds) == 1 and not kept)
            elif stream.index in kept:
                self._copies[stream.index] = self._add_copy(self._output, stream)

    def copied_packets(self) -> Iterator[Any]:
        streams = [self._source.streams[index] for index in self._copies]
        for packet in packets(self._source, streams) if streams else ():
            shift = round(self._origin / packet.time_base)
            packet.pts, packet.dts = (None if stamp is None else stamp - shift for stamp in (packet.pts, packet.dts))
            packet.stream = self._copies[packet.stream.index]
            yield packet

    def _add_sound(self, sound: Sound, old: Any, alone: bool) -> None:
        stored = sound.track.stored
        begins_with_delay = stored.codec == sound.coding.codec and not stored.hides_delay
        drop_delay = begins_with_delay and not alone if self._form.hides_delay else self._same_family or not alone
        stream, encoded = add_track(self._output, sound.samples, sound.coding, drop_delay)
        if old is not None and self._form.tracks:
            self._label(stream, old)
        rate = sound.track.audio.sample_rate
        timeline = tuple((sample / rate, time - self._origin) for sample, time in stored.timeline)
        self.encoded.append(_for(stream, encoded if alone or not timeline else timed(encoded, timeline)))

    def _add_copy(self, output: Any, old: Any) -> Any:
        stream = output.add_stream_from_template(old, opaque=True)
        if old.type == "video":
            if old.sample_aspect_ratio:
                stream.codec_context.sample_aspect_ratio = old.sample_aspect_ratio
            if old.average_rate and self._form.family == "avi":
                stream.time_base = 1 / old.average_rate
            if self._same_family and self._form.family in ("mov", "avi"):
                stream.codec_context.codec_tag = old.codec_context.codec_tag  # Apple plays hvc1, but not hev1.
        self._label(stream, old)
        return stream

    def _label(self, stream: Any, old: Any) -> None:
        stream.disposition = old.disposition
        if self._original.family != "ogg":  # There they are the file's tags.
            stream.metadata.update({k: v for k, v in old.metadata.items() if not is_technical(k) and k != "name"})
            if title := track_title(old):
                stream.metadata["title"] = title
        if self._same_family and "handler_name" in old.metadata:
            stream.metadata["handler_name"] = old.metadata["handler_name"]
        if self._same_family and self._form.family == "mpegts":
            stream.id = old.id

    def _can_hold(self, old: Any) -> bool:
        import av

        if not (self._form.picture or (self._form.tracks and old.type != "video")):
            return False
        try:
            with av.open(io.BytesIO(), "w", self._form.muxer, metadata_errors="surrogateescape") as trial:
                if old.type == "attachment":
                    trial.add_stream("flac")
                self._add_copy(trial, old)
                trial.start_encoding()
        except (av.FFmpegError, ValueError):
            return False
        return old.type != "attachment" or self._form.muxer == "matroska"


def _is_remade(stream: Any) -> bool:
    """MP4 keeps chapters and a timecode in tracks, which the muxer makes anew."""
    if stream.type != "data" or "mov" not in stream.container.format.name:
        return False
    return "timecode" in stream.metadata or (stream.name == "bin_data" and stream.frames <= _chapter_count(stream) + 1)


def _chapter_count(stream: Any) -> int:
    return len(stream.container.chapters()) or -2


def _describe(output: Any, tags: Tags, form: Format) -> None:
    """The tags that are not left to mutagen."""
    if form.family in KINDS and form.family not in ("mov", "wav", "asf"):
        return
    output.metadata.update({name: "; ".join(values) for name, values in tags.text.items()})
    if form.family != "wav":
        output.set_chapters(
            [
                {"id": number, "start": round(1000 * chapter.start_s), "end": round(1000 * chapter.end_s)}
                | {"time_base": Fraction(1, 1000), "metadata": {"title": chapter.title}}
                for number, chapter in enumerate(tags.chapters, 1)
            ]
        )
    for number, picture in enumerate(tags.pictures if form.muxer == "matroska" else ()):
        ending = picture.mime.split("/")[-1].replace("jpeg", "jpg")
        output.add_attachment(picture.name or f"cover{number or ''}.{ending}", picture.mime, picture.data)


def _for(stream: Any, encoded: Iterator[Any]) -> Iterator[Any]:
    for packet in encoded:
        packet.stream = stream
        yield packet


def _time(packet: Any) -> float:
    stamp = packet.pts if packet.dts is None else packet.dts
    return float("-inf") if stamp is None else float(stamp * packet.time_base)
