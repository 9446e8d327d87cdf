"""The language model's codec, reduced to the five channels that carry the mark. Reading needs only numpy and scipy."""

import hashlib
from functools import cached_property
from pathlib import Path

import numpy as np

from wm_core.audio import Samples, resample
from wm_core.models.directions import Directions
from wm_core.models.layers import Array, Parameters, Stack
from wm_core.models.lm import _robust, timbre, vocoder
from wm_core.models.lm.reader import TimbreReader
from wm_core.models.lm.speech_codec import SpeechCodec
from wm_core.models.lm.trimming import trim
from wm_core.models.protocols import Tokens
from wm_core.watermark.reading import SecondReading, Warp

TIMBRE_FILE, SPEECH_FILE, ROOMS_FILE = "timbre.npz", "codec.npz", "rooms.npz"


class LmCodec:
    name = "builtin-lm"
    sample_rate = vocoder.RATE
    reading_rate = timbre.ANALYSIS.rate
    frame_samples = vocoder.FRAME_SAMPLES
    channels = timbre.CHANNELS
    vocabulary = timbre.VOCABULARY

    def __init__(self, folder: Path) -> None:
        parameters = Parameters.load(folder / TIMBRE_FILE)
        self._folder, self.encoder, self.directions = folder, Stack(parameters), Directions(timbre.codes())
        # The speech channels carry no mark, so they may be trained again without a new fingerprint.
        digest = hashlib.sha256(self.directions.fingerprint.encode())
        for name in sorted(parameters):
            digest.update(parameters[name].astype("<f2").tobytes())
        self.fingerprint = digest.hexdigest()[:16]

    @cached_property
    def speech(self) -> SpeechCodec:
        return SpeechCodec(Parameters.load(self._folder / SPEECH_FILE))

    @cached_property
    def _robust_encoder(self) -> Stack:
        return Stack(Parameters.load(self._folder / _robust.FILE))

    @cached_property
    def _room_encoder(self) -> Stack | None:
        path = self._folder / ROOMS_FILE
        return Stack(Parameters.load(path)) if path.exists() else None

    def room_reader(self, samples: Samples) -> TimbreReader:
        """Weights from before the robust encoder have one for rooms, which is averaged with the first."""
        if (far := self._room_encoder) is None:
            return self.reader(samples)
        return TimbreReader(samples, lambda heard: (self.encoder(heard) + far(heard)) / 2, self.directions)

    def reader(self, samples: Samples) -> TimbreReader:
        """`samples` are at `reading_rate`."""
        return self.spectrogram_reader(samples, None)

    def spectrogram_reader(self, samples: Samples, power: Array | None) -> TimbreReader:
        reader = TimbreReader(samples, self.encoder, self.directions, power)
        if (self._folder / _robust.FILE).exists():
            robust = _robust.RobustReader(samples, reader, lambda heard: self._robust_encoder(heard))
            reader.second = SecondReading(robust, _robust.blur())
        return reader

    def encode(self, samples: Samples) -> Tokens:
        frames = self.reader(resample(samples, self.sample_rate, self.reading_rate)).read(Warp(), 1)
        return frames.tokens[0, :, : len(samples) // self.frame_samples].astype(np.int64)

    def decode(self, tokens: Tokens, like: Samples) -> Samples:
        """The words are taken from `like`, by way of the speech channels."""
        words = self.speech.encode(like)[:, : tokens.shape[1]]
        return self.render(words, tokens[:, : words.shape[1]])

    def render(self, words: Tokens, marked: Tokens) -> Samples:
        """Sound from the tokens of all channels, and from nothing else."""
        levels = self.directions.codes[np.arange(self.channels), marked.T]
        return trim(self.speech.decode(words, levels.reshape(len(levels), timbre.BANDS)), levels, self.encoder)
