"""The settings that marking and detection must agree on."""

from dataclasses import dataclass

from wm_core.errors import InputError, check_range
from wm_core.watermark.keys import COIN_STEPS
from wm_core.watermark.schemes import DEFAULT, KINDS, Kind

CONTEXTS = tuple(name for name, kind in KINDS.items() if kind.partition == name)
"""The schemes for which a fit chooses clusters."""


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """`context` names the scheme in `schemes.KINDS`. Base is "h0" with a cluster for each token."""

    context: str = DEFAULT
    gamma: float = 0.25
    delta: float = 2.0
    channels: tuple[int, ...] = (0,)
    period: int = 32

    def __post_init__(self) -> None:
        if self.context not in (streams := [name for name, kind in KINDS.items() if kind.stream == name]):
            raise InputError(f"Unknown context {self.context!r}. Choose from {', '.join(streams)}.")
        check_range("gamma", self.gamma, 0.01, 0.99)
        check_range("delta", self.delta, 0, 50)
        check_range("The clock's period", self.period, 1, 256, whole=True)
        for channel in self.channels:
            check_range("A channel", channel, 0, 63, whole=True)
        if not self.channels or len(set(self.channels)) != len(self.channels):
            raise InputError(f"Name at least one channel, and each only once, not {list(self.channels)}.")
        # The test must use the very probability that the coins have.
        object.__setattr__(self, "gamma", round(self.gamma * COIN_STEPS) / COIN_STEPS)

    @property
    def kind(self) -> Kind:
        return KINDS[self.context]

    @property
    def h(self) -> int:
        """How many earlier frames the context reads."""
        return self.kind.h

    @property
    def phases(self) -> int:
        """How many positions of the clock a detector must consider."""
        return self.kind.phases(self.period)
