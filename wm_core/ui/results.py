"""Results that know what made them.

Every answer carries a stamp: the values of the controls that it was asked with, and the numbers of the clips that it
is about. `static/results.js` compares stamps with the page as it is now, so neither the order in which answers arrive
nor a refusal or Stop can leave an old result looking current.
"""

import json
import zlib
from collections.abc import Sequence
from html import escape
from typing import Any

import gradio as gr

from wm_core.ui import widgets


class Result:
    """Draw its parts inside `with result:`. It is hidden until its first stamp.

    One that `follows` the visitor's clips presses its own `again` button when it is in view without them.
    """

    def __init__(self, name: str, *, follows: bool = False, again: str = "Run it again") -> None:
        self.name, self.controls = name, list[Any]()
        self._words: list[str] = []
        with gr.Column(elem_id=f"{name}-result", elem_classes=["tm-result", *["tm-follows"] * follows]):
            self.stamp = widgets.html(elem_classes="tm-unseen")
            with gr.Row(elem_classes="tm-banner"):
                widgets.html('<p class="tm-why" role="status"></p>')
                self.again = gr.Button(again, size="sm", scale=0, elem_classes="tm-again")
            self._body = gr.Column(elem_classes="tm-body")

    def __enter__(self) -> "Result":
        self._outside = gr.context.get_render_context()
        gr.context.set_render_context(self._body)
        return self

    def __exit__(self, *_: object) -> None:
        gr.context.set_render_context(self._outside)

    def made_from(self, controls: dict[Any, str]) -> None:
        """The controls that it hangs on, each with its name in the sentence "Made with another ..."."""
        self.controls, self._words = list(controls), list(controls.values())

    def stamped(self, values: Sequence[Any], clips: dict[str, int]) -> dict[Any, str]:
        controls = zip(map(widgets._name_of, self.controls), self._words, map(_digest, values), strict=True)
        stamp = json.dumps({"controls": list(controls), "clips": clips})
        return {self.stamp: f'<i data-stamp="{escape(stamp)}"></i>'}


def _digest(value: Any) -> Any:
    """Text is only summed, so that no key is written into the page."""
    return f"#{zlib.crc32(value.encode('utf-16-le', 'surrogatepass'))}" if isinstance(value, str) and value else value
