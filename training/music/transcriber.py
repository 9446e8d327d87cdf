"""The transcriber and the beat tracker, learned from the players' sound."""

from pathlib import Path

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch import nn
from torch.nn import functional

from training.layers import Stack, in_half, normalise
from training.loop import Losses, excerpts, train
from training.music import sound
from training.music.recipe import MusicRecipe
from wm_core.models.music import _notes as notes
from wm_core.models.music._features import ATTACK_SECONDS, MEL, SEMITONES, SNAPSHOTS
from wm_core.models.music._transcriber import DETAILS, DILATIONS, DRUM_OUTPUTS, KEYS, PARTIALS, TAPS, WHOLE_BEFORE

_SQUEEZED, _SPREAD = 4, 8
_FRAMES, _HOPS = 56, 700


class Transcriber(nn.Module):
    def __init__(self, recipe: MusicRecipe) -> None:
        super().__init__()
        width, hidden = recipe.wide(48), recipe.wide(64)
        self.first = nn.Linear(len(PARTIALS) * 2 * len(SNAPSHOTS), width)
        self.keys = nn.Parameter(0.1 * torch.randn(len(KEYS), width))
        self.up = nn.ModuleList(nn.Linear(9 * width, hidden) for _ in DILATIONS)
        self.down = nn.ModuleList(nn.Linear(hidden, width) for _ in DILATIONS)
        self.squeeze, self.spread = nn.Linear(width, _SQUEEZED), nn.Linear(_SPREAD, width)
        inputs, outputs = _SQUEEZED * len(KEYS) + len(ATTACK_SECONDS) * MEL.bands + 4, _SPREAD * len(KEYS)
        self.frames = Stack(inputs, recipe.wide(192), recipe.wide(256), 2 * DRUM_OUTPUTS + outputs, (1, 2, 4, 8, 16, 3))
        self.last = nn.Linear(width, 2 * notes.PITCHED)
        self.details = nn.Parameter(torch.zeros(notes.PITCHED, width, DETAILS))

    def forward(
        self, pitches: torch.Tensor, attacks: torch.Tensor, steps: torch.Tensor, played: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """As `Transcription`, with a batch in front. The details are those at the keys `played`."""
        rows = torch.arange(steps.numel()).view(*steps.shape, 1, 1)
        with in_half(self.training):
            halved = pitches.to(torch.get_autocast_dtype("cpu")) if torch.is_autocast_enabled("cpu") else pitches
            taps = functional.embedding(torch.from_numpy(TAPS) + len(SEMITONES) * rows, halved.flatten(0, 2))
            x = self.first(taps.flatten(3))
            x = x + self.keys.to(x.dtype)
            for i, (up, down, dilation) in enumerate(zip(self.up, self.down, DILATIONS, strict=True)):
                assert isinstance(up, nn.Linear)
                if i == WHOLE_BEFORE:
                    summary = self.squeeze(normalise(x)).flatten(2)
                    whole = self.frames(torch.cat([summary, attacks, functional.one_hot(steps, 4)], dim=2).to(x.dtype))
                    x = x + self.spread(whole[..., 2 * DRUM_OUTPUTS :].unflatten(2, (len(KEYS), _SPREAD)))
                kernel = up.weight.unflatten(1, (3, 3, -1)).permute(0, 3, 1, 2)
                y = functional.conv2d(normalise(x).permute(0, 3, 1, 2), kernel, up.bias, 1, dilation, dilation)
                x = x + down(functional.silu(y.permute(0, 2, 3, 1)))
            x = normalise(x)
            keys = self.last(x).unflatten(3, (notes.PITCHED, 2))
            at_notes = x.gather(2, played[..., None].expand(-1, -1, -1, x.shape[3]))
        details = torch.einsum("btpw,pwd->btpd", at_notes.float(), self.details)
        return keys.float(), details, whole[..., : 2 * DRUM_OUTPUTS].unflatten(2, (2, DRUM_OUTPUTS)).float()


def fit_transcriber(folder: Path, recipe: MusicRecipe, shards: list[Path]) -> Transcriber:
    pitches, attacks, steps, tokens, odds, shift = sound.load(
        shards, "pitches", "attacks", "steps", "tokens", "odds", "shift"
    )
    torch.manual_seed(recipe.seed)
    network, lowest = Transcriber(recipe), np.array(notes.LOWEST) - KEYS.start

    def losses(rng: np.random.Generator, step: int) -> Losses:
        rows = excerpts(rng, len(steps), recipe.many(8), _FRAMES)
        token, chances = tokens[rows].astype(np.int64), odds[rows].astype(np.float32)
        chances /= np.maximum(chances.sum(axis=3, keepdims=True), 1)
        shape, velocity, sounding = notes.shape_of(token), notes.velocity_of(token), torch.from_numpy(token > 0)
        first = lowest + shift[rows][..., None]
        key = torch.from_numpy((first + shape[..., : notes.PITCHED] // notes.LENGTHS).clip(0, len(KEYS) - 1))
        heard = _coloured(pitches[rows], (len(SEMITONES), 1), rng), _coloured(attacks[rows], (MEL.bands,), rng)
        keys, details, drums = network(*heard, torch.from_numpy(steps[rows]).long(), key)

        pitched, struck = sounding[..., : notes.PITCHED], sounding[..., notes.PITCHED :]
        by_pitch = chances[:, :, : notes.PITCHED].reshape(*key.shape, notes.PITCHES, notes.LENGTHS).sum(axis=4)
        own = torch.from_numpy((first[..., None] + np.arange(notes.PITCHES)).clip(0, len(KEYS) - 1))
        rival_keys = keys[..., 1].transpose(2, 3).log_softmax(3).gather(3, own)
        rival_drums = drums[..., notes.SHAPES : 2 * notes.SHAPES].log_softmax(3)
        lengths, velocities = torch.from_numpy(shape[..., : notes.PITCHED] % notes.LENGTHS), torch.from_numpy(velocity)
        loudness = torch.cat([details[..., notes.LENGTHS :], drums[..., 2 * notes.SHAPES :]], dim=2)
        values = {
            "notes": _with_rest(keys[..., 0].transpose(2, 3), (key + 1) * pitched),
            "drums": _with_rest(drums[..., : notes.SHAPES], torch.from_numpy(shape[..., notes.PITCHED :] + 1) * struck),
            "rivals": -(rival_keys * torch.from_numpy(by_pitch)).sum()
            - (rival_drums * torch.from_numpy(chances[:, :, notes.PITCHED :])).sum(),
            "details": functional.cross_entropy(details[pitched][:, : notes.LENGTHS], lengths[pitched], reduction="sum")
            + functional.cross_entropy(loudness[sounding], velocities[sounding], reduction="sum"),
        }
        values = {name: value / rows.size for name, value in values.items()}
        return values | {"loss": values["notes"] + values["drums"] + 0.6 * values["rivals"] + 0.1 * values["details"]}

    train(
        network,
        losses,
        folder / "transcriber.pt",
        steps=recipe.transcriber_steps,
        rate=3e-3,
        seed=recipe.seed,
        decay=0.05,
    )
    return network


def fit_beat(folder: Path, recipe: MusicRecipe, shards: list[Path]) -> Stack:
    """From two hops of mel levels to their pulses: whether a note begins, and on which sixteenth of the beat."""
    levels, pulses = sound.load(shards, "levels", "pulses")
    torch.manual_seed(recipe.seed)
    network = Stack(2 * MEL.bands, recipe.wide(64), recipe.wide(96), 2 * 4, (1, 2, 4, 8, 16, 32, 64, 1))

    def losses(rng: np.random.Generator, step: int) -> Losses:
        rows = excerpts(rng, len(levels), recipe.many(8), _HOPS)
        logits = network(_coloured(levels[rows], (MEL.bands,), rng).view(len(rows), _HOPS // 2, -1))
        wanted = torch.from_numpy(pulses[rows]).float().view(logits.shape)
        return {"loss": 10 * functional.binary_cross_entropy_with_logits(logits, wanted)}

    train(network, losses, folder / "beat.pt", steps=recipe.beat_steps, rate=3e-3, seed=recipe.seed)
    return network


def _with_rest(logits: torch.Tensor, wanted: torch.Tensor) -> torch.Tensor:
    """The summed cross-entropy, where class 0 has no logit of its own."""
    return functional.cross_entropy(functional.pad(logits, (1, 0)).flatten(0, 2), wanted.flatten(), reduction="sum")


def _coloured(levels: np.ndarray, bands: tuple[int, ...], rng: np.random.Generator) -> torch.Tensor:
    """Stored levels of shape (batch, time, ...), each excerpt through a mild equaliser that it has not met before."""
    curve = 0.35 * gaussian_filter1d(rng.standard_normal((len(levels), 1, *bands), np.float32), 3, axis=2)
    return torch.from_numpy(levels) * (1 / sound.SCALE) + torch.from_numpy(
        np.tile(curve, levels.shape[-1] // bands[-1])
    )
