"""The blind test: X is A or B by a coin that only the server sees."""

import secrets
from dataclasses import dataclass, field

from wm_core.errors import InputError
from wm_core.watermark.tail import log10_binomial_tail

ROUNDS = 10
"""Fixed in advance: a p-value is not true for a listener who may stop when it looks good."""


def _toss() -> str:
    return secrets.choice("AB")


@dataclass
class Trials:
    results: list[bool] = field(default_factory=list)
    hidden: str = field(default_factory=_toss, repr=False)
    rounds: int = ROUNDS

    @property
    def finished(self) -> bool:
        return len(self.results) >= self.rounds

    @property
    def p(self) -> float:
        """The chance that guessing gets at least as many right."""
        return min(1.0, 10 ** log10_binomial_tail(sum(self.results), len(self.results), 0.5))

    def answer(self, guess: str) -> None:
        if self.finished:
            raise InputError("This test is over: start a new one.")
        self.results.append(guess == self.hidden)
        self.hidden = _toss()
