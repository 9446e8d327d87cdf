"""Audio in memory, and the one way in and out for files."""

from wm_core.audio.buffer import Audio, Samples, checked
from wm_core.audio.convert import mono, resample
from wm_core.audio.reading import load
from wm_core.audio.writing import save

__all__ = ["Audio", "Samples", "checked", "load", "mono", "resample", "save"]
