"""The cluster map and its file. This is a stored format: see docs/formats.md."""

import hashlib
import json
import zipfile
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wm_core.clusters.confusion import Clusters, Confusions, membership
from wm_core.clusters.informed import ExpectedScores
from wm_core.errors import InputError
from wm_core.limits import limits
from wm_core.models.protocols import Codec
from wm_core.storage import atomic_write, reason
from wm_core.watermark import Membership, Scheme

FORMAT, VERSION = "tokenmark-cluster-map", 2
"""Version 2 adds the tuning. A map without one is still written as version 1."""
_PARTITIONS = ("clock", "h0", "h1", "h2")
"""The sets of clusters in the file. They are part of the format, whatever schemes there are."""
_ALWAYS_OPENED = 64_000_000
"""Unpacked bytes. A host that lowers its limit on uploads must still open the maps that it ships."""


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The settings that a fit chose by generating. They become the defaults wherever the map is used."""

    channels: tuple[int, ...]
    weights: tuple[float, ...]
    """How much each of the codec's channels counts in the test."""
    delta: float
    bias: str
    sharp: bool = False
    """Whether, under the clock, a token's likeliest origins count for more than their share."""

    def stored(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name != "sharp" or value}

    @classmethod
    def parse(cls, stored: dict[str, Any], channels: int) -> "Tuning":
        tuning = cls(
            channels=tuple(stored["channels"]),
            weights=tuple(stored["weights"]),
            delta=stored["delta"],
            bias=stored["bias"],
            sharp=stored.get("sharp") is True,
        )
        try:
            Scheme(channels=tuning.channels, delta=tuning.delta)
        except InputError as error:
            raise ValueError(str(error)) from None
        if (
            max(tuning.channels) >= channels
            or len(tuning.weights) != channels
            or not all(0 <= w <= 1 for w in tuning.weights)
        ):
            raise ValueError("a channel or its weight is out of range")
        return tuning


@dataclass(frozen=True, eq=False, kw_only=True)
class ClusterMap:
    """A codec's confusions, and the clusters chosen from them for each context."""

    codec: str
    fingerprint: str
    confusions: list[Confusions]
    clusters: dict[str, Clusters]
    about: dict[str, Any]
    """How it was fitted: when, the corpus, the settings, and the figures measured on held-out audio."""
    tuning: Tuning | None = None
    _expected: dict[str | None, ExpectedScores] = field(default_factory=dict, init=False, repr=False)
    _memberships: dict[str | None, Membership] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def id(self) -> str:
        """The codec's name and a digest of everything that marking and detection use."""
        digest = hashlib.sha256(self.fingerprint.encode())
        for array in self._arrays().values():
            digest.update(array.tobytes())
        if self.tuning:
            digest.update(json.dumps(self.tuning.stored(), sort_keys=True).encode())
        return f"{self.codec}-{digest.hexdigest()[:12]}"

    def clusters_for(self, context: str | None) -> Clusters:
        """None gives every token a cluster of its own."""
        if context is None:
            return np.tile(np.arange(self.confusions[0].vocabulary), (len(self.confusions), 1))
        return self.clusters[context]

    def membership_for(self, context: str | None) -> Membership:
        if context not in self._memberships:
            weight = np.array(self.tuning.weights, np.float32) if self.tuning else None
            origins = replace(membership(self.confusions, self.clusters_for(context)), weight=weight)
            sharp = self.tuning and self.tuning.sharp and context == "clock"
            self._memberships[context] = origins.sharpened() if sharp else origins
        return self._memberships[context]

    def expected_scores(self, context: str | None, channel: int, green: NDArray[np.bool_]) -> NDArray[np.float32]:
        """What each token is worth to the informed bias."""
        if context not in self._expected:
            self._expected[context] = ExpectedScores(self.confusions, self.membership_for(context))
        return self._expected[context](channel, green)

    def fits(self, codec: Codec) -> bool:
        own = (self.codec, self.fingerprint, self.clusters["clock"].shape)
        return own == (codec.name, codec.fingerprint, (codec.channels, codec.vocabulary))

    def require(self, codec: Codec) -> None:
        if not self.fits(codec):
            raise InputError(
                f"The map {self.id} was fitted for the codec {self.codec} ({self.fingerprint}), "
                f"not for {codec.name} ({codec.fingerprint})."
            )

    def save(self, folder: Path) -> Path:
        """Write the map under its id. A file of that name holds the same map, and is left alone."""
        path = folder / f"{self.id}.npz"
        if not path.exists():
            header = {"format": FORMAT, "version": 1, "id": self.id, "codec": self.codec}
            if self.tuning:
                header |= {"version": VERSION, "tuning": self.tuning.stored()}
            text = json.dumps({**header, "fingerprint": self.fingerprint, "about": self.about})
            arrays: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8), **self._arrays()}
            with atomic_write(path) as file:
                np.savez_compressed(file, **arrays)
        return path

    @classmethod
    def load(cls, path: Path) -> "ClusterMap":
        label = f"The map {path.name!r}"
        try:
            with zipfile.ZipFile(path) as archive:
                if (size := sum(entry.file_size for entry in archive.infolist())) > _ALWAYS_OPENED:
                    limits().check_bytes(size, label)
            with np.load(path, allow_pickle=False) as stored:
                header = json.loads(stored["header"].tobytes())
                if header["format"] == FORMAT and header["version"] > VERSION:
                    raise InputError(f"{label} has version {header['version']}, which needs a newer Tokenmark.")
                loaded = cls._from_arrays(header, stored)
            if header["format"] != FORMAT or loaded.id != header["id"]:
                raise ValueError("the contents do not match the id")
        except InputError:
            raise
        except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
            raise InputError(f"{label} cannot be read: {reason(error)}.") from error
        except Exception as error:  # zipfile, zlib and numpy each have errors of their own for a broken file
            raise InputError(f"{label} is damaged, or is not a cluster map.") from error
        return loaded

    def _arrays(self) -> dict[str, np.ndarray]:
        edges = [np.stack([np.full(len(c.sent), i), c.sent, c.read, c.count]) for i, c in enumerate(self.confusions)]
        arrays = {"confusions": np.concatenate(edges, axis=1)} | {name: self.clusters[name] for name in _PARTITIONS}
        return {name: np.ascontiguousarray(array, "<i4") for name, array in arrays.items()}

    @classmethod
    def _from_arrays(cls, header: dict[str, Any], stored: Any) -> "ClusterMap":
        clusters = np.stack([stored[name] for name in _PARTITIONS]).astype(np.intp)
        edges = stored["confusions"].astype(np.intp)
        _, channels, vocabulary = clusters.shape
        if edges.min(initial=clusters.min()) < 0 or edges[1:3].max(initial=clusters.max()) >= vocabulary:
            raise ValueError("a token or a cluster is out of range")
        return cls(
            codec=str(header["codec"]),
            fingerprint=str(header["fingerprint"]),
            confusions=[Confusions(vocabulary, *edges[1:, edges[0] == channel]) for channel in range(channels)],
            clusters=dict(zip(_PARTITIONS, clusters, strict=True)),
            about=dict(header["about"]),
            tuning=Tuning.parse(header["tuning"], channels) if "tuning" in header else None,
        )
