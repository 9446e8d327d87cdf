"""Who may work now, and whether anyone still waits for the answer.

Gradio's own limits serve requests in their order of arrival, and free a cancelled request's place while its thread
runs on. So Gradio starts every request at once, and the request's thread waits here.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import gradio as gr
from gradio.context import LocalContext

from wm_core.errors import InputError
from wm_core.limits import limits
from wm_core.progress import Progress

POOLS = {"quick": 8, "work": 4, "long": 2}
"""How many requests of each kind run at once, so that long ones never hold up the others."""
_REPORT_SECONDS = 0.6
"""Each report makes Gradio go through the whole page, and a stream of them leaves a slow browser no time for clicks."""
_LOOK_SECONDS = 0.2


class StoppedError(Exception):
    """The visitor pressed Stop, or has gone."""


@dataclass(frozen=True, eq=False)
class Claim:
    """One request's wish to work. Without an address it is a local user's, who may take every place."""

    pool: str
    address: str | None = None
    session: str | None = None


class Slots:
    """A session holds at most half of a pool. An address, which a whole room may share, leaves one place free."""

    def __init__(self) -> None:
        self._running: list[Claim] = []
        self._waiting: list[Claim] = []
        self._changed = threading.Condition()

    @contextmanager
    def held(self, claim: Claim, progress: Progress) -> Iterator[None]:
        """Wait for a place. `progress` is called meanwhile, and ends the wait by raising."""
        with self._changed:
            if not _has_room(claim, self._waiting, limits().queue):
                raise InputError("Too many requests are waiting on this host: try again in a moment.")
            self._waiting.append(claim)
            try:
                while self._next(claim.pool) is not claim:
                    self._changed.wait(_LOOK_SECONDS)
                    progress(0.0, "Waiting for a turn")
            finally:
                self._waiting.remove(claim)
                self._changed.notify_all()
            self._running.append(claim)
        try:
            yield
        finally:
            with self._changed:
                self._running.remove(claim)
                self._changed.notify_all()

    def _next(self, pool: str) -> Claim | None:
        """Whoever holds least goes first, and among those whoever came first."""
        running = [claim for claim in self._running if claim.pool == pool]
        allowed = (claim for claim in self._waiting if claim.pool == pool and _has_room(claim, running, POOLS[pool]))
        return min(allowed, key=lambda claim: _held(claim, running), default=None)


def _held(claim: Claim, others: list[Claim]) -> tuple[int, int]:
    """How many of the others come from its address, and how many of those from its session."""
    near = [other for other in others if claim.address and other.address == claim.address]
    return len(near), sum(other.session == claim.session for other in near)


def _has_room(claim: Claim, others: list[Claim], places: int) -> bool:
    near, session = _held(claim, others)
    return len(others) < places and near < max(places - 1, 1) and session < max(places // 2, 1)


_slots = Slots()
held = _slots.held


def claim(pool: str, public: bool) -> Claim:
    """That of the request which this thread serves."""
    request = LocalContext.request.get(None)
    return Claim(pool, address(), request.session_hash) if public and request else Claim(pool)


def address() -> str | None:
    request = LocalContext.request.get(None)
    return request.client.host if request and request.client else None


def watched(stopped: Callable[[], bool] = bool) -> Progress:
    """Reports to the client of this thread's request, and raises StoppedError once it has `stopped` or gone."""
    blocks, name = LocalContext.blocks.get(None), LocalContext.event_id.get(None)
    report, reported = gr.Progress(), time.monotonic()

    def gone() -> bool:
        # Gradio has no public word for this. A cancelled event leaves the list, and one without a client is not alive.
        events = (event for job in blocks._queue.active_jobs for event in job or ()) if blocks else ()
        return bool(name) and not any(event._id == name and event.alive for event in events)

    def progress(done: float, step: str) -> None:
        nonlocal reported
        if stopped() or gone():
            raise StoppedError
        if (now := time.monotonic()) - reported >= _REPORT_SECONDS:
            reported = now
            report(done, step)

    return progress
