"""What the server remembers of one visitor. Audio stays on disk, so a visit takes little memory."""

import json
import re
import time
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from wm_core.audio import Audio, load, save
from wm_core.audio.buffer import peak
from wm_core.errors import InputError
from wm_core.receipt import Receipt
from wm_core.settings import Options
from wm_core.shipped import ASSETS
from wm_core.ui.abx import Trials
from wm_core.ui.grids import Grid
from wm_core.ui.server import scratch
from wm_core.ui.server._links import Link
from wm_core.ui.steps import Steps
from wm_core.watermark import Detection

DEMO_KEY = "tokenmark-demo"
_OUTLINE_BARS = 96
_STEM_WORDS, _STEM_LETTERS = 5, 40


def file_stem(text: str) -> str:
    """The first words of any text, as the start of a file's name on any system."""
    return "-".join(re.findall(r"[^\W_]+", text.lower())[:_STEM_WORDS])[:_STEM_LETTERS].rstrip("-") or "clip"


def _now() -> int:
    """A number that is larger for what is made later, also after a restart. JavaScript holds it exactly."""
    return time.time_ns() // 1000


@dataclass(frozen=True)
class Clip:
    path: Path
    seconds: float
    outline: tuple[float, ...]
    """The peak of each stretch of the clip, with full scale at 1."""
    download: Path | None = None
    """The file to hand out, if it is not the WAV file that is played."""
    number: int = field(default_factory=_now, compare=False)

    @classmethod
    def keep(cls, audio: Audio, name: str) -> "Clip":
        """Write a WAV file, which keeps the true level."""
        path = scratch.new_path(f"{name}.wav")
        save(audio, path)
        parts = np.array_split(audio.samples, _OUTLINE_BARS)
        return cls(path, audio.seconds, tuple(peak(part) for part in parts))

    def audio(self) -> Audio:
        return load(scratch.existing(self.path))

    def discard(self) -> None:
        for path in filter(None, (self.path, self.download)):
            scratch.discard(path)


@dataclass(frozen=True, kw_only=True)
class Order:
    """What a visitor asked for. With `recording`, `audio` is marked as it is; otherwise it prompts the model."""

    model: str
    prompt: str = ""
    key: str | None = field(default=DEMO_KEY, repr=False)
    seed: int = 0
    seconds: float | None = None
    strength: float = 1.0
    audio: Path | None = None
    recording: bool = False
    transcript: str = ""
    voice: str = ""
    options: Options = field(default_factory=Options)
    message: str | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True)
class Work:
    """One marked take, its unmarked twin and, where the model has one, its draft."""

    order: Order
    title: str
    marked: Clip
    unmarked: Clip
    draft: Clip | None
    receipt: Receipt
    found: Detection
    found_unmarked: Detection
    reading: str = ""
    steps: dict[str, Steps] = field(default_factory=dict)
    """Of the marked and the unmarked take, if the model tells of its choices."""
    number: int = 0
    """Given when it becomes a visitor's take."""

    @property
    def stem(self) -> str:
        return file_stem(Path(self.title).stem if self.order.recording else self.title)

    @property
    def grids(self) -> dict[str, Grid]:
        read = {"marked": Grid.of(self.found), "unmarked": Grid.of(self.found_unmarked)}
        return read | {kind: steps.grid for kind, steps in self.steps.items()}

    @property
    def key(self) -> str:
        return self.order.key or ""

    @property
    def clips(self) -> dict[str, Clip]:
        return {"marked": self.marked, "unmarked": self.unmarked} | ({"draft": self.draft} if self.draft else {})


@dataclass
class _Room:
    """A blind test in which phones vote. It has its own copy of the take, and so outlasts a new one."""

    link: Link
    work: Work
    news: str = ""
    """How the last round went."""


@dataclass
class Visit:
    work: Work | None = None
    attacked: Clip | None = None
    chain: list[str] = field(default_factory=list)
    """The steps that made `attacked`."""
    trials: Trials = field(default_factory=Trials)
    mystery: Clip | None = None
    """X of the blind test."""
    examined: Clip | None = None
    """The playable copy of the last upload to Detect."""
    showing: dict[str, Path] = field(default_factory=dict)
    """For each tab with a state of its own, the clip that this belongs to."""
    stops: Counter[str] = field(default_factory=Counter)
    """How often Stop was pressed in each lane."""
    foil: Clip | None = None
    """The second of two fresh takes in the blind test."""
    difference: Clip | None = None
    rounds: dict[str, tuple[Trials, int]] = field(default_factory=dict)
    """The blind test's open round by its name, with the number of answers before it."""
    form: tuple[Any, ...] = field(default=(), repr=False)
    """The name and the value of each of the page's controls, for after a reload."""
    active: float = 0.0
    """When the visitor's page was last heard from."""
    _shown: dict[Any, dict[str, Any]] = field(default_factory=dict, repr=False)
    """For each part of the page, what jobs have set it to."""
    _attached: bool = False
    """A page has been drawn from this visit."""
    _loads: int = 0
    """How often. Each time stops the jobs of the page before."""
    _lost: bool = False
    """The page shows or showed a take that this visit does not have, so no example may stand in for it."""
    _address: str = ""
    """The page's, as the browser sees it."""
    _links: dict[Path, Link] = field(default_factory=dict)
    """The clips that were sent to phones."""
    _room: _Room | None = None
    _compared: list[Clip] = field(default_factory=list)
    """The clips of the Compare tab."""

    @property
    def _take(self) -> int:
        return self.work.number if self.work else 0

    def _has_its_files(self) -> bool:
        """Asking counts as using them."""
        try:
            for clip in self.work.clips.values() if self.work else ():
                scratch.existing(clip.path)
        except InputError:
            return False
        return True

    def adopt(self, work: Work) -> Work:
        """Make this the current take, and delete what belonged to the one before."""
        for clip in self.work.clips.values() if self.work else ():
            clip.discard()
        for steps in self.work.steps.values() if self.work else ():
            scratch.discard(steps.path)
        self.work = work = replace(work, number=_now())
        if not self._room:
            self.trials = Trials()
        for slot in ("attacked", "difference", *(() if self._room else ("mystery", "foil"))):
            self.replace(slot, None)
        return work

    def attack(self, work: Work, clip: Clip, chain: list[str]) -> int:
        """Keep an attacked clip, unless its take or a later attack has overtaken it. Gives its number."""
        if work is self.work and (self.attacked is None or self.attacked.number < clip.number):
            self.replace("attacked", clip)
            self.chain = chain
        return clip.number

    def replace(self, slot: str, clip: Clip | None) -> None:
        if old := getattr(self, slot):
            old.discard()
        setattr(self, slot, clip)

    def clip(self, name: str) -> Clip | None:
        return self.attacked if name == "attacked" else self.work.clips.get(name) if self.work else None

    def is_current(self, tab: str) -> bool:
        return self.work is not None and self.showing.get(tab) == self.work.marked.path


@dataclass(frozen=True)
class Example:
    title: str
    model: str
    prompt: str
    message: str = ""
    """For a visitor who has typed none."""


@cache
def examples() -> list[Example]:
    return [Example(**entry) for entry in json.loads((ASSETS / "examples.json").read_text("utf-8"))]
