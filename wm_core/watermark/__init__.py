"""Keys and cells, the logit bias, the test and the search. Arrays in, arrays out: nothing here knows a model."""

from wm_core import moved
from wm_core.watermark.bias import Watermarker
from wm_core.watermark.cells import Membership, Score, Tester, score_tokens
from wm_core.watermark.keys import Key
from wm_core.watermark.result import Detection
from wm_core.watermark.scheme import CONTEXTS, Scheme

__all__ = ["CONTEXTS", "Detection", "Key", "Membership", "Scheme", "Score", "Tester", "Watermarker", "score_tokens"]

moved.keep_attributes(__name__)
