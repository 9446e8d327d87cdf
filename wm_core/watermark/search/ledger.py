"""The false-alarm budget, and the price of every choice that a search makes. docs/method.md has the same table.

A price is the log10 of the factor by which a p-value is multiplied: the number of options, over their share of the
budget. A hypothesis pays the sum of the prices of its choices. The shares of each choice add up to at most 1, so by
the union bound the smallest result is a true p-value, however few hypotheses are tested and however they are picked.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log10

from wm_core.watermark.message import BITS, can_carry
from wm_core.watermark.scheme import Scheme
from wm_core.watermark.search.spans import Piece

SHARES = {
    "scheme": {"likely": 0.8, "unlikely": 0.2},
    "reading": {"first": 0.8, "second": 0.2},
    "colouring": {"plain": 0.8, "pilots": 0.1, "message": 0.1},
    "speed": {"unedited": 0.5, "warped": 0.5},
    "extent": {"whole": 0.8, "span": 0.16, "chain": 0.04},
    "gap": {"none": 0.75, "some": 0.25},
    "phase": {"restarts": 0.6, "any": 0.4},
}
PLAIN_SHARE, PILOT_SHARE, MESSAGE_SHARE = SHARES["colouring"].values()
WRONG = 1e-6
"""A second budget: the most that the chance of a wrong message may be, over all the attempts of one detection."""
TYPICAL_FRAMES = 20
"""The median length that is assumed for a chain's parts and gaps: about a short sentence."""


def _price(choice: str, option: str, count: float = 1) -> float:
    return log10(count / SHARES[choice][option])


def length(frames: int, cut_off: bool = False) -> float:
    """Of a chain's part or gap, under a log-logistic law. One `cut_off` by the clip's end stands for all longer."""
    reaches, exceeds = (1 / (1 + (n / TYPICAL_FRAMES) ** 2) for n in (frames - 1, frames))
    return -log10(reaches if cut_off else reaches - exceeds)


def among(count: float) -> float:
    """One of so many with equal shares: sound tracks, codecs, or testers, which differ in key, map or scheme."""
    return log10(count)


def scheme(likely: bool) -> float:
    """Where unlikely schemes are tried too."""
    return _price("scheme", "likely" if likely else "unlikely")


def reading(second: bool) -> float:
    """Where a codec reads in two ways."""
    return _price("reading", "second" if second else "first")


def plain_cost(scheme: Scheme) -> float:
    """A mark without a message, which shares its budget only if the scheme can carry one."""
    return _price("colouring", "plain") if can_carry(scheme) else 0.0


def pilots() -> float:
    return _price("colouring", "pilots")


def message() -> float:
    return _price("colouring", "message", 2**BITS)


def unedited() -> float:
    """The clip's own speed, where others are tried too."""
    return _price("speed", "unedited")


def warp(warps: int) -> float:
    return _price("speed", "warped", warps)


def look(looks: int, windows: int, alignments: int) -> float:
    """One alignment of one window, at one of the moments at which a listener may look."""
    return log10(looks * windows * alignments)


def edges(frames: int) -> float:
    """Any pair of first and last frame."""
    return log10(frames * (frames + 1) / 2)


@dataclass(frozen=True)
class Extents:
    """The prices within one reading of so many `frames`. `paid` is the sum for the choices that led to it."""

    paid: float
    offsets: int
    phases: int
    frames: int

    def __call__(self, whole: bool) -> float:
        """The whole clip, or any span of it, at any alignment."""
        extent = _price("extent", "whole") if whole else _price("extent", "span") + edges(self.frames)
        return self.paid + log10(self.offsets * self.phases) + extent

    def chain(self, parts: Sequence[Piece]) -> float:
        """Disjoint pieces in order of time, each with its own edges and alignment, and the gaps around them."""
        price, last = self.paid + _price("extent", "chain"), 0
        for part in parts:
            price += self.gap(part.start - last) + length(part.stop - part.start, part.stop == self.frames)
            price += self.alignment(restarts=(part.start + part.phase) % self.phases == 0)
            last = part.stop
        return price + (self.gap(self.frames - last, cut_off=True) if last < self.frames else 0)

    def gap(self, frames: int, cut_off: bool = False) -> float:
        return _price("gap", "some") + length(frames, cut_off) if frames else _price("gap", "none")

    def alignment(self, restarts: bool) -> float:
        """Of a chain's part. A clip that was marked by itself `restarts` the clock, so its start gives its phase."""
        return log10(self.offsets) + (_price("phase", "restarts") if restarts else _price("phase", "any", self.phases))


class Attempts:
    """Shares of WRONG for any number of attempts: a half, a sixth, a twelfth, and so on.

    They are divided among so many `searches`. No share falls below `least`, which the caller must pay for.
    """

    def __init__(self, searches: float = 1, least: float = 0.0) -> None:
        self._searches, self._least, self._made = searches, least, 0

    def next_log10_limit(self) -> float:
        self._made += 1
        return log10(WRONG / self._searches * max(1 / (self._made * (self._made + 1)), self._least))
