"""`python -m training.familiar SPEECH MUSIC`: the network that tells the trained models' sound from other sound.

It learns from their unmarked takes and from two folders of recordings, all damaged and warped alike.
"""

import argparse
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional
from tqdm import tqdm

import wm_core
from training import world
from training.export import export
from training.layers import Stack
from training.loop import Losses, excerpts, train
from training.music.prompts import prompt_for
from wm_core.audio import Audio, Samples, load, mono, resample
from wm_core.drafts.corpus import speech_prompt
from wm_core.drafts.music.render import SAMPLE_RATE
from wm_core.evaluation.clips.recordings import files_in
from wm_core.models import _familiar
from wm_core.models.music._synthesiser import COVER_BANDS, Player, synthesise
from wm_core.models.spectra import RATE, spectrogram

_EXAMPLE_STEPS, _BATCH = 100, 48
_SHARES = (0.17, 0.38, 0.15, 0.3)
"""Of the examples: each codec's sound, then other speech and other music."""
_MISS_WEIGHT = 3.0
_HARSH = {"snr": (0, 20), "highpass": (200, 2000), "lowpass": (700, 3000), "clip": (6, 30), "eq": (6, 20)}
_PROGRAMS = sorted(set(range(96)) - {program for band in COVER_BANDS for program in band[:4]})


def fit(folder: Path, speech: Path, music: Path, takes: int, examples: int, steps: int) -> Path:
    """The file of weights. The speech model makes so many `takes`, and the music model five times as many."""
    folder.mkdir(parents=True, exist_ok=True)
    kinds = np.random.default_rng(0).choice(len(_SHARES), examples, p=_SHARES)
    if not (path := folder / "examples.npy").exists():
        pools = [_pool(map(_spoken, range(takes))), _pool(map(_played, range(5 * takes)))]
        pools += [_pool(map(load, files_in(recordings))) for recordings in (speech, music)]
        np.save(path, [_example(pools, kind, index) for index, kind in enumerate(tqdm(kinds, mininterval=10))])
    heard, labels = np.load(path), torch.from_numpy(kinds[:, None] == np.arange(len(_familiar.CODECS))).float()
    torch.manual_seed(0)
    network = Stack(_familiar.FEATURES, 64, 64, len(_familiar.CODECS), (1, 2, 4, 8, 16, 1))

    def losses(rng: np.random.Generator, step: int) -> Losses:
        chosen = rng.integers(examples, size=_BATCH)
        batch = heard[chosen[:, None], excerpts(rng, _EXAMPLE_STEPS, _BATCH, _familiar.JUDGED_STEPS)]
        logits = network(functional.dropout(torch.from_numpy(batch).float(), 0.05)).mean(dim=1)
        weight = torch.tensor(_MISS_WEIGHT)
        return {"loss": functional.binary_cross_entropy_with_logits(logits, labels[chosen], pos_weight=weight)}

    train(network, losses, folder / "familiar.pt", steps=steps, rate=2e-3, seed=0, decay=0.1)
    export(network, folder / _familiar.FILE)
    return folder / _familiar.FILE


def _pool(clips: Iterable[Audio]) -> Samples:
    """The clips one after the other, all as loud."""
    with warnings.catch_warnings(action="ignore"):
        parts = [mono(clip, RATE) for clip in tqdm(clips, mininterval=10)]
    return np.concatenate([samples / (samples.std() + np.float32(1e-9)) for samples in parts])


def _spoken(index: int) -> Audio:
    return wm_core.generate("builtin-lm", speech_prompt(index), None, index).audio


def _played(index: int) -> Audio:
    """Every other piece is played by a random band, as a cover version would be."""
    take, rng = wm_core.generate("builtin-music-lm", prompt_for(index), None, index, 8), np.random.default_rng(index)
    if index % 2:
        return take.audio
    edges = np.linspace(0, take.audio.seconds, take.tokens.shape[1] + 1)
    programs = [*rng.choice(_PROGRAMS, 5).tolist(), 0, 0]
    players = [Player(program, rng.uniform(-9, 0)) for program in programs]
    return Audio(synthesise(take.tokens, edges, players, int(rng.integers(100)), take.audio.seconds), SAMPLE_RATE)


def _example(pools: list[Samples], kind: int, index: int) -> np.ndarray:
    rng, length = np.random.default_rng([1, index]), round(_EXAMPLE_STEPS * _familiar.STEP_SECONDS * RATE)
    own, (talk, music) = kind < len(_familiar.CODECS), pools[-2:]

    def part(pool: Samples, size: int) -> Samples:
        hiss = 1e-4 * rng.standard_normal(size, np.float32)  # so that a silence has a level too
        return pool.take(rng.integers(len(pool)) + np.arange(size), mode="wrap") + hiss

    edit, speed = rng.random(), 2 ** rng.uniform(-1.05, 1.05)
    if edit < 0.33:
        samples = resample(part(pools[kind], round(length * speed) + 8), RATE * speed, RATE)
    elif edit < 0.52:
        speed = min(max(speed, 0.55), 2) if edit < 0.45 else 1
        step = f"pitch={rng.uniform(-5, 5)}" if speed == 1 else f"stretch={speed}"
        samples = wm_core.attack(Audio(0.05 * part(pools[kind], round(length * speed) + 600), RATE), step).samples
    else:
        samples = part(pools[kind], length)
    samples = np.resize(samples, length)
    if own and rng.random() < 0.08:  # under louder sound
        samples = samples + part(pools[rng.choice([-2, -1])], length) * samples.std() * np.float32(rng.uniform(0.7, 2))
    for _ in range(rng.choice(3, p=(0.3, 0.63, 0.07) if own else (0.65, 0.35, 0))):
        samples = world.damage(samples, music, talk, rng)
    if rng.random() < (0.3 if own else 0.12):
        steps = [f"{name}={rng.uniform(*_HARSH[name])}" for name in rng.choice(list(_HARSH), rng.integers(1, 3))]
        samples = wm_core.attack(Audio(samples / (20 * samples.std() + 1e-9), RATE), *steps, seed=index).samples
    if rng.random() < 0.15:
        samples = resample(resample(samples, RATE, rate := rng.choice([4000, 6000, 8000, 8000])), rate, RATE)
    power = spectrogram(np.resize(samples, length), float(np.abs(samples).max()))
    return _familiar.features(power).astype(np.float16)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m training.familiar", description=__doc__)
    parser.add_argument("speech", type=Path, help="a folder of recordings of many people")
    parser.add_argument("music", type=Path, help="a folder of many kinds of music")
    parser.add_argument("--out", type=Path, default=Path("checkpoints", "familiar"))
    arguments = parser.parse_args()
    print(f"Copy {fit(arguments.out, arguments.speech, arguments.music, 160, 72_000, 20_000)} to assets/.")
