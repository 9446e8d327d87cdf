"""`builtin-lm-plain`: the speech model on its residual codec alone, which is shaped in no way for the mark.

It stands in for MusicGen and Moshi, and is read as they are, by encoding the sound again.
"""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from wm_core.audio import Samples
from wm_core.models.layers import Parameters
from wm_core.models.lm import generator, timbre, vocoder
from wm_core.models.lm.codec import SPEECH_FILE
from wm_core.models.lm.network import LanguageModel
from wm_core.models.lm.sampler import sample
from wm_core.models.lm.speech_codec import SpeechCodec
from wm_core.models.protocols import Rendering, Request, Tokens
from wm_core.models.spec import ModelSpec, Status
from wm_core.models.traits import FitRecipe, Traits
from wm_core.progress import Progress
from wm_core.watermark import Watermarker

CHANNELS = 8
MOST_COST = 6.0
"""Up to here Distill-MOS falls by under 0.15, as later channels make up for much of what the bias does to a frame."""


class PlainCodec:
    name = "testbed"
    sample_rate, frame_samples, channels = vocoder.RATE, vocoder.FRAME_SAMPLES, CHANNELS

    def __init__(self, folder: Path) -> None:
        parameters = Parameters.load(folder / SPEECH_FILE)
        self._codec = SpeechCodec(parameters)
        self.vocabulary = self._codec.vocabulary
        self.fingerprint = hashlib.sha256(b"".join(array.tobytes() for array in parameters.values())).hexdigest()[:16]

    def encode(self, samples: Samples) -> Tokens:
        return self._codec.encode(samples)

    def decode(self, tokens: Tokens, like: Samples | None = None) -> Samples:
        return self._codec.decode(tokens)


@dataclass(frozen=True)
class PlainGenerator:
    model: LanguageModel
    codec: PlainCodec

    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        """At temperature 1, as the paper samples. The model's timbre tokens are drawn, and never heard."""
        rng = np.random.default_rng(request.seed)
        text, reading, cut = generator.plan(self.model, request, rng)
        settings: dict = {"marked": range(CHANNELS), "temperatures": [1.0] * self.model.channels, "strength": 1.0}
        tokens, choices = sample(self.model, text, marker, rng, progress=progress, **settings)
        audio = generator.finished(self.codec.decode(tokens[:CHANNELS]), cut)
        return Rendering(audio=audio, tokens=tokens[:CHANNELS], reading=reading, choices=choices)


@cache
def _generator(weights: str | None) -> PlainGenerator:
    folder = generator.folder_of(weights)
    return PlainGenerator(LanguageModel(Parameters.load(folder / generator.MODEL_FILE)), PlainCodec(folder))


SPEC = ModelSpec(
    name="builtin-lm-plain",
    title="Built-in language model, plain codec",
    kind="speech",
    prompt_hint="English text to say",
    codec=PlainCodec.name,
    channels=CHANNELS,
    delta=2.0,
    period=timbre.PERIOD,
    licence="Apache-2.0",
    released_map="testbed-30eb93b6c92a",
    declares=Traits(
        ships=True,
        public=True,
        light=True,
        summary="The same voice, with the mark in a codec that was not made for it. It is far weaker.",
        compared_pair=(3.0, 1),
        fitting=FitRecipe(most_cost=MOST_COST),
    ),
    status=lambda weights: Status("ready", "Built in: nothing to download."),
    load_codec=lambda weights, progress: _generator(weights).codec,
    load_generator=lambda weights, progress: _generator(weights),
)
