"""Reading a clip under any speed and pitch from one spectrogram, which is what makes the full search quick."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from wm_core.audio import Samples
from wm_core.audio.buffer import peak
from wm_core.models.guided import bands
from wm_core.models.guided._profiles import Sound
from wm_core.models.guided._sketch import Sketch, telling
from wm_core.models.guided.codebooks import Codebooks
from wm_core.watermark.reading import Frames, Warp

_PITCH_STEPS = 100
_BLOCK_FRAMES = 128


@dataclass(frozen=True)
class _Surroundings:
    sound: Sound
    first_hop: float
    frame_hops: float
    count: int
    offsets: int
    last: dict[tuple[int, int, int], bands.Array] = field(default_factory=dict)
    """The piece that wins is asked for again and again."""

    def profiles(self, offset: int, start: int, stop: int) -> bands.Array:
        for (own, first, last), kept in self.last.items():
            if own == offset and first <= start <= stop <= last:
                return kept[start - first : stop - first]
        first_hop = self.first_hop + (start + offset / self.offsets) * self.frame_hops
        self.last.clear()
        self.last[offset, start, stop] = profiles = self.sound.profiles(first_hop, stop - start, self.frame_hops)
        return profiles

    def power(self) -> bands.Array:
        return np.square(self.sound.amplitudes(self.first_hop, self.count, self.frame_hops)[:, : bands.BANDS]).sum(
            axis=1
        )


class BandReader:
    frame_seconds = bands.FRAME_SAMPLES / bands.RATE
    offsets = 16
    pitch_shifts = True
    budget = float("inf")

    def __init__(self, samples: Samples, codebooks: Codebooks, power: bands.Array | None = None) -> None:
        self.seconds = len(samples) / bands.RATE
        self._codebooks = codebooks
        self._power = bands.spectrogram(samples, peak(samples)) if power is None else power
        self._recent: dict[tuple[float, int, int], tuple[bands.Envelopes, Sound]] = {}

    def share_in_bands(self) -> float:
        """How much of the clip's power lies where the codec listens. The two lowest bins hold any DC offset."""
        spectrum = self._power.sum(axis=0, dtype=np.float64)
        return float((spectrum @ bands.band_matrix()).sum() / (spectrum[2:].sum() + 1e-30))

    def read(self, warp: Warp, offsets: int, start: float = 0.0, stop: float | None = None) -> Frames:
        hops_per_second = bands.RATE / bands.HOP
        begin, end = start * hops_per_second, (self.seconds if stop is None else stop) * hops_per_second
        envelopes, sound = self._envelopes(
            round(warp.pitch * _PITCH_STEPS) / _PITCH_STEPS, int(begin), int(np.ceil(end))
        )
        frame_hops = 2 * bands.HALF_HOPS / warp.speed
        count = int((end - begin) / frame_hops + 1e-6)
        parts = [
            self._frames(
                envelopes, begin % 1 + done * frame_hops, frame_hops, min(count - done, _BLOCK_FRAMES), offsets
            )
            for done in range(0, max(count, 1), _BLOCK_FRAMES)
        ]
        tokens, reliability = (np.concatenate(part).transpose(1, 2, 0) for part in zip(*parts, strict=True))
        return Frames(tokens, reliability, sound=_Surroundings(sound, begin % 1, frame_hops, count, offsets))

    def sketch(self, start: float, stop: float) -> Sketch:
        first = min(int(start * bands.RATE / bands.HOP), len(self._power) - 1)
        return Sketch(self._power[first : max(round(stop * bands.RATE / bands.HOP), first + 1)], self._codebooks)

    def _frames(
        self, envelopes: bands.Envelopes, first_hop: float, frame_hops: float, count: int, offsets: int
    ) -> tuple[NDArray[np.uint8], bands.Array]:
        """Tokens and their reliability, both of shape (frames, offsets, channels)."""
        # Half frames start on a grid that has a point for every offset, so each is measured once.
        steps = offsets * (1 + offsets % 2)
        half = steps // 2
        level, floor = envelopes.levels(first_hop + np.arange((count + 1) * steps) * frame_hops / steps, half)
        first, second = (np.s_[i : i + count * steps : steps // offsets] for i in (0, half))
        shape = (count, offsets, bands.CHANNELS, bands.BANDS_PER_CHANNEL)
        tokens, length = self._codebooks.quantize(
            bands.latents(bands.change(level[first], level[second]).reshape(shape))
        )

        mean = np.full(bands.BANDS_PER_CHANNEL, 0.5 / bands.BANDS_PER_CHANNEL, np.float32)
        clearance = ((level - floor).reshape(-1, len(mean)) @ mean).reshape(-1, bands.CHANNELS)
        audible = 1 - np.exp((clearance[first] + clearance[second]) * np.float32(-np.log(10) / 10))
        return tokens, audible.reshape(length.shape) * telling(length)

    def _envelopes(self, pitch: float, first: int, last: int) -> tuple[bands.Envelopes, Sound]:
        """Neighbouring speeds share a pitch, so the last few are kept."""
        name, power = (pitch, first, last), self._power[first : max(last, first + 1)]
        both = self._recent.pop(name, None) or (bands.Envelopes(power, pitch), Sound(power, pitch))
        self._recent = dict([*self._recent.items(), (name, both)][-4:])
        return both
