"""Keys, and the keyed function that colours each cell. This is a stored format: see docs/formats.md."""

import hashlib
import struct
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wm_core.errors import InputError
from wm_core.limits import limits

KEY_FORMAT = 1
COIN_STEPS = 1 << 16
"""Each cell draws a 16-bit number, so gamma is a multiple of 1 / 65536."""

Context = tuple[int, ...]
Phase = int | NDArray[np.intp]
"""What is added to a frame's index to give its position on the clock: one number, or one for each frame."""


class Key:
    """A secret made from any text. It keeps only a digest, and shows nothing when printed."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise InputError(f"The key must be text, not {type(text).__name__}.")
        limits().check_key(len(text))
        clean = unicodedata.normalize("NFKC", text).strip()
        if not clean:
            raise InputError("The key is empty. Type any text, and keep it: detection needs the same key.")
        domain = f"tokenmark/key/{KEY_FORMAT}\0".encode()
        self._secret = hashlib.sha256(domain + clean.encode("utf-8", "surrogatepass")).digest()

    def __repr__(self) -> str:
        return "Key(hidden)"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Key) and self._secret == other._secret

    def __hash__(self) -> int:
        return hash(self._secret)

    def draws(self, kind: str, channel: int, context: Context, clusters: int) -> NDArray[np.uint16]:
        """One uniform 16-bit number per cluster, shape (clusters,). Asking for more never changes the first ones."""
        return self.draws_in(kind, channel, [context], clusters)[0]

    def draws_in(self, kind: str, channel: int, contexts: Sequence[Context], clusters: int) -> NDArray[np.uint16]:
        """`draws` for many contexts of one length, shape (contexts, clusters)."""
        start = self._secret + kind.encode() + b"\0" + struct.pack("<I", channel)
        shake, size = hashlib.shake_256, 2 * clusters
        streams = [shake(start + context).digest(size) for context in _packed(tuple(map(tuple, contexts)))]
        return np.frombuffer(b"".join(streams), dtype="<u2").reshape(len(contexts), clusters)

    def green_in(
        self, kind: str, channel: int, contexts: Sequence[Context], clusters: int, gamma: float
    ) -> NDArray[np.bool_]:
        """`green` for many contexts, shape (contexts, clusters)."""
        return self.draws_in(kind, channel, contexts, clusters) < round(gamma * COIN_STEPS)

    def green(self, kind: str, channel: int, context: Context, clusters: int, gamma: float) -> NDArray[np.bool_]:
        """Which clusters are green in this channel and context, shape (clusters,)."""
        return self.green_in(kind, channel, [context], clusters, gamma)[0]


@lru_cache(maxsize=4)
def _packed(contexts: tuple[Context, ...]) -> list[bytes]:
    """Every channel and key asks for the same contexts."""
    pack = struct.Struct(f"<{len(contexts[0]) if contexts else 0}I").pack
    return [pack(*context) for context in contexts]
