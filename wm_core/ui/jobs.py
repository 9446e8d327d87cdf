"""Running a visitor's request: its progress, its Stop button, and the sentence that says what went wrong."""

import inspect
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import gradio as gr

from wm_core.errors import InputError
from wm_core.progress import Progress
from wm_core.ui import engine, markup, widgets
from wm_core.ui.results import Result
from wm_core.ui.server import _slots, notices, visitors
from wm_core.ui.server._slots import POOLS, StoppedError
from wm_core.ui.server.host import Host
from wm_core.ui.visit import Visit, Work

__all__ = ["POOLS", "Job", "Lane", "StoppedError", "Updates", "explain"]

Updates = dict[Any, Any]
"""New values by component."""


@dataclass(frozen=True)
class Job:
    host: Host
    visit: Visit
    progress: Progress
    clips: dict[str, int] = field(default_factory=dict)
    """The numbers of the visitor's clips that the answer is about."""
    used: dict[Any, Any] = field(default_factory=dict)
    """By control, values that the answer was made with. The stamp takes these in place of those that were sent."""

    def work(self) -> Work:
        work = engine.current_work(self.host, self.visit, self.progress)
        self.clips["take"] = work.number
        return work


def explain(error: Exception) -> str:
    """One sentence for the visitor. What nobody foresaw also goes to the host's log."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, StoppedError):
        return "Stopped."
    if isinstance(error, gr.Error):  # ZeroGPU reports a spent quota so.
        return str(error.message)
    if isinstance(error, MemoryError):
        return "The server ran out of memory: try a shorter clip."
    logging.getLogger("tokenmark").error("A request failed", exc_info=error)
    return f"The server could not finish this ({type(error).__name__}); its log has the details. Nothing was lost."


class Lane:
    """A place on the page for messages and progress. Handlers take a Job first, and return or yield Updates."""

    def __init__(self, name: str, host: Host, visit: gr.State) -> None:
        self._name, self._host, self._visit = name, host, visit
        self.notice = widgets.html(elem_id=f"{name}-notice", elem_classes="tm-notices")
        with gr.Row(elem_classes="tm-busy", elem_id=f"{name}-busy"):
            self._bar = widgets.html()
            self._stop = gr.Button("Stop", size="sm", scale=0, min_width=64)
        self._stop.click(self._on_stop, visit, self.notice, queue=False, **widgets.PRIVATE)

    def on(
        self,
        triggers: Sequence[Callable],
        handler: Callable[..., Updates | Iterator[Updates]],
        inputs: Sequence[Any],
        outputs: Sequence[Any],
        *,
        pool: str = "work",
        latest: bool = False,
        on_failure: Callable[[], Updates] = dict,
        result: Result | None = None,
    ) -> Any:
        """With `latest`, a trigger during a run is not dropped: the last one runs afterwards.

        Each answer stamps the `result` with the values that its controls had when it was asked for.
        """
        extra = [control for control in result.controls if control not in inputs] if result else []
        stamping = _stamping(handler, inputs, extra, result)

        def once(visit: Visit, *values: Any) -> Updates:
            return next(self._steps(visit, stamping, values, pool, on_failure))

        def stream(visit: Visit, *values: Any) -> Iterator[Updates]:
            yield from self._steps(visit, stamping, values, pool, on_failure)

        listen = triggers[0] if len(triggers) == 1 else partial(gr.on, list(triggers))  # which takes no `then`
        event = listen(
            stream if inspect.isgeneratorfunction(handler) else once,
            [self._visit, *inputs, *extra],
            [self.notice, self._bar, *outputs, *([result.stamp] if result else [])],
            api_visibility="private",
            preprocess=False,  # The engine checks every value, and words a refusal better than Gradio does.
            show_progress="hidden" if pool == "quick" else "full",
            show_progress_on=self._bar,
            concurrency_id=pool,
            concurrency_limit=None,
            trigger_mode="always_last" if latest else "once",
        )
        self._stop.click(None, cancels=event, api_visibility="private")
        return event

    def _answer(self, visit: Visit, handler: Callable[..., Updates], given: dict[Any, Any], result: Result) -> Updates:
        """A quick job within another listener's request. `given` has the handler's inputs and the result's controls."""
        stamping = _stamping(handler, list(given), [], result)
        return next(self._steps(visit, stamping, list(given.values()), "quick", dict))

    def _on_stop(self, visit: Visit) -> str:
        visitors._of_session(visit).stops[self._name] += 1
        return markup.notices(["Stopped."])

    def _steps(
        self, visit: Visit, handler: Callable, values: Sequence[Any], pool: str, on_failure: Callable[[], Updates]
    ) -> Iterator[Updates]:
        visit, notes = visitors._of_session(visit), list[str]()
        begun = visit.stops[self._name], visit._loads

        def stopped() -> bool:
            return (visit.stops[self._name], visit._loads) != begun

        progress, claim = _slots.watched(stopped), _slots.claim(pool, self._host.public)
        visit.active = time.time()
        steps = handler(Job(self._host, visit, progress), *values)
        while True:
            try:
                # Entered for each step, since Gradio may run each on another thread.
                with _slots.held(claim, progress), notices.collected(notes):
                    updates = next(steps, None)
            except Exception as error:
                # A library may wrap the exception that stops it in one of its own.
                text = markup.notices(["Stopped."]) if stopped() else markup.notices(notes, explain(error))
                yield {self.notice: text, **on_failure()}
                return
            if updates is None:
                return
            updates = {self.notice: markup.notices(notes), **updates}
            for part, new in updates.items():
                update = new if isinstance(new, dict) else gr.update(value=new)
                visit._shown[part] = visit._shown.get(part, {}) | update
            yield updates


def _stamping(
    handler: Callable[..., Updates | Iterator[Updates]],
    inputs: Sequence[Any],
    extra: Sequence[Any],
    result: Result | None,
) -> Callable[..., Iterator[Updates]]:
    """The handler, taking the values of the `extra` controls too, with the result's stamp on each answer."""

    def stamping(job: Job, *values: Any) -> Iterator[Updates]:
        given = dict(zip([*inputs, *extra], values, strict=True))
        if empty := [c.label for c, value in given.items() if isinstance(c, gr.Slider) and value is None]:
            raise InputError(
                f"{str(empty[0]).split(':')[0].split(',')[0]} is empty: type a number, or move its slider."
            )
        answers = handler(job, *values[: len(inputs)])
        for updates in [answers] if isinstance(answers, dict) else answers:
            given |= job.used
            yield result.stamped([given[c] for c in result.controls], job.clips) | updates if result else updates

    return stamping
