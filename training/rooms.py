"""The room encoder: it reads the timbre channels as a microphone across a room hears them, for the listener.

It learns from the finished decoder's sound under random tokens, so it never sees a key, nor a measured room.
"""

from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.signal import lfilter, oaconvolve
from tqdm import tqdm

from training.damage import coloured_noise, damage_bands, far_room
from training.layers import Stack
from training.loop import excerpts
from training.recipe import Recipe
from training.timbre import learn
from wm_core.audio import Samples, resample
from wm_core.models.directions import unit
from wm_core.models.lm import timbre
from wm_core.models.lm.codec import LmCodec
from wm_core.models.lm.mel import Array
from wm_core.storage import atomic_write

_RATE = timbre.ANALYSIS.rate
_CLIP_FRAMES, _CLIPS_A_PASS, _ROOMS_A_CLIP = 140, 1000, 3
_MOST_DRIFT = 0.4
_ADDED_DILATIONS = (8, 4, 2)
_STEPS = 160
_DIRECT_SHARE = 0.08
"""Of clips, which go through no room."""


def network(near: Stack) -> Stack:
    """The timbre encoder, behind more blocks that at first change nothing. From scratch it learns far more slowly."""
    width, added = near.first.out_features, len(_ADDED_DILATIONS)
    encoder = Stack(timbre.FEATURES, width, width, timbre.BANDS, (*_ADDED_DILATIONS, *near.dilations.tolist()))
    copies = [encoder.first, encoder.last, *encoder.up[added:], *encoder.down[added:]]
    for copy, original in zip(copies, [near.first, near.last, *near.up, *near.down], strict=True):
        copy.load_state_dict(original.state_dict())
    for parameter in encoder.down[:added].parameters():
        torch.nn.init.zeros_(parameter)
    return encoder


def fit(folder: Path, recipe: Recipe, near: Stack, codec: LmCodec, words: NDArray[np.integer]) -> Stack:
    """`words` are the speech channels' tokens, shape (frames, channels)."""
    torch.manual_seed(recipe.seed)
    encoder = network(near)
    rows = np.concatenate([_examples(folder, recipe, codec, words, index) for index in range(recipe.room_passes)])
    learn(encoder, rows, folder / "rooms.pt", recipe, steps=recipe.room_steps, rate=1.5e-3, length=_STEPS)
    return encoder


def _examples(folder: Path, recipe: Recipe, codec: LmCodec, words: NDArray[np.integer], index: int) -> np.ndarray:
    """One pass, in which each clip is heard in several rooms."""
    path = folder / f"rooms-{index}.npy"
    if not path.exists():
        rng, rows = np.random.default_rng([recipe.seed, 7, index]), []
        other = _spoken(codec, words, rng)[0]
        for _ in tqdm(range(min(_CLIPS_A_PASS, len(words) // _CLIP_FRAMES)), "Rooms", mininterval=10):
            samples, values = _spoken(codec, words, rng)
            rows += [_example(samples, values, other, rng) for _ in range(_ROOMS_A_CLIP)]
            other = samples
        with atomic_write(path) as file:
            np.save(file, np.concatenate(rows))
    return np.load(path)


def _spoken(codec: LmCodec, words: NDArray[np.integer], rng: np.random.Generator) -> tuple[Samples, Array]:
    """Some of the words under random timbre tokens, and the codes of those, shape (frames, bands)."""
    noise = rng.standard_normal((_CLIP_FRAMES, timbre.CHANNELS, 3))
    drifting = unit(lfilter([1], [1, -rng.uniform(0, _MOST_DRIFT)], noise, axis=0)).astype(np.float32)
    tokens = codec.directions.quantize(drifting)[0].astype(np.int64)
    samples = codec.render(words[excerpts(rng, len(words), 1, _CLIP_FRAMES)[0]].T, tokens.T)
    values = codec.directions.codes[np.arange(timbre.CHANNELS), tokens].reshape(_CLIP_FRAMES, -1)
    return resample(samples, codec.sample_rate, _RATE), values


def _example(samples: Samples, values: Array, other: Samples, rng: np.random.Generator) -> np.ndarray:
    def under(extra: np.ndarray, below_db: float) -> np.ndarray:
        return extra * samples.std() / (extra.std() + 1e-9) * 10 ** (-below_db / 20)

    if rng.random() < 0.6:
        voice = np.resize(resample(other, _RATE * int(rng.integers(7, 13)) // 10, _RATE), len(samples))
        samples = samples + under(voice, rng.uniform(8, 30))
    if rng.random() > _DIRECT_SHARE:
        samples = oaconvolve(samples, far_room(_RATE, rng))[: len(samples)]
    if rng.random() < 0.6:
        samples = samples + under(coloured_noise(len(samples), rng), rng.uniform(10, 45))
    heard = timbre.features(damage_bands(timbre.ANALYSIS.power(samples.astype(np.float32)), rng))
    frames = (np.arange(len(heard)) + 0.5) * timbre.STEP_SECONDS / timbre.FRAME_SECONDS
    return np.concatenate([heard, timbre.glide(values, frames)], axis=1).astype(np.float16)
