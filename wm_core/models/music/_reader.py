"""Reading a clip's notes: the beat and the tuning come from the sound, and only the transposition is left to try."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wm_core.audio import Samples
from wm_core.audio.buffer import peak
from wm_core.models.layers import Array, Stack
from wm_core.models.music import _features as features
from wm_core.models.music import _notes as notes
from wm_core.models.music._beat import find_grid, pulses_of
from wm_core.models.music._transcriber import KEYS, Transcriber, Transcription
from wm_core.watermark.reading import Frames, Warp

USUAL_FRAME_SECONDS = 0.125
_SEMITONES = 7
"""How far the music may have been transposed either way, which is a speed from 0.65 to 1.54."""
_SEMITONES_A_RUN = 5
"""The transcriber bears two semitones either way, so one run of it serves five transpositions."""
_RIVALS = 8


class NoteReader:
    offsets = 1
    pitch_shifts = True
    budget = math.inf

    def __init__(self, samples: Samples, beat: Stack, transcriber: Transcriber) -> None:
        """`samples` are at `features.RATE`."""
        self.seconds = len(samples) / features.RATE
        self._samples, self._transcriber = samples / np.float32(max(peak(samples), 1e-30)), transcriber
        self._levels = features.mel_levels(self._samples)
        self.grid = find_grid(pulses_of(beat, self._levels))
        starts = self.grid.starts
        self.frame_seconds = float(np.median(starts[4:] - starts[:-4])) / 4 if len(starts) > 4 else USUAL_FRAME_SECONDS
        self.edges = np.append(starts, min(starts[-1] + self.frame_seconds, self.seconds) if len(starts) else 0)
        self._runs: dict[int, Transcription] = {}

    @cached_property
    def tuning(self) -> float:
        return features.tuning(self._samples, self.grid.starts) if len(self.grid.starts) else 0.0

    @property
    def warps(self) -> list[Warp]:
        shifts = sorted(range(-_SEMITONES, _SEMITONES + 1), key=abs)[1:]
        return [Warp(1.0, 2 ** ((shift + self.tuning) / 12)) for shift in shifts]

    def read(self, warp: Warp, offsets: int, start: float = 0.0, stop: float | None = None) -> Frames:
        """The speed of `warp` plays no part."""
        first, last = np.searchsorted(self.grid.starts, [start, math.inf if stop is None else stop])
        if first == last:
            shape = (1, notes.CHANNELS, 0)
            return Frames(np.zeros(shape, np.int64), np.zeros(shape, np.float32), self.edges[first : first + 1])
        shift = 0 if warp.pitch == 1 else round(12 * math.log2(warp.pitch) - self.tuning)
        run = _SEMITONES_A_RUN * round(shift / _SEMITONES_A_RUN)
        tokens, weights = _tokens(self.transcription(run), shift - run)
        return Frames(tokens[None, :, first:last], weights[None, :, first:last], self.edges[first : last + 1])

    def transcription(self, shift: int = 0) -> Transcription:
        """Of the clip as it would be `shift` semitones lower."""
        if shift not in self._runs:
            levels = features.mel_levels(self._samples, 2 ** (shift / 12)) if shift else self._levels
            pitches = features.pitch_levels(self._samples, self.grid.starts, self.tuning + shift)
            self._runs[shift] = self._transcriber(pitches, features.attacks(levels, self.grid.starts), self.grid.steps)
        return self._runs[shift]


def chances(heard: Transcription, channel: int, shift: int = 0) -> tuple[Array, Array, NDArray[np.int64]]:
    """For each frame and each of a part's pitches or drums: the chance that it was played, the chance that the player
    would have picked it, and its token."""
    if channel >= notes.PITCHED:
        played, rivals, velocity = np.split(
            heard.drums[:, channel - notes.PITCHED], [notes.SHAPES, 2 * notes.SHAPES], 1
        )
        return softmax(played, 0), softmax(rivals), notes.token_of(np.arange(notes.SHAPES), _best(velocity))
    keys = notes.LOWEST[channel] + shift - KEYS.start + np.arange(notes.PITCHES)
    keys, pitches = keys[(keys >= 0) & (keys < len(KEYS))], np.flatnonzero((keys >= 0) & (keys < len(KEYS)))
    length, velocity = np.split(heard.details[:, channel], [notes.LENGTHS], 1)
    tokens = notes.token_of(pitches * notes.LENGTHS + _best(length), _best(velocity))
    return softmax(heard.keys[:, :, channel, 0], 0)[:, keys], softmax(heard.keys[:, keys, channel, 1]), tokens


def _tokens(heard: Transcription, shift: int) -> tuple[NDArray[np.int64], Array]:
    """The likeliest notes and their rivals as rows of `Frames`. Together, a note's rows weigh each pitch by the chance
    that it was played, less the chance that it would have been without the key."""
    tokens = np.zeros((1 + _RIVALS, notes.CHANNELS, len(heard.keys)), np.int64)
    weights, frames = np.zeros(tokens.shape, np.float32), np.arange(len(heard.keys))
    for channel in range(notes.CHANNELS):
        played, expected, named = chances(heard, channel, shift)
        sounding, best = played.sum(axis=1), played.argmax(axis=1)
        is_note = sounding > 0.5
        tokens[0, channel], weights[0, channel] = named[frames, best] * is_note, played[frames, best] * is_note
        surprise = played - sounding[:, None] * expected
        surprise[frames, best] -= weights[0, channel]
        rivals = np.argsort(-np.abs(surprise), axis=1)[:, :_RIVALS].T
        tokens[1:, channel], weights[1:, channel] = named[frames, rivals], surprise[frames, rivals]
    return tokens.reshape(-1, len(frames)), weights.reshape(-1, len(frames))


def softmax(logits: Array, rest: float = -math.inf) -> Array:
    """Along the last axis, beside one more class whose logit is `rest`."""
    top = np.maximum(logits.max(axis=-1, keepdims=True), rest)
    weights = np.exp(logits - top)
    return weights / (weights.sum(axis=-1, keepdims=True) + np.exp(rest - top))


def _best(logits: Array) -> NDArray[np.int64]:
    return logits.argmax(axis=1)[:, None]
