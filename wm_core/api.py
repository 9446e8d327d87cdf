"""Generate, mark and detect: the functions that the page, the command line and programs all use."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np

from wm_core.audio import Audio, Samples, checked, load
from wm_core.audio._seams import keep_seams
from wm_core.audio.buffer import checked_rate
from wm_core.audio.source import Source
from wm_core.detection.detector import Detector
from wm_core.detection.readback import shortcoming
from wm_core.errors import InputError, TokenmarkWarning, _keeping, check_range
from wm_core.limits import check_prompt, limits
from wm_core.models import registry, strengths
from wm_core.models.choices import Choices
from wm_core.models.notes import Note
from wm_core.models.protocols import Rendering, Request, Tokens, marking
from wm_core.models.reencoding import BUDGET, open_reader
from wm_core.progress import Progress, part, silent
from wm_core.receipt import Receipt
from wm_core.settings import Options, Settings
from wm_core.storage import StrPath
from wm_core.watermark import Detection, Key
from wm_core.watermark import search as searching
from wm_core.watermark.message import check_carrier, to_number
from wm_core.watermark.reading import Frames, Reader, Warp

__all__ = ["Detector", "StreamMarker", "Take", "detect", "generate", "mark"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Take:
    """One rendering. `tokens` has shape (channels, frames). Only a model that reshapes one has a `draft`."""

    audio: Audio
    tokens: Tokens
    draft: Audio | None
    receipt: Receipt
    reading: str = ""
    """How the prompt was understood, where the model can tell."""
    warnings: tuple[str, ...] = ()
    """What the user should know about the prompt or the mark. Each was also issued as a TokenmarkWarning."""
    choices: Choices | None = field(default=None, repr=False)
    """What a language model weighed at each step, if it can tell."""
    score: tuple[Note, ...] = field(default=(), repr=False)
    """The notes, if that is what the tokens are."""
    _read_back: Frames | None = field(default=None, repr=False)
    """The tokens in the sound of a marked take that has `choices`."""


def generate(
    model: str,
    prompt: str = "",
    key: str | None = None,
    seed: int = 0,
    seconds: float | None = None,
    *,
    audio: Audio | StrPath | None = None,
    transcript: str = "",
    voice: StrPath | None = None,
    strength: float | str = 1.0,
    message: str | None = None,
    weights: str | None = None,
    progress: Progress = silent,
    **options: Unpack[Options],
) -> Take:
    """Generate speech or music, marked with `key`, or unmarked if it is None.

    `audio` is a spoken prompt or a reference voice for the models that take one, and `transcript` what is said in it.
    `voice` is a name or a file, for a model that has named voices.
    `weights` is a Hub id or a folder. `strength` is a number or a name in `strengths.STRENGTHS`, and scales the
    mark of the built-in models. `message` is up to six characters for the mark to carry.
    """
    spec = registry.model_spec(model)
    if audio is not None and spec.audio_prompt == "none":
        raise InputError(f"{spec.name} takes no audio prompt. To watermark a recording, use mark.")
    if voice and not spec.traits.voices:
        having = ", ".join(other.name for other in registry.MODELS.values() if other.traits.voices)
        raise InputError(f"{spec.name} has no named voices. Choose a model that has: {having}.")
    if seconds is not None:
        check_range("seconds", seconds, 0.1, limits().seconds)
    request = Request(
        prompt=check_prompt(prompt) if audio is None or prompt else "",
        audio=None if audio is None else _as_audio(audio),
        transcript=check_prompt(transcript) if transcript else "",
        voice=str(voice or ""),
        seconds=seconds,
        seed=seed,
        strength=strengths.resolve(strength),
    )
    job = _Job(Settings.resolve(spec, options), request, key, message, weights, part(progress, 0.0, 0.05))
    generator = registry.load_generator(model, weights, part(progress, 0.05, 0.1))
    with _keeping(job.told):
        rendering = generator.generate(job.request, job.marker, part(progress, 0.1, 1.0))
    return job.finish(rendering)


def mark(
    audio: Audio | StrPath,
    key: str | None,
    seed: int = 0,
    *,
    strength: float | str = 1.0,
    message: str | None = None,
    weights: str | None = None,
    **options: Unpack[Options],
) -> Take:
    """Watermark a recording with the built-in engine. It keeps its rate, length and channels.

    With `key=None` the recording goes through the same sampler without the bias, which gives its unmarked twin.
    """
    settings = Settings.resolve(registry.model_spec(registry.DEFAULT_MODEL), options)
    job = _Job(settings, Request(seed=seed, strength=strengths.resolve(strength)), key, message, weights, silent)
    recording = _as_audio(audio)
    rendering = marking(job.codec).mark(recording, job.marker, job.request.seed, job.request.strength)
    keep_seams(rendering.audio, recording)
    return job.finish(rendering)


class StreamMarker:
    """`mark` for sound that arrives in blocks. Use it from one thread.

    The output is at most 0.3 s behind, or 0.5 s with the seal, and does not depend on the size of the blocks. Earlier
    marks are not looked for.
    """

    _CHECKED_SECONDS = 10
    """An utterance up to this long is read back when it ends."""
    _count: int
    _shape: tuple[int, ...]
    _short: list[Samples]

    def __init__(
        self,
        key: str,
        sample_rate: int,
        seed: int = 0,
        *,
        strength: float | str = 1.0,
        message: str | None = None,
        weights: str | None = None,
        **options: Unpack[Options],
    ) -> None:
        self.sample_rate = checked_rate(sample_rate, "The stream")
        settings = Settings.resolve(registry.model_spec(registry.DEFAULT_MODEL), options)
        if not settings.kind.clocked:
            raise InputError(f"A stream is marked with the scheme clock or sealed, not {settings.name}.")
        if key is None:
            raise InputError("A stream needs a key.")
        self._job = _Job(
            settings, Request(seed=seed, strength=strengths.resolve(strength)), key, message, weights, silent
        )
        self.receipt = self._job.receipt(0.0)
        """The settings, and the length of the last utterance that was flushed."""
        self.warnings: tuple[str, ...] = ()
        """About the last utterance that was flushed. Each was also issued as a TokenmarkWarning."""
        self._begin()

    def feed(self, samples: Any) -> Samples:
        """Add a block of any size, shape (n,) or (n, channels). Gives the float32 samples that are ready, if any."""
        if not np.size(samples):
            return self._given([])
        block = checked(Audio(samples, self.sample_rate), "The block").samples
        if self._count and block.shape[1:] != self._shape:
            raise InputError(f"The block has the shape {block.shape}, with other channels than the blocks before it.")
        self._shape, self._count = block.shape[1:], self._count + len(block)
        return self._given(self._stream.feed(block.reshape(len(block), -1)))

    def flush(self) -> Samples:
        """End the utterance, and give the rest of it. The next block begins another."""
        rest = self._given(self._stream.flush())
        whole = Audio(np.concatenate(self._short), self.sample_rate) if self._short else None
        self.receipt = self._job.receipt(self._count / self.sample_rate)
        self._begin()
        self.warnings = tuple(filter(None, [self._job.about_the_mark(whole)] if whole else []))
        for note in self.warnings:
            warnings.warn(note, TokenmarkWarning, stacklevel=2)
        return rest

    def _begin(self) -> None:
        job = self._job
        assert job.marker
        self._stream = marking(job.codec).stream(job.marker, self.sample_rate, job.request.seed, job.request.strength)
        self._count, self._shape, self._short = 0, (), []

    def _given(self, pieces: list[Samples]) -> Samples:
        too_long = self._count > self._CHECKED_SECONDS * self.sample_rate
        self._short = [] if too_long else self._short + pieces
        return np.concatenate(pieces).reshape(-1, *self._shape) if pieces else np.zeros((0, *self._shape), np.float32)


def detect(
    audio: Audio | Source,
    key: str | Sequence[str],
    search: str = "full",
    *,
    model: str | None = None,
    receipt: Receipt | StrPath | bytes | dict | None = None,
    alpha: float = searching.ALPHA,
    budget: int = BUDGET,
    weights: str | None = None,
    progress: Progress = silent,
    shortcuts: bool = True,
    **options: Unpack[Options],
) -> Detection:
    """Test a clip for the mark of `key`. It is detected when the calibrated p-value is at most `alpha`.

    `search` is "none" (as generated), "align" (any crop, shift or splice) or "full" (speeds too). A receipt supplies
    the model and the options, and those given here win over it. `budget` is how many speeds a neural codec may try.
    Whatever is left open is tried and paid for: every model that ships, every scheme, each key of a list and each
    sound track of a file. The result says which was found. Without `shortcuts` nothing is skipped for looking hopeless,
    which takes ten times as long and finds a few more of the faintest marks.
    """
    detector = Detector(
        key,
        search,
        model=model,
        receipt=receipt,
        alpha=alpha,
        budget=budget,
        weights=weights,
        progress=part(progress, 0.0, 0.05),
        shortcuts=shortcuts,
        **options,
    )
    return detector.detect(audio, part(progress, 0.05, 1.0))


def _as_audio(audio: Audio | StrPath) -> Audio:
    return load(audio) if isinstance(audio, str) or hasattr(audio, "__fspath__") else checked(audio)


class _Job:
    """What generating and marking share: the checks and the marker before, the receipt and the warnings after."""

    def __init__(
        self,
        settings: Settings,
        request: Request,
        key: str | None,
        message: str | None,
        weights: str | None,
        progress: Progress,
    ) -> None:
        check_range("The seed", request.seed, 0, 2**32 - 1, whole=True)
        if to_number(message):
            check_carrier(settings.scheme)
        secret = None if key is None else Key(key)
        self.request, self.message = replace(request, seed=int(request.seed)), message
        self.told: list[str] = []
        """What the generator has warned of already."""
        self.codec = registry.load_codec(settings.spec.name, weights, progress)
        self.cluster_map = settings.maps(self.codec)[0]
        self.settings = settings.under(self.cluster_map)
        self.marker = settings.marker(secret, self.codec, self.cluster_map).carrying(message) if secret else None

    def receipt(self, seconds: float) -> Receipt:
        settings, scheme = self.settings, self.settings.scheme
        return Receipt(
            model=settings.spec.name,
            codec=self.codec.name,
            codec_fingerprint=self.codec.fingerprint,
            marked=self.marker is not None,
            scheme=settings.name,
            gamma=scheme.gamma,
            delta=float(scheme.delta),
            channels=tuple(map(int, scheme.channels)),
            period=int(scheme.period),
            cluster_map=self.cluster_map.id if self.cluster_map else None,
            seed=self.request.seed,
            strength=float(self.request.strength),
            prompt=self.request.prompt,
            seconds=round(seconds, 3),
        )

    def finish(self, rendering: Rendering) -> Take:
        receipt = self.receipt(rendering.audio.seconds)
        reader = open_reader(self.codec, rendering.audio) if self.marker and rendering.choices else None
        weakness = self.about_the_mark(rendering.audio, reader)
        notes = tuple(filter(None, [*rendering.notes, self._about_the_map(), weakness]))
        for note in notes:
            warnings.warn(note, TokenmarkWarning, stacklevel=3)
        return Take(
            audio=rendering.audio,
            tokens=rendering.tokens,
            draft=rendering.draft,
            receipt=replace(receipt, strength=float(rendering.strength or receipt.strength), voice=rendering.voice),
            reading=rendering.reading,
            warnings=(*self.told, *notes),
            choices=rendering.choices,
            score=rendering.score,
            _read_back=reader.read(Warp(), 1) if reader else None,
        )

    def _about_the_map(self) -> str | None:
        settings = self.settings
        if not self.marker or self.cluster_map or settings.cluster_map or not settings.kind.partition:
            return None
        return (
            f"{settings.spec.title} has no cluster map yet, so it runs on plain tokens. "
            f"Fit one with: tokenmark fit --model {settings.spec.name}"
        )

    def about_the_mark(self, audio: Audio, reader: Reader | None = None) -> str | None:
        if not self.marker:
            return None
        tester = self.settings.tester(self.marker.key, self.codec, self.cluster_map)
        return shortcoming(self.settings, self.codec, self.cluster_map, audio, tester, self.message, reader)
