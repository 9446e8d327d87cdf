"""One loop for every network. Each step has its own seed, so a run that resumes is the run that never stopped."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from tqdm import tqdm

from training.optimiser import LARGEST_SIDE, Soap
from wm_core.storage import atomic_write

Losses = dict[str, torch.Tensor]
"""The entry "loss" is minimised. The others are only shown."""

SAVE_SECONDS = 60.0
_WARM_STEPS = 100
_COOLING = 0.5
"""The last share of the steps, over which the learning rate falls to nothing."""


def train(
    network: torch.nn.Module,
    losses: Callable[[np.random.Generator, int], Losses],
    path: Path,
    *,
    steps: int,
    rate: float,
    seed: int,
    decay: float = 0.01,
    largest_side: int = LARGEST_SIDE,
) -> None:
    """Train until `steps`, from the checkpoint at `path` if there is one."""
    optimiser, done = Soap(network.parameters(), decay, largest_side), 0
    if path.exists():
        saved = torch.load(path, weights_only=True)
        network.load_state_dict(saved["network"])
        optimiser.load_state_dict(saved["optimiser"])
        done = saved["step"]
    torch.set_flush_denormal(True)
    shown: dict[str, float] = {}
    last_save = time.monotonic()
    network.train()
    bar = tqdm(range(done, steps), path.stem.title(), initial=done, total=steps, mininterval=10)
    for step in bar:
        rng = np.random.default_rng([seed, step])
        torch.manual_seed(int(rng.integers(2**31)))
        share = min((step + 1) / min(_WARM_STEPS, steps / 4), 1, (steps - step) / (steps * _COOLING))
        optimiser.param_groups[0]["lr"] = rate * share
        values = losses(rng, step)
        optimiser.zero_grad()
        values["loss"].backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True)
        optimiser.step()
        shown = {name: 0.98 * shown.get(name, v.item()) + 0.02 * v.item() for name, v in values.items()}
        bar.set_postfix(shown, refresh=False)
        if step + 1 == steps or time.monotonic() - last_save > SAVE_SECONDS:
            with atomic_write(path) as file:
                torch.save(
                    {"network": network.state_dict(), "optimiser": optimiser.state_dict(), "step": step + 1}, file
                )
            last_save = time.monotonic()
    torch.set_flush_denormal(False)
    network.eval()


def excerpts(rng: np.random.Generator, total: int, count: int, length: int, stride: int = 1) -> np.ndarray:
    """Row numbers of shape (count, length), each excerpt starting at a multiple of `stride`."""
    return rng.integers((total - length) // stride, size=(count, 1)) * stride + np.arange(length)
