"""Lossy encoders, through the FFmpeg inside PyAV."""

from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from wm_core.audio._callbacks import lent
from wm_core.audio.buffer import BLOCK, Samples

LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1", "7.1")


@dataclass(frozen=True)
class Encoder:
    """A codec in a container that records its delay, so that a decoder drops it."""

    codec: str
    container: str
    rates: tuple[int, ...]
    options: tuple[tuple[str, str], ...] = ()

    def rate_for(self, sample_rate: float) -> int:
        """The lowest supported rate that loses no bandwidth, or else the highest."""
        return next((rate for rate in self.rates if rate >= sample_rate), self.rates[-1])

    def write(self, file: BinaryIO, samples: Samples, sample_rate: int, kbits: float) -> None:
        """Encode (n, channels) samples, which are at one of `rates`."""
        import av

        layout = LAYOUTS[samples.shape[1] - 1]
        options = dict(self.options)
        if self.codec == "libopus" and samples.shape[1] > 2:
            layout = "quad" if layout == "4.0" else layout
            options["mapping_family"] = "1"  # The default mapping swaps channels in 5.0 and 6.1.
        muxing = {"fflags": "+bitexact"}
        if self.container == "ipod":
            muxing["movie_timescale"] = str(sample_rate)  # MP4 then states the exact length.
        with lent(file) as sink, av.open(sink, "w", format=self.container, container_options=muxing) as container:
            stream: Any = container.add_stream(self.codec, sample_rate, options, layout=layout)
            stream.bit_rate = round(kbits * 1000)
            stream.format = "flt" if self.codec == "libopus" else "fltp"
            for start in range(0, len(samples), BLOCK):
                packed = np.ascontiguousarray(samples[start : start + BLOCK]).reshape(1, -1)
                frame = av.AudioFrame.from_ndarray(packed, format="flt", layout=layout)
                frame.sample_rate, frame.pts = sample_rate, start
                container.mux(stream.encode(frame))
                sink.watch.check()
            container.mux(stream.encode(None))


_MPEG_RATES = (8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)

MP3 = Encoder("libmp3lame", "mp3", _MPEG_RATES)
AAC = Encoder("aac", "ipod", (*_MPEG_RATES, 64_000, 88_200, 96_000))
OPUS = Encoder("libopus", "ogg", (48_000,), (("vbr", "constrained"),))
