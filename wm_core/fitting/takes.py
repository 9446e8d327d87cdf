"""A model's own takes, read back clean and disturbed. Each is saved as soon as it exists, so a killed fit resumes."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wm_core.audio import Audio, mono
from wm_core.clusters.confusion import RoundTrip
from wm_core.drafts.corpus import music_prompt, speech_prompt
from wm_core.errors import InputError
from wm_core.fitting.counts import counts_folder, disturb, load_arrays, save_arrays
from wm_core.models.protocols import Codec, Generator, Request
from wm_core.models.reencoding import open_reader
from wm_core.models.spec import ModelSpec
from wm_core.progress import Progress
from wm_core.watermark import Watermarker
from wm_core.watermark.reading import Frames, Warp

_PAUSE = 0.1
_SAME_FRAME_SECONDS = 0.04


@dataclass(frozen=True)
class Heard:
    """`reliability` has the shape of `trip.read`, which may hold rivals too: see `Frames`."""

    trip: RoundTrip
    reliability: NDArray[np.float32]

    def audible(self) -> RoundTrip:
        """Without the pauses, where any token comes back as one and the same. Counting those would join them all."""
        if self.trip.rest is not None:
            return replace(self.trip, read=self.trip.read[:, : len(self.trip.sent)])
        sound = self.reliability[0].mean(axis=0) >= _PAUSE
        return RoundTrip(self.trip.sent[:, sound], self.trip.read[:, :, sound]) if sound.any() else self.trip


class Takes:
    """Makes the first take at once, which tells how long one takes and which weights these are."""

    def __init__(
        self, spec: ModelSpec, codec: Codec, generator: Generator, disturbances: Sequence[str], progress: Progress
    ) -> None:
        self._spec, self._codec, self._generator, self._disturbances = spec, codec, generator, disturbances
        self._progress, self._asked, self.planned = progress, 0, 1
        self._make(0, None, seconds=1)  # whatever loads on first use is not to be timed
        start = time.monotonic()
        first = self._make(0, None)
        self.seconds_each = time.monotonic() - start
        if not first[0].size:
            raise InputError(f"{spec.title} gave no tokens, so there is nothing to fit on.")
        self._folder = counts_folder(codec, spec.name, tuple(disturbances), first[0].tobytes())
        self.saved = len(list(self._folder.glob("*.npz")))

    def heard(self, index: int, marker: Watermarker | None) -> Heard:
        """Take number `index`, whose prompt and seed hang on nothing else."""
        self._asked += 1
        self._report(0.0, "")
        path = self._folder / f"{index}-{_digest(marker)}.npz"
        if len(arrays := load_arrays(path)) != 3:
            save_arrays(path, arrays := self._make(index, marker))
        trip = RoundTrip(arrays[0].astype(np.int64), arrays[1].astype(np.int64), self._spec.traits.rest_token)
        return Heard(trip, arrays[2])

    def _report(self, done: float, step: str) -> None:
        self._progress(min(self._asked / self.planned, 1), f"Take {max(self._asked, 1)} of at most {self.planned}")

    def _make(self, index: int, marker: Watermarker | None, seconds: float | None = None) -> list[np.ndarray]:
        codec, music = self._codec, self._spec.kind == "music"
        seconds = seconds or self._spec.traits.usual_seconds
        prompt = music_prompt(index) if music else speech_prompt(index, seconds)
        request = Request(prompt=prompt, seed=index, seconds=seconds if music else None)
        rendering = self._generator.generate(request, marker, self._report)
        samples = mono(rendering.audio, codec.sample_rate)
        versions = [samples, *(disturb(codec, chain, index, samples) for chain in self._disturbances)]
        read = [open_reader(codec, Audio(version, codec.sample_rate)).read(Warp(), 1) for version in versions]
        read = [_in_step(each, read[0]) for each in read]
        frames = min(rendering.tokens.shape[1], *(each.tokens.shape[2] for each in read))
        return [
            rendering.tokens[: codec.channels, :frames].astype(np.int32),
            np.array([each.tokens[0, :, :frames] for each in read], np.int32),
            np.array([each.reliability[0, :, :frames] for each in read], np.float32),
        ]


def _in_step(read: Frames, clean: Frames) -> Frames:
    """A reader that finds its own frames may find others in a disturbed take. Its tokens then tell nothing."""
    if read.edges is None or clean.edges is None:
        return read
    frames = min(len(read.edges), len(clean.edges)) - 1
    if frames and np.abs(read.edges[:frames] - clean.edges[:frames]).max() < _SAME_FRAME_SECONDS:
        return read
    return Frames(np.zeros_like(clean.tokens), np.zeros_like(clean.reliability))


def _digest(marker: Watermarker | None) -> str:
    """Of all that the marker does to a take. Its keys are the fit's own, and no secret."""
    if marker is None:
        return "unmarked"
    biases = np.array([marker.bias(channel, 2, [0, 0]) for channel in marker.scheme.channels])
    return hashlib.sha256(repr(marker.scheme).encode() + marker.clusters.tobytes() + biases.tobytes()).hexdigest()[:16]
