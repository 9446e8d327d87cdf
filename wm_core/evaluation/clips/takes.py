"""The clips that the benchmark measures. Each is named by a small recipe, and what is costly is made only once."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from wm_core.api import generate
from wm_core.audio import Audio
from wm_core.audio._seams import keep_seams
from wm_core.drafts.corpus import Split
from wm_core.evaluation.clips.prompts import key_for, prompt_for
from wm_core.evaluation.harness.plan import Plan, publish
from wm_core.models.drafting import music_draft, speech_draft
from wm_core.models.protocols import Request, Tokens, marking
from wm_core.settings import PLAIN, Options
from wm_core.watermark import Key, Tester

RMS = 0.08
Made = tuple[Audio, Tokens]
_NO_TOKENS = np.zeros((0, 0), np.int64)
_OTHER_SEEDS = 1 << 20
_MOST_DELTA = 50


@dataclass(frozen=True)
class Clip:
    """`version` "draft" is what the mark is put on. A model without drafts has an unmarked take of another seed."""

    index: int
    version: Literal["marked", "twin", "draft"] = "marked"
    scheme: str = "clock"
    level: float = 1.0
    """The built-in decoder's strength, or the factor on another model's delta."""
    split: Split = "test"
    repeat: int = 0
    """Further takes of the same prompt, each with a key of its own."""
    gamma: float | None = None
    plain_tokens: bool = False
    message: str | None = None

    def unmarked(self, version: Literal["twin", "draft"]) -> "Clip":
        """The unmarked clip is the same under every scheme."""
        return Clip(self.index, version, split=self.split)

    def key(self, plan: Plan) -> str:
        return key_for(plan.model, self.split, self.index, self.repeat)

    def prompt(self, plan: Plan) -> str:
        return prompt_for(plan.spec, self.index, plan.seconds, self.split)

    def options(self, plan: Plan) -> Options:
        return Options(
            scheme=self.scheme,
            gamma=self.gamma,
            delta=min(plan.scheme.delta * (1 if plan.spec.traits.has_draft else self.level), _MOST_DELTA),
            cluster_map=PLAIN if self.plain_tokens else plan.cluster_map,
        )

    def audio(self, plan: Plan) -> Audio:
        return self.make(plan)[0]

    def make(self, plan: Plan) -> Made:
        recipe = self if self.version == "marked" else self.unmarked(self.version)
        if not plan.spec.traits.has_draft:
            return _kept(plan.file(recipe), lambda: recipe._generate(plan))
        draft = _kept(plan.file(self.unmarked("draft")), lambda: (self._draft(plan), _NO_TOKENS))
        if self.version == "draft":
            return draft
        key = recipe.key(plan) if self.version == "marked" else None
        return mark_draft(plan, draft[0], key, recipe)

    def _draft(self, plan: Plan) -> Audio:
        make = music_draft if plan.spec.kind == "music" else speech_draft
        audio, _ = make(Request(prompt=self.prompt(plan), seed=self.index, seconds=_length(plan)))
        return replace(audio, samples=audio.samples * np.float32(RMS / np.sqrt(np.square(audio.samples).mean())))

    def _generate(self, plan: Plan) -> Made:
        key = self.key(plan) if self.version == "marked" else None
        seed = self.index + _OTHER_SEEDS * (self.version == "draft")
        take = generate(
            plan.model,
            self.prompt(plan),
            key,
            seed,
            _length(plan),
            message=self.message,
            weights=plan.weights,
            **self.options(plan),
        )
        return take.audio, take.tokens


def tester_for(plan: Plan, key: str, options: Options | None = None) -> Tester:
    settings, codec = plan.settings(options), plan.codec
    return settings.tester(Key(key), codec, settings.maps(codec)[0])


def mark_draft(plan: Plan, draft: Audio, key: str | None, recipe: Clip) -> Made:
    """The built-in sampler on any audio, with this model's settings and the recipe's."""
    marker = None if key is None else tester_for(plan, key, recipe.options(plan)).marker.carrying(recipe.message)
    rendering = marking(plan.codec).mark(draft, marker, recipe.index, recipe.level)
    keep_seams(rendering.audio, draft)
    return rendering.audio, rendering.tokens


def _length(plan: Plan) -> float | None:
    """Speech takes as long as its text, and is never cut short."""
    return plan.seconds if plan.spec.kind == "music" else None


def _kept(path: Path, make: Callable[[], Made]) -> Made:
    if not path.exists():
        audio, tokens = make()
        np.savez(content := io.BytesIO(), samples=audio.samples, rate=audio.sample_rate, tokens=tokens)
        publish(path, content.getvalue())
    with np.load(path) as stored:
        return Audio(stored["samples"], int(stored["rate"])), stored["tokens"]
