"""The listeners behind the Live tab. Sound stays in a listener's last ten seconds of memory, and reaches no file."""

import base64
import binascii
import secrets
import threading
import time
from dataclasses import dataclass, field

import numpy as np

from wm_core.detection.listener import Listener
from wm_core.errors import InputError
from wm_core.limits import limits
from wm_core.watermark import Detection

IDLE_SECONDS = 20
_MOST_BLOCK_SECONDS = 4


@dataclass
class _Line:
    listener: Listener
    address: str | None = None
    used: float = field(default_factory=time.monotonic)
    lock: threading.Lock = field(default_factory=threading.Lock)


_lines: dict[str, _Line] = {}
_lock = threading.Lock()


def start(key: str, sample_rate: int, address: str | None = None) -> str:
    """The name under which to feed the new listener. Visitors of one `address` leave a place for others."""
    if not isinstance(key, str):
        raise InputError("The key must be text.")
    line, name = _Line(Listener(key, sample_rate), address), secrets.token_hex(16)
    forget_idle()
    with _lock:
        own = sum(other.address == address for other in _lines.values()) if address else 0
        if len(_lines) >= limits().listeners:
            raise InputError(f"This host listens for {limits().listeners} visitors at once: try again in a moment.")
        if own >= max(limits().listeners - 1, 1):
            raise InputError(f"This host listens for {own} visitors from your network at once: try again in a moment.")
        _lines[name] = line
    return name


def feed(name: str, block: str) -> Detection:
    """`block` is 16-bit little-endian mono in base 64."""
    if (line := _lines.get(str(name))) is None:
        raise InputError("The server has stopped listening, as no sound arrived for a while: start again.")
    try:
        samples = np.frombuffer(base64.b64decode(block, validate=True), "<i2")
    except (binascii.Error, TypeError, ValueError):
        raise InputError("The sound did not arrive whole: start again.") from None
    if len(samples) > _MOST_BLOCK_SECONDS * line.listener.sample_rate:
        raise InputError(f"Send at most {_MOST_BLOCK_SECONDS} seconds of sound at a time.")
    with line.lock:
        line.used = time.monotonic()
        return line.listener.feed(samples / np.float32(32768))


def stop(name: str) -> None:
    with _lock:
        _lines.pop(str(name), None)


def forget_idle() -> None:
    with _lock:
        for name in [name for name, line in _lines.items() if time.monotonic() - line.used > IDLE_SECONDS]:
            del _lines[name]
