"""The language model. `wm_core/models/lm/network.py` is its twin on numpy."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from training import speech
from training.layers import Stack, in_half
from training.loop import Losses, train
from training.recipe import Recipe
from wm_core.models.lm import alignment
from wm_core.models.lm.alignment import FRAME_STEPS, Counts
from wm_core.models.lm.mel import Array
from wm_core.models.lm.network import HISTORY

_PHONEMES = 178
_SENTENCES = 8
_PAST_NOISE = 0.25
"""The most by which the past is blurred, so that the model leans on the text and recovers from its own mistakes."""


@dataclass(frozen=True)
class Passage:
    """Sentences end to end: the fields of `speech.Shard`, and (frames, channels) tokens."""

    ids: Counts
    usual_steps: Array
    steps: Counts
    lengths: Counts
    tokens: Counts

    def sentences(self) -> list["Passage"]:
        cuts = np.cumsum(self.lengths)[:-1]
        by_phoneme = (np.split(array, cuts) for array in (self.ids, self.usual_steps, self.steps))
        tokens = np.split(self.tokens, np.cumsum(self.steps)[cuts - 1] // FRAME_STEPS)
        return [Passage(*parts) for parts in zip(*by_phoneme, self.lengths[:, None], tokens, strict=True)]

    @classmethod
    def join(cls, parts: list["Passage"]) -> "Passage":
        return cls(*(np.concatenate(arrays) for arrays in zip(*(vars(part).values() for part in parts), strict=True)))


class LanguageModel(nn.Module):
    codes: torch.Tensor

    def __init__(self, recipe: Recipe, codes: torch.Tensor) -> None:
        """`codes` has shape (channels, vocabulary, size)."""
        super().__init__()
        (channels, vocabulary, size), wide = codes.shape, recipe.wide
        self.register_buffer("codes", codes)
        self.phonemes, self.endings = nn.Embedding(_PHONEMES, wide(96)), nn.Embedding(_PHONEMES, wide(96))
        nn.init.zeros_(self.endings.weight)
        self.text = Stack(wide(96) + alignment.PLACES, wide(160), wide(224), wide(128) + 1, (1, 2, 1, 4, 8, 1))
        self.frames = Stack(FRAME_STEPS * (wide(128) + alignment.TIMES), wide(256), wide(320), wide(256), (1, 2, 4, 1))
        self.past = nn.Linear(HISTORY * size, wide(256))
        self.up = nn.ModuleList(nn.Linear(wide(256), wide(384)) for _ in range(2))
        self.down = nn.ModuleList(nn.Linear(wide(384), wide(256)) for _ in range(2))
        self.ahead = nn.Linear(wide(256), size + channels * (1 + wide(48)))
        self.from_rest = nn.Parameter(torch.randn(channels, size, wide(48)) / size**0.5)
        self.to_logits = nn.Parameter(torch.zeros(channels, wide(48), vocabulary))

    def forward(self, passage: Passage) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Logits of shape (channels, frames, vocabulary), and the errors of the expected sums and the durations."""
        (channels, _, size), ids = self.codes.shape, torch.from_numpy(passage.ids)
        endings, places = map(torch.from_numpy, alignment.in_sentences(passage.ids, passage.lengths))
        text = self.text(torch.cat([self.phonemes(ids) + self.endings(endings), places], dim=1)[None])[0]
        phoneme, times = map(torch.from_numpy, alignment.in_phonemes(passage.steps))
        x = self.frames(torch.cat([text[:, 1:].index_select(0, phoneme), times], 1).view(1, len(passage.tokens), -1))[0]

        chosen = self.codes[torch.arange(channels)[:, None], torch.from_numpy(passage.tokens.T)]
        sums = past = chosen.sum(dim=0)
        if self.training:
            past = sums + _PAST_NOISE * torch.rand(len(sums), 1) * torch.randn_like(sums)
        past = functional.pad(past, (0, 0, HISTORY, 0))
        x = x + self.past(torch.cat([past[i : i + len(x)] for i in range(HISTORY)], dim=1))
        with in_half(self.training):
            for up, down in zip(self.up, self.down, strict=True):
                x = x + down(functional.silu(up(_rescaled(x))))
        expected, sharpness, hidden = self.ahead(_rescaled(x)).tensor_split([size, size + channels], dim=1)

        rest = expected - (chosen.cumsum(dim=0) - chosen)
        hidden = functional.silu(hidden.view(len(x), channels, -1).transpose(0, 1) + rest @ self.from_rest)
        # One product gives the learned logits and the sharpened nearness to each code.
        near = functional.pad(2 * rest, (0, 1), value=-1.0) * sharpness.exp().T[..., None]
        table = torch.cat([self.codes, self.codes.square().sum(dim=2, keepdim=True)], dim=2).transpose(1, 2)
        logits = torch.cat([hidden, near], dim=2) @ torch.cat([self.to_logits, table], dim=1)
        return logits, expected - sums, text[:, 0] - torch.from_numpy(np.log1p(passage.usual_steps.clip(0)))

    def losses(self, passage: Passage) -> Losses:
        logits, miss, timing = self(passage)
        tokens = functional.cross_entropy(logits.flatten(0, 1), torch.from_numpy(passage.tokens.T).flatten())
        frame, duration = miss.square().mean(), timing.square().mean()
        return {"loss": tokens + 3 * frame + 4 * duration, "tokens": tokens, "frame": frame, "duration": duration}


def _rescaled(x: torch.Tensor) -> torch.Tensor:
    return x * (x.square().mean(dim=-1, keepdim=True) + 1e-5).rsqrt()


def passages(folder: Path, recipe: Recipe, tokens: list[Counts]) -> list[Passage]:
    """The training speech and the held-out speech."""
    fields = [speech.load(folder, recipe, name) for name in ("ids", "usual_steps", "steps", "lengths")]
    return [Passage(*arrays) for arrays in zip(*fields, tokens, strict=True)]


def fit(folder: Path, recipe: Recipe, codes: torch.Tensor, passage: Passage) -> LanguageModel:
    torch.manual_seed(recipe.seed)
    model, sentences = LanguageModel(recipe, codes), passage.sentences()

    def losses(rng: np.random.Generator, step: int) -> Losses:
        return model.losses(
            Passage.join([sentences[i] for i in rng.integers(len(sentences), size=recipe.many(_SENTENCES))])
        )

    train(model, losses, folder / "model.pt", steps=recipe.model_steps, rate=2e-3, seed=recipe.seed, decay=0.1)
    return model
