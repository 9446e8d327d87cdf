"""The one kind of layer that all the networks use. `wm_core/models/layers.py` is its twin on numpy."""

import torch
from torch import nn
from torch.nn import functional

_HALF = torch.cpu._is_avx512_bf16_supported()
"""Such a processor multiplies bfloat16 several times as fast as float32; any other one is slower at it."""


def in_half(wanted: bool = True) -> torch.autocast:
    """Inside it, matrices are multiplied in bfloat16 where that is faster."""
    return torch.autocast("cpu", enabled=_HALF and wanted)


def normalise(x: torch.Tensor) -> torch.Tensor:
    return functional.layer_norm(x, x.shape[-1:])


class Stack(nn.Module):
    """Residual convolutions of three taps over (batch, time, width), written as matrix products."""

    dilations: torch.Tensor

    def __init__(self, inputs: int, width: int, hidden: int, outputs: int, dilations: tuple[int, ...]) -> None:
        super().__init__()
        self.register_buffer("dilations", torch.tensor(dilations))
        self.first = nn.Linear(inputs, width)
        self.up = nn.ModuleList(nn.Linear(3 * width, hidden) for _ in dilations)
        self.down = nn.ModuleList(nn.Linear(hidden, width) for _ in dilations)
        self.last = nn.Linear(width, outputs)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = self.first(x)
        for up, down, gap in zip(self.up, self.down, self.dilations.tolist(), strict=True):
            centre = normalise(x).bfloat16() if _HALF and self.training else normalise(x)
            padded = functional.pad(centre, (0, 0, gap, gap))
            taps = torch.cat([padded[:, : -2 * gap], centre, padded[:, 2 * gap :]], dim=2)
            with in_half(self.training):
                x = x + down(functional.silu(up(taps)))
        return self.last(normalise(x))
