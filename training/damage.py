"""What happens to speech on its way to the timbre encoder, drawn at random."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter, oaconvolve

from wm_core.attacks import attack
from wm_core.audio import Audio, Samples
from wm_core.models.lm.mel import Array
from wm_core.models.lm.timbre import ANALYSIS


def damage_sound(samples: Samples, other: Samples, rate: int, rng: np.random.Generator) -> Samples:
    def through(step: str) -> Samples:
        return attack(Audio(samples, rate), step, seed=int(rng.integers(2**31))).samples

    def add(extra: np.ndarray, below_db: float) -> Samples:
        return (samples + extra * samples.std() / (extra.std() + 1e-9) * 10 ** (-below_db / 20)).astype(np.float32)

    if rng.random() < 0.12:
        samples = add(other, rng.uniform(3, 25))
    if rng.random() < 0.33:
        samples = oaconvolve(samples, room(rate, rng))[: len(samples)]
    if rng.random() < 0.4:
        samples = add(coloured_noise(len(samples), rng), rng.uniform(5, 40))
    if rng.random() < 0.05:
        samples = through(f"clip={rng.uniform(3, 20):.1f}")
    if rng.random() < 0.04:
        samples = through(f"echo={rng.uniform(0.01, 0.4):.3f}")
    if rng.random() < 0.15:
        samples = through(f"opus={rng.integers(6, 20)}")
    return samples


def coloured_noise(length: int, rng: np.random.Generator) -> np.ndarray:
    return lfilter([1], [1, -rng.choice([0, 0, 0.8, 0.97])], rng.standard_normal(length))


def damage_bands(power: Array, rng: np.random.Generator) -> Array:
    """From (hops, bins) to (hops, bands) power, through filters and the blur of a codec that resynthesises."""
    response = filtering(np.fft.rfftfreq(ANALYSIS.window, 1 / ANALYSIS.rate) + 1, rng)
    bands = (power * (response + 1e-10).astype(np.float32)) @ ANALYSIS.filters()
    if rng.random() < 0.5:
        bands *= ripple((1, ANALYSIS.bands), (0, rng.uniform(1, 8)), rng.uniform(0, 6), rng)
    if rng.random() < 0.2:
        bands = gaussian_filter(np.sqrt(bands), (rng.uniform(0, 1.5), rng.uniform(0, 0.8))) ** 2
        bands *= ripple(bands.shape, rng.uniform(0.7, 2.5, 2), rng.uniform(1, 3.5), rng)
    return bands


def filtering(hz: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The power response of a low-pass, a high-pass, a moving mean, several of them or none."""
    response = np.ones(len(hz))
    if rng.random() < 0.2:
        response /= 1 + (hz / rng.uniform(1500, 5500)) ** rng.uniform(8, 60)
    if rng.random() < 0.2:
        response /= 1 + (np.exp(rng.uniform(np.log(100), np.log(1600))) / hz) ** rng.uniform(4, 60)
    if rng.random() < 0.1:
        response *= np.sinc(hz * rng.uniform(0.0005, 0.007)) ** 2 + 1e-4
    return response


def ripple(shape: tuple[int, ...], widths: object, size_db: float, rng: np.random.Generator) -> Array:
    noise = gaussian_filter(rng.standard_normal(shape, np.float32), widths)
    return 10 ** ((noise - noise.mean()) * np.float32(size_db / 10 / noise.std()))


def room(rate: int, rng: np.random.Generator) -> Samples:
    """A direct sound, a few reflections, and a tail of noise."""
    rt60 = np.exp(rng.uniform(np.log(0.12), np.log(1.6)))
    times = np.arange(round(rt60 * rate)) / rate
    tail = rng.standard_normal(len(times))
    tail[rng.integers(rate // 25, size=6)] *= rng.uniform(1, 10)
    tail = lfilter([1], [1, -rng.uniform(0, 0.5)], tail * 10 ** (-3 * times / rt60) * (times > 0.003))
    tail *= 10 ** (-rng.uniform(-7, 10) / 20) / np.linalg.norm(tail)
    tail[0] = 1
    return (tail / np.linalg.norm(tail)).astype(np.float32)


def far_room(rate: int, rng: np.random.Generator) -> Samples:
    """As `room`, but often further off, with echoes that thicken in time and highs that die sooner than lows."""
    rt60 = np.exp(rng.uniform(np.log(0.15), np.log(2.0)))
    times = np.arange(round(min(rt60, 1.2) * rate)) / rate
    density = np.minimum((times / rng.uniform(0.01, 0.1)) ** 2 + 0.02, 1)
    echoes = rng.standard_normal(len(times)) * (rng.random(len(times)) < density) / np.sqrt(density)
    lows = lfilter([0.4], [1, -0.6], echoes)
    tail = lows * 10 ** (-3 * times / rt60) + (echoes - lows) * 10 ** (-3 * times / rt60 / rng.uniform(0.5, 1.1))
    tail *= (times > rng.uniform(0.001, 0.012)) * (1 + rng.uniform(0, 2) * np.exp(-times / 0.02))
    tail *= 10 ** (-rng.uniform(-9, 9) / 20) / np.linalg.norm(tail)
    tail[0] = 1
    return (tail / np.linalg.norm(tail)).astype(np.float32)
