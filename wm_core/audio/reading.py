"""The one way in for audio files."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from wm_core.audio._gapless import without_padding
from wm_core.audio.buffer import Audio, checked, checked_rate
from wm_core.audio.container import format_name, main_track, open_container, packets
from wm_core.audio.sndfile import is_surely_sound, knows_better, plain_family, read_sndfile
from wm_core.audio.source import Content, Source, opened
from wm_core.audio.stored import Stored, depth_of, subtype_of
from wm_core.audio.truncation import is_truncated
from wm_core.errors import InputError, TokenmarkWarning
from wm_core.limits import limits

_LONGEST_PACKET_SECONDS = 30
_USUAL_PACKETS_PER_SECOND = 150
_PADDING_FRAMES = 2048
_JUMP_SECONDS = 0.015  # Timestamps that stray less than this from the count of samples are only rounded.


def load(source: Source) -> Audio:
    """Read the sound of an audio or video file, given as a path, bytes or a binary file, whatever it is called.

    The rate and the channels are the file's; one channel has shape (n,). A file that is cut short or partly damaged
    is read as far as it can be, with a TokenmarkWarning. Of several sound tracks, this is the main one.
    """
    with opened(source) as content:
        return read_track(content)[0]


def read_track(content: Content, index: int | None = None) -> tuple[Audio, Stored]:
    """One sound track, or the main one."""
    audio, stored, warning = _read_track(content, index)
    if warning:
        warnings.warn(warning, TokenmarkWarning, stacklevel=3)
    return audio, stored


def _read_track(content: Content, index: int | None) -> tuple[Audio, Stored, str]:
    """With a sentence on what is wrong with the track, if anything is."""
    label = content.label if index is None else f"Sound track {index + 1} of {content.label}"
    codec, packet_count = (None, 0) if is_surely_sound(content) else _survey(content, index, label)
    if codec is None or knows_better(content, codec):
        (audio, stored), family, stated_seconds = read_sndfile(content, codec), plain_family(content), 0.0
    else:
        with _sound_track(content, index, label) as stream:
            family, stated_seconds = format_name(stream.container), _seconds(stream.duration, stream)
            decoded, stored = _decode(stream, packet_count, label)
            audio, stored = without_padding(decoded, stored, content, stream.container)
            stated_seconds -= decoded.seconds - audio.seconds
    if is_truncated(content, family, stated_seconds, audio.seconds):
        problem = "is cut short"
    elif not stored.whole:
        problem = "is partly damaged"
    else:
        return audio, stored, ""
    return audio, replace(stored, whole=False), f"{label} {problem}; {audio.seconds:.1f} s of it were read."


def _survey(content: Content, index: int | None, label: str) -> tuple[str | None, int]:
    """FFmpeg's name for the codec and the number of packets, or None where only libsndfile opens the file."""
    try:
        with _sound_track(content, index, label) as stream:
            return stream.codec_context.name, _count_packets(stream, content, label)
    except InputError:
        if not knows_better(content, None):
            raise
    return None, 0


@contextmanager
def _sound_track(content: Content, index: int | None, label: str) -> Iterator[Any]:
    with open_container(content) as container:
        if not container.streams.audio:
            raise InputError(f"{label} has no sound track.")
        stream = main_track(container) if index is None else container.streams.audio[index]
        if stream.codec_context is None:
            raise InputError(f"{label} holds sound in a codec that cannot be decoded.")
        yield stream


def _packets(stream: Any) -> Iterator[Any]:
    return packets(stream.container, stream)


def _seconds(ticks: int | None, stream: Any) -> float:
    return float(ticks * stream.time_base) if ticks and stream.time_base else 0.0


def _packet_seconds(packet: Any, tick_seconds: float) -> float:
    """A packet's length. One that no codec has is a gap in the timeline or a wrapped number, and counts as nothing."""
    seconds = (packet.duration or 0) * tick_seconds
    return seconds if 0 < seconds < _LONGEST_PACKET_SECONDS else 0


def _count_packets(stream: Any, content: Content, label: str) -> int:
    """Walk the file without decoding, to refuse one that is too long at once, whatever its header says."""
    limit, count, seconds, tick_seconds = limits(), 0, 0.0, _seconds(1, stream)
    rate, channels = stream.codec_context.sample_rate, stream.codec_context.channels

    def check(length: float) -> None:  # The decoder's count settles the last second, which may be codec padding.
        limit.check_audio((length - 1) * rate, rate, channels, label)

    check(0)
    for count, packet in enumerate(_packets(stream), 1):
        seconds += _packet_seconds(packet, tick_seconds)
        if count == _USUAL_PACKETS_PER_SECOND * limit.seconds:  # Too many to walk: judge by the bytes so far.
            check(seconds * content.size / max(content.tell(), 1))
        elif count % 1024 == 0:
            check(seconds)
    check(seconds)
    return count


def _decode(stream: Any, packet_count: int, label: str) -> tuple[Audio, Stored]:
    import av

    limit, sink, lost, seconds = limits(), _Sink(label), 0, 0.0
    tick_seconds, size, sizes, start = _seconds(1, stream), 0, set(), None
    for done, packet in enumerate(_packets(stream), 1):
        try:
            sink.add(stream.decode(packet))
        except av.FFmpegError:
            lost += 1
        start = _seconds(packet.pts, stream) if start is None else start
        size += packet.size
        sizes.add(packet.size)
        seconds += _packet_seconds(packet, tick_seconds)
        # Where the packets understate their lengths too, the part decoded so far predicts the whole.
        understated = sink.frames > (1.05 * seconds + 1) * sink.rate
        frames = sink.frames * packet_count / done if understated else sink.frames
        limit.check_audio(frames, sink.rate, sink.channels, label)
    with suppress(av.FFmpegError):
        sink.add(stream.decode(None))
    if 2 * lost > packet_count:
        raise InputError(f"{label} is corrupt: most of its sound cannot be decoded.")
    # FFmpeg leaves the last block of AAC and Vorbis a little long or short, where the container knows better.
    context, codec = stream.codec_context, stream.codec_context.codec.canonical_name
    exact = format_name(stream.container) in ("mov", "ogg") and codec != "opus"
    audio = checked(sink.finish(_seconds(stream.duration, stream) if exact else 0), label)
    variable = len(sizes) > 3
    measured = (variable and codec != "vorbis") or not context.bit_rate
    bit_rate = round(8 * size / max(seconds, audio.seconds)) if measured else context.bit_rate
    return audio, Stored(
        codec=codec,
        subtype=subtype_of(codec),
        depth=depth_of(codec, sink.sample_format),
        layout="" if sink.layout.name.endswith(" channels") else sink.layout.name,
        bit_rate=bit_rate * (2 if "HE-AAC" in (context.profile or "") else 1),  # as plain AAC would need
        variable_rate=variable,
        timeline=tuple(sink.timeline),
        hides_delay=bool(sink.timeline) and sink.timeline[0][1] > (start or 0) + 0.001,
        whole=not lost,
    )


class _Sink:
    """Collects frames as float32, at the rate and channels of the first, in one buffer that grows in place."""

    def __init__(self, label: str) -> None:
        self.frames = self.rate = self.channels = 0
        self._label, self._bytes = label, bytearray()
        self.layout: Any = None
        self.sample_format = ""
        self.timeline: list[tuple[int, float]] = []
        self._kind: Any = None
        self._converter: Any = None

    def add(self, frames: list[Any]) -> None:
        import av

        for frame in frames:
            if not self.rate:
                self.rate = checked_rate(frame.sample_rate, self._label)
                self.layout, self.channels = frame.layout, frame.layout.nb_channels
                self.sample_format = frame.format.name
            kind = (frame.format.name, frame.layout.name, frame.sample_rate)
            if kind != self._kind:  # Joined files may change in the middle.
                self._convert(None)
                self._kind, self._converter = kind, av.AudioResampler("flt", self.layout, self.rate)
            self._note_time(frame.time)
            frame.pts = None
            self._convert(frame)

    def finish(self, stated_seconds: float) -> Audio:
        self._convert(None)
        if not self.frames:
            raise InputError(f"{self._label} holds no samples.")
        frames = round(stated_seconds * self.rate)
        if frames and abs(frames - self.frames) <= _PADDING_FRAMES:
            size = 4 * self.channels * frames
            self._bytes[size:] = bytes(max(0, size - len(self._bytes)))
        samples = np.frombuffer(self._bytes, dtype=np.float32)
        return Audio(samples if self.channels == 1 else samples.reshape(-1, self.channels), self.rate)

    def _note_time(self, time: float | None) -> None:
        sample, then = self.timeline[-1] if self.timeline else (0, float("inf"))
        if time is not None and abs(time - then - (self.frames - sample) / self.rate) > _JUMP_SECONDS:
            self.timeline.append((self.frames, time))

    def _convert(self, frame: Any) -> None:
        """None drains the converter."""
        for packed in self._converter.resample(frame) if self._converter else ():
            self._bytes += memoryview(packed.planes[0])[: 4 * self.channels * packed.samples]
            self.frames += packed.samples
