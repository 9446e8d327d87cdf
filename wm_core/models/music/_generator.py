"""`builtin-music-lm`: a description in, note tokens from a trained autoregressive network, and sound from those."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from wm_core.audio import Audio
from wm_core.drafts.music.render import SAMPLE_RATE
from wm_core.models._autoregression import sample
from wm_core.models.choices import Choices
from wm_core.models.layers import Parameters
from wm_core.models.music import _notes as notes
from wm_core.models.music._arrangement import Arrangement, arrange
from wm_core.models.music._codec import NoteCodec
from wm_core.models.music._cover import cover
from wm_core.models.music._network import Improvising, NoteModel
from wm_core.models.music._synthesiser import band_of, played, synthesise
from wm_core.models.music._tampering import NoteSuspect
from wm_core.models.protocols import Rendering, Request, Tokens
from wm_core.models.spec import ModelSpec, Status
from wm_core.models.traits import FitRecipe, Traits
from wm_core.progress import Progress, part, silent
from wm_core.shipped import ASSETS
from wm_core.watermark import Watermarker

MODEL_FILE = "model.npz"
SECONDS = 15


@dataclass(frozen=True)
class NoteGenerator:
    model: NoteModel

    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        plan = arrange(request.prompt, SECONDS if request.seconds is None else request.seconds, request.seed)
        tokens, choices = self.write(plan, marker, request.seed, part(progress, 0.0, 0.3))
        progress(0.3, "Playing the notes")
        edges = plan.edges()
        return Rendering(
            audio=Audio(synthesise(tokens, edges, band_of(plan.band), plan.style.reverb, plan.seconds), SAMPLE_RATE),
            tokens=tokens,
            reading=plan.reading.describe(),
            choices=choices,
            score=tuple(played(tokens, edges)),
        )

    def write(
        self, plan: Arrangement, marker: Watermarker | None, seed: int, progress: Progress = silent
    ) -> tuple[Tokens, Choices]:
        return sample(
            Improvising(self.model, plan),
            range(plan.frames),
            marker,
            np.random.default_rng(seed),
            vocabulary=notes.VOCABULARY,
            marked=range(notes.CHANNELS),
            temperatures=[1.0] * notes.CHANNELS,
            rest=notes.REST,
            progress=progress,
        )


def _folder(weights: str | None) -> Path:
    """`weights` is a folder that `python -m training` has written."""
    return Path(weights).resolve() if weights else ASSETS / "music"


_codec = lru_cache(maxsize=2)(NoteCodec)


@lru_cache(maxsize=2)
def _generator(folder: Path) -> NoteGenerator:
    return NoteGenerator(NoteModel(Parameters.load(folder / MODEL_FILE)))


SPEC = ModelSpec(
    name="builtin-music-lm",
    title="Built-in music model",
    kind="music",
    prompt_hint="A style, a mood, a tempo, a key and instruments",
    codec=NoteCodec.name,
    channels=NoteCodec.channels,
    gamma=0.35,
    delta=6.5,
    period=notes.PERIOD,
    licence="Apache-2.0",
    released_map="builtin-music-lm-26e3c5ab06f7",
    declares=Traits(
        ships=True,
        public=True,
        light=True,
        tried_unnamed=True,
        summary="Writes music note by note. The mark is in which notes it picks.",
        frees_python=True,
        channel_names=notes.PARTS,
        token_name=notes.name_of,
        usual_seconds=SECONDS,
        rest_token=notes.REST,
        suspect=NoteSuspect,
        cover=cover,
        fitting=FitRecipe(
            grid=[(rho, 1) for rho in (1.0, 2.5, 6.0)],
            disturbances=("snr=18,lowpass=4000", "reverb=0.4"),
            music_share=1.0,
            most_cost=1.2,
            informed=False,
        ),
    ),
    status=lambda weights: Status("ready", "Built in: nothing to download."),
    load_codec=lambda weights, progress: _codec(_folder(weights)),
    load_generator=lambda weights, progress: _generator(_folder(weights)),
)
