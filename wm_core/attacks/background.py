"""Other audio for `mix` and `splice` when the caller brings none: a small band in a room, never the same twice."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from wm_core.audio import Audio, Samples

_RATE = 24_000
_MAJOR = (0, 2, 4, 5, 7, 9, 11)
_TIMES = np.arange(_RATE, dtype=np.float32) / _RATE  # Every sound has died away within a second.


def background(seconds: float, rng: np.random.Generator) -> Audio:
    """Plucked chords, bass, melody and drums with loose timing, over a faint room tone."""
    from scipy.signal import lfilter

    frames = int(seconds * _RATE) + 2
    track = np.zeros(frames + 3 * _RATE, dtype=np.float32)
    for time, sound, volume in _score(seconds + 1, rng):
        start = int((time + rng.uniform(0, 0.02)) * _RATE)
        track[start : start + len(sound)] += sound * (volume * rng.uniform(0.6, 1))
    room = lfilter([0.002], [1, -0.95], rng.standard_normal(frames)).astype(np.float32)
    return Audio(0.1 * (track[_RATE : _RATE + frames] + room), _RATE)  # The band is already playing at the start.


def _score(seconds: float, rng: np.random.Generator) -> Iterator[tuple[float, Samples, float]]:
    """(time, sound, volume) for every note."""
    tonic, eighth = int(rng.integers(48, 60)), 30 / rng.uniform(85, 130)

    def note(degree: int) -> Samples:
        return _pluck(tonic + 12 * (degree // 7) + _MAJOR[degree % 7])

    root, melody = 0, 10
    for step, time in enumerate(np.arange(0, seconds, eighth).tolist()):
        if step % 8 == 0:
            root = int(rng.choice([0, 1, 3, 4, 5]))
        if step % 2 == 0:
            yield time, note(root - 7), 0.6
            yield from ((time, note(root + interval), 0.35) for interval in (0, 2, 4))
        if rng.random() < 0.7:
            melody = min(max(melody + int(rng.integers(-2, 3)), 7), 16)
            yield time, note(melody), 0.6
        hiss = rng.standard_normal(_RATE // 4, dtype=np.float32) * np.exp(-25 * _TIMES[: _RATE // 4])
        yield (time, hiss, 0.4) if step % 4 == 2 else (time, np.diff(hiss), 0.06)


@cache
def _pluck(pitch: int) -> Samples:
    """A string at a MIDI pitch, whose higher partials fade sooner."""
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    partials = np.arange(1, min(13, int(0.45 * _RATE / hertz)), dtype=np.float32)[:, None]
    tone = (np.sin(2 * np.pi * hertz * partials * _TIMES) * np.exp(-(2 + partials / 2) * _TIMES) / partials).sum(axis=0)
    return tone * np.minimum(_TIMES / 0.005, 1) * (1 - _TIMES)
