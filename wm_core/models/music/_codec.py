"""The note codec: its encoder is the transcriber, and its decoder the synthesiser."""

import hashlib
from pathlib import Path

from wm_core.audio import Audio, Samples, mono
from wm_core.drafts.music.render import SAMPLE_RATE
from wm_core.models.layers import Parameters, Stack
from wm_core.models.music import _notes as notes
from wm_core.models.music._features import RATE
from wm_core.models.music._reader import USUAL_FRAME_SECONDS, NoteReader
from wm_core.models.music._synthesiser import Player, synthesise
from wm_core.models.music._transcriber import Transcriber
from wm_core.models.protocols import Tokens
from wm_core.watermark.reading import Warp

BEAT_FILE, TRANSCRIBER_FILE = "beat.npz", "transcriber.npz"

_PLAIN_BAND = (Player(73, 0), Player(11, -6), Player(0, -7), Player(0, -7), Player(33, -5), *[Player(0, -5)] * 2)


class NoteCodec:
    name = "builtin-music-lm"
    sample_rate = RATE
    frame_samples = round(USUAL_FRAME_SECONDS * RATE)
    """At 120 BPM. A clip's frames follow its own beat."""
    channels = notes.CHANNELS
    vocabulary = notes.VOCABULARY
    # What a token means is all that a map depends on, so the transcriber may be trained again.
    fingerprint = hashlib.sha256(
        repr(
            [notes.name_of(channel, token) for channel in range(notes.CHANNELS) for token in range(notes.VOCABULARY)]
        ).encode()
    ).hexdigest()[:16]

    def __init__(self, folder: Path) -> None:
        self.beat = Stack(Parameters.load(folder / BEAT_FILE))
        self.transcriber = Transcriber(Parameters.load(folder / TRANSCRIBER_FILE))

    def reader(self, samples: Samples) -> NoteReader:
        return NoteReader(samples, self.beat, self.transcriber)

    def encode(self, samples: Samples) -> Tokens:
        """Sound without a beat gives no frames."""
        return self.reader(samples).read(Warp(), 1).tokens[0, : self.channels].astype("int64")

    def decode(self, tokens: Tokens, like: Samples) -> Samples:
        """On the beat of `like`, and by one band whatever played there."""
        edges = self.reader(like).edges[: tokens.shape[1] + 1]
        stereo = synthesise(tokens[:, : len(edges) - 1], edges, _PLAIN_BAND, 55, len(like) / RATE)
        return mono(Audio(stereo, SAMPLE_RATE), RATE)
