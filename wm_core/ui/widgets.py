"""The page's own components, which are Gradio's HTML component with a little script."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import gradio as gr
from gradio.components.plot import PlotData

from wm_core.attacks import ATTACKS, PRESETS, Attack
from wm_core.attacks.enemies import GROUP
from wm_core.limits import limits
from wm_core.ui import markup
from wm_core.ui.figures.style import Figure
from wm_core.ui.server.host import Host
from wm_core.ui.static import STATIC

PRIVATE: dict[str, Any] = {"api_visibility": "private", "show_progress": "hidden"}
"""For a listener that is neither an API route nor slow."""
AT_ONCE: dict[str, Any] = {"queue": False, "preprocess": False, "trigger_mode": "always_last", **PRIVATE}
"""For one that only sets other controls."""
AT_ONCE["show_progress_on"] = []  # At every request, Gradio walks through each part that ever showed progress.


def _name_of(control: Any) -> str:
    """What a control's value is kept under. Unlike its number, that holds across versions of the page."""
    return control.elem_id or control.label or str(control._id)


def html(value: str = "", **options: Any) -> gr.HTML:
    return gr.HTML(value, js_on_load=None, apply_default_css=False, **options)


def unseen(script: str | None = None, value: str = "") -> gr.HTML:
    """A value that the page holds and never shows."""
    return gr.HTML(value, html_template="", js_on_load=script, apply_default_css=False, elem_classes="tm-unseen")


def with_button(value: str, name: str) -> gr.HTML:
    """HTML whose `click` is a click on its button."""
    script = "element.addEventListener('click', (event) => event.target.closest('button') && trigger('click'))"
    return gr.HTML(value, js_on_load=script, apply_default_css=False, elem_id=name)


def select(
    name: str,
    label: str,
    choices: Sequence[tuple[str, str]],
    value: str,
    groups: dict[str, Any] | None = None,
    **options: Any,
) -> gr.HTML:
    """The browser's own list. Gradio's opens on focus, stays open, and reports a choice when it loses the focus.

    With `groups`, a group for each value, it offers only those of the chosen value's group.
    """
    given = {"caption": label, "choices": list(choices), "groups": groups or {}}
    return scripted("select.js", value, given, elem_id=name, min_width=70, **options)


@contextmanager
def fold(title: str, name: str) -> Iterator[None]:
    """Gradio's accordion makes its controls only when it opens, and so overwrites what is typed at once."""
    with gr.Column(elem_id=name, elem_classes="tm-fold"):
        html(f'<button class="tm-fold-head" aria-expanded="false">{title}</button>')
        with gr.Column(elem_classes="tm-fold-body"):
            yield


def chart(name: str, title: str) -> gr.Plot:
    """A plot under its title, which is also its accessible name, and the buttons that export it."""
    kinds = ["png"] if name.endswith("spectra") else ["png", "csv"]
    html(f'<div class="tm-top"><h3 id="{name}-title">{title}</h3>{markup.exports(name, *kinds)}</div>')
    return plot(name)


def plot(name: str, figure: Figure | None = None, **options: Any) -> gr.Plot:
    return gr.Plot(
        drawn(figure) if figure else None,
        show_label=False,
        container=False,
        elem_id=name,
        elem_classes="tm-plot",
        **options,
    )


def drawn(figure: Figure) -> PlotData:
    return PlotData(type="plotly", plot=json.dumps(figure, allow_nan=False))


def picker(name: str, label: str, *, microphone: bool = True, **options: Any) -> gr.HTML:
    """A file from the disk or the microphone. Its value is the path of the untouched upload, or "".

    Gradio's audio input judges files by their names and decodes them in the browser. Here the engine does both.
    """
    given = {"caption": label, "microphone": microphone, "most": limits().upload_bytes}
    return scripted("picker.js", "", given, elem_id=name, **options)


def chain_editor(host: Host, steps: str) -> gr.HTML:
    """Presets, and a slider for each step. Its value is the chain as text, such as "lowpass=3000 mp3=64"."""
    offered = {n: spec.facts() | {"offer": attack_title(spec)} for n, spec in ATTACKS.items() if n in host.attacks}
    presets = {"MP3": ["mp3=64"]} | {preset_title(name).capitalize(): list(s) for name, s in PRESETS.items()}
    enemies = {enemy.title: [f"{enemy.name}={enemy.default:g}"] for enemy in ATTACKS.values() if enemy.group == GROUP}
    given = {"attacks": offered, "presets": presets, "enemies": enemies, "most": limits().attack_steps}
    return scripted("chain.js", steps, given, elem_id="chain")


def attack_title(attack: Attack) -> str:
    return attack.title + " (needs setup)" * bool(attack.status() or not attack.on_disk())


def preset_title(name: str) -> str:
    return name if name.startswith("re-") else name.replace("-", " ")


def scripted(script: str, value: str, given: dict[str, Any] | None = None, **options: Any) -> gr.HTML:
    """The script finds its constants in `given`. As Gradio's props they would be lost at the next update."""
    code = f"const given = {json.dumps(given or {})};\n{(STATIC / script).read_text('utf-8')}"
    return gr.HTML(value, html_template="", js_on_load=code, apply_default_css=False, **options)
