"""`builtin-lm`: text in, tokens from a trained autoregressive network, and sound from those tokens alone."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from wm_core.audio import Audio, Samples
from wm_core.audio.limiter import limit_peaks
from wm_core.models.drafting import faded_out, warn_of_cut
from wm_core.models.layers import Parameters
from wm_core.models.lm import timbre, vocoder
from wm_core.models.lm.codec import LmCodec
from wm_core.models.lm.mel import Array
from wm_core.models.lm.network import LanguageModel
from wm_core.models.lm.sampler import sample
from wm_core.models.lm.tampering import LmSuspect
from wm_core.models.protocols import Rendering, Request
from wm_core.models.spec import ModelSpec, Status
from wm_core.models.traits import FitRecipe, Traits
from wm_core.progress import Progress, part
from wm_core.shipped import ASSETS
from wm_core.watermark import Watermarker

MODEL_FILE = "model.npz"
SPEECH_TEMPERATURE = 0.5
"""For the channels that hold the words. The marked ones are sampled as the model has them."""

_CEILING = 0.95


@dataclass(frozen=True)
class LmGenerator:
    model: LanguageModel
    codec: LmCodec

    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        rng, words = np.random.default_rng(request.seed), self.model.channels - self.codec.channels
        text, reading, cut = plan(self.model, request, rng)
        tokens, choices = sample(
            self.model,
            text,
            marker,
            rng,
            marked=range(words, self.model.channels),
            temperatures=[SPEECH_TEMPERATURE] * words + [1.0] * self.codec.channels,
            strength=request.strength,
            progress=part(progress, 0.1, 0.6),
        )
        progress(0.6, "Decoding")
        audio = finished(self.codec.render(tokens[:words], tokens[words:]), cut)
        return Rendering(audio=audio, tokens=tokens[words:], reading=reading, choices=choices)


def plan(model: LanguageModel, request: Request, rng: np.random.Generator) -> tuple[Array, str, bool]:
    """What each frame is to say, the words, and whether `seconds` cut them short."""
    from wm_core.drafts.script import read_aloud

    script = read_aloud(request.prompt)
    pauses = {before: round(seconds / timbre.FRAME_SECONDS) for before, seconds in script.pauses.items()}
    text = model.read(script.phrases, rng, pauses)
    if request.seconds is None or len(text) <= (most := int(request.seconds / timbre.FRAME_SECONDS + 1e-6)):
        return text, script.reading, False
    warn_of_cut(len(text) * timbre.FRAME_SECONDS, request.seconds)
    return text[:most], script.reading, True


def finished(samples: Samples, cut: bool) -> Audio:
    limit_peaks(samples, _CEILING, vocoder.RATE)
    return Audio(faded_out(samples, vocoder.RATE) if cut else samples, vocoder.RATE)


def folder_of(weights: str | None) -> Path:
    """`weights` is a folder that `python -m training` has written."""
    return Path(weights).resolve() if weights else ASSETS / "lm"


_codec = lru_cache(maxsize=2)(LmCodec)


@lru_cache(maxsize=2)
def _generator(folder: Path) -> LmGenerator:
    return LmGenerator(LanguageModel(Parameters.load(folder / MODEL_FILE)), _codec(folder))


SPEC = ModelSpec(
    name="builtin-lm",
    title="Built-in language model",
    kind="speech",
    prompt_hint="English text to say",
    codec=LmCodec.name,
    channels=LmCodec.channels,
    delta=2.0,
    period=timbre.PERIOD,
    licence="Apache-2.0",
    released_map="builtin-lm-841a44b48a37",
    declares=Traits(
        ships=True,
        public=True,
        light=True,
        tried_unnamed=True,
        has_strength=True,
        summary="Writes speech token by token. The mark is in five timbre channels that were added for it.",
        band_edges_hz=tuple(timbre.channel_edges()),
        suspect=LmSuspect,
        fitting=FitRecipe(
            grid=[(rho, 1) for rho in (1.0, 1.3, 2.0, 4.0, 8.0)],
            disturbances=("shift=0.06,snr=18", "reverb=0.4"),
            music_share=0.0,
            most_cost=3.0,
        ),
    ),
    status=lambda weights: Status("ready", "Built in: nothing to download."),
    load_codec=lambda weights, progress: _codec(folder_of(weights)),
    load_generator=lambda weights, progress: _generator(folder_of(weights)),
)
