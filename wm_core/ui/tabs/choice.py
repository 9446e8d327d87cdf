"""The card in Generate that shows one choice of a language model."""

from collections.abc import Callable
from functools import partial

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
    "cluster": "came back as {read}, of <b>its cluster</b>",
    "neither": "came back as {read}: <b>neither</b> itself nor its cluster",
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
    traits = registry.MODELS[work.receipt.model].traits
    step = work.steps[kind].at(row, frame, marker, codec.frame_samples / codec.sample_rate, traits.rest_token)
    channel = figures.channel_name(step.channel, **figures.naming(work.receipt.model))
    name = partial(traits.token_name, step.channel) if traits.token_name else None
    drawn = next(each.token for each, _ in step.candidates if each.sampled)
    place = f"{markup.NAMES[kind]} take, {step.seconds:.2f} s, "
    place += f"{channel.lower()}: {name(drawn)}" if name else f"channel &ldquo;{channel}&rdquo;"
    fate = _FATES[step.fate].format(read=name(step.read) if name else f"token {step.read}")
    colour = '<span class="tm-green">green</span>' if step.read_green else '<span class="tm-red">red</span>'
    counts = f"counts as {colour}" if work.steps[kind].grid.scored[row, frame] else "is not counted"
    drawn_green = next(green for each, green in step.candidates if each.sampled)
    if step.fate != "neither" and step.read_green != drawn_green and work.steps[kind].grid.scored[row, frame]:
        counts += ", because the earlier tokens that choose its colour came back changed"
    return (
        f'<div class="tm-choice" data-picked="{kind} {row} {frame}" data-fate="{step.fate}" aria-live="polite">'
        + markup.heading(f"One choice of the model. Click any {'note' if name else 'token'}.", place)
        + _table(step, kind == "marked", name)
        + f"<p>From the sound, it {fate}, and {counts}.</p></div>"
    )


def _table(step: Step, biased: bool, name: Callable[[int], str] | None) -> str:
    def label(token: int) -> str:
        return name(token).partition(",")[0] if name else str(token)

    most = max(max(each.before, each.after) for each, _ in step.candidates)
    rows = "".join(
        _row(f"{label(each.token)}{' &larr; drawn' * each.sampled}", green, each.before, each.after, most, each.sampled)
        for each, green in step.candidates
    )
    rows += _row("All green", True, step.green_before, step.green_after, 1, False)
    after = "With the key" if biased else "No key was used"
    head = f"<th>{'Note' if name else 'Token'}<th>Its own chance<th>{after}"
    return f"<table><thead><tr>{head}</thead><tbody>{rows}</tbody></table>"


def _row(name: str, green: bool, before: float, after: float, most: float, drawn: bool) -> str:
    bars = "".join(f'<td style="--share:{chance / most:.0%}">{chance:.1%}' for chance in (before, after))
    chip = f'<i role="img" aria-label="{"green" if green else "red"}"></i>'
    return f'<tr data-green="{str(green).lower()}" data-drawn="{str(drawn).lower()}"><th>{chip}{name}{bars}</tr>'
