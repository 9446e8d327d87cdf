"""An enemy of the music model. The transcriber is public, so its gradient says how to make it hear other notes."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wm_core.audio import Audio, Samples, mono, resample
from wm_core.audio.buffer import fit_length, peak
from wm_core.audio.limiter import limit_peaks
from wm_core.models.layers import Array
from wm_core.models.music import _notes as notes
from wm_core.models.music._beat import pulses_of
from wm_core.models.music._codec import NoteCodec
from wm_core.models.music._features import RATE, mel_levels
from wm_core.models.music._gradient import Wanted, gradient
from wm_core.models.music._reader import NoteReader, chances
from wm_core.models.music._transcriber import KEYS
from wm_core.watermark import Watermarker

_WINDOW = 1024
_PIECE_SECONDS = 20
_SHARE = 0.35
"""How far a point of the spectrogram may move at strength 1, as a share of its surroundings."""
_STEPS = 16
_MIXED = 0.05
"""A forger first mixes the marked clip in at this level, as a pause has nothing to bend."""
_OWN_BEAT, _OWN_COUNTER = 1.8, 1.7
"""In each second of the model's own takes, the beat scores more and the counter part has more clear notes than this."""

Preference = Callable[[int, Array, Array, NDArray[np.int64]], Array]
"""From a channel and what `chances` gives for it to how much the enemy wants each note."""


class NoteSuspect:
    def __init__(self, codec: NoteCodec, audio: Audio) -> None:
        self._codec, self._audio, self._samples = codec, audio, mono(audio, RATE)
        self._pieces = list(_pieces(len(self._samples)))
        self._readers = [codec.reader(self._samples[piece]) for piece in self._pieces]
        self.recognised = any(map(_is_own, self._readers))

    def erased(self, strength: float, seed: int) -> Audio:
        """Toward the notes that the players could have picked and did not."""
        return self._edited(lambda first: lambda c, played, expected, t: expected * (1 - played), strength)

    def overwritten(self, marker: Watermarker, strength: float, seed: int) -> Audio:
        """Toward other notes that are green for the enemy."""

        def green_from(first: int) -> Preference:
            def green(channel: int, played: Array, expected: Array, tokens: NDArray[np.int64]) -> Array:
                bias = np.array([marker.bias(channel, first + frame) for frame in range(len(tokens))])
                return (expected + 0.01) * (1 - played) * np.exp(2 * np.take_along_axis(bias, tokens, 1))

            return green

        return self._edited(green_from, strength)

    def copied_onto(self, audio: Audio, strength: float, seed: int) -> Audio:
        """Any sound is bent until the marked clip's beat and notes are what is read."""
        if not self.recognised:
            return audio
        source, samples = self._samples[self._pieces[0]], mono(audio, RATE)
        change = np.resize(source, len(samples)) * np.float32(strength * _MIXED * samples.std() / source.std())
        for first in range(0, len(samples), len(source)):
            piece = slice(first, first + len(source))
            heard = source[: len(samples[piece])]
            if wanted := _wanted(self._codec.reader(heard), lambda c, played, expected, t: played):
                wanted = replace(wanted, pulses=pulses_of(self._codec.beat, mel_levels(heard)))
                change[piece] += self._toward(wanted, samples[piece] + change[piece], strength)
        return _with(change, audio)

    def _edited(self, preference_from: Callable[[int], Preference], strength: float) -> Audio:
        """`preference_from` gets the number of a piece's first frame."""
        change, first = np.zeros_like(self._samples), 0
        for piece, reader in zip(self._pieces, self._readers, strict=True):
            if wanted := _wanted(reader, preference_from(first)):
                change[piece] = self._toward(wanted, self._samples[piece], strength)
            first += len(reader.grid.starts)
        return _with(change, self._audio) if change.any() else self._audio

    def _toward(self, wanted: Wanted, samples: Samples, strength: float) -> Samples:
        """What to add: projected gradient descent with momentum, on a spectrogram that stays under the sound's own."""
        from scipy.ndimage import uniform_filter1d
        from scipy.signal import ShortTimeFFT

        transform = ShortTimeFFT.from_window("hann", RATE, _WINDOW, _WINDOW // 2)
        power = uniform_filter1d(np.square(np.abs(transform.stft(samples))), 5, axis=0)
        room = strength * _SHARE * np.sqrt(np.maximum(power, 0))
        moved, momentum, change = np.zeros(room.shape, complex), np.zeros(room.shape, complex), np.zeros_like(samples)
        for step in range(_STEPS):
            slope = transform.stft(gradient(self._codec, samples + change, wanted)) * room
            momentum = 0.6 * momentum + slope / (np.abs(slope).mean() + 1e-30)
            moved -= 0.6 * (1 - step / _STEPS) * momentum / (np.abs(momentum) + 0.5)
            moved /= np.maximum(np.abs(moved), 1)
            change = transform.istft(moved * room, k1=len(samples)).astype(np.float32)
        return change


def _is_own(reader: NoteReader) -> bool:
    if reader.grid.scores.sum() <= _OWN_BEAT * reader.seconds:
        return False
    return bool((chances(reader.transcription(), notes.COUNTER)[0] > 0.8).sum() > _OWN_COUNTER * reader.seconds)


def _pieces(length: int) -> Iterator[slice]:
    """Of equal length, and short enough for the gradient's memory."""
    edges = np.linspace(0, length, -(-length // (_PIECE_SECONDS * RATE)) + 1).astype(int).tolist()
    return map(slice, edges, edges[1:])


def _wanted(reader: NoteReader, preference: Preference) -> Wanted | None:
    """The rhythm that was heard, with the notes that are preferred. None where no beat was."""
    if not (frames := len(reader.grid.starts)):
        return None
    keys = np.zeros((frames, notes.PITCHED, len(KEYS)), np.float32)
    drums = np.zeros((frames, notes.CHANNELS - notes.PITCHED, notes.SHAPES), np.float32)
    for channel in range(notes.CHANNELS):
        played, expected, tokens = chances(reader.transcription(), channel)
        weights = preference(channel, played, expected, tokens)
        weights = weights * played.sum(axis=1, keepdims=True) / (weights.sum(axis=1, keepdims=True) + 1e-20)
        if channel < notes.PITCHED:
            keys[:, channel, notes.LOWEST[channel] - KEYS.start :][:, : notes.PITCHES] = weights
        else:
            drums[:, channel - notes.PITCHED] = weights
    return Wanted(reader.grid, reader.tuning, keys, drums)


def _with(change: Samples, audio: Audio) -> Audio:
    """`change` is at the codec's rate, and goes into every channel."""
    change = fit_length(resample(change, RATE, audio.sample_rate), len(audio.samples))
    samples = (audio.samples.T + change).T.copy()
    limit_peaks(samples, max(peak(audio.samples), 0.99), audio.sample_rate)
    return replace(audio, samples=samples)
