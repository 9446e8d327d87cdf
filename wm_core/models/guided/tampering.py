"""An enemy of the draft-guided engine, who finds a mark's frames and hands guessed colours to the engine's sampler."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from wm_core.audio import Audio, mono
from wm_core.models.guided import bands, traces
from wm_core.models.guided._forging import SealModel, Suiting
from wm_core.models.guided.codec import BuiltinCodec
from wm_core.models.guided.decoder import Draft
from wm_core.models.guided.expected_scores import Outlook
from wm_core.models.guided.guessing import Avoiding, Copying, Guess, guess
from wm_core.models.guided.sampler import choose
from wm_core.models.guided.stacking import RELEASED_MAP
from wm_core.models.guided.steering import Grid, steer
from wm_core.models.keyless import released_clusters
from wm_core.models.shaping import shaped
from wm_core.watermark import CONTEXTS, Watermarker
from wm_core.watermark.reading import Warp

_BEND_DB = 2.5


class GuidedSuspect:
    def __init__(self, codec: BuiltinCodec, audio: Audio) -> None:
        self._codebooks, self._audio = codec.codebooks, audio
        reader = codec.reader(mono(audio, bands.RATE))
        frames = reader.read(Warp(), reader.offsets)
        partitions = [released_clusters(RELEASED_MAP, context) for context in CONTEXTS]
        found = traces.find(frames, self._codebooks, partitions)
        self.recognised = bool(found)
        if not found and frames.tokens.size:
            found = [traces.likeliest(frames, self._codebooks, partitions)]
        self._starts = [round(trace.hops) % bands.FRAME_HOPS for trace in found]

    def erased(self, strength: float, seed: int) -> Audio:
        return self.overwritten(None, strength, seed)

    def overwritten(self, marker: Watermarker | None, strength: float, seed: int) -> Audio:
        """Each mark that was found is taken out in turn. The clearest goes last, and gives way to the new one."""

        def without(audio: Audio, start: int, new: Watermarker | None) -> Audio:
            books = self._codebooks
            return _steered(audio, start, lambda _, grid: Avoiding(books, guess(grid, books), new), strength, seed)

        audio = self._audio
        for start in reversed(self._starts):
            audio = without(audio, start, marker if start == self._starts[0] else None)
        return audio

    @cached_property
    def _learned(self) -> tuple[Guess, SealModel | None]:
        source = Draft(mono(self._audio, bands.RATE))
        colours = guess(grid := Grid(source, self._starts[0]), self._codebooks)
        clocked = colours.scheme.scheme.kind.clocked and len(grid.latents)
        return colours, SealModel(source, grid, colours, self._codebooks) if clocked else None

    def copied_onto(self, audio: Audio, strength: float, seed: int) -> Audio:
        """Against a seal, the strength beyond 1 goes into bending the sound toward what the copied tokens describe."""
        if not self._starts:
            return audio
        books, start, (colours, model) = self._codebooks, self._starts[0], self._learned
        if model is None:
            return _steered(audio, start, lambda *_: Copying(books, colours), strength, seed)

        def suiting(draft: Draft, grid: Grid) -> Outlook:
            return Suiting(books, model, draft.sound.profiles(start, len(grid.latents)))

        if strength > 1 and model.looks_sealed:
            draft = Draft(mono(audio, bands.RATE))
            tokens, _ = choose(grid := Grid(draft, start), suiting(draft, grid), seed, 1)
            gains = np.pad(model.bend(tokens, _BEND_DB * (strength - 1)), ((start, 0), (0, 0)))
            audio, strength = shaped(audio, gains, bands.band_shapes()), 1
        return _steered(audio, start, suiting, strength, seed)


def _steered(audio: Audio, start: int, outlook: Callable[[Draft, Grid], Outlook], strength: float, seed: int) -> Audio:
    draft = Draft(mono(audio, bands.RATE), strength)
    grid = Grid(draft, start)
    _, targets = choose(grid, outlook(draft, grid), seed, strength)
    return shaped(audio, steer(draft, grid, targets), bands.band_shapes())
