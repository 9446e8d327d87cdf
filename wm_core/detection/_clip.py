"""One sound track as the codecs read it. They share its resampling and spectrogram, and where each one is heard."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np

from wm_core.audio import Audio, mono
from wm_core.audio.buffer import peak
from wm_core.models import _familiar, spectra
from wm_core.models.protocols import Codec, ReadsSpectrogram
from wm_core.models.reencoding import open_reader, reading_rate
from wm_core.watermark import Tester
from wm_core.watermark.reading import Reader, Stretch
from wm_core.watermark.search import Target


class Clip:
    def __init__(self, audio: Audio, opener: Callable[[Codec, Audio, int], Reader] = open_reader) -> None:
        self._at_rate, self._opener = cache(lambda rate: Audio(mono(audio, rate), rate)), opener
        self._readers: dict[str, Reader] = {}

    def target(
        self, codec: Codec, likely: Sequence[Tester], unlikely: Sequence[Tester], budget: int, screened: bool
    ) -> Target:
        """If it is `screened`, a trained codec is searched in full only where its sound may be."""
        if not (screened and codec.name in _familiar.CODECS):
            return Target(partial(self._reader, codec, budget, True), likely, unlikely)
        glanced = codec.name in _familiar.GLANCED
        reader = partial(self._reader, codec, budget, glanced)
        return Target(reader, likely, unlikely, lambda: self._heard[codec.name], glanced)

    @cached_property
    def _power(self) -> spectra.Array:
        samples = self._at_rate(spectra.RATE).samples
        return spectra.spectrogram(samples, peak(samples))

    @cached_property
    def _heard(self) -> dict[str, list[Stretch]]:
        return _familiar.stretches(self._power)

    def _reader(self, codec: Codec, budget: int, whole: bool) -> Reader:
        if codec.name not in self._readers:
            audio = self._at_rate(reading_rate(codec))
            if self._opener is open_reader and isinstance(codec, ReadsSpectrogram):
                self._readers[codec.name] = codec.spectrogram_reader(audio.samples, self._power)
            else:
                audio = audio if whole else _silent_outside(audio, self._heard[codec.name])
                self._readers[codec.name] = self._opener(codec, audio, budget)
        return self._readers[codec.name]


def _silent_outside(audio: Audio, stretches: Sequence[Stretch]) -> Audio:
    samples = np.zeros_like(audio.samples)
    for start, stop in stretches:
        kept = slice(round(start * audio.sample_rate), round(stop * audio.sample_rate))
        samples[kept] = audio.samples[kept]
    return Audio(samples, audio.sample_rate)
