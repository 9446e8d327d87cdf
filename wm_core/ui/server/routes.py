"""The API routes /generate, /attack and /detect. They keep no state: audio goes in and out as files."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gradio as gr

from wm_core.audio import Audio, load, save
from wm_core.errors import InputError
from wm_core.models.registry import DEFAULT_MODEL
from wm_core.progress import Progress
from wm_core.receipt import Receipt
from wm_core.settings import Options
from wm_core.ui import engine
from wm_core.ui.jobs import explain
from wm_core.ui.server import _slots, notices, scratch
from wm_core.ui.server.host import Host
from wm_core.ui.visit import Order


def register(host: Host) -> None:
    def generate(
        prompt: str | None = None,
        key: str | None = None,
        model: str = DEFAULT_MODEL,
        seed: int = 0,
        seconds: float | None = None,
        scheme: str | None = None,
        gamma: float | None = None,
        delta: float | None = None,
        strength: float = 1.0,
        cluster_map: str | None = None,
        audio: str | None = None,
        transcript: str | None = None,
        message: str | None = None,
        voice: str | None = None,
    ) -> tuple[str, dict[str, Any]]:
        """Generate a clip, unmarked without a key. A built-in model given audio and no prompt marks that audio.

        Returns a WAV file, and its receipt with the fields `reading` and `warnings` added.
        """
        with _answering(host) as (progress, notes):
            order = Order(
                model=model,
                prompt=prompt or "",
                key=key,
                seed=seed,
                seconds=seconds,
                strength=strength,
                audio=scratch.existing(audio) if audio else None,
                recording=bool(audio) and not prompt and host.model(model).traits.has_draft,
                transcript=transcript or "",
                voice=voice or "",
                message=message or None,
                options=Options(scheme=scheme, gamma=gamma, delta=delta, cluster_map=cluster_map),
            )
            made = engine.take(host, order, progress)
            about = json.loads(made.receipt.to_json()) | {"reading": made.reading, "warnings": notes}
            return _stored(made.audio, "generated.wav"), about

    def attack(
        audio: str, steps: str, seed: int = 0, model: str = DEFAULT_MODEL, other: str | None = None
    ) -> tuple[str, dict[str, Any]]:
        """Apply attacks and presets in order, such as "lowpass=3000 mp3=64". Returns a WAV file and any warnings.

        `other` is the audio that mix and splice add, or whose mark forge copies.
        """
        with _answering(host) as (progress, notes):
            chain, second = (steps or "").replace(",", " ").split(), load(_sent(other)) if other else None
            worn = engine.attack(host, load(_sent(audio)), chain, model, seed, progress, other=second)
            return _stored(worn, "attacked.wav"), {"seconds": worn.seconds, "warnings": notes}

    def detect(
        audio: str,
        key: str,
        search: str = "full",
        receipt: Any = None,
        model: str | None = None,
        scheme: str | None = None,
        gamma: float | None = None,
        cluster_map: str | None = None,
    ) -> dict[str, Any]:
        """Test a clip for the mark of a key, or of a list of keys. `receipt` is the JSON that /generate returned."""
        with _answering(host) as (progress, notes):
            written = receipt if isinstance(receipt, str) else json.dumps(receipt)
            given = None if receipt is None else Receipt.load(written.encode(errors="replace"))
            options = Options(scheme=scheme, gamma=gamma, cluster_map=cluster_map)
            found = engine.detect(host, _sent(audio), key, search, progress, receipt=given, model=model, **options)
            return found.to_dict() | {"description": found.describe(), "warnings": notes}

    # Plain text and number fields check nothing themselves, so every refusal is the engine's own sentence.
    text, number, file = gr.Textbox, gr.Number, gr.File
    with gr.Column(visible=False):
        inputs = [text(), text(), text(DEFAULT_MODEL), number(0), number(None), text(), number(None), number(None)]
        _route(generate, [*inputs, number(1.0), text(), file(), text(), text(), text()], [file(), gr.JSON()])
        _route(attack, [file(), text(), number(0), text(DEFAULT_MODEL), file()], [file(), gr.JSON()])
        _route(detect, [file(), text(), text("full"), gr.JSON(), text(), text(), number(None), text()], [gr.JSON()])


def _route(function: Any, inputs: list[Any], outputs: list[Any]) -> None:
    for field, name in zip(inputs, function.__code__.co_varnames, strict=False):
        field.label = name
        if isinstance(field, gr.File):
            field.data_model = _Upload
        elif name == "key":  # A text field would turn a list into one key.
            field.preprocess = lambda key: key if isinstance(key, list | None) else str(key)
    gr.Button().click(function, inputs, outputs, api_name=function.__name__, concurrency_limit=None)


class _Upload(gr.FileData):
    model_config = {"title": "FileData"}  # noqa: RUF012

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Any:
        if isinstance(obj, str):
            raise gr.Error("A file has to be uploaded: pass handle_file(path), not the path.", print_exception=False)
        return super().model_validate(obj, **options)


@contextmanager
def _answering(host: Host) -> Iterator[tuple[Progress, list[str]]]:
    progress, notes = _slots.watched(), list[str]()
    try:
        with _slots.held(_slots.claim("work", host.public), progress), notices.collected(notes):
            yield progress, notes
    except Exception as error:
        raise gr.Error(explain(error), print_exception=False) from None


def _sent(path: str | None) -> Path:
    if not path:
        raise InputError("No audio file was sent.")
    return scratch.existing(path)


def _stored(audio: Audio, name: str) -> str:
    path = scratch.new_path(name)
    save(audio, path)
    return str(path)
