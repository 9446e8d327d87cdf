"""Audio in memory, and the one way in and out for files."""

from wm_core.audio.buffer import Audio, Samples, checked
from wm_core.audio.convert import mono, resample

__all__ = ["Audio", "Samples", "checked", "mono", "resample"]
