"""Fitting a cluster map from the page. A public host never draws this panel, so its listener does not exist there."""

from pathlib import Path
from typing import Any

import gradio as gr

from wm_core.fitting.run import fit
from wm_core.ui import markup, widgets
from wm_core.ui.jobs import Job, Lane, Updates
from wm_core.ui.results import Result
from wm_core.ui.server.host import Host
from wm_core.ui.tabs.form import Form, _whole, map_choices

_WAYS = [
    ("Audio, with a grid search", "search"),
    ("Audio, at the paper's rho and m", "paper"),
    ("The model's own takes (best, and slow)", "generate"),
]
_ABOUT = "Fits a cluster map: which tokens the chosen model's codec confuses. A stopped fit resumes."


def draw(host: Host, visit: gr.State, form: Form) -> None:
    with widgets.fold("Tune the mark to a model", "fit"):
        widgets.html(markup.hint(_ABOUT))
        way = widgets.select("fit-way", "Learn from", _WAYS, "search")
        with gr.Row(elem_classes="tm-pair"):
            folder = gr.Textbox(label="Folder of audio", placeholder="built-in", max_lines=1, min_width=80, scale=2)
            clips = gr.Textbox(label="Clips", placeholder="usual", max_lines=1, min_width=80, elem_id="fit-clips")
        start = gr.Button("Fit", elem_id="fit-start")
        lane = Lane("fit", host, visit)
        with Result("fit", again="Fit again") as result:
            report = widgets.html(elem_id="fit-report")
    controls = {form.model: "model", folder: "folder", clips: "number of clips", way: "method"}
    result.made_from(controls)

    def run(job: Job, model: str, where: str, count: str, how: str) -> Updates:
        name, audio = host.model(model).name, Path(where.strip()).expanduser() if (where or "").strip() else None
        method: dict[str, Any] = {"pairs": "paper" if how == "paper" else None, "generate": how == "generate"}
        fitted = fit(name, audio, clips=_whole(count), progress=job.progress, announce=_announce, **method)
        return {report: "".join(map(markup.hint, [*fitted.describe().splitlines(), "It is under More settings."]))}

    def offer(model: str) -> Updates:
        return {form.map: gr.update(choices=map_choices(host.model(model).name))}

    fitted = lane.on([start.click, result.again.click], run, list(controls), [report], result=result, pool="long")
    fitted.then(offer, form.model, [form.map], **widgets.AT_ONCE)


def _announce(estimate: str) -> None:
    gr.Info(estimate, duration=30, title="Fitting")
