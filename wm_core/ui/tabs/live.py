"""Live: the detector listens to the room. `static/live.js` sends the sound and draws the answers."""

from typing import Any

import gradio as gr

from wm_core.ui import engine, figures, markup, widgets
from wm_core.ui.grids import Grid
from wm_core.ui.jobs import Job, Lane, Updates, explain
from wm_core.ui.results import Result
from wm_core.ui.server import _slots, listening
from wm_core.ui.server.host import Host, _is_loopback
from wm_core.ui.tabs.form import secret
from wm_core.ui.visit import DEMO_KEY
from wm_core.watermark import Detection
from wm_core.watermark.schemes import KINDS

_ABOUT = (
    "Play a marked clip from a phone, or from here. In a whole hour of listening, the chance of a false alarm is at "
    "most one in a million. No sound is kept."
)
_ACROSS_A_ROOM = (
    "Across a room, Built-in speech or music on Robust is found soonest. A message about doubles the wait, so hold "
    "the phone near the microphone."
)
_OTHER_SETTINGS = "Live listens for the built-in models at their default settings, so it will not find this clip."


class LiveTab:
    def __init__(self, host: Host, visit: gr.State, tab: gr.Tab) -> None:
        with gr.Row(elem_classes="tm-split"):
            with gr.Column(elem_classes="tm-side"):
                self.key = gr.Textbox(DEMO_KEY, label="Key", max_lines=1, elem_id="live-key", html_attributes=secret())
                widgets.html(markup.hint(_ABOUT))
                lane = Lane("live", host, visit)
                with Result("live", follows=True) as result:
                    self._clips = widgets.html(elem_id="live-clips")
                widgets.html(markup.hint(_ACROSS_A_ROOM))
            with gr.Column(elem_classes="tm-main"):
                widgets.scripted("live.js", "", elem_id="live", server_functions=[begin, hear, end])
        lane.on([result.again.click], self._offer, [], [self._clips], result=result, latest=True)

    def _offer(self, job: Job) -> Updates:
        work = job.work()
        scale = markup.loudest(work.marked, work.unmarked)
        players = [markup.player(work.clips[kind], kind, scale=scale) for kind in ("marked", "unmarked")]
        heard = engine.needs_no_receipt(work.receipt) and KINDS[work.receipt.scheme].clocked
        caveat = "" if heard else markup.notices([_OTHER_SETTINGS])
        return {self._clips: markup.deck(players, "tm-rows") + markup.subject(work) + caveat}


def begin(request: dict[str, Any]) -> dict[str, Any]:
    address = _slots.address()
    address = None if _is_loopback(address or "") else address
    try:
        return {"line": listening.start(request["key"], request["rate"], address)}
    except Exception as error:
        return {"problem": explain(error)}


def hear(request: dict[str, Any]) -> dict[str, Any]:
    try:
        return _view(listening.feed(request["line"], request["sound"]))
    except Exception as error:
        return {"problem": explain(error)}


def end(line: str) -> None:
    listening.stop(line)


def _view(found: Detection) -> dict[str, Any]:
    names = figures.clip._naming_of(found)
    return {
        "detected": found.detected,
        "evidence": markup.evidence(found.log10_p),
        "message": found.message,
        "seal": found.seal and {"state": found.seal.state, "words": found.seal.describe()},
        "names": [figures.channel_name(score.channel, **names) for score in found.channels],
        "z": [round(score.z, 1) for score in found.channels],
        "tokens": Grid.of(found).html("the last seconds"),
    }
