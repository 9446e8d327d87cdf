"""What a model declares about itself. Code above `models/` reads this, and never asks which model it has."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wm_core.audio import Audio, Samples
from wm_core.models.keyless import Suspect
from wm_core.watermark import Watermarker


@dataclass(frozen=True, kw_only=True)
class Corpus:
    """Audio that a model makes for its own fit. Counts are saved under `name`, so change it with the audio."""

    name: str
    """As in "300 clips of <name>"."""
    clip: Callable[[int], Audio]
    """The same audio for the same index."""


@dataclass(frozen=True, kw_only=True)
class MarkingTrial:
    """Scores the grid on audio that is really marked, for a model that is quick enough."""

    mark: Callable[[Any, Samples, Watermarker, int], Samples]
    """From the model's codec, a validation clip, a marker and a seed to marked audio at the codec's rate."""
    conditions: tuple[str, ...]
    """The chains of attacks under which it is read back, besides clean."""


@dataclass(frozen=True, kw_only=True)
class FitRecipe:
    """How `fit` makes a map for the model. None leaves a choice to `fit`, whose own suit a large neural codec."""

    grid: Sequence[tuple[float, int]] | None = None
    """The (rho, m) to search."""
    disturbances: tuple[str, ...] | None = None
    """The chains of attacks under which confusions are counted."""
    corpus: Corpus | None = None
    """What takes the place of the built-in drafts when no folder of audio is given."""
    music_share: float | None = None
    """The share of music among the built-in drafts."""
    trial: MarkingTrial | None = None
    """Without one, the grid is scored on a stand-in for the model."""
    most_cost: float | None = None
    """What the bias may cost the model in a fit that generates, in nats for each marked token."""
    informed: bool = True
    """Whether a fit that generates may choose the informed bias. Otherwise it keeps the paper's."""
    codebooks: Callable[[Callable[[int], Iterable[Samples]], Path], None] | None = None
    """Fits codebooks on the clips that it asks for by sample rate, into a folder that then serves as `weights`."""


@dataclass(frozen=True)
class Voice:
    name: str
    """It holds no path, so visitors may see it."""
    source: str
    """What `generate` takes as `voice`."""
    title: str
    """The name, less what `language` says."""
    language: str
    licence: str


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The defaults describe a large model that is downloaded."""

    ships: bool = False
    """It comes with Tokenmark, so there is nothing to download or install."""
    public: bool = False
    """A public host offers it without being told to."""
    public_with_gpu: bool = False
    """A Space that has a GPU offers it without being told to."""
    gpu_pace: float = 2.5
    """The seconds of GPU to ask a shared host for, for each second of sound. It is an estimate with room to spare."""
    light: bool = False
    """It is quick on a CPU. It takes no GPU and runs in every worker of the benchmark. The registry does not keep
    it, so it never pushes out a large model, and its loaders do their own caching."""
    tried_unnamed: bool = False
    """`detect` tries its codec when no model is named. Each such codec is a hypothesis that every p-value pays for."""
    has_draft: bool = False
    """It reshapes a draft, as far as `strength` allows. Its codec is a `MarkingCodec`, so it can mark a recording."""
    seals: bool = False
    """It offers the scheme "sealed". Its reader then gives `Frames.sound`."""
    frees_python: bool = False
    """Most of a take's time is spent outside Python, so a second take on another thread hardly slows it."""
    has_strength: bool = False
    """`strength` scales its mark."""
    replies: bool = False
    """Its speech answers the prompt and does not read it out."""
    voices: Callable[[Sequence[str]], list[Voice]] | None = None
    """If it takes a `voice`: describes the given ones, or else its usual ones with the default first."""
    summary: str = ""
    """A sentence for the page, in place of the model's status."""
    band_edges_hz: tuple[float, ...] = ()
    """Where each channel begins and the last one ends, if the channels are frequency bands."""
    channel_names: tuple[str, ...] = ()
    """If the channels are something else that has a name, such as the parts of a band."""
    token_name: Callable[[int, int], str] | None = None
    """From a channel and a token to what it means. The words before the first comma name its cluster."""
    usual_seconds: float = 10
    """How long its takes are in a fit and in the benchmark."""
    rest_token: int | None = None
    """A token that stands for no new sound. It has no colour, and a fit counts no confusion with it."""
    suspect: Callable[[Any, Audio], Suspect] | None = None
    """From the model's codec and a clip to what a keyless enemy can do with it. It needs a `released_map`."""
    cover: Callable[[Any, Audio, int], Audio] | None = None
    """From the model's codec, a clip and a band's number to the same notes on that band's instruments."""
    compared_pair: tuple[float, int] | None = None
    """The (rho, m) of the clusters that the page compares with plain tokens, if its map has hardly any."""
    fitting: FitRecipe = FitRecipe()
