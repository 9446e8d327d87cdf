"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of the gradients."""

from collections.abc import Iterable
from typing import Any

import torch

from training.layers import in_half

_BETAS = (0.92, 0.98)
LARGEST_SIDE = 400
"""A longer side of a matrix is not rotated, which would cost more than it saves."""
_GATHER_EVERY, _TURN_EVERY = 3, 30


class Soap(torch.optim.Optimizer):
    def __init__(
        self, parameters: Iterable[torch.Tensor], decay: float = 0.01, largest_side: int = LARGEST_SIDE
    ) -> None:
        super().__init__(parameters, {"lr": 0.0, "decay": decay})
        self._largest_side = largest_side

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for parameter in group["params"]:
                if parameter.grad is not None:
                    parameter.mul_(1 - group["lr"] * group["decay"] * (parameter.ndim > 1))
                    parameter.add_(
                        _direction(parameter.grad, self.state[parameter], self._largest_side), alpha=-group["lr"]
                    )


def _direction(gradient: torch.Tensor, state: dict[str, Any], largest_side: int) -> torch.Tensor:
    """Both moments are kept in the rotated basis."""
    sides = [side for side in (0, 1) if gradient.ndim == 2 and gradient.shape[side] <= largest_side]
    if not state:
        state |= {"step": 0, "mean": torch.zeros_like(gradient), "square": torch.zeros_like(gradient)}
        for side in sides:
            state[f"gram{side}"] = torch.zeros(gradient.shape[side], gradient.shape[side])
            state[f"basis{side}"] = torch.eye(gradient.shape[side])
    state["step"] += 1
    step = int(state["step"])
    turned = _in_bases(gradient, {side: state[f"basis{side}"] for side in sides})
    state["mean"].lerp_(turned, 1 - _BETAS[0])
    state["square"].mul_(_BETAS[1]).addcmul_(turned, turned, value=1 - _BETAS[1])
    direction = state["mean"] / state["square"].sqrt().add_(1e-10)
    direction *= (1 - _BETAS[1] ** step) ** 0.5 / (1 - _BETAS[0] ** step)
    direction = _in_bases(direction, {side: state[f"basis{side}"].T for side in sides})
    for side in sides:
        if step % _GATHER_EVERY == 0:
            rows = gradient if side == 0 else gradient.T
            state[f"gram{side}"].addmm_(rows, rows.T, beta=0.95, alpha=0.05)
        if step % _TURN_EVERY == 0:
            gram = state[f"gram{side}"]
            basis = torch.linalg.eigh(gram / (gram.trace() + 1e-30) + 1e-8 * torch.eye(len(gram)))[1]
            change = state[f"basis{side}"].T @ basis
            state["mean"] = _rotate(state["mean"], change, side)
            state["square"] = _rotate(state["square"], change.square(), side)
            state[f"basis{side}"] = basis
    return direction


def _in_bases(matrix: torch.Tensor, bases: dict[int, torch.Tensor]) -> torch.Tensor:
    with in_half():
        for side, basis in bases.items():
            matrix = _rotate(matrix, basis, side)
    return matrix.float()


def _rotate(matrix: torch.Tensor, basis: torch.Tensor, side: int) -> torch.Tensor:
    return basis.T @ matrix if side == 0 else matrix @ basis
