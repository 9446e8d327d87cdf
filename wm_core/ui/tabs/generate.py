"""Generate: a marked take beside its unmarked twin, token by token."""

from contextlib import suppress
from functools import partial
from html import escape
from typing import Any
from urllib.parse import quote

import gradio as gr

from wm_core.errors import InputError
from wm_core.models.registry import MODELS
from wm_core.ui import _stock, engine, figures, markup, widgets
from wm_core.ui.figures import style
from wm_core.ui.jobs import Job, Lane, Updates
from wm_core.ui.results import Result
from wm_core.ui.server.host import Host
from wm_core.ui.tabs import fit_panel
from wm_core.ui.tabs.choice import ChoiceCard
from wm_core.ui.tabs.form import Form
from wm_core.ui.visit import Example, Visit, Work, examples

_WELCOME = """
<div class="tm-welcome">
  <p class="tm-eyebrow">A watermark hidden in plain tokens</p>
  <h1>Mark generated audio.<br>Then try to hear it, and try to break it.</h1>
  <p>A secret key nudges which tokens the generator picks. Later, the same key finds that pattern in the sound alone,
  and says how likely it is to be chance.</p>
</div>"""
_STEPS = """
<ol class="tm-steps">
  <li><b>Generate</b>One click on an example makes a marked clip and an unmarked one.</li>
  <li><b>Attack</b>Compress it, crop it or phone it in, and watch the evidence.</li>
  <li><b>Go live</b>Play it into the room, and watch the microphone find the mark.</li>
</ol>"""
_ENEMIES = {"forge": "Forge it", "swap": "Swap words", "cover": "Cover it"}
"""results.css shows the first two for a sealed take, and the last for one that has notes."""
_SAY_IF_BUSY = "(visit, _, ...values) => [null, document.body.matches('.tm-making') ? 'busy' : '', ...values]"
_PRESS = "(opened) => tokenmark.press(opened ? 'example-opened' : 'generate')"
_REVEAL = "() => tokenmark.reveal('generate-notice')"
_HEIGHT = 236


class GenerateTab:
    """`events` end when the take may have changed, and `_opened` when a stock example has changed it.

    `made` then holds its number and its key.
    """

    def __init__(self, host: Host, visit: gr.State) -> None:
        self.form = form = Form(host)
        self._visit = visit
        with gr.Row(elem_classes="tm-split"):
            with gr.Column(elem_classes="tm-side"):
                form.draw_request()
                with gr.Row(elem_classes="tm-chips", elem_id="more-examples"):
                    chips = [gr.Button(example.title, size="sm") for example in examples()]
                with widgets.fold("More settings", "settings"):
                    form.draw_settings()
                if not host.public:
                    fit_panel.draw(host, visit, form)
            with gr.Column(elem_classes="tm-main"):
                self._lane = lane = Lane("generate", host, visit)
                with gr.Column(elem_id="welcome"):
                    widgets.html(_WELCOME)
                    with gr.Row(elem_classes="tm-examples"):
                        cards = [_card(example) for example in examples()]
                    widgets.html(_STEPS)
                with Result("generate", again="Generate again") as self._result:
                    self._draw_result(host, visit)
        self.made = widgets.unseen()
        self._result.made_from(form.names)

        self._outputs = [self.made, self._summary, self._z, self._spectra, self._footnote, form.reading]
        self._outputs += self._choice.outputs
        triggers = [form.go.click, form.prompt.submit, form.key.submit, form.message.submit, self._result.again.click]
        gr.on(triggers, None, js="() => tokenmark.making(true)", **widgets.PRIVATE)
        generated = lane.on(triggers, self._generate, form.inputs, self._outputs, result=self._result, latest=True)
        generated.then(None, js=_REVEAL, **widgets.PRIVATE)
        self.events = [generated]
        self._was_stock, opened = widgets.unseen(), gr.Button(elem_id="example-opened", elem_classes="tm-unseen")
        self._opened = opened.click(None, js=_REVEAL, **widgets.PRIVATE)
        read = [visit, self._was_stock, *form.inputs]
        changed = [self._was_stock, *form.outputs, lane.notice, *self._outputs, self._result.stamp]
        for example, card, chip in zip(examples(), cards, chips, strict=True):
            fill = partial(self._fill, example)
            filled = gr.on([card.click, chip.click], fill, read, changed, js=_SAY_IF_BUSY, **widgets.AT_ONCE)
            filled.then(None, self._was_stock, js=_PRESS, **widgets.PRIVATE)
        engine._offer_examples(host, [form._first_order(example) for example in examples()])

    def restore_on(self, trigger: Any) -> Any:
        """Fit the form's labels and lists to the values that a reload has brought back."""
        return trigger(self._restore, self._visit, self.form.outputs, **widgets.AT_ONCE)

    def _draw_result(self, host: Host, visit: gr.State) -> None:
        self._summary = widgets.html(elem_id="generate-summary")
        with gr.Row(elem_classes="tm-cards"):
            with gr.Column(scale=5, min_width=300, elem_classes="tm-card"):
                self._z = widgets.chart("generate-z", "How strongly each channel shows the mark")
            with gr.Column(scale=4, min_width=280, elem_classes="tm-card", elem_id="generate-aside"):
                self._choice = ChoiceCard(host, visit)
                with gr.Column(elem_id="generate-sound"):
                    self._spectra = widgets.chart("generate-spectra", "The sound, on one scale")
        with gr.Row(elem_classes="tm-actions"):
            alternate = gr.Button("Play both in turn", elem_id="alternate", elem_classes="tm-turns")
            self.try_mp3 = gr.Button("Does it survive MP3?", elem_id="try-mp3", elem_classes="tm-next")
            self._try_enemies = {
                name: gr.Button(words, elem_id=f"try-{name}", elem_classes="tm-next")
                for name, words in _ENEMIES.items()
                if name in host.attacks
            }
            self.try_blind = gr.Button("Take the blind test", elem_id="try-blind", elem_classes="tm-next")
        alternate.click(None, js="() => tokenmark.alternate('generate-summary')", **widgets.PRIVATE)
        self._footnote = widgets.html(elem_id="generate-footnote")

    def _generate(self, job: Job, *values: Any) -> Updates:
        work = engine._work(job.host, self.form.order(*values), job.progress)
        job.progress(1.0, "Done")  # A job that was stopped must not change the take.
        work = job.visit.adopt(work)
        job.clips["take"] = work.number
        job.used.update(self.form.as_ordered(values))
        return self._shown(work)

    def _fill(self, example: Example, visit: Visit, busy: str, *before: Any) -> Updates:
        """A take that is in stock comes with the form. Any other, or one that must wait its turn, is ordered next."""
        updates, after = self.form._with(example, before)
        with suppress(InputError):  # Generate words the refusal.
            if not busy and _stock.has(self.form.order(*after.values())):
                shown = self._lane._answer(visit, self._generate, after, self._result)
                return updates | shown | {self._was_stock: "yes"}
        return updates | {self._was_stock: ""}

    def _restore(self, visit: Visit) -> Any:
        kept = dict(visit.form)
        try:
            return self.form.filled([kept[widgets._name_of(control)] for control in self.form.inputs])
        except (KeyError, InputError):  # Nothing was kept, or the host has changed its models.
            return gr.skip()

    def _shown(self, work: Work) -> Updates:
        clips = [("Marked", style.MARKED, work.found), ("Unmarked", style.UNMARKED, work.found_unmarked)]
        updates = {
            self.made: f"{work.number} {work.key}",
            self._summary: _verdict(work) + markup.pair(work),
            self.form.reading: _reading(work),
            self._z: widgets.drawn(figures.z_scores(clips, height=_HEIGHT, **figures.naming(work.order.model))),
            self._footnote: _footnote(work),
        }
        if not work.steps:
            sounds = {"Marked": work.marked.audio(), "Unmarked": work.unmarked.audio()}
            updates[self._spectra] = widgets.drawn(figures.panels(sounds, _HEIGHT))
        return updates | self._choice.opening(work)


def _card(example: Example) -> gr.Button:
    spec = MODELS[example.model]
    kind = spec.kind if spec.traits.has_draft else "tokens-written"
    return gr.Button(example.title, elem_classes=["tm-example", f"tm-{spec.kind}", f"tm-{kind}"])


def _reading(work: Work) -> str:
    """How the prompt was understood, unless that is just what was typed."""
    if work.reading.split() in ([], work.order.prompt.split()):
        return ""
    return markup.hint("Spoken as: " * (MODELS[work.order.model].kind == "speech") + work.reading)


def _verdict(work: Work) -> str:
    twin = "and also in" if work.found_unmarked.detected else "not in"
    text = f"Found with {markup.key_name(work.key)} in the marked clip, {twin} the other."
    if not engine.needs_no_receipt(work.receipt):
        text += " The key alone may not find a mark with these settings: keep the receipt below with the download."
    if not work.found.detected:
        return markup.verdict(work.found, "The mark did not take", work.found.describe())
    return markup.verdict(work.found, "Watermark detected", text)


def _footnote(work: Work) -> str:
    text = f"The key makes about {work.receipt.gamma:.0%} of all tokens green, and marking picks those. "
    text += "The detector keeps the best of many alignments, so unmarked audio scores a little above zero. "
    text += "A wider search needs a higher total, so each clip has its own threshold."
    if not work.draft:
        text += " A language model samples each clip anew, so the two differ by more than the mark."
    receipt = escape(f"data:application/json,{quote(work.receipt.to_json())}")
    name = escape(f"{work.stem}-receipt.json")
    link = f'<a class="tm-save" href="{receipt}" download="{name}">Receipt (settings, no key)</a>'
    return f'<div class="tm-footnote">{markup.hint(text)}{link}</div>'
