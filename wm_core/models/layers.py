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

    def gradient(self, of_output: Array) -> Array:
        return (of_output.reshape(-1, of_output.shape[-1]) @ self.weight.T).reshape(*of_output.shape[:-1], -1)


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

    def gradient(self, x: Array, of_output: Array) -> Array:
        """Of a loss with respect to `x`, from its gradient with respect to the output."""
        kept: list[Array] = []
        self._run(x, kept)
        of_x = normalise_gradient(kept.pop(), self._last.gradient(of_output))
        for up, down, gap in reversed(self._blocks):
            taps = up.gradient(silu_gradient(kept.pop(), down.gradient(of_x))).reshape(len(x), 3, -1)
            taps[:-gap, 1] += taps[gap:, 0]
            taps[gap:, 1] += taps[:-gap, 2]
            of_x += normalise_gradient(kept.pop(), taps[:, 1])
        return self._first.gradient(of_x)

    def _run(self, x: Array, kept: list[Array] | None = None) -> Array:
        """`kept` gets the input of every layer that is not linear."""
        x, keep = self._first(x), (kept if kept is not None else []).append
        for up, down, gap in self._blocks:
            keep(x)
            taps = np.zeros((len(x), 3, x.shape[1]), np.float32)
            taps[:, 1] = centre = normalise(x)
            taps[gap:, 0], taps[:-gap, 2] = centre[:-gap], centre[gap:]
            keep(hidden := up(taps.reshape(len(x), 3 * x.shape[1])))
            x = x + down(silu(hidden))
        keep(x)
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


def normalise_gradient(x: Array, of_output: Array) -> Array:
    y, spread = normalise(x), np.sqrt(x.var(axis=-1, keepdims=True) + np.float32(1e-5))
    centred = of_output - of_output.mean(axis=-1, keepdims=True)
    return (centred - y * (of_output * y).mean(axis=-1, keepdims=True)) / spread


def silu_gradient(x: Array, of_output: Array) -> Array:
    gate = np.tanh(x * np.float32(0.5)) * np.float32(0.5) + np.float32(0.5)
    return of_output * gate * (1 + x * (1 - gate))
