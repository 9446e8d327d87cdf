"""Listen: every version at one playback position, the mark alone, and a blind test."""

import gradio as gr
import numpy as np

from wm_core.audio import Audio
from wm_core.ui import figures, markup, widgets
from wm_core.ui.jobs import Job, Lane, Updates
from wm_core.ui.results import Result
from wm_core.ui.server.host import Host
from wm_core.ui.tabs.blind import BlindTest, disguised, score
from wm_core.ui.visit import Clip

__all__ = ["ListenTab", "disguised", "score"]


class ListenTab:
    def __init__(self, host: Host, visit: gr.State, tab: gr.Tab) -> None:
        with gr.Row(elem_classes="tm-cards", elem_id="listen-cards"):
            with gr.Column(scale=6, min_width=320, elem_classes=["tm-card", "tm-roomy"]):
                lane = Lane("listen", host, visit)
                with Result("listen", follows=True) as result:
                    text = "Press another play button while one plays: it takes over at the same moment."
                    widgets.html(markup.heading("Switch as it plays", text, 2))
                    self._versions = widgets.html(elem_id="listen-versions")
                    self._spectra = widgets.chart("listen-spectra", "The sound")
            with gr.Column(scale=5, min_width=320, elem_classes=["tm-card", "tm-roomy"]):
                BlindTest(host, visit)
        lane.on([result.again.click], self._open, [], [self._versions, self._spectra], result=result, latest=True)

    def _open(self, job: Job) -> Updates:
        work = job.work()
        marked, scale = work.marked.audio(), markup.loudest(*work.clips.values())
        captions = {"marked": markup.outcome(work.found), "unmarked": markup.outcome(work.found_unmarked)}
        players = [
            markup.player(clip, kind, captions.get(kind, "Before marking"), markup.name_of(work, kind), scale=scale)
            for kind, clip in work.clips.items()
        ]
        if work.draft is None:
            figure = figures.panels({"Marked": marked, "Unmarked": work.unmarked.audio()}, 330)
        else:
            change = Audio(marked.samples - work.draft.audio().samples, marked.sample_rate)
            below = 10 * np.log10(
                (np.square(marked.samples).mean() + 1e-20) / (np.square(change.samples).mean() + 1e-20)
            )
            job.visit.replace("difference", clip := Clip.keep(change, f"{work.stem}-difference"))
            players.append(markup.player(clip, "difference", f"Alone; {below:.0f} dB down", scale=scale))
            brighter = {"Marked": marked, f"The difference, drawn {below:.0f} dB brighter": _raised(change, below)}
            figure = figures.panels(brighter, 250)
        return {
            self._versions: markup.deck(players, "tm-squares") + markup.subject(work),
            self._spectra: widgets.drawn(figure),
        }


def _raised(audio: Audio, decibels: float) -> Audio:
    return Audio(audio.samples * np.float32(10 ** (min(round(decibels), 120) / 20)), audio.sample_rate)
