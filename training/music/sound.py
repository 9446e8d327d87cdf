"""The transcriber's lessons: the players' pieces on many instruments, damaged, as features with their notes."""

import random
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal import oaconvolve
from tqdm import tqdm

from training import damage
from training.music.players import perform
from training.music.prompts import prompt_for
from training.music.recipe import MusicRecipe
from wm_core.attacks import attack
from wm_core.audio import Audio, Samples, mono, resample
from wm_core.audio.buffer import fit_length
from wm_core.drafts.corpus import speech_prompt
from wm_core.drafts.music.render import SAMPLE_RATE
from wm_core.drafts.speech import speak
from wm_core.models import spectra
from wm_core.models.music import _features as features
from wm_core.models.music import _notes as notes
from wm_core.models.music import _synthesiser as synthesiser
from wm_core.models.music._arrangement import arrange
from wm_core.models.music._features import RATE
from wm_core.models.music._synthesiser import COVER_BANDS, Band, Player
from wm_core.models.music._transcriber import KEYS
from wm_core.storage import atomic_write

SCALE = 24
"""Levels are stored as bytes, in so many steps a decade."""

_SHARE_SAMPLES = {31, 39, 54, 70, 94, 101, 102, 109}
"""Programs that have samples in common with one of a cover band."""
_UNSEEN = {program for band in COVER_BANDS for program in band[:4]} | _SHARE_SAMPLES
_UNPITCHED = {14, 47, 55, 86, 96, 97, 103}
_PROGRAMS = sorted(set(range(112)) - set(range(32, 40)) - _UNSEEN - _UNPITCHED)
_BASSES, _KITS = (32, 33, 36, 38, 43, 58, 87, 0, 4, 16, 24, 28), (0, 16, 25, 32, 40, 48)
_NOTE_SECONDS = 1.6
_VOICES = 8


def make(folder: Path, recipe: MusicRecipe) -> list[Path]:
    paths = [folder / f"sound-{shard}.npz" for shard in range(recipe.shards)]
    for shard, path in enumerate(tqdm(paths, "Sound")):
        if not path.exists():
            rng = np.random.default_rng([recipe.seed, shard])
            lessons = [_lesson(rng) for _ in range(recipe.shard_pieces)]
            arrays: dict[str, Any] = {name: np.concatenate([each[name] for each in lessons]) for name in lessons[0]}
            with atomic_write(path) as file:
                np.savez(file, **arrays)
    return paths


def load(paths: list[Path], *names: str) -> list[np.ndarray]:
    return [np.concatenate([np.load(path)[name] for path in paths]) for name in names]


def _lesson(rng: np.random.Generator) -> dict[str, np.ndarray]:
    seed = int(rng.integers(2**31))
    plan = arrange(prompt_for(seed), rng.choice([rng.uniform(8, 20), rng.uniform(20, 45)], p=[0.85, 0.15]), seed)
    performance = perform(plan, random.Random(seed), with_bits=False)
    first = int(rng.integers(max(plan.frames - 128, 1)))
    tokens, odds = performance.tokens[:, first : first + 144], performance.odds[first : first + 144]
    edges = plan.edges()[first : first + 145]
    edges = (edges - edges[0] + 0.04) * (rng.uniform(0.75, 1.33) if rng.random() < 0.3 else 1)
    band = _band(synthesiser.band_of(plan.band), rng)
    if rng.random() < 0.12:
        stereo = synthesiser.synthesise(tokens, edges, band, plan.style.reverb, edges[-1])
        samples = mono(Audio(stereo, SAMPLE_RATE), RATE)
    else:
        samples = _played_quickly(tokens, edges, band, rng)
    if rng.random() < 0.08:
        rate = round(rng.uniform(0.8, 1.25), 2)
        samples, edges = attack(Audio(samples, RATE), f"stretch={rate}").samples, edges / rate
    samples, starts = _damaged(samples, rng), edges[:-1] + rng.normal(0, 0.005)

    # Moving the bands down is as good as playing faster, and leaves the timing alone.
    shift = int(rng.integers(-2, 3)) if rng.random() < 0.35 else 0
    semitones = float(np.clip(rng.normal(0, 0.1), -0.3, 0.3)) - shift
    levels = features.mel_levels(samples, 2 ** (round(semitones + rng.uniform(-0.5, 0.5) * (shift != 0), 1) / 12))
    steps = (first + np.arange(len(starts))) % 4
    lesson: dict[str, np.ndarray] = {
        "pitches": _bytes(features.pitch_levels(samples, starts, semitones)),
        "attacks": _bytes(features.attacks(levels, starts)),
        "steps": steps.astype(np.int8),
        "tokens": tokens.T.astype(np.int16),
        "odds": odds,
        "shift": np.full(len(starts), shift, np.int8),
    }
    pulses = _pulses(edges[:-1], steps, tokens.max(axis=0) > 0, len(levels))
    if rng.random() < 0.15:  # Sound without a beat, so that the tracker learns to find none.
        other = _voice(len(samples) // 3, rng) if rng.random() < 0.8 else damage.coloured_noise(len(samples) // 3, rng)
        levels = np.vstack([levels, features.mel_levels(_damaged(other.astype(np.float32), rng))])
    return lesson | {"levels": _bytes(levels), "pulses": fit_length(pulses, len(levels)).astype(np.float16)}


def _bytes(levels: np.ndarray) -> NDArray[np.int8]:
    return np.rint(levels * SCALE).clip(-127, 127).astype(np.int8)


def _pulses(starts: np.ndarray, steps: np.ndarray, sounding: np.ndarray, hops: int) -> Samples:
    """For each hop and each place in the beat, how near a note begins there."""
    times = (np.arange(hops) + 0.5) * features.HOP_SECONDS
    nearest = np.searchsorted((starts[1:] + starts[:-1]) / 2, times)
    near = np.exp(-0.5 * np.square((times - starts[nearest]) / 0.012)) * sounding[nearest]
    return (near[:, None] * np.eye(4)[steps[nearest]]).astype(np.float32)


def _band(own: Band, rng: np.random.Generator) -> Band:
    """The style's own band, or one in which most players have picked up another instrument."""
    swap, spread = (0.0, 1.0) if rng.random() < 0.45 else (0.8, 2.0)
    band: list[Player | None] = []
    for channel, player in enumerate(own):
        if channel in (notes.LOW, notes.PERCUSSION) or not player:
            band.append(player and band[-1])
            continue
        programs = _KITS if channel == notes.DRUMS else _BASSES if channel == notes.BASS else _PROGRAMS
        player = Player(int(rng.choice(programs)), player.level_db) if rng.random() < swap else player
        band.append(replace(player, level_db=player.level_db + rng.normal(0, spread)))
    return band


def _played_quickly(tokens: np.ndarray, edges: np.ndarray, band: Band, rng: np.random.Generator) -> Samples:
    """Much as the synthesiser does, by adding up notes that were each rendered once."""
    length = round(edges[-1] * RATE)
    mix = np.zeros(length + round(2 * _NOTE_SECONDS * RATE), np.float32)
    releases = [np.exp(-np.linspace(0, 5, int(RATE * rng.uniform(0.05, 0.5)), dtype=np.float32)) for _ in band]
    for note in synthesiser.played(tokens, edges):
        player = band[note.channel]
        assert player
        sound = _bank(player.program, not note.pitched)[note.key - KEYS.start]
        if note.pitched:
            held, release = round((note.end - note.start) * RATE), releases[note.channel]
            sound = sound[: held + len(release)].copy()
            sound[held:] *= release[: len(sound[held:])]
        start = round(note.start * RATE)
        mix[start : start + len(sound)] += sound * np.float32(synthesiser.gain_of(note, player))
    times = np.arange(round(1.2 * RATE)) / RATE
    hall = rng.standard_normal(len(times)) * 10 ** (-3 * times / rng.uniform(0.7, 1.6)) * (times > 0.02)
    hall *= 10 ** (-rng.uniform(4, 20) / 20) / np.linalg.norm(hall)
    hall[0] = 1
    return oaconvolve(mix[:length], hall.astype(np.float32))[:length]


@cache
def _bank(program: int, drums: bool) -> Samples:
    sounds = synthesiser.each_alone(program, drums, KEYS, _NOTE_SECONDS)
    sounds = resample(sounds.ravel(), SAMPLE_RATE, RATE).reshape(len(KEYS), -1)
    return sounds * np.minimum(np.linspace(8, 0, sounds.shape[1], dtype=np.float32), 1)


def _voice(length: int, rng: np.random.Generator) -> Samples:
    voice = _speech(int(rng.integers(_VOICES)))
    speed = rng.uniform(0.6, 1.3)
    return np.resize(np.roll(resample(voice, RATE * speed, RATE), -rng.integers(len(voice))), length)


@cache
def _speech(index: int) -> Samples:
    return mono(speak(speech_prompt(index, 15), index), RATE)


def _damaged(samples: Samples, rng: np.random.Generator) -> Samples:
    samples = samples * np.float32(0.1 / (samples.std() + 1e-9))
    if rng.random() < 0.15:
        return samples
    if rng.random() < 0.25:
        samples = _resynthesised(samples, rng)
    size = fft.next_fast_len(len(samples), real=True)
    hz = np.linspace(1, RATE / 2, 1024)
    response = damage.filtering(hz, rng) * damage.ripple(hz.shape, rng.uniform(10, 80), rng.uniform(0, 5), rng)
    if rng.random() < 0.12:  # a telephone's band
        response /= (1 + (hz / 3400) ** 50) * (1 + (300 / hz) ** 50)
    gains = np.interp(np.linspace(0, RATE / 2, size // 2 + 1), hz, np.sqrt(response)).astype(np.float32)
    samples = fft.irfft(fft.rfft(samples, size) * gains, size)[: len(samples)]
    return damage.damage_sound(samples, _voice(len(samples), rng), RATE, rng)


def _resynthesised(samples: Samples, rng: np.random.Generator) -> Samples:
    """As after a speech codec, which keeps the envelope and turns weak and high partials into noise."""
    from scipy.ndimage import uniform_filter1d

    spectrum = spectra.stft(samples)
    power = np.square(np.abs(spectrum))
    envelope = np.maximum(uniform_filter1d(power, int(rng.integers(5, 16)), axis=1), 0)
    bins = np.arange(power.shape[1], dtype=np.float32)
    kept = (
        rng.uniform(0.6, 1)
        / (1 + (bins / rng.uniform(20, 120)) ** 2)
        * power
        / (power + rng.random() * envelope + 1e-20)
    )
    noise = rng.standard_normal((*power.shape, 2), np.float32).view(np.complex64)[..., 0]
    spectrum = spectrum * np.sqrt(kept) + noise * np.sqrt((1 - kept) * envelope)
    return spectra.istft(spectrum.astype(np.complex64), len(samples))
