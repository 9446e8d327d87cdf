"""Keys, and the keyed function that colours each cell. This is a stored format: see docs/formats.md."""

import hashlib
import struct
import unicodedata

import numpy as np
from numpy.typing import NDArray

from wm_core.errors import InputError

KEY_FORMAT = 1
COIN_STEPS = 1 << 16
"""Each cell draws a 16-bit number, so gamma is a multiple of 1 / 65536."""

Context = tuple[int, ...]


class Key:
    """A secret made from any text. It keeps only a digest, and shows nothing when printed."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise InputError(f"The key must be text, not {type(text).__name__}.")
        clean = unicodedata.normalize("NFKC", text).strip()
        if not clean:
            raise InputError("The key is empty. Type any text, and keep it: detection needs the same key.")
        domain = f"tokenmark/key/{KEY_FORMAT}\0".encode()
        self._secret = hashlib.sha256(domain + clean.encode("utf-8", "surrogatepass")).digest()

    def __repr__(self) -> str:
        return "Key(hidden)"

    def draws(self, kind: str, channel: int, context: Context, clusters: int) -> NDArray[np.uint16]:
        """One uniform 16-bit number per cluster, shape (clusters,). Asking for more never changes the first ones."""
        message = kind.encode() + b"\0" + struct.pack(f"<{1 + len(context)}I", channel, *context)
        return np.frombuffer(hashlib.shake_256(self._secret + message).digest(2 * clusters), dtype="<u2")

    def green(self, kind: str, channel: int, context: Context, clusters: int, gamma: float) -> NDArray[np.bool_]:
        """Which clusters are green in this channel and context, shape (clusters,)."""
        return self.draws(kind, channel, context, clusters) < round(gamma * COIN_STEPS)
