"""The two built-in models: a source of drafts, and the codec that reshapes them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

from wm_core.audio import Audio
from wm_core.models.drafting import music_draft, speech_draft
from wm_core.models.guided import bands
from wm_core.models.guided.codebooks import Codebooks
from wm_core.models.guided.codec import BuiltinCodec
from wm_core.models.guided.stacking import RELEASED_MAP
from wm_core.models.protocols import Rendering, Request
from wm_core.models.spec import ModelSpec, Status
from wm_core.progress import Progress, silent
from wm_core.shipped import ASSETS
from wm_core.watermark import Watermarker


@dataclass(frozen=True)
class DraftGenerator:
    draft: Callable[[Request], tuple[Audio, str]]
    codec: BuiltinCodec

    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        progress(0.0, "Making the draft")
        draft, reading = self.draft(request)
        progress(0.7, "Sampling tokens")
        return replace(self.codec.mark(draft, marker, request.seed, request.strength, fresh=True), reading=reading)


def load_codec(weights: str | None = None, progress: Progress = silent) -> BuiltinCodec:
    """`weights` is a folder of refitted codebooks."""
    return BuiltinCodec(Codebooks.load(Path(weights))) if weights else _shipped_codec()


@lru_cache(maxsize=1)
def _shipped_codec() -> BuiltinCodec:
    return BuiltinCodec(Codebooks.load(ASSETS))


_spec = partial(
    ModelSpec,
    codec=BuiltinCodec.name,
    channels=bands.CHANNELS,
    delta=20.0,
    builtin=True,
    released_map=RELEASED_MAP,
    status=lambda weights: Status("ready", "Built in: nothing to download."),
    load_codec=load_codec,
)
SPEECH = _spec(
    name="builtin-speech",
    title="Built-in speech",
    kind="speech",
    prompt_hint="English text to say",
    licence="Apache-2.0",
    load_generator=lambda weights, progress: DraftGenerator(speech_draft, load_codec(weights)),
)
MUSIC = _spec(
    name="builtin-music",
    title="Built-in music",
    kind="music",
    prompt_hint="Style, mood, tempo and instruments",
    licence="Apache-2.0; sound font GPL-2",
    load_generator=lambda weights, progress: DraftGenerator(music_draft, load_codec(weights)),
)
