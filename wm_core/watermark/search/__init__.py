"""The search over alignments, spans, speeds and live looks, and what it costs in the p-value."""

from wm_core.watermark.search.stages import ALPHA, SEARCHES, Target, check_search, detect, detect_among

__all__ = ["ALPHA", "SEARCHES", "Target", "check_search", "detect", "detect_among"]
