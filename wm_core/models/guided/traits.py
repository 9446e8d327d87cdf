"""What the draft-guided engine declares, and how its map and its codebooks are fitted."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from wm_core.audio import Audio, Samples
from wm_core.errors import InputError
from wm_core.models.guided import bands
from wm_core.models.guided.codebooks import FILE_NAME, VOCABULARY, Codebooks
from wm_core.models.guided.codec import BuiltinCodec
from wm_core.models.guided.decoder import Draft
from wm_core.models.guided.tampering import GuidedSuspect
from wm_core.models.traits import FitRecipe, MarkingTrial, Traits
from wm_core.watermark import Watermarker


def _fit_codebooks(clips: Callable[[int], Iterable[Samples]], folder: Path) -> None:
    """Write new codebooks into `folder`, unless an interrupted fit has already done so."""
    if (folder / FILE_NAME).exists():
        return
    latents = [Draft(clip).latents for clip in clips(bands.RATE)]
    if sum(map(len, latents)) < 4 * VOCABULARY:
        raise InputError("There is too little audio to fit codebooks: give at least two minutes.")
    Codebooks.fit(np.concatenate(latents)).save(folder)


def _mark(codec: BuiltinCodec, draft: Samples, marker: Watermarker, seed: int) -> Samples:
    return codec.mark(Audio(draft, codec.sample_rate), marker, seed, fresh=True).audio.samples


TRAITS = Traits(
    ships=True,
    public=True,
    light=True,
    tried_unnamed=True,
    has_draft=True,
    seals=True,
    has_strength=True,
    summary="Makes a finished draft, then reshapes it a little.",
    band_edges_hz=tuple(bands.channel_edges()),
    suspect=GuidedSuspect,
    fitting=FitRecipe(
        grid=[(rho, m) for rho in (0.8, 1.2, 1.6, 2.0, 2.5, 3.0, 5.0, 8.0, 13.0) for m in (1, 5)],
        disturbances=("shift=0.06,snr=25", "opus=12", "reverb=0.15"),
        music_share=0.5,
        trial=MarkingTrial(mark=_mark, conditions=("snr=10", "opus=8", "reverb=0.4")),
        codebooks=_fit_codebooks,
    ),
)
