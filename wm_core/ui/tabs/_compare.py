"""Compare: the paper's experiment, computed for one prompt and one attack."""

import json
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import gradio as gr

from wm_core.attacks import PAPER_SUITE, PRESETS
from wm_core.errors import InputError
from wm_core.evaluation.measures._comparison import Comparison, Trial
from wm_core.limits import check_prompt
from wm_core.models.registry import MODELS
from wm_core.ui import markup, widgets
from wm_core.ui.jobs import Job, Lane, Updates
from wm_core.ui.results import Result
from wm_core.ui.server.host import Host
from wm_core.ui.visit import DEMO_KEY, Clip, examples

_CONTEXTS = {"clock": "Clock", "h2": "h = 2", "h1": "h = 1", "h0": "h = 0"}
_ATTACKS = {
    "None": "",
    **{name: step for name, step in PAPER_SUITE.items() if not step.startswith("shift")},
    "Opus": "opus=16",
    "Reverb": "reverb=0.4",
    "Phone call": " ".join(PRESETS["phone-call"]),
    "Cover (music only)": "cover=1",
}
_ABOUT = (
    "The model writes your prompt eight times: with every token coloured by itself, and with whole clusters sharing a "
    "colour. The context is the clock, or the last h frames as in the paper. Each delta is set so that the bias "
    "costs the model about the same."
)
_HEAD = {
    "Clip": "",
    "Cost": "nats, at delta",
    "Match rate": "r or r<sub>cl</sub>",
    "Evidence": "true; 6 is enough",
    "Paper's count": "no true p",
    "Unmarked": "true, and count",
}
_ON_MODEL = "(model, prompt) => ['', ...Object.values({0})].includes(prompt) ? {0}[model] : prompt"


@dataclass(frozen=True)
class _Row:
    trial: Trial
    clip: Clip


def compared(host: Host) -> list[str]:
    """The language models that ship with a map, those whose tokens are the content first."""
    specs = [MODELS[name] for name in host.models]
    own = [spec for spec in specs if spec.traits.ships and spec.released_map and not spec.traits.has_draft]
    return [spec.name for spec in sorted(own, key=lambda spec: not spec.traits.token_name)]


class CompareTab:
    def __init__(self, host: Host, visit: gr.State) -> None:
        models = compared(host)
        prompts = {
            name: next(e.prompt for e in examples() if MODELS[e.model].kind == MODELS[name].kind) for name in models
        }
        with gr.Row(elem_classes="tm-split"):
            with gr.Column(elem_classes="tm-side"):
                widgets.html(markup.heading("Do clusters help?", _ABOUT, 2))
                model = widgets.select("compare-model", "Model", [(MODELS[m].title, m) for m in models], models[0])
                prompt = gr.Textbox(prompts[models[0]], label="Prompt", lines=2, max_lines=4, elem_id="compare-prompt")
                attack = widgets.select("compare-attack", "Attack", [(name, name) for name in _ATTACKS], "MP3")
                go = gr.Button("Compare", variant="primary", elem_id="run-compare")
            with gr.Column(elem_classes="tm-main"):
                lane = Lane("compare", host, visit)
                with Result("compare", follows=True) as result:
                    self._table = widgets.html(elem_id="compare")
        result.made_from({model: "model", prompt: "prompt", attack: "attack"})
        model.input(None, [model, prompt], prompt, js=_ON_MODEL.format(f"({json.dumps(prompts)})"), **widgets.PRIVATE)
        triggers = [go.click, result.again.click]
        lane.on(triggers, self._compare, [model, prompt, attack], [self._table], result=result, pool="long")

    def _compare(self, job: Job, model: str, prompt: str, attack: str) -> Iterator[Updates]:
        if model not in compared(job.host) or attack not in _ATTACKS:
            raise InputError("Choose a model and an attack from the lists.")
        rows: dict[tuple[str, bool], _Row] = {}

        def progress(done: float, step: str) -> None:
            job.progress(len(rows) / (2 * len(_CONTEXTS)), f"Take {len(rows) + 1} of {2 * len(_CONTEXTS)}")

        steps, seed = _ATTACKS[attack].split(), secrets.randbelow(2**31)
        comparison = Comparison(model, check_prompt(prompt), DEMO_KEY, steps, seed, progress)
        while job.visit._compared:
            job.visit._compared.pop().discard()
        job.visit._compared.append(unmarked := Clip.keep(comparison.unmarked, "unmarked"))
        for context in _CONTEXTS:
            for clusters in (True, False):
                trial = comparison.trial(context, clusters)
                job.visit._compared.append(Clip.keep(trial.audio, f"{context}-{'clusters' if clusters else 'tokens'}"))
                rows[context, clusters] = _Row(trial, job.visit._compared[-1])
            yield {self._table: _sheet(rows, unmarked)}


def _sheet(rows: dict[tuple[str, bool], _Row], unmarked: Clip) -> str:
    """Rows that are still to come stand empty."""
    most, body = max(20, *(-row.trial.found.log10_p for row in rows.values())), ""
    for context, title in _CONTEXTS.items():
        for clusters in (True, False):
            name = f"{title}, {'clusters' if clusters else 'plain tokens'}"
            row = rows.get((context, clusters))
            cells = _cells(row, name, most) if row else f"<th>{name}</th>" + "<td></td>" * (len(_HEAD) - 1)
            body += f'<tr data-clusters="{str(clusters).lower()}">{cells}</tr>'
    body += f"<tr><th>{markup.player(unmarked, 'unmarked')}</th></tr>"
    head = "".join(f"<th>{name}<small>{note}</small></th>" for name, note in _HEAD.items())
    return (
        f'<div class="tm-card tm-deck tm-compared"><table class="tm-table"><thead><tr>{head}</tr></thead>'
        f'<tbody>{body}</tbody></table><div class="tm-top"><p role="status">'
        f"{escape(finding(rows['clock', True].trial, rows['clock', False].trial))}</p>"
        f"{markup.exports('compare', 'csv')}</div></div>"
    )


def _cells(row: _Row, name: str, most: float) -> str:
    trial, found = row.trial, row.trial.found
    count, null_count = (markup.evidence(each.paper.log10_p) for each in (found, trial.control))
    return (
        f"<th>{markup.player(row.clip, 'marked', name=name)}</th><td>{trial.cost:.2f}, at {trial.delta:.1f}</td>"
        f'<td style="--share:{trial.match_rate:.0%}">{trial.match_rate:.0%}</td>'
        f'<td data-detected="{str(found.detected).lower()}" style="--share:{-found.log10_p / most:.0%}">'
        f"<i>{'&check;' if found.detected else '&ndash;'}</i>{markup.evidence(found.log10_p)}</td>"
        f"<td>{count}</td><td>{markup.evidence(trial.control.log10_p)}, and {null_count}</td>"
    )


def finding(clusters: Trial, plain: Trial) -> str:
    """What the two takes under the clock show."""
    own, other = (-trial.found.log10_p for trial in (clusters, plain))
    figures = f"{markup.evidence(own)} against {markup.evidence(other)}"
    rates = (
        f"{clusters.match_rate:.0%} of the tokens come back in their cluster and {plain.match_rate:.0%} as themselves"
    )
    if not (clusters.found.detected or plain.found.detected):
        return f"Under the clock neither is detected here: {rates}."
    if max(own, other) < 1.25 * min(own, other):
        return f"Under the clock, clusters and plain tokens do about as well here ({figures}): {rates}."
    if own > other:
        return f"Under the clock, clusters win here ({figures}), because {rates}."
    return (
        f"Under the clock, clusters lose here ({figures}): {rates}, but clusters leave the model less to choose from."
    )
