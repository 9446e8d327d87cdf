"""The examples as they come, made once for all visitors. A seeded order always gives the same take."""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

from wm_core.errors import TokenmarkWarning
from wm_core.progress import Progress
from wm_core.ui.server import notices, scratch
from wm_core.ui.visit import Order, Work


@dataclass
class Item:
    order: Order
    make: Callable[[Order, Progress], Work]
    early: bool
    """It is made when the server starts, and not when it is first asked for."""
    _work: Work | None = None
    _notes: list[str] = field(default_factory=list)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def _made(self) -> Work | None:
        return self._work if self._work and self._work.marked.path.exists() else None

    def work(self, progress: Progress) -> Work:
        with self._lock:
            if not (work := self._made):
                with notices.collected(self._notes):
                    self._work = work = self.make(self.order, progress)
                scratch._lasting.update(clip.path for clip in work.clips.values())
                scratch._lasting.update(steps.path for steps in work.steps.values())
        for note in self._notes:
            warnings.warn(note, TokenmarkWarning, stacklevel=2)
        return work


items: list[Item] = []
"""The page lists them, since it knows the orders that its examples lead to."""


def has(order: Order) -> bool:
    """Whether this order's take is there, so that asking for it costs no time."""
    return any(item.order == order and item._made for item in items)
