"""Keys and cells, the logit bias, the test and the search. Arrays in, arrays out: nothing here knows a model."""

from wm_core.watermark.bias import Watermarker
from wm_core.watermark.keys import Key
from wm_core.watermark.scheme import CONTEXTS, Scheme
from wm_core.watermark.score import Score, score_tokens

__all__ = ["CONTEXTS", "Key", "Scheme", "Score", "Watermarker", "score_tokens"]
