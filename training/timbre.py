"""The timbre encoder: it learns to read a drift of the spectrum back from damaged speech.

This is where the codec is shaped for the mark. It never sees a key or a cluster, nor Lyra or a measured room.
"""

from pathlib import Path

import numpy as np
import torch
from tqdm import tqdm

from training import speech
from training.damage import damage_bands, damage_sound
from training.layers import Stack
from training.loop import Losses, excerpts, train
from training.recipe import Recipe
from wm_core.audio import Samples, resample
from wm_core.models.directions import unit
from wm_core.models.lm import timbre
from wm_core.models.lm.mel import Array
from wm_core.storage import atomic_write

DRIFT = 0.6
"""How much of a frame's timbre carries over to the next, in the speech that the language model learns from."""

_RATE, _WINDOW, _HOP = speech.STORED_RATE, 600, 150
_CLIP_SECONDS = 8
_STEPS, _BATCH = 128, 16
_PITCH, _TEMPO = 0.035, 0.1
"""How far the search's nearest guess may be off."""


def network(recipe: Recipe) -> Stack:
    return Stack(timbre.FEATURES, recipe.wide(128), recipe.wide(128), timbre.BANDS, (1, 2, 4, 1, 2))


def drifting(samples: Samples, drift: float, rng: np.random.Generator) -> tuple[Samples, Array]:
    """The speech under a random timbre, and that timbre, shape (frames, bands)."""
    from scipy.signal import lfilter

    noise = rng.standard_normal((int(len(samples) / _RATE / timbre.FRAME_SECONDS) + 1, timbre.CHANNELS, 3))
    values = unit(lfilter([1], [1, -drift], noise, axis=0)).reshape(len(noise), -1).astype(np.float32)
    window = torch.hann_window(_WINDOW)
    spectrum = torch.stft(torch.from_numpy(samples), _WINDOW, _HOP, window=window, return_complex=True)
    by_hop = timbre.glide(values, np.arange(spectrum.shape[1]) * _HOP / _RATE / timbre.FRAME_SECONDS)
    spectrum *= torch.from_numpy(np.exp(by_hop @ timbre.band_shapes(np.fft.rfftfreq(_WINDOW, 1 / _RATE))).T)
    return torch.istft(spectrum, _WINDOW, _HOP, window=window, length=len(samples)).numpy(), values


def fit(folder: Path, recipe: Recipe) -> Stack:
    torch.manual_seed(recipe.seed)
    encoder = network(recipe)
    rows = np.concatenate([_examples(folder, recipe, index) for index in range(recipe.timbre_passes)])

    def losses(rng: np.random.Generator, step: int) -> Losses:
        batch = torch.from_numpy(rows[excerpts(rng, len(rows), recipe.many(_BATCH), _STEPS)]).float()
        heard, wanted = batch.split([timbre.FEATURES, timbre.BANDS], dim=2)
        return {"loss": (encoder(heard) - wanted).square().mean() / wanted.square().mean()}

    train(encoder, losses, folder / "timbre.pt", steps=recipe.timbre_steps, rate=2e-3, seed=recipe.seed)
    return encoder


def _examples(folder: Path, recipe: Recipe, index: int) -> np.ndarray:
    """One pass over the speech."""
    path = folder / f"damaged-{index}.npy"
    if not path.exists():
        stored, rng = (
            speech.load(folder, recipe, "samples", more=False)[0],
            np.random.default_rng([recipe.seed, 2, index]),
        )
        size = _CLIP_SECONDS * _RATE

        def clip() -> Samples:
            return speech.as_samples(stored[(start := rng.integers(len(stored) - size)) : start + size])

        rows = [_example(clip(), clip(), rng) for _ in tqdm(range(len(stored) // size), "Damage", mininterval=10)]
        with atomic_write(path) as file:
            np.save(file, np.concatenate(rows))
    return np.load(path)


def _example(samples: Samples, other: Samples, rng: np.random.Generator) -> np.ndarray:
    samples, values = drifting(samples, rng.uniform(0, DRIFT), rng)
    speed, tempo = (1 + rng.choice([0, 1]) * rng.uniform(-most, most) for most in (_PITCH, _TEMPO))
    samples = resample(damage_sound(samples, other, _RATE, rng), round(_RATE * speed, -1), _RATE)
    speed = round(_RATE * speed, -1) / _RATE
    power = damage_bands(timbre.ANALYSIS.power(samples), rng)
    heard = timbre.features(timbre.between(power, (np.arange(int(len(power) / tempo)) + 0.5) * tempo - 0.5))
    frames = (np.arange(len(heard)) + 0.5) * timbre.STEP_SECONDS * speed * tempo / timbre.FRAME_SECONDS
    return np.concatenate([heard, timbre.glide(values, frames)], axis=1).astype(np.float16)
