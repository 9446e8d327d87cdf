"""What the robust encoder learns from: the finished model's speech under random timbre tokens, then damaged."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from tqdm import tqdm

from training import world
from training.recipe import Recipe
from training.sentences import read_phrases, sentences
from wm_core.attacks import attack
from wm_core.audio import Audio, Samples, resample
from wm_core.errors import TokenmarkWarning
from wm_core.models.directions import unit
from wm_core.models.layers import Parameters
from wm_core.models.lm import _robust, timbre
from wm_core.models.lm.codec import LmCodec
from wm_core.models.lm.generator import MODEL_FILE, SPEECH_TEMPERATURE, plan
from wm_core.models.lm.network import LanguageModel
from wm_core.models.lm.sampler import sample
from wm_core.models.protocols import Request, Tokens
from wm_core.progress import silent
from wm_core.storage import atomic_write

COLUMNS = (_robust.FEATURES, timbre.CHANNELS, 1, 1, timbre.ANALYSIS.bands)
"""A step's features; the tokens of the frame whose middle follows it; how far on that middle is, in steps, or -1 if
the step is not to be read; whether the voice is there; and its undamaged levels."""

_RATE = timbre.ANALYSIS.rate
_CLIP_FRAMES = 160
_TIMBRES, _DAMAGES = 3, 4
"""Words are rendered under so many timbres, and each rendering is damaged in so many ways."""
_MOST_DRIFT = 0.3
_PITCH, _TEMPO = 0.035, 0.1
"""How far the search's nearest guess may be off."""
_WARPED_SHARE, _ABSENT_SHARE = 0.05, 0.03


def make(folder: Path, recipe: Recipe, weights: Path, text: Path) -> list[np.ndarray]:
    """Shards of shape (steps, sum(COLUMNS))."""
    paths = [folder / f"takes-{index:03}.npy" for index in range(recipe.robust_shards)]
    if missing := [index for index, path in enumerate(paths) if not path.exists()]:
        model, codec = LanguageModel(Parameters.load(weights / MODEL_FILE)), LmCodec(weights)
        phrases = read_phrases(text)
        music = world.music(3 * recipe.shard_seconds, np.random.default_rng([recipe.seed, 8]))
        for index in tqdm(missing, "Takes", unit="shard"):
            rng = np.random.default_rng([recipe.seed, 7, index])
            words = _words(model, sentences(phrases, rng), recipe.shard_seconds, rng)
            rows = np.concatenate(list(_examples(codec, words, music, rng)))
            with atomic_write(paths[index]) as file:
                np.save(file, rows)
    return [np.load(path, mmap_mode="r") for path in paths]


def _words(model: LanguageModel, texts: Iterator[str], seconds: float, rng: np.random.Generator) -> Tokens:
    """The speech channels' tokens, as the model samples them."""
    channels, plans = model.channels - timbre.CHANNELS, []
    while seconds > 0:
        with warnings.catch_warnings(action="ignore", category=TokenmarkWarning):
            plans.append(plan(model, Request(prompt=next(texts)), rng)[0])
        seconds -= len(plans[-1]) * timbre.FRAME_SECONDS
    heat = [SPEECH_TEMPERATURE] * channels + [1.0] * timbre.CHANNELS
    marked = range(channels, model.channels)
    tokens, _ = sample(
        model, np.vstack(plans), None, rng, marked=marked, temperatures=heat, strength=1, progress=silent
    )
    return tokens[:channels]


def _examples(codec: LmCodec, words: Tokens, music: Samples, rng: np.random.Generator) -> Iterator[np.ndarray]:
    talk = None
    for _ in range(_TIMBRES):
        for start in range(rng.integers(_CLIP_FRAMES // 2), words.shape[1] - _CLIP_FRAMES, _CLIP_FRAMES):
            noise = rng.standard_normal((_CLIP_FRAMES, timbre.CHANNELS, 3))
            drifting = unit(lfilter([1], [1, -rng.uniform(0, _MOST_DRIFT)], noise, axis=0)).astype(np.float32)
            tokens = codec.directions.quantize(drifting)[0].astype(np.int64)
            spoken = codec.render(words[:, start : start + _CLIP_FRAMES], tokens.T)
            spoken = resample(spoken, codec.sample_rate, _RATE)
            for _ in range(_DAMAGES):
                yield _example(spoken, tokens, music, spoken if talk is None else talk, rng)
            talk = spoken


def _example(spoken: Samples, tokens: Tokens, music: Samples, talk: Samples, rng: np.random.Generator) -> np.ndarray:
    """`tokens` has shape (frames, channels)."""
    kind, pitch, tempo = rng.random(), 1.0, 1.0
    absent, warped = kind < _ABSENT_SHARE, kind > 1 - _WARPED_SHARE
    if absent:
        spoken = world.other_sound(len(spoken), music, talk, rng)
    elif warped:
        spoken = _warped(spoken, rng)
    elif rng.random() < 0.15:
        pitch, tempo = 1 + rng.uniform(-_PITCH, _PITCH), 1 + rng.uniform(-_TEMPO, _TEMPO)
    damaged = world.damage(spoken, music, talk, rng)
    coarse, fine, clean = (
        timbre.at_tempo(analysis.power(samples) @ analysis.filters(round(pitch, 2)), tempo)
        for analysis, samples in ((timbre.ANALYSIS, damaged), (_robust.FINE, damaged), (timbre.ANALYSIS, spoken))
    )
    rows = np.zeros((-(-len(coarse) // timbre.STEP_HOPS), sum(COLUMNS)), np.float16)
    heard, sent, middle, voice, levels = np.split(rows, np.cumsum(COLUMNS)[:-1], axis=1)
    heard[:], middle[:], voice[:] = _robust.features(coarse, fine), -1, not absent
    if not absent:
        amplitude = np.sqrt(clean[:: timbre.STEP_HOPS])
        levels[:] = np.log1p(amplitude / (amplitude.mean(axis=0) + 1e-9) * 2)
    if not warped:
        step, share = np.divmod(
            (np.arange(len(tokens)) + 0.5) * timbre.FRAME_SECONDS * tempo / timbre.STEP_SECONDS - 0.5, 1
        )
        inside = step < len(rows) - 1
        sent[step[inside].astype(int)], middle[step[inside].astype(int), 0] = tokens[inside], share[inside]
    return rows


def _warped(spoken: Samples, rng: np.random.Generator) -> Samples:
    """Under about any warp that the search tries."""
    factor, semitones = 2 ** rng.uniform(-0.85, 1), rng.uniform(-4, 4)
    steps = (f"speed={factor}", f"stretch={factor}", f"pitch={semitones}")
    return attack(Audio(spoken, _RATE), steps[rng.choice(3, p=[0.4, 0.4, 0.2])]).samples
