"""What an attack is: one function, and the facts that the page, the CLI and the benchmark show about it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from wm_core.audio import Audio, Samples


@dataclass(frozen=True)
class Context:
    """What a step may use besides its audio and its value. All randomness comes from `rng`."""

    rng: np.random.Generator
    frame_seconds: float = 0.08
    other: Audio | None = None


def _always_ready() -> None:
    return None


def _yes() -> bool:
    return True


def _same_length(seconds: float, value: float) -> float:
    return seconds


@dataclass(frozen=True, kw_only=True)
class Attack:
    """An edit with one parameter.

    `run(samples, sample_rate, value, context)` takes float32 samples of shape (n, channels), which it must not
    change, and returns (m, channels) at the same rate. `stronger` says which way the value hurts more: "either" is
    away from the value that changes nothing. With `choices`, only those values are allowed. `status()` is cheap and
    returns None when the attack can run here, else one sentence with the remedy. An attack that changes the length
    predicts it with `seconds(seconds_before, value)`, so that a chain that grows too long is refused before it runs.
    With `needs_other`, it cannot run without `Context.other`.
    """

    name: str
    title: str
    group: str
    parameter: str
    unit: str
    low: float
    high: float
    default: float
    step: float
    stronger: Literal["higher", "lower", "either", "neither"]
    description: str
    run: Callable[[Samples, int, float, Context], Samples]
    choices: tuple[float, ...] = ()
    needs_other: bool = False
    status: Callable[[], str | None] = _always_ready
    on_disk: Callable[[], bool] = _yes
    """False while it has weights to download."""
    seconds: Callable[[float, float], float] = _same_length

    def facts(self) -> dict[str, Any]:
        """The fields that can be shown, ready for JSON, and `needs`: what `status()` says."""
        return {name: value for name, value in vars(self).items() if not callable(value)} | {"needs": self.status()}
