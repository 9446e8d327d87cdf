"""The controls that say what to generate, and with which model and settings."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gradio as gr

from wm_core.catalogue import Entry, catalogue
from wm_core.clusters.store import find_map
from wm_core.models.registry import DEFAULT_MODEL, MODELS
from wm_core.models.strengths import HIGHEST, LOWEST, STRENGTHS
from wm_core.settings import PLAIN, Options
from wm_core.ui import markup, widgets
from wm_core.ui.jobs import Updates
from wm_core.ui.server import scratch
from wm_core.ui.server.host import Host, check_map
from wm_core.ui.visit import DEMO_KEY, Example, Order, examples
from wm_core.watermark.message import LENGTH
from wm_core.watermark.schemes import DEFAULT, KINDS

SCHEME_NAMES = {name: kind.title for name, kind in KINDS.items()}
SCHEME_CHOICES = [(title, name) for name, title in SCHEME_NAMES.items()]
_BEST = ""
DEFAULT_MAP = "default"
RECORDING = "recording"

_KEY_NOTE = """<p class="tm-hint tm-key-note"><span>{}</span>
<button class="tm-link">Make a private key</button></p>"""
_PUBLIC, _PRIVATE = "This demo key is public.", "<b>Copy this key.</b> No file holds it."
_EMPTY = "A mark needs a key."
_NEW_KEY = """() => [...crypto.getRandomValues(new Uint16Array(8))]
    .map((part) => part.toString(16).padStart(4, "0")).join("-")"""
# Done in the browser, since an answer from the server could arrive after the visitor has begun to type.
_ON_SOURCE = """(source, prompt) => {{
    const [model, example] = {firsts}[source];
    return [model, example && {stock}.includes(prompt) ? example : prompt];
}}"""


def model_choices(host: Host, kind: str | None = None) -> list[tuple[str, str]]:
    return [(_label(e), e.name) for e in catalogue() if e.name in host.models and kind in (None, e.kind)]


def _label(entry: Entry) -> str:
    states = {"ready": "ready", "download": f"{entry.download_gb:g} GB to download", "install": "not installed"}
    return entry.title if MODELS[entry.name].traits.ships else f"{entry.title} ({states[entry.state]})"


def about_model(model: str) -> str:
    entry, traits = _entry(model), MODELS[model].traits
    plain = "" if entry.maps else " It has no cluster map yet, so it runs on plain tokens."
    return markup.hint(traits.summary or f"{entry.detail} Licence: {entry.licence}.{plain}")


def _entry(model: str) -> Entry:
    return next(entry for entry in catalogue() if entry.name == model)


def map_choices(model: str) -> list[tuple[str, str]]:
    return [("Default", DEFAULT_MAP), *((name, name) for name in _entry(model).maps), ("Plain tokens", PLAIN)]


def usual_delta(model: str, chosen: str = DEFAULT_MAP) -> float:
    """What the map's fit chose, or else the model's own."""
    spec = MODELS[model]
    name = spec.released_map or next(iter(_entry(model).maps), PLAIN) if chosen == DEFAULT_MAP else chosen
    check_map(name)
    tuning = None if name == PLAIN else find_map(name).tuning
    return tuning.delta if tuning else spec.delta


def _model_for(source: str, chosen: str) -> str:
    return DEFAULT_MODEL if source == RECORDING else chosen


def _first_prompt(kind: str) -> str:
    return next(example.prompt for example in examples() if MODELS[example.model].kind == kind)


class Form:
    """`draw_request` and `draw_settings` place the controls, and `order` reads the values of `inputs`."""

    def __init__(self, host: Host) -> None:
        self._host, self._spec = host, MODELS[model_choices(host, "speech")[0][1]]

    def draw_request(self) -> None:
        spec, sources = self._spec, [("Speech", "speech"), ("Music", "music"), ("My recording", RECORDING)]
        self.source = gr.Radio(sources, value=spec.kind, label="Source", **segmented("source"))
        self.prompt = gr.Textbox(
            _first_prompt(spec.kind), label=spec.prompt_hint, lines=4, max_lines=8, elem_id="prompt"
        )
        self.recording = widgets.picker("recording", "Any audio or video file", visible="hidden")
        self.voice = widgets.picker("voice", "Spoken prompt or reference voice", visible="hidden")
        self.transcript = gr.Textbox(label="What is said in that clip (optional)", visible="hidden")
        kinds = {name: MODELS[name].kind for name in self._host.models}
        self.model = widgets.select("model", "Model", model_choices(self._host), spec.name, groups=kinds)
        voices = [voice for name in self._host.models for voice in self._host.voices(name)]
        choices = [(f"{voice.language}: {voice.title} ({voice.licence})", voice.name) for voice in voices]
        self._speaker = widgets.select("speaker", "Voice", choices, voices[0].name if voices else "", visible="hidden")
        self.about = widgets.html(about_model(spec.name), elem_id="model-about")
        with gr.Row(elem_classes="tm-pair"):
            line: dict[str, Any] = {"max_lines": 1, "min_width": 80, "html_attributes": secret()}
            self.key = gr.Textbox(DEMO_KEY, label="Key", elem_id="key", scale=3, **line)
            self.message = gr.Textbox(
                label="Message", placeholder=f"{LENGTH} letters", elem_id="message", scale=2, **line
            )
        self._note = widgets.with_button(_KEY_NOTE.format(_PUBLIC), "key-note")
        named = [(name.capitalize(), value) for name, value in STRENGTHS.items()]
        self._named = gr.Radio(named, value=1.0, label="Strength", **segmented("strength"))
        self.go = gr.Button("Generate", variant="primary", elem_id="generate", elem_classes="tm-once")
        self.reading = widgets.html(elem_id="reading")

    def draw_settings(self) -> None:
        spec = self._spec
        self.scheme = widgets.select(
            "scheme", "Scheme", [("Sealed if possible, else Clock", _BEST), *SCHEME_CHOICES], _BEST
        )
        self.gamma = slider(0.01, 0.99, spec.gamma, 0.01, "Gamma: the share of green")
        self.delta = slider(0, 50, usual_delta(spec.name), 0.1, "Delta: the push toward green", elem_id="delta")
        self.strength = slider(LOWEST, HIGHEST, 1, 0.1, "Strength, as a number")
        with gr.Row(elem_classes="tm-pair"):
            self.seed = gr.Number(0, label="Seed", min_width=80, elem_id="seed")
            self.seconds = gr.Textbox(label="Seconds", placeholder="automatic", max_lines=1, min_width=80)
        self._channels = gr.Textbox(
            label="Channels, from 0", placeholder="the usual ones, or such as 0 1 2", max_lines=1, elem_id="channels"
        )
        self.map = widgets.select("map", "Cluster map", map_choices(spec.name), DEFAULT_MAP)
        self.tuned_for = widgets.unseen(value=spec.name)
        """The model that gamma, delta and the map were last set for."""
        self.names: dict[Any, str] = {
            **{self.source: "source", self.model: "model", self.prompt: "prompt", self.recording: "recording"},
            **{self.voice: "voice", self.transcript: "transcript", self.key: "key", self.scheme: "scheme"},
            **{self.gamma: "gamma", self.delta: "delta", self.strength: "strength", self.seed: "seed"},
            **{self.seconds: "length", self.map: "map", self.message: "message", self._speaker: "voice"},
            self._channels: "choice of channels",
        }
        self.inputs = [*self.names, self.tuned_for]
        self.outputs = [*self.inputs, self.about, self._named, self.go]
        self._wire()

    def _wire(self) -> None:
        firsts = {kind: (model_choices(self._host, kind)[0][1], _first_prompt(kind)) for kind in ("speech", "music")}
        script = _ON_SOURCE.format(
            firsts=json.dumps(firsts | {RECORDING: (DEFAULT_MODEL, "")}),
            stock=json.dumps(["", *(example.prompt for example in examples())]),
        )
        local: dict[str, Any] = {"trigger_mode": "multiple", **widgets.PRIVATE}
        switched = self.source.input(None, [self.source, self.prompt], [self.model, self.prompt], js=script, **local)
        chosen = [self.source, self.model, self.tuned_for]
        for listen in (switched.then, self.model.input):
            listen(self._on_model, chosen, self.outputs, **widgets.AT_ONCE)
        self.map.input(self._on_map, [self.model, self.map], self.delta, **widgets.AT_ONCE)
        self._named.input(None, [self._named, self.strength], self.strength, js="(a, b) => a ?? b", **local)
        nearest = f"(value) => {json.dumps(list(STRENGTHS.values()))}.includes(value) ? value : null"
        self.strength.change(None, self.strength, self._named, js=nearest, **local)
        self._note.click(None, None, self.key, js=_NEW_KEY, **local)
        empty, public, private = (json.dumps(_KEY_NOTE.format(text)) for text in (_EMPTY, _PUBLIC, _PRIVATE))
        note = f'(key) => !key.trim() ? {empty} : key.trim() === "{DEMO_KEY}" ? {public} : {private}'
        self.key.change(None, self.key, self._note, js=note, **local)

    def order(self, *values: Any, example: Example | None = None) -> Order:
        """An example keeps the visitor's settings. Those that were set for another codec are left out."""
        source, model, prompt, recording, voice, said, key, scheme, gamma, delta, strength, seed, seconds, chosen = (
            values[:14]
        )
        message, *later, tuned_for = values[14:] or ("", model)
        speaker, channels = (*later, "", "")[:2]
        model = example.model if example else _model_for(source, model)
        spec = self._host.model(model)
        options = Options(scheme=scheme or ("sealed" if spec.traits.seals else DEFAULT))
        if self._same_codec(tuned_for, model):
            options |= Options(gamma=gamma, delta=delta, cluster_map=None if chosen == DEFAULT_MAP else chosen)
            if numbers := (channels or "").replace(",", " ").split():
                options["channels"] = [_whole(number) for number in numbers]
        common = {"model": model, "key": key, "seed": seed or 0, "options": options, "message": message or None}
        common["strength"] = strength if spec.traits.has_strength else 1.0
        if example:
            return Order(prompt=example.prompt, **common)
        if source == RECORDING:
            return Order(recording=True, audio=_upload(recording), **common)
        audio = _upload(voice) if spec.audio_prompt != "none" else None
        common |= {"audio": audio, "transcript": said or ""} if audio else {}
        common |= {"voice": speaker or ""} if spec.traits.voices else {}
        return Order(prompt=prompt or "", seconds=_number(seconds), **common)

    def as_ordered(self, values: Sequence[Any]) -> dict[Any, Any]:
        """By control. An order can arrive before the form has followed its model, and then gets that model's own."""
        sent = dict(zip(self.inputs, values, strict=True))
        model = _model_for(sent[self.source], sent[self.model])
        return sent if self._same_codec(sent[self.tuned_for], model) else sent | self._defaults(model)

    def showing(self, example: Example, model_before: str, message: str = "") -> Updates:
        kind = MODELS[example.model].kind
        updates = self._on_model(kind, example.model, model_before)
        updates[self.prompt]["value"], updates[self.model]["value"] = example.prompt, example.model
        if example.message and not message:
            updates[self.message] = example.message
        return updates | {self.source: kind}

    def _first_order(self, example: Example) -> Order:
        """What a click on the example orders from a new page."""
        _, after = self._with(example, [control.value for control in self.inputs])
        return self.order(*after.values())

    def _with(self, example: Example, values: Sequence[Any]) -> tuple[Updates, dict[Any, Any]]:
        """What a click on the example changes in a form with these values, and each control's value afterwards."""
        after = dict(zip(self.inputs, values, strict=True))
        updates = self.showing(example, after[self.tuned_for], after[self.message])
        for control, value in after.items():
            update = updates.get(control, {})
            after[control] = update.get("value", value) if isinstance(update, dict) else update
        return updates, after

    def filled(self, values: Sequence[Any]) -> Updates:
        """The form as it was when it had these values."""
        updates = self._on_model(values[0], values[1], values[-1])
        updates[self.map] = gr.update(choices=map_choices(values[1]))
        for control, value in zip(self.inputs, values, strict=True):
            updates[control] = updates.get(control, gr.update()) | {"value": value}
        return updates

    def _same_codec(self, chosen: str, other: str) -> bool:
        """Gamma, delta, the channels and the map carry over only between models that share a codec."""
        return self._host.model(chosen).codec == MODELS[other].codec

    def _defaults(self, model: str) -> dict[Any, Any]:
        gamma, delta = MODELS[model].gamma, usual_delta(model)
        return {self.gamma: gamma, self.delta: delta, self._channels: "", self.map: DEFAULT_MAP, self.tuned_for: model}

    def _on_map(self, model: str, chosen: str) -> float:
        return usual_delta(self._host.model(model).name, chosen)

    def _on_model(self, source: str, model: str, tuned_for: str) -> Updates:
        spec, typed = self._host.model(model), source != RECORDING
        listens = typed and spec.audio_prompt != "none"
        updates: Updates = {
            self.go: "Generate" if typed else "Mark my recording",
            self.model: gr.update(choices=model_choices(self._host), visible=_shown(typed)),
            self.about: about_model(model) if typed else "",
            self.prompt: gr.update(label=spec.prompt_hint, visible=_shown(typed)),
            self.recording: gr.update(visible=_shown(not typed)),
            self.voice: gr.update(visible=_shown(listens)),
            self.transcript: gr.update(visible=_shown(listens)),
            self._speaker: gr.update(visible=_shown(typed and bool(spec.traits.voices))),
            self.strength: gr.update(visible=_shown(spec.traits.has_strength)),
            self._named: gr.update(visible=_shown(spec.traits.has_strength)),
        }
        if not self._same_codec(tuned_for, model):
            updates |= {control: gr.update(value=value) for control, value in self._defaults(model).items()}
            updates[self.map]["choices"] = map_choices(model)
            updates[self.about] += markup.hint(f"More settings now has its defaults: delta {usual_delta(model):g}.")
        return updates


def slider(low: float, high: float, value: float, step: float, label: str, **options: Any) -> gr.Slider:
    return gr.Slider(low, high, value, step=step, label=label, buttons=[], **options)


def segmented(name: str) -> dict[str, Any]:
    """The options that make a Radio look like a switch."""
    return {"show_label": False, "container": False, "elem_id": name, "elem_classes": "tm-segments"}


def secret() -> gr.InputHTMLAttributes:
    """Keeps a key out of the browser's form history and its spelling service."""
    return gr.InputHTMLAttributes(autocomplete="off", autocorrect="off", autocapitalize="off", spellcheck=False)


def _shown(condition: bool) -> Any:
    """A control that is only hidden stays in the page, and so still reports its changes."""
    return condition or "hidden"


def _upload(name: str | None) -> Path | None:
    return scratch.existing(name) if name else None


def _whole(text: str | None) -> Any:
    number = _number(text)
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _number(text: str | None) -> Any:
    """Text that is no number is passed on, for the engine to refuse by name."""
    try:
        return float(text) if text and text.strip() else None
    except ValueError:
        return text
