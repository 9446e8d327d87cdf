"""What happens to a take on its way to the robust encoder. All of it is synthetic: no recording, no measured room."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter
from scipy.signal import oaconvolve

from training.damage import coloured_noise, far_room, filtering, ripple, room
from wm_core.attacks import attack
from wm_core.attacks.background import background
from wm_core.audio import Audio, Samples, mono, resample
from wm_core.drafts.corpus import music_prompt
from wm_core.drafts.music import compose
from wm_core.models.lm.timbre import ANALYSIS
from wm_core.models.spectra import istft, stft

_RATE = ANALYSIS.rate
_PIECE_SECONDS = 10


def music(seconds: float, rng: np.random.Generator) -> Samples:
    """Short pieces of the composer's and of the `mix` attack's band, one after the other, and all as loud."""
    pieces = []
    for _ in range(max(2, round(seconds / _PIECE_SECONDS))):
        if rng.random() < 0.25:
            piece = background(_PIECE_SECONDS, rng)
        else:
            piece = compose(music_prompt(int(rng.integers(10_000))), _PIECE_SECONDS, int(rng.integers(2**31)))[0]
        samples = mono(piece, _RATE)
        pieces.append(samples / samples.std())
    return np.concatenate(pieces)


def other_sound(length: int, music: Samples, talk: Samples, rng: np.random.Generator) -> Samples:
    """Sound without the voice: music, noise, or speech played backwards."""
    kind = rng.random()
    if kind < 0.5:
        return _talker(length, talk[::-1], rng)
    return _band(length, music, rng) if kind < 0.9 else coloured_noise(length, rng).astype(np.float32)


def damage(samples: Samples, music: Samples, talk: Samples, rng: np.random.Generator) -> Samples:
    """One of four scenes, and then whatever else may happen. `talk` is other speech."""
    length = len(samples)
    under_music, in_room, on_line, resynthesised = np.arange(5)[:4] == rng.choice(5, p=[0.32, 0.36, 0.17, 0.09, 0.06])
    if under_music or rng.random() < 0.05:
        samples = _over(samples, _band(length, music, rng), rng.uniform(0, 14 if under_music else 25))
    if rng.random() < (0.3 if in_room else 0.04):
        samples = _over(samples, _talker(length, talk, rng), rng.uniform(8, 28))
    if in_room or rng.random() < 0.05:
        samples = oaconvolve(samples, (far_room if rng.random() < 0.6 else room)(_RATE, rng))[:length]
    if rng.random() < 0.04:
        samples = _through(samples, f"echo={rng.uniform(0.01, 0.4)}")
    if rng.random() < (0.8 if on_line else 0.45):
        samples = _over(samples, coloured_noise(length, rng), rng.uniform(12, 40))
    samples = _filtered(samples, on_line and rng.random() < 0.7, rng)
    if resynthesised:
        samples = _resynthesised(samples, rng)
    if rng.random() < 0.08:
        samples = _through(samples, f"clip={rng.uniform(2, 15)}")
    if on_line or rng.random() < (0.3 if resynthesised else 0.03):
        samples = _through(samples, "gsm" if rng.random() < 0.2 else f"opus={rng.integers(6, 17)}")
    return samples


def _over(samples: Samples, other: np.ndarray, below_db: float) -> Samples:
    return (samples + other * (samples.std() / (other.std() + 1e-9) * 10 ** (-below_db / 20))).astype(np.float32)


def _through(samples: Samples, step: str) -> Samples:
    return attack(Audio(samples * (0.08 / (samples.std() + 1e-9)), _RATE), step).samples


def _played(length: int, samples: Samples, speed: float, rng: np.random.Generator) -> Samples:
    """From anywhere in the samples, which are taken as a loop."""
    part = samples.take(rng.integers(len(samples)) + np.arange(int(length * speed) + 8), mode="wrap")
    return resample(part, _RATE * speed, _RATE)[:length]


def _talker(length: int, talk: Samples, rng: np.random.Generator) -> Samples:
    return _played(length, talk, rng.uniform(0.6, 1.3), rng)


def _band(length: int, music: Samples, rng: np.random.Generator) -> Samples:
    """Records are denser than the composer's music, so it is retuned, layered, distorted and put in a hall."""
    samples = _played(length, music, 2 ** rng.uniform(-0.4, 0.4), rng)
    if rng.random() < 0.3:
        samples = _over(samples, _played(length, music, 2 ** rng.uniform(-0.7, 0.7), rng), rng.uniform(0, 10))
    if rng.random() < 0.15:
        samples = np.tanh(samples * np.float32(rng.uniform(1, 5)))
    if rng.random() < 0.35:
        samples = oaconvolve(samples, far_room(_RATE, rng))[:length]
    return _filtered(samples, False, rng) if rng.random() < 0.5 else samples


def _filtered(samples: Samples, narrow: bool, rng: np.random.Generator) -> Samples:
    """Through an equaliser, and now and then a filter. A `narrow` line keeps the telephone's band."""
    hz, size = np.linspace(1, _RATE / 2, 256), fft.next_fast_len(len(samples), real=True)
    response = filtering(hz, rng) if rng.random() < 0.4 else np.ones(len(hz))
    if narrow:
        response /= (1 + (hz / rng.uniform(3200, 3800)) ** 60) * (
            1 + (rng.uniform(200, 350) / hz) ** rng.uniform(8, 60)
        )
    if rng.random() < 0.5:
        response *= np.interp(
            np.log(hz + 100), np.linspace(4.6, 8.8, 48), ripple((48,), rng.uniform(1, 6), rng.uniform(0, 6), rng)
        )
    gain = np.interp(fft.rfftfreq(size, 1 / _RATE), hz, np.sqrt(response + 1e-9)).astype(np.float32)
    return fft.irfft(fft.rfft(samples, size) * gain, size)[: len(samples)]


def _resynthesised(samples: Samples, rng: np.random.Generator) -> Samples:
    """As by a neural codec: the bands' levels are blurred and a little off, and the phases are shaken."""
    spectrum, filters = stft(samples), ANALYSIS.filters()
    bands = np.sqrt(np.square(np.abs(spectrum)) @ filters) + 1e-9
    blurred = gaussian_filter(bands, (rng.uniform(0, 1.5), rng.uniform(0, 0.8)))
    gains = (blurred / bands).clip(0, 4) * np.sqrt(
        ripple(bands.shape, rng.uniform(0.7, 2.5, 2), rng.uniform(1, 4), rng)
    )
    shake = rng.standard_normal(spectrum.shape, np.float32) * np.linspace(
        0, rng.uniform(0, 2), len(filters), dtype="f4"
    )
    return istft(spectrum * (gains @ filters.T) * (np.cos(shake) + 1j * np.sin(shake)), len(samples))
