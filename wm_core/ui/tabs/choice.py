"""The card in Generate that shows one choice of a language model."""

import gradio as gr

from wm_core.errors import InputError
from wm_core.models import registry
from wm_core.ui import figures, markup, widgets
from wm_core.ui.jobs import Job, Lane, Updates
from wm_core.ui.results import Result
from wm_core.ui.server.host import Host
from wm_core.ui.steps import Step, marker_of
from wm_core.ui.visit import Work

_RELAY = """element.ownerDocument.addEventListener("tm-pick", ({ detail }) => {
    props.value = detail;
    setTimeout(() => trigger("input"));
});"""
_FATES = {
    "itself": "came back as <b>itself</b>",
    "cluster": "came back as token {read}, of <b>its cluster</b>",
    "neither": "came back as token {read}: <b>neither</b> itself nor its cluster",
}


class ChoiceCard:
    def __init__(self, host: Host, visit: gr.State) -> None:
        with Result("choice") as self._result:
            self._card = widgets.html(elem_id="choice")
        picked, lane = widgets.unseen(_RELAY), Lane("choice", host, visit)
        self.outputs = [self._card, self._result.stamp]
        triggers = [picked.input, self._result.again.click]
        lane.on(triggers, self._pick, [picked], [self._card], result=self._result, pool="quick", latest=True)

    def opening(self, work: Work) -> Updates:
        if not work.steps:
            return {self._card: "", self._result.stamp: ""}
        card = _card(work, "marked", *work.steps["marked"].opening)
        return {self._card: card} | self._result.stamped([], {"take": work.number})

    def _pick(self, job: Job, picked: str) -> Updates:
        work, (kind, *place) = job.work(), str(picked).split(" ")
        if kind not in work.steps or len(place) != 2 or not all(number.isdecimal() for number in place):
            raise InputError("Choose a token in one of the two grids.")
        return {self._card: _card(work, kind, int(place[0]), int(place[1]))}


def _card(work: Work, kind: str, row: int, frame: int) -> str:
    codec, marker = registry.load_codec(work.receipt.model), marker_of(work.receipt, work.key, work.order.message)
    step = work.steps[kind].at(row, frame, marker, codec.frame_samples / codec.sample_rate)
    band = figures.channel_name(step.channel, registry.MODELS[work.receipt.model].traits.band_edges_hz)
    place = f"{markup.NAMES[kind]} take, {step.seconds:.2f} s, channel &ldquo;{band}&rdquo;"
    colour = '<span class="tm-green">green</span>' if step.read_green else '<span class="tm-red">red</span>'
    return (
        f'<div class="tm-choice" data-picked="{kind} {row} {frame}" data-fate="{step.fate}" aria-live="polite">'
        + markup.heading("One choice of the model. Click any token.", place)
        + _table(step, biased=kind == "marked")
        + f"<p>From the sound, it {_FATES[step.fate].format(read=step.read)}, and counts as {colour}.</p></div>"
    )


def _table(step: Step, biased: bool) -> str:
    most = max(max(each.before, each.after) for each, _ in step.candidates)
    rows = "".join(
        _row(f"{each.token}{' &larr; drawn' * each.sampled}", green, each.before, each.after, most, each.sampled)
        for each, green in step.candidates
    )
    rows += _row("All green", True, step.green_before, step.green_after, 1, False)
    after = "With the key" if biased else "No key was used"
    return f"<table><thead><tr><th>Token<th>Its own chance<th>{after}</thead><tbody>{rows}</tbody></table>"


def _row(name: str, green: bool, before: float, after: float, most: float, drawn: bool) -> str:
    bars = "".join(f'<td style="--share:{chance / most:.0%}">{chance:.1%}' for chance in (before, after))
    chip = f'<i role="img" aria-label="{"green" if green else "red"}"></i>'
    return f'<tr data-green="{str(green).lower()}" data-drawn="{str(drawn).lower()}"><th>{chip}{name}{bars}</tr>'
