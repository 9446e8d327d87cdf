"""What the engine asks of a codec and of a generator."""

from dataclasses import dataclass
from typing import Protocol, cast, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from wm_core import moved
from wm_core.audio import Audio, Samples
from wm_core.errors import InputError
from wm_core.models.choices import Choices
from wm_core.models.notes import Note
from wm_core.progress import Progress
from wm_core.watermark import Tester, Watermarker
from wm_core.watermark.reading import Reader

Tokens = NDArray[np.int64]
"""Shape (channels, frames), with frames in the order in which they are rendered."""


class Codec(Protocol):
    """A black-box tokenizer, reduced to the channels that can carry the mark. All audio is mono, shape (n,).

    It may follow any of the five protocols below as well.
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


@runtime_checkable
class HasReader(Protocol):
    def reader(self, samples: Samples) -> Reader:
        """A reader that is quicker than encoding again for every hypothesis."""


@runtime_checkable
class ReadsSpectrogram(Protocol):
    def spectrogram_reader(self, samples: Samples, power: NDArray[np.float32]) -> Reader:
        """`reader`, where the `spectra.spectrogram` of the samples at a peak of 1 is at hand."""


@runtime_checkable
class HasRoomReader(Protocol):
    def room_reader(self, samples: Samples) -> Reader:
        """The reader for sound from a microphone."""


@runtime_checkable
class HasReadingRate(Protocol):
    @property
    def reading_rate(self) -> int:
        """The rate at which its readers take their samples, if that is not `sample_rate`."""


@runtime_checkable
class ChecksItself(Protocol):
    def weakness(self, marked: Audio, tester: Tester) -> str | None:
        """A sentence if a new take's mark will not last."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """What to generate. `audio` is a spoken prompt or a reference voice, and `transcript` what is said in it."""

    prompt: str = ""
    audio: Audio | None = None
    transcript: str = ""
    voice: str = ""
    """For a model that has named voices. Empty is its default."""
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
    voice: str = ""
    """The name of the voice that spoke, without any path."""
    notes: tuple[str, ...] = ()
    """Sentences that become warnings of the take."""
    choices: Choices | None = None
    strength: float | None = None
    """The strength that was used, where it may differ from the request's."""
    score: tuple[Note, ...] = ()


class MarkingStream(Protocol):
    """Both methods give the marked pieces that are finished. All samples have the shape (n, channels)."""

    def feed(self, samples: Samples) -> list[Samples]: ...

    def flush(self) -> list[Samples]: ...


class MarkingCodec(Codec, Protocol):
    """The codec of a model that has a draft."""

    def mark(self, audio: Audio, marker: Watermarker | None, seed: int, strength: float = 1.0) -> Rendering:
        """Sample tokens near the audio, and reshape it to them. Rate, length and channels stay."""

    def stream(self, marker: Watermarker, rate: int, seed: int, strength: float) -> MarkingStream:
        """The same for sound that is still arriving. Only the default model's codec is asked for it."""


def marking(codec: Codec) -> MarkingCodec:
    if not hasattr(codec, "mark"):
        raise InputError(f"The codec {codec.name} cannot mark a recording: choose a model that has a draft.")
    return cast(MarkingCodec, codec)


class Generator(Protocol):
    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        """Sample with the marker's bias, or without one. The same request gives the same result."""


moved.keep_attributes(__name__)
