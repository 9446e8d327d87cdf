"""Putting the page back as it was, after a reload.

The server keeps two things of a visit: the controls, which `static/pulse.js` sends as they change, and the last value
that a job gave each part of the page. A broken connection and a restart end in a reload too, so they lose no more.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Any

import gradio as gr

from wm_core.errors import InputError
from wm_core.ui import widgets
from wm_core.ui.jobs import POOLS, Updates
from wm_core.ui.server import scratch, visitors
from wm_core.ui.visit import Visit

_HELLO = "() => [null, tokenmark.hello()]"


class Resume:
    """Make it last: it keeps the inputs and outputs of every lane so far, and the `more` controls that no job reads."""

    def __init__(self, demo: gr.Blocks, visit: gr.State, more: Sequence[Any]) -> None:
        jobs = [job for job in demo.fns.values() if job.concurrency_id in POOLS and visit in job.inputs]
        read = [control for job in jobs for control in job.inputs if control is not visit]
        self._controls: dict[str, Any] = {widgets._name_of(control): control for control in [*read, *more]}
        controls, self._visit, hello = list(self._controls.values()), visit, widgets.unseen()
        self.restored = widgets.unseen()
        """Not empty if the server had the controls."""
        outputs = [*dict.fromkeys([visit, self.restored, *controls, *(part for job in jobs for part in job.outputs)])]
        self.recalled = demo.load(self._recall, [visit, hello], outputs, js=_HELLO, **widgets.AT_ONCE)
        earlier = list(demo.fns)
        for control in controls:  # One listener for all would read every control at each change.
            self.keep_on(control.change, [control])
        for name in earlier:  # Gradio runs an event's listeners in order, and these must not wait for a job to end.
            demo.fns[name] = demo.fns.pop(name)

    def keep_on(self, listen: Any, controls: Sequence[Any] = ()) -> Any:
        """Tell the page's scripts the values of these controls, or of all.

        A control of a tab that was never opened reports no change, so whatever sets one has to be a trigger.
        """
        controls = controls or list(self._controls.values())
        keep = f"(...values) => tokenmark.keep({json.dumps([widgets._name_of(each) for each in controls])}, values)"
        return listen(None, controls, js=keep, trigger_mode="multiple", **widgets.PRIVATE)

    def _recall(self, fresh: Visit, hello: str) -> Updates:
        said = json.loads(hello)
        visit = visitors.recall(said["name"], fresh)
        visitors._attach(visit, had_a_take=bool(said["take"]))
        visit._address = str(said["address"])
        visit.form = tuple((name, _usable(value)) for name, value in visit.form if name in self._controls)
        updates = {part: copy(update) for part, update in visit._shown.copy().items()}
        for name, value in visit.form:
            updates[self._controls[name]] = updates.get(self._controls[name], gr.update()) | {"value": value}
        return updates | {self._visit: visit, self.restored: "yes" * bool(visit.form)}


def _usable(value: Any) -> Any:
    """An upload that a restart or a sweep has removed is no longer shown as chosen."""
    if isinstance(value, str) and Path(value).is_relative_to(scratch.root().parent) and scratch._PREFIX in value:
        with suppress(InputError):
            return str(scratch.existing(value))
        return ""
    return value
