"""The built-in codec, as the rest of the engine sees it."""

import numpy as np

from wm_core.audio import Audio, Samples, mono
from wm_core.models.guided import bands, capacity, stacking
from wm_core.models.guided._marking import Stream, mark_frames
from wm_core.models.guided.codebooks import VOCABULARY, Codebooks
from wm_core.models.guided.decoder import Draft
from wm_core.models.guided.reader import BandReader
from wm_core.models.guided.steering import Grid
from wm_core.models.protocols import Rendering, Tokens
from wm_core.models.shaping import shaped
from wm_core.watermark import Tester, Watermarker


class BuiltinCodec:
    name = "builtin"
    sample_rate = bands.RATE
    frame_samples = bands.FRAME_SAMPLES
    channels = bands.CHANNELS
    vocabulary = VOCABULARY

    def __init__(self, codebooks: Codebooks) -> None:
        self.codebooks = codebooks
        self.fingerprint = codebooks.fingerprint

    def encode(self, samples: Samples) -> Tokens:
        return self.codebooks.quantize(Draft(samples).latents)[0].T.astype(np.int64)

    def decode(self, tokens: Tokens, like: Samples) -> Samples:
        codes = self.codebooks.codes[np.arange(self.channels), tokens.T]
        return Draft(like).reshape(codes, Audio(like, self.sample_rate)).samples

    def reader(self, samples: Samples) -> BandReader:
        return BandReader(samples, self.codebooks)

    def spectrogram_reader(self, samples: Samples, power: bands.Array) -> BandReader:
        return BandReader(samples, self.codebooks, power)

    def mark(
        self, audio: Audio, marker: Watermarker | None, seed: int, strength: float = 1.0, *, fresh: bool = False
    ) -> Rendering:
        """Sample tokens near a draft, and reshape the draft to them. Rate, length and channels stay.

        Earlier marks are looked for and kept, unless the audio is known to be `fresh`.
        """
        samples, where = mono(audio, self.sample_rate), stacking.Placement()
        if marker and not fresh:
            where = stacking.place(self.reader(samples), self.codebooks, marker)
        if where.replaces:
            strength = max(strength, stacking.REPLACING_STRENGTH)
        draft = Draft(samples, strength)
        tokens, gains = mark_frames(draft, Grid(draft, where.first_hop), self.codebooks, marker, where, seed)
        marked = shaped(audio, gains, bands.band_shapes())
        return Rendering(audio=marked, tokens=tokens, draft=audio, strength=strength, notes=where.notes())

    def stream(self, marker: Watermarker, rate: int, seed: int, strength: float) -> Stream:
        return Stream(self.codebooks, marker, rate, seed, strength)

    def weakness(self, marked: Audio, tester: Tester) -> str | None:
        return capacity.weakness(self, marked, tester)
