"""The language model, which learns the players' odds. `wm_core/models/music/_network.py` is its twin on numpy."""

import random
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional
from tqdm import trange

from training.layers import in_half, normalise
from training.loop import Losses, train
from training.music.players import perform
from training.music.prompts import prompt_for
from training.music.recipe import MusicRecipe
from wm_core.models.music import _notes as notes
from wm_core.models.music._arrangement import arrange
from wm_core.models.music._context import BITS
from wm_core.models.music._network import BLOCKS
from wm_core.storage import atomic_write

_FIRST_SEED = 1 << 31
"""The transcriber's pieces have lower ones."""


class NoteModel(nn.Module):
    def __init__(self, recipe: MusicRecipe) -> None:
        super().__init__()
        width, hidden, head = recipe.wide(288), recipe.wide(384), recipe.wide(192)
        self.first = nn.Linear(BITS, width)
        self.up = nn.ModuleList(nn.Linear(width, hidden) for _ in range(BLOCKS))
        self.down = nn.ModuleList(nn.Linear(hidden, width) for _ in range(BLOCKS))
        self.shapes = nn.Parameter(0.3 * torch.randn(notes.CHANNELS - 1, 1 + notes.SHAPES, width))
        self.heads = nn.ModuleList(nn.Linear(width, head) for _ in notes.PARTS)
        self.last = nn.ModuleList(nn.Linear(width + head, 1 + notes.SHAPES + notes.VELOCITIES) for _ in notes.PARTS)

    def forward(self, bits: torch.Tensor, shapes: torch.Tensor) -> torch.Tensor:
        """The logits of a new note, of each shape and of each velocity, shape (frames, channels, outputs)."""
        with in_half(self.training):
            x = self.first(bits).float()
            for up, down in zip(self.up, self.down, strict=True):
                x = x + down(functional.silu(up(normalise(x))))
            x, logits = normalise(x), []
            for channel, (head, last) in enumerate(zip(self.heads, self.last, strict=True)):
                logits.append(last(torch.cat([x, functional.silu(head(x))], dim=1)))
                if channel < len(self.shapes):
                    x = x + functional.embedding(shapes[:, channel] + 1, self.shapes[channel])
        return torch.stack(logits, dim=1).float()


def fit(folder: Path, recipe: MusicRecipe) -> NoteModel:
    bits, tokens, odds = _scores(folder / "scores.npz", recipe)
    torch.manual_seed(recipe.seed)
    network = NoteModel(recipe)

    def losses(rng: np.random.Generator, step: int) -> Losses:
        rows = rng.integers(len(bits), size=recipe.many(768))
        token, chances = tokens[rows].astype(np.int64), torch.from_numpy(odds[rows]).float()
        told = torch.from_numpy(np.unpackbits(bits[rows], axis=1, count=BITS)).float()
        logits, sounding = network(told, torch.from_numpy(notes.shape_of(token))), torch.from_numpy(token > 0)
        own, chances = logits[sounding], functional.normalize(chances[sounding], p=1, dim=1)
        values = {
            "rhythm": functional.binary_cross_entropy_with_logits(logits[..., 0], sounding.float(), reduction="sum"),
            "shapes": functional.kl_div(own[:, 1 : 1 + notes.SHAPES].log_softmax(1), chances, reduction="sum"),
            "velocities": functional.cross_entropy(
                own[:, 1 + notes.SHAPES :], torch.from_numpy(notes.velocity_of(token))[sounding], reduction="sum"
            ),
        }
        values = {name: value / len(own) for name, value in values.items()}
        return values | {"loss": values["rhythm"] + values["shapes"] + 0.2 * values["velocities"]}

    train(network, losses, folder / "model.pt", steps=recipe.model_steps, rate=2e-3, seed=recipe.seed, decay=0.03)
    return network


def _scores(path: Path, recipe: MusicRecipe) -> list[np.ndarray]:
    """Of every frame: its context as packed bits, its tokens and the players' odds."""
    if not path.exists():
        parts = []
        for seed in trange(_FIRST_SEED, _FIRST_SEED + recipe.scores, desc="Scores", mininterval=10):
            rng = random.Random(seed)
            seconds = rng.uniform(60, 150) if rng.random() < 0.04 else rng.uniform(3, 32)
            each = perform(arrange(prompt_for(seed), seconds, seed), rng)
            parts.append((np.packbits(each.bits, axis=1), each.tokens.T.astype(np.int16), each.odds))
        with atomic_write(path) as file:
            np.savez(file, *map(np.concatenate, zip(*parts, strict=True)))
    with np.load(path) as stored:
        return [stored[name] for name in stored.files]
