"""The speech model's use of the sampling loop."""

from collections.abc import Sequence

import numpy as np

from wm_core.models import _autoregression
from wm_core.models.choices import Choices
from wm_core.models.lm.mel import Array
from wm_core.models.lm.network import Decoding, LanguageModel
from wm_core.models.protocols import Tokens
from wm_core.progress import Progress
from wm_core.watermark import Watermarker


def sample(
    model: LanguageModel,
    text: Array,
    marker: Watermarker | None,
    rng: np.random.Generator,
    *,
    marked: range,
    temperatures: Sequence[float],
    strength: float,
    progress: Progress,
) -> tuple[Tokens, Choices]:
    """The tokens of all channels for (frames, width) text. The marker's channel 0 is the first of `marked`."""
    return _autoregression.sample(
        Decoding(model),
        list(text),
        marker,
        rng,
        vocabulary=model.vocabulary,
        marked=marked,
        temperatures=temperatures,
        strength=strength,
        progress=progress,
    )
