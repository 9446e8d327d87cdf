"""The settings that marking and detection must agree on."""

from dataclasses import dataclass

from wm_core.errors import InputError, check_range
from wm_core.watermark.keys import COIN_STEPS

CONTEXTS = ("clock", "h0", "h1", "h2")


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """`context` is the clock (frame index mod `period`), or the first channel's clusters in the last h frames."""

    context: str = "clock"
    gamma: float = 0.25
    delta: float = 2.0
    channels: tuple[int, ...] = (0,)
    period: int = 32

    def __post_init__(self) -> None:
        if self.context not in CONTEXTS:
            raise InputError(f"Unknown context {self.context!r}. Choose from {', '.join(CONTEXTS)}.")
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
    def h(self) -> int:
        """How many earlier frames the context reads."""
        return 0 if self.context == "clock" else int(self.context[1])

    @property
    def phases(self) -> int:
        """How many positions of the clock a detector must consider."""
        return self.period if self.context == "clock" else 1
