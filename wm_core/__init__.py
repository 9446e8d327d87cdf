"""Tokenmark: a watermark for generated audio, with true p-values.

The names below are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wm_core import moved
from wm_core.errors import InputError, TokenmarkWarning, UnavailableError

if TYPE_CHECKING:
    from wm_core.api import StreamMarker, Take, detect, generate, mark
    from wm_core.attacks import attack
    from wm_core.audio import Audio, load, save
    from wm_core.detection.listener import Listener
    from wm_core.files import mark_file
    from wm_core.fitting import fit
    from wm_core.receipt import Receipt
    from wm_core.watermark import Detection

__version__ = "0.1.0"
__all__ = [
    "Audio",
    "Detection",
    "InputError",
    "Listener",
    "Receipt",
    "StreamMarker",
    "Take",
    "TokenmarkWarning",
    "UnavailableError",
    "attack",
    "detect",
    "fit",
    "generate",
    "load",
    "mark",
    "mark_file",
    "save",
]

_HOMES = {
    "api": ("StreamMarker", "Take", "detect", "generate", "mark"),
    "attacks": ("attack",),
    "audio": ("Audio", "load", "save"),
    "detection.listener": ("Listener",),
    "files": ("mark_file",),
    "fitting": ("fit",),
    "receipt": ("Receipt",),
    "watermark": ("Detection",),
}

moved.install()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    return moved.attribute(__name__, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
