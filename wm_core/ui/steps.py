"""One sampling step of a language model: its candidates before and after the bias, and what came back."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wm_core.api import Take
from wm_core.errors import InputError
from wm_core.models import registry
from wm_core.models.choices import Candidate, Choices
from wm_core.models.reencoding import open_reader
from wm_core.receipt import Receipt
from wm_core.settings import Settings, receipt_options
from wm_core.ui.grids import Grid
from wm_core.ui.server import scratch
from wm_core.watermark import Key, Tester, Watermarker
from wm_core.watermark.reading import Frames, Warp
from wm_core.watermark.search.report import SCORED

_CANDIDATES, _NOTES = 3, 4
_FIRST_FRAMES = 30


@dataclass(frozen=True)
class Step:
    channel: int
    frame: int
    seconds: float
    candidates: list[tuple[Candidate, bool]]
    """Each with whether it is green."""
    green_before: float
    green_after: float
    read: int
    fate: str
    """Whether the token came back as "itself", as its "cluster" or as "neither"."""
    read_green: bool


@dataclass(frozen=True)
class Steps:
    """A take's choices, which stay on disk, and its tokens as they were read back."""

    path: Path
    grid: Grid
    opening: tuple[int, int]
    """A channel and a frame near the start at which the bias made much difference, to show first."""

    @classmethod
    def keep(cls, take: Take, choices: Choices, marker: Watermarker, frames: Frames | None = None) -> "Steps":
        """`frames` are the take's, if it has been read already."""
        frames = frames or open_reader(registry.load_codec(take.receipt.model), take.audio).read(Warp(), 1)
        length = min(frames.tokens.shape[2], choices.tokens.shape[1])
        own = np.s_[0, : len(choices.tokens), :length]
        read, scored = frames.tokens[own], frames.reliability[own] >= SCORED
        scored[:, : marker.scheme.h] = False  # These frames have no context, and so no colours.
        path = scratch.new_path("steps.npz")
        np.savez(path, logits=choices.logits, bias=choices.bias, tokens=choices.tokens, read=read)
        rows = list(marker.scheme.channels)
        score = [
            n._replace(channel=rows.index(n.channel)) for n in take.score if n.channel in rows and n.frame < length
        ]
        grid = Grid(Tester(marker).hits(read), scored[rows], tuple(score), take.audio.seconds)
        first = np.s_[rows, : min(length, _FIRST_FRAMES)]
        sent = choices.tokens[first]
        before, after = Choices(choices.logits[first], choices.bias[first], sent).probabilities()
        gain = np.take_along_axis(after - before, sent[..., None], 2)[..., 0]
        row, frame = np.unravel_index((gain * (grid.green & grid.scored)[:, :_FIRST_FRAMES]).argmax(), gain.shape)
        return cls(path, grid, (int(row), int(frame)))

    def at(self, row: int, frame: int, marker: Watermarker, frame_seconds: float, rest: int | None = None) -> Step:
        """With a `rest` token, the tokens are notes, and the candidates are the clusters of those that sound."""
        if not (0 <= row < self.grid.green.shape[0] and 0 <= frame < self.grid.green.shape[1]):
            raise InputError("This take has no such token.")
        with np.load(scratch.existing(self.path), allow_pickle=False) as stored:
            one = np.s_[marker.scheme.channels[row], frame]
            choices = Choices(*(stored[name][one][None, None] for name in ("logits", "bias", "tokens")))
            history, read = stored["tokens"][0, :frame].tolist(), int(stored["read"][one])
        channel, sent = one[0], int(choices.tokens[0, 0])
        clusters, context = marker.clusters[channel], marker.context(frame, history)
        green = np.zeros(len(clusters), bool) if context is None else marker.green(channel, context)[clusters]
        if rest is not None and sent != rest:
            choices = _by_cluster(choices, clusters, rest)
        before, after = (float(chances[0, 0] @ green) for chances in choices.probabilities())
        fate = "itself" if read == sent else "cluster" if clusters[read] == clusters[sent] else "neither"
        count = _CANDIDATES if rest is None else _NOTES
        candidates = [(each, bool(green[each.token])) for each in choices.step(0, 0, count) if each.before > 1e-12]
        starts = (note.start for note in self.grid.score if (note.channel, note.frame) == (row, frame))
        seconds, colour = next(starts, (frame + 0.5) * frame_seconds), bool(self.grid.green[row, frame])
        return Step(channel, frame, seconds, candidates, before, after, read, fate, colour)


def _by_cluster(choices: Choices, clusters: NDArray[np.intp], rest: int) -> Choices:
    """One step, with each cluster's chances given to one of its tokens: the one drawn, or else its likeliest."""
    before, after = (chances[0, 0].astype(np.float64) for chances in choices.probabilities())
    before[rest] = after[rest] = 0
    order = np.append(np.argsort(before), choices.tokens[0, 0])
    named = np.zeros(clusters.max() + 1, np.intp)
    named[clusters[order]] = order
    before, after = (np.log(np.bincount(named[clusters], each, len(each)) + 1e-30) for each in (before, after))
    return Choices(
        before[None, None].astype(np.float16), (after - before)[None, None].astype(np.float16), choices.tokens
    )


def marker_of(receipt: Receipt, key: str, message: str | None) -> Watermarker:
    """The colours that a take was marked with."""
    settings = Settings.resolve(registry.model_spec(receipt.model), receipt_options(receipt))
    codec = registry.load_codec(receipt.model)
    return settings.marker(Key(key), codec, settings.maps(codec)[0]).carrying(message)
