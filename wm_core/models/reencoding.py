"""A reader for any codec: undo the edit on the waveform, and encode again for every offset."""

import math

import numpy as np

from wm_core.audio import Audio, Samples, mono, resample
from wm_core.audio.stretcher import change_tempo
from wm_core.models.protocols import Codec, HasReader, HasReadingRate, HasRoomReader
from wm_core.watermark.reading import Frames, Reader, Warp

BUDGET = 32
"""How many speeds a search may re-encode. The round ones (1.1, 0.9, 1.25 and so on) come first."""
_GLANCE_OFFSETS = 2
"""How many offsets a window of the speed search is read at, unless the budget is raised."""
_QUIET = 1e-3
"""Frames with this share of the clip's mean power count half."""


def reading_rate(codec: Codec) -> int:
    """The rate at which a codec's reader takes its samples."""
    return codec.reading_rate if isinstance(codec, HasReadingRate) else codec.sample_rate


def open_reader(codec: Codec, audio: Audio, budget: int = BUDGET) -> Reader:
    """A codec with a `reader(samples)` method has a quicker way of its own, which needs no budget."""
    samples = mono(audio, reading_rate(codec))
    return codec.reader(samples) if isinstance(codec, HasReader) else ReencodingReader(codec, samples, budget)


def open_room_reader(codec: Codec, audio: Audio, budget: int = BUDGET) -> Reader:
    """For sound from a microphone, where a codec may have a `room_reader(samples)`."""
    if not isinstance(codec, HasRoomReader):
        return open_reader(codec, audio, budget)
    return codec.room_reader(mono(audio, reading_rate(codec)))


class ReencodingReader:
    offsets = 8
    pitch_shifts = False
    tolerance = 0.01

    def __init__(self, codec: Codec, samples: Samples, budget: int = BUDGET) -> None:
        self.seconds = len(samples) / codec.sample_rate
        self.frame_seconds = codec.frame_samples / codec.sample_rate
        self.budget = float(budget)
        self._codec, self._samples = codec, samples
        self._read: dict[tuple[Warp, int, float, float | None], Frames] = {}

    def read(self, warp: Warp, offsets: int, start: float = 0.0, stop: float | None = None) -> Frames:
        """A part of the clip is only glanced at: at fewer offsets, and from up to half a frame beside `start`."""
        if stop is not None:
            # Where the clip was not also cropped, its frames began here, so offset 0 reads them as they were written.
            frame = self.frame_seconds / warp.speed
            start = round(start / frame) * frame
            if self.budget <= BUDGET:
                offsets = min(offsets, _GLANCE_OFFSETS)
        name = (warp, offsets, start, stop)
        if name not in self._read:
            rate = self._codec.sample_rate
            part = self._samples[round(start * rate) : None if stop is None else round(stop * rate)]
            self._read[name] = self._encode(_undo(part, rate, warp), offsets)
        return self._read[name]

    def _encode(self, samples: Samples, offsets: int) -> Frames:
        size = self._codec.frame_samples
        shape = (offsets, self._codec.channels, len(samples) // size)
        tokens, reliability = np.zeros(shape, np.int64), np.zeros(shape, np.float32)
        for offset in range(offsets):
            shifted = samples[offset * size // offsets :]
            if len(shifted) < size:
                break
            read = self._codec.encode(shifted)[:, : len(shifted) // size]
            count = read.shape[1]
            power = np.square(shifted[: count * size], dtype=np.float64).reshape(count, size).mean(axis=1)
            tokens[offset, :, :count] = read
            reliability[offset, :, :count] = power / (power + _QUIET * power.sum() / max(count, 1) + 1e-20)
        return Frames(tokens, reliability)


def _undo(samples: Samples, rate: int, warp: Warp) -> Samples:
    if warp.speed == 1 or not len(samples):
        return samples
    if warp.pitch != 1:
        return resample(samples, rate, rate * warp.speed)
    return change_tempo(samples, rate, 1 / warp.speed)[: math.ceil(len(samples) * warp.speed)]
