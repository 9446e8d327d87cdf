"""What the engine asks of a codec and of a generator, and how a model describes itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from wm_core.audio import Audio, Samples
from wm_core.errors import InputError
from wm_core.models.choices import Choices
from wm_core.models.traits import Traits
from wm_core.progress import Progress
from wm_core.watermark import Watermarker

Tokens = NDArray[np.int64]
"""Shape (channels, frames), with frames in the order in which they are rendered."""


class Codec(Protocol):
    """A black-box tokenizer, reduced to the channels that can carry the mark. All audio is mono, shape (n,).

    More methods are used where a codec has them. `reader(samples)` gives a `Reader` that is quicker than encoding
    again for every hypothesis, and `room_reader(samples)` one for the listener. `weakness(marked, tester)` gives a
    sentence if a new take's mark will not last, or None.
    """

    @property
    def name(self) -> str:
        """The family, such as "mimi". Models that share a codec share its cluster maps."""

    @property
    def fingerprint(self) -> str:
        """A short digest of the codebooks, the same on every device. A map is refused when it differs."""

    @property
    def sample_rate(self) -> int: ...

    @property
    def frame_samples(self) -> int: ...

    @property
    def channels(self) -> int: ...

    @property
    def vocabulary(self) -> int: ...

    def encode(self, samples: Samples) -> Tokens:
        """Tokenize audio of any length. Audio shorter than the codec can read gives no frames."""

    def decode(self, tokens: Tokens, like: Samples) -> Samples:
        """Render tokens. What they do not hold (a voice, finer codebooks, a draft) is taken from `like`."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """What to generate. `audio` is a spoken prompt or a reference voice, and `transcript` what is said in it."""

    prompt: str = ""
    audio: Audio | None = None
    transcript: str = ""
    seconds: float | None = None
    seed: int = 0
    strength: float = 1.0
    """Scales the mark of the built-in models. Other models ignore it."""


@dataclass(frozen=True, kw_only=True)
class Rendering:
    """Generated audio and its tokens, without any prompt frames. Column 0 is frame 0 of the clock."""

    audio: Audio
    tokens: Tokens
    draft: Audio | None = None
    reading: str = ""
    """How the prompt was understood, where the generator can tell."""
    notes: tuple[str, ...] = ()
    """Sentences that become warnings of the take."""
    choices: Choices | None = None


class MarkingCodec(Codec, Protocol):
    """The codec of a model that has a draft."""

    def mark(self, audio: Audio, marker: Watermarker | None, seed: int, strength: float = 1.0) -> Rendering:
        """Sample tokens near the audio, and reshape it to them. Rate, length and channels stay."""


def marking(codec: Codec) -> MarkingCodec:
    if not hasattr(codec, "mark"):
        raise InputError(f"The codec {codec.name} cannot mark a recording: choose a model that has a draft.")
    return cast(MarkingCodec, codec)


class Generator(Protocol):
    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        """Sample with the marker's bias, or without one. The same request gives the same result."""


@dataclass(frozen=True)
class Status:
    """Whether a model can run now. `detail` is one sentence, with the remedy where one is needed."""

    state: Literal["ready", "download", "install"]
    detail: str


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """A registry entry. Making one imports nothing heavy.

    The callables take `weights`: a Hub id, a local folder, or None for the model's default.
    """

    name: str
    title: str
    kind: Literal["speech", "music"]
    prompt_hint: str
    audio_prompt: Literal["none", "optional", "required"] = "none"
    codec: str
    channels: int
    delta: float
    gamma: float = 0.25
    period: int = 32
    """Of the clock, in frames. A longer one has more coins, and more phases to search."""
    paper_pairs: tuple[tuple[float, int], ...] = ()
    """The paper's (rho, m) for each channel."""
    licence: str
    download_gb: float = 0.0
    builtin: bool = False
    """Short for declaring all that the draft-guided engine does."""
    declares: Traits | None = None
    """What the model can do, which wins over `builtin`. Read it as `traits`."""
    released_map: str | None = None
    """The id of the map that stays the default for ever, so that old clips are found without a receipt."""
    status: Callable[[str | None], Status]
    load_codec: Callable[[str | None, Progress], Codec]
    load_generator: Callable[[str | None, Progress], Generator]

    @property
    def traits(self) -> Traits:
        if self.declares or not self.builtin:
            return self.declares or Traits()
        from wm_core.models.guided.traits import TRAITS  # That engine is itself written against this module.

        return TRAITS
