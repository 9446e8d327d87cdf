"""The audio that a map is fitted on: a user's folder, a model's own corpus, or drafts that the project makes itself."""

import hashlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from wm_core.audio import Audio, Samples, load, mono
from wm_core.drafts.corpus import music_prompt, speech_prompt
from wm_core.errors import InputError, TokenmarkWarning
from wm_core.models.drafting import music_draft, speech_draft
from wm_core.models.protocols import Request
from wm_core.models.spec import ModelSpec
from wm_core.progress import Progress
from wm_core.storage import StrPath

PIECE_SECONDS = 10


@dataclass(frozen=True)
class Source:
    """A file or a draft. `name` changes whenever the audio may have, so that saved counts can be trusted."""

    name: str
    audio: Callable[[], Audio]

    def pieces(self, sample_rate: int) -> Iterator[Samples]:
        """Mono pieces of about ten seconds. A file that is not audio gives none, and a warning."""
        try:
            audio = self.audio()
        except InputError as error:
            warnings.warn(f"{error} It is left out.", TokenmarkWarning, stacklevel=2)
            return
        yield from np.array_split(mono(audio, sample_rate), max(1, round(audio.seconds / PIECE_SECONDS)))


def every_piece(sources: Sequence[Source], progress: Progress, sample_rate: int) -> Iterator[Samples]:
    for done, source in enumerate(sources):
        progress(done / len(sources), f"Reading clip {done + 1} of {len(sources)} for the codebooks")
        yield from source.pieces(sample_rate)


def from_folder(folder: Path) -> list[Source]:
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder.name!r} to fit on.")
    sources = []
    for path in sorted(folder.rglob("*")):
        if path.is_file() and not any(name.startswith(".") for name in path.relative_to(folder).parts):
            stamp = repr((str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns))
            sources.append(Source(hashlib.sha256(stamp.encode()).hexdigest()[:20], partial(load, path)))
    return sources


def chosen(spec: ModelSpec, audio: StrPath | None, count: int | None, usual_count: int) -> tuple[str, list[Source]]:
    """The name and the clips of the user's folder, or else of the model's corpus."""
    if audio is None:
        return from_model(spec, count or usual_count)
    return Path(audio).resolve().name, from_folder(Path(audio))[:count]


def from_model(spec: ModelSpec, count: int) -> tuple[str, list[Source]]:
    """The name and the clips of the model's own corpus, or of the built-in drafts if it declares none."""
    own = spec.traits.fitting.corpus
    if own is None:
        return "built-in drafts", from_drafts(spec, count)
    stamp = hashlib.sha256(own.name.encode()).hexdigest()[:12]
    return own.name, [Source(f"{stamp}-{i}", partial(own.clip, i)) for i in range(count)]


def from_drafts(spec: ModelSpec, count: int) -> list[Source]:
    """Speech and music in the shares that the model asks for, or else mostly its own kind."""
    share = spec.traits.fitting.music_share
    if share is None:
        share = 0.85 if spec.kind == "music" else 0.15
    music = np.random.default_rng(0).random(count) < share
    return [Source(f"{'music' if m else 'speech'}-{i}", partial(_draft, i, m)) for i, m in enumerate(music)]


def _draft(index: int, music: bool) -> Audio:
    """There is one built-in voice, so drafts are played at different speeds and levels to reach more tokens."""
    make, prompt = (music_draft, music_prompt(index)) if music else (speech_draft, speech_prompt(index))
    audio, _ = make(Request(prompt=prompt, seed=index))
    rng = np.random.default_rng(index)
    speed = rng.uniform(0.94, 1.06) if music else rng.uniform(0.65, 1.15)
    return Audio(audio.samples * np.float32(rng.uniform(0.3, 1.1)), round(audio.sample_rate * speed / 100) * 100)
