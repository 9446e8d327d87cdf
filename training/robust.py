"""The robust encoder: it learns to read the timbre channels under music, down a phone line and across a room.

It starts from the timbre encoder, and learns from `training/takes.py`, so it never sees a key.
"""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from training import takes
from training.layers import Stack
from training.loop import Losses, excerpts, train
from training.recipe import Recipe
from wm_core.models.layers import Parameters
from wm_core.models.lm import _robust, timbre
from wm_core.models.lm.codec import TIMBRE_FILE

_ADDED_DILATIONS = (1, 16, 8, 4)
_STEPS, _BATCH = 200, 16
_OUTPUTS = (_robust.TIMBRE_OUTPUTS, 1, timbre.ANALYSIS.bands)
"""The timbre and the voice's presence. The last, the undamaged spectrum, only speeds up learning."""
_DEGREE_WEIGHTS = (1.0,) * 3 + (0.35,) * 5


def network(first: Parameters, recipe: Recipe) -> Stack:
    """The timbre encoder, made wider and put behind more blocks. From scratch it would learn far more slowly."""
    width, added, old = recipe.wide(192), len(_ADDED_DILATIONS), len(first["first.bias"])
    dilations = (*_ADDED_DILATIONS, *map(int, first["dilations"]))
    encoder = Stack(_robust.FEATURES, width, width, sum(_OUTPUTS), dilations)
    # The added units of the residual stream repeat old ones, which keeps its normalisation about as it was.
    repeat, own = np.arange(width) % old, {name: torch.from_numpy(array) for name, array in first.items()}
    ups: Any = encoder.up
    downs: Any = encoder.down
    with torch.no_grad():
        for layer in [encoder.first, encoder.last, *downs]:
            layer.weight.mul_(0.05)
            layer.bias.zero_()
        encoder.first.weight[:, : timbre.FEATURES] += own["first.weight"][repeat]
        encoder.first.bias.add_(own["first.bias"][repeat])
        for i, (up, down) in enumerate(zip(ups[added:], downs[added:], strict=True)):
            up.weight[:old] = functional.pad(own[f"up.{i}.weight"].view(old, 3, old), (0, width - old)).flatten(1)
            up.bias[:old] = own[f"up.{i}.bias"]
            down.weight[:, :old] += own[f"down.{i}.weight"][repeat]
            down.bias += own[f"down.{i}.bias"][repeat]
        rows = (_robust.HARMONICS * np.arange(timbre.CHANNELS)[:, None] + np.arange(3)).ravel()
        encoder.last.weight[rows, :old] += 3**0.5 * own["last.weight"]
        encoder.last.bias[rows] += 3**0.5 * own["last.bias"]
    return encoder


def fit(folder: Path, recipe: Recipe, weights: Path, text: Path) -> Stack:
    """`weights` is the folder of the finished model."""
    torch.manual_seed(recipe.seed)
    encoder = network(Parameters.load(weights / TIMBRE_FILE), recipe)
    shards = takes.make(folder, recipe, weights, text)

    def step_losses(rng: np.random.Generator, step: int) -> Losses:
        chosen = [shards[index] for index in rng.integers(len(shards), size=recipe.many(_BATCH))]
        batch = np.concatenate([rows[excerpts(rng, len(rows), 1, _STEPS)] for rows in chosen])
        return losses(encoder, batch, guidance=max(1 - 1.5 * step / recipe.robust_steps, 0))

    steps = recipe.robust_steps
    train(encoder, step_losses, folder / "robust.pt", steps=steps, rate=2e-3, seed=recipe.seed, largest_side=600)
    kept = sum(_OUTPUTS[:-1])
    encoder.last.weight.data, encoder.last.bias.data = encoder.last.weight.data[:kept], encoder.last.bias.data[:kept]
    return encoder


def losses(encoder: Stack, batch: np.ndarray, guidance: float) -> Losses:
    """`batch` has shape (excerpts, steps, sum(takes.COLUMNS)). `guidance` weighs the undamaged spectrum."""
    heard, tokens, middle, voice, clean = torch.from_numpy(batch).float().split(takes.COLUMNS, dim=2)
    read, voice_logit, read_clean = encoder(heard).split(_OUTPUTS, dim=2)
    # The search tries every alignment, so only what is read in the middle of a frame has to be right.
    at = middle[:, :-1, 0] >= 0
    read = torch.lerp(read[:, :-1][at], read[:, 1:][at], middle[:, :-1][at]).view(
        -1, timbre.CHANNELS, _robust.HARMONICS
    )
    sent = torch.from_numpy(_robust.harmonics(timbre.codes()[0]))[tokens[:, :-1][at].long()]
    errors = (read - sent * voice[:, :-1][at][..., None]).square().sum(dim=0).mean(dim=0) / max(len(read), 1)
    shown = {
        "direction": errors[:3].mean(),
        "voice": functional.binary_cross_entropy_with_logits(voice_logit, voice),
        "spectrum": (read_clean - clean).square().mean(),
    }
    side = 0.03 * shown["voice"] + 0.5 * guidance * shown["spectrum"]
    return {"loss": errors @ torch.tensor(_DEGREE_WEIGHTS) / 3 + side, **shown}
