"""Turning samples into packets that carry the times of the track they replace."""

import io
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from wm_core.audio._callbacks import lent
from wm_core.audio.buffer import BLOCK, Samples
from wm_core.audio.container import packets
from wm_core.audio.rewrite.coding import Coding, rounded
from wm_core.audio.tags.common import Tags
from wm_core.audio.writing import VORBIS_ORDER

_PCM_PACKET = 1024
_INFO = {"track": "tracknumber"} | {n: n for n in ("title", "artist", "album", "date", "genre", "comment", "copyright")}


def write_sndfile(file: str | BinaryIO, format_name: str, samples: Samples, coding: Coding, tags: Tags) -> None:
    """Of `tags`, a WAV file gets those that its INFO list has a place for."""
    import soundfile

    channels, vorbis = samples.shape[1], coding.codec == "vorbis"
    order = VORBIS_ORDER.get(channels, slice(None)) if vorbis else slice(None)
    options = {"compression_level": 1 - coding.vorbis_quality} if vorbis else {}
    with (  # Given a path, libsndfile would pass over a full disk while it writes FLAC or Vorbis.
        Path(file).open("wb+") if isinstance(file, str) else nullcontext(file) as target,
        lent(target) as sink,
        soundfile.SoundFile(sink, "w", coding.rate, channels, coding.subtype, format=format_name, **options) as output,
    ):
        for name in _INFO.keys() & tags.text.keys() if format_name == "WAV" else ():
            setattr(output, _INFO[name], "; ".join(tags.text[name]))
        for start in range(0, len(samples), BLOCK):
            output.write(rounded(samples[start : start + BLOCK, order], "" if vorbis else coding.depth or "16-bit"))
            sink.watch.check()


def add_track(container: Any, samples: Samples, coding: Coding, drop_delay: bool) -> tuple[Any, Iterator[Any]]:
    """A new stream, and its packets from time 0.

    With `drop_delay`, the encoder's delay takes the place of the first samples, so that the rest keep their times.
    """
    import av

    if coding.codec == "vorbis":  # PyAV has no good Vorbis encoder.
        ogg = io.BytesIO()
        write_sndfile(ogg, "OGG", samples, coding, Tags())
        ogg.seek(0)
        source = av.open(ogg, "r", "ogg")
        return container.add_stream_from_template(source.streams[0], opaque=True), _moved(source)
    stream = coding.add_to(container)
    if coding.codec.startswith("wma"):  # Its decoder drops twice the delay, whatever the container.
        delay = _delay(coding)
        return stream, _encoded(stream, np.pad(samples, ((delay, 0), (0, 0))), coding, -delay)
    dropped = min(_delay(coding), len(samples) - 1) if drop_delay else 0
    return stream, _encoded(stream, samples[dropped:], coding, dropped)


def timed(encoded: Iterator[Any], timeline: tuple[tuple[float, float], ...]) -> Iterator[Any]:
    """Move packets to where the timeline puts them. It holds (seconds of sound, time) for the start and each jump."""
    starts, last = [start for start, _ in timeline], None
    for packet in encoded:
        middle = float((packet.pts + (packet.duration or 0) / 2) * packet.time_base)
        start, time = timeline[max(0, bisect_right(starts, middle) - 1)]
        stamp = packet.pts + round((time - start) / packet.time_base)
        if last is not None:  # Even at the coarsest clock of any container, time must go forward.
            stamp = max(stamp, last + min(packet.duration or 1, int(Fraction(1, 500) / packet.time_base)))
        packet.pts = packet.dts = last = stamp
        yield packet


def _moved(source: Any) -> Iterator[Any]:
    with source:
        yield from packets(source)


def _encoded(stream: Any, samples: Samples, coding: Coding, first: int) -> Iterator[Any]:
    """`first` is the time of the first sample, in samples."""
    import av

    step = _PCM_PACKET if coding.codec.startswith("pcm_") else BLOCK
    for start in range(0, len(samples), step):
        packed = np.ascontiguousarray(rounded(samples[start : start + step] * coding.gain, coding.depth)).reshape(1, -1)
        frame = av.AudioFrame.from_ndarray(packed, format="flt", layout=coding.layout)
        frame.sample_rate, frame.pts, frame.time_base = coding.rate, first + start, Fraction(1, coding.rate)
        yield from stream.encode(frame)
    yield from stream.encode(None)


def _delay(coding: Coding) -> int:
    """In samples. The encoder dates its first packet that long before the sound."""
    import av

    with av.open(io.BytesIO(), "w", "null") as container:
        silence = np.zeros((8192, av.AudioLayout(coding.layout).nb_channels), np.float32)
        packet = next(_encoded(coding.add_to(container), silence, coding, 0))
        return max(0, round(-packet.pts * packet.time_base * coding.rate))
