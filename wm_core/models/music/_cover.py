"""A cover version: the notes are transcribed, and played again by another band. Nothing of the first sound is kept."""

import numpy as np

from wm_core.audio import Audio, mono, resample
from wm_core.audio.buffer import fit_length
from wm_core.drafts.music.render import SAMPLE_RATE
from wm_core.errors import InputError
from wm_core.models.music import _notes as notes
from wm_core.models.music._codec import NoteCodec
from wm_core.models.music._synthesiser import COVER_BANDS, Player, synthesise
from wm_core.watermark.reading import Warp

_REVERB = 60


def cover(codec: NoteCodec, audio: Audio, band: int) -> Audio:
    """`band` counts from 0. The rate, the length and the number of channels stay."""
    reader = codec.reader(mono(audio, codec.sample_rate))
    tokens = reader.read(Warp(), 1).tokens[0, : notes.CHANNELS].astype(np.int64)
    if not tokens.any():
        raise InputError("A cover version needs music with a steady beat, and no notes were heard in this clip.")
    melody, counter, chords, bass, kit = COVER_BANDS[band]
    players = [
        Player(melody, 0),
        Player(counter, -6),
        *[Player(chords, -7)] * 2,
        Player(bass, -5),
        *[Player(kit, -5)] * 2,
    ]
    stereo = synthesise(tokens, reader.edges, players, _REVERB, audio.seconds)
    samples = stereo if audio.channels == 2 else np.repeat(stereo.mean(axis=1, keepdims=True), audio.channels, axis=1)
    samples = fit_length(resample(samples, SAMPLE_RATE, audio.sample_rate), len(audio.samples))
    return Audio(samples.reshape(audio.samples.shape), audio.sample_rate)
