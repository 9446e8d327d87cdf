"""Trained layers on numpy, and the files that hold them. `training/layers.py` is the twin that learns."""

import zipfile
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wm_core.errors import InputError

Array = NDArray[np.float32]

_BLOCK = 1024


class Parameters(dict[str, Array]):
    """A network's arrays, under the names that torch gives them."""

    @classmethod
    def load(cls, path: Path) -> "Parameters":
        try:
            with np.load(path, allow_pickle=False) as stored:
                return cls({name: stored[name].astype(np.float32) for name in stored.files})
        except FileNotFoundError:
            raise InputError(f"There is no {path.name} in the folder {path.parent.name!r} of weights.") from None
        except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"The weights in {path.name} are damaged, or were not fetched in full.") from error

    def __missing__(self, name: str) -> Array:
        raise InputError(f"These weights are of another model: they lack {name!r}.")

    def under(self, prefix: str) -> "Parameters":
        return Parameters({k.removeprefix(f"{prefix}."): v for k, v in self.items() if k.startswith(f"{prefix}.")})


class Linear:
    def __init__(self, parameters: Parameters) -> None:
        self.weight, self.bias = np.ascontiguousarray(parameters["weight"].T), parameters["bias"]

    def __call__(self, x: Array) -> Array:
        y = x @ self.weight
        y += self.bias
        return y


class Stack:
    """Residual convolutions of three taps over (time, width)."""

    def __init__(self, parameters: Parameters) -> None:
        self._first, self._last = Linear(parameters.under("first")), Linear(parameters.under("last"))
        self._blocks = [
            (Linear(parameters.under(f"up.{i}")), Linear(parameters.under(f"down.{i}")), int(gap))
            for i, gap in enumerate(parameters["dilations"])
        ]
        self._reach = sum(gap for _, _, gap in self._blocks)

    def __call__(self, x: Array) -> Array:
        """Long input goes a block at a time, with margins that make the result the same."""
        parts = []
        for start in range(0, max(len(x), 1), _BLOCK):
            first = max(start - self._reach, 0)
            parts.append(self._run(x[first : start + _BLOCK + self._reach])[start - first :][:_BLOCK])
        return np.concatenate(parts)

    def _run(self, x: Array) -> Array:
        x = self._first(x)
        for up, down, gap in self._blocks:
            taps = np.zeros((len(x), 3, x.shape[1]), np.float32)
            taps[:, 1] = centre = normalise(x)
            taps[gap:, 0], taps[:-gap, 2] = centre[:-gap], centre[gap:]
            x += down(silu(up(taps.reshape(len(x), 3 * x.shape[1]))))
        return self._last(normalise(x))


def normalise(x: Array) -> Array:
    mean = np.full((x.shape[-1], 1), 1 / x.shape[-1], np.float32)
    x = x - x @ mean
    x /= np.sqrt(np.square(x) @ mean + np.float32(1e-5))
    return x


def silu(x: Array) -> Array:
    """By way of tanh, which cannot overflow."""
    half = x * np.float32(0.5)
    y = np.tanh(half)
    y *= half
    y += half
    return y
