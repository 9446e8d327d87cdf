"""Check a marked recording, and say why if it cannot carry the mark."""

from typing import Protocol

from wm_core.audio import Audio, Samples, mono
from wm_core.audio.buffer import peak
from wm_core.models.guided import bands
from wm_core.models.guided.reader import BandReader
from wm_core.watermark import Tester, search
from wm_core.watermark.reading import Warp
from wm_core.watermark.result import format_p
from wm_core.watermark.search.hypotheses import Finding
from wm_core.watermark.search.spans import Piece

_SILENT_PEAK = 2.0**-15
_LEAST_IN_BAND = 10**-3.5
_ENOUGH_SECONDS = 2.0
_UNTOLD = 20
"""About the factor that a detector pays on top, which knows neither the model, the scheme nor the speed."""
_PLAINLY_THERE = -15
"""A log10 p that stays a detection whatever a search pays, so that none has to be run."""


class _BandCodec(Protocol):
    def reader(self, samples: Samples) -> BandReader: ...


def _sounding_seconds(samples: Samples) -> float:
    """How much of the audio is within 40 dB of its peak, in tenths of a second."""
    tenths = abs(samples[: len(samples) // (bands.RATE // 10) * (bands.RATE // 10)]).reshape(-1, bands.RATE // 10)
    return float((tenths.max(axis=1) > 0.01 * peak(samples)).sum()) / 10


def weakness(codec: _BandCodec, marked: Audio, tester: Tester) -> str | None:
    """One sentence if the mark is missing or would not last, else None."""
    samples = mono(marked, bands.RATE)
    if peak(samples) < _SILENT_PEAK:
        return "This audio is silent, or too quiet for a 16-bit file, so it cannot carry a lasting watermark."
    reader = codec.reader(samples)
    if reader.share_in_bands() < _LEAST_IN_BAND:
        return (
            f"This audio cannot carry a lasting watermark: it has almost no sound from {bands.LOW_HZ:g} to "
            f"{bands.HIGH_HZ:g} Hz, where the mark lives. Is it bass only?"
        )
    as_written = reader.read(Warp(), 1)
    if Finding.test(tester, as_written, Piece(0, 0, 0, as_written.tokens.shape[2]), 0).log10_p < _PLAINLY_THERE:
        return None
    found = search.detect(reader, [tester], "align", search.ALPHA / _UNTOLD)
    if found.detected:
        return None
    too_few_cells = found.verdict == "too little audio to tell"
    if too_few_cells and _sounding_seconds(samples) >= _ENOUGH_SECONDS:
        return "This audio is too steady to carry a detectable watermark: the mark lives in sound that changes."
    if marked.seconds < _ENOUGH_SECONDS or too_few_cells:
        return "This audio is too short to carry a detectable watermark: give it two seconds of sound or more."
    return (
        f"The watermark is too weak to be detected in this audio with these settings (p = {format_p(found.log10_p)}): "
        "try longer or fuller sound, or the default settings."
    )
