"""Detect: test any clip for the mark of a key."""

from pathlib import Path
from typing import Any

import gradio as gr

from wm_core.audio import Audio
from wm_core.audio.tracks import load_track
from wm_core.errors import InputError
from wm_core.models.registry import DEFAULT_MODEL, MODELS
from wm_core.receipt import Receipt
from wm_core.settings import Options
from wm_core.ui import engine, figures, markup, widgets
from wm_core.ui.figures import style
from wm_core.ui.jobs import Job, Lane, Updates
from wm_core.ui.results import Result
from wm_core.ui.server import scratch
from wm_core.ui.server.host import Host
from wm_core.ui.tabs.form import SCHEME_CHOICES, model_choices, secret, segmented, slider
from wm_core.ui.visit import DEMO_KEY, Clip, file_stem
from wm_core.watermark import Detection
from wm_core.watermark.result import Segment
from wm_core.watermark.schemes import KINDS

_UPLOAD = "upload"
_SOURCES = [("My file", _UPLOAD), ("Marked", "marked"), ("Unmarked", "unmarked"), ("Attacked", "attacked")]
_WELCOME = """
<div class="tm-welcome">
  <p class="tm-eyebrow">Detect</p>
  <h1>Is the mark in this clip?</h1>
  <p>Bring a file, hold the microphone to a speaker, or pick a clip from the other tabs. The detector needs the sound
  and the key. It tries every built-in model, scheme, crop and speed, and the evidence allows for all those tries.</p>
</div>"""
_ANSWERS = """
<ol class="tm-steps tm-plain">
  <li><b>Detected</b>Audio made without the key gets this far at most once in a million keys.</li>
  <li><b>No watermark found</b>This proves nothing more: the key may differ, or the mark may be worn away.</li>
  <li><b>Too little audio</b>The clip is too short or too quiet to say either way.</li>
</ol>"""
_DIFFERENCE = (
    "The paper counts every green token as a fresh coin toss, and pays for no search. Only the calibrated p is a "
    "false-alarm rate."
)
_OWN_SETTINGS = "A clip of this page is tested with the settings that made it."
_ANY = ""
_RECEIPT_HINT = " If it was made with another gamma, map or model, add its receipt under More settings."


class DetectTab:
    def __init__(self, host: Host, visit: gr.State, tab: gr.Tab) -> None:
        with gr.Row(elem_classes="tm-split"):
            with gr.Column(elem_classes="tm-side"):
                source = gr.Radio(_SOURCES, value=_UPLOAD, label="Clip", **segmented("detect-source"))
                upload = widgets.picker("detect-file", "Any audio or video file")
                self.key = gr.Textbox(
                    DEMO_KEY, label="Key", max_lines=1, elem_id="detect-key", html_attributes=secret()
                )
                widgets.html(markup.hint(f"{DEMO_KEY} is the public demo key. Try a wrong one too."))
                go = gr.Button("Detect", variant="primary", elem_id="detect")
                widgets.html(markup.hint(_OWN_SETTINGS), elem_id="detect-own")
                with widgets.fold("More settings", "detect-settings"):
                    widgets.html(markup.hint("For a file made with other settings. A receipt overrides those below."))
                    receipt = widgets.picker("detect-receipt", "Receipt (JSON)", microphone=False)
                    models = [("Any built-in model", _ANY), *model_choices(host)]
                    model = widgets.select("detect-model", "Model", models, _ANY)
                    scheme = widgets.select("detect-scheme", "Scheme", [("Any", _ANY), *SCHEME_CHOICES], _ANY)
                    gamma = slider(0.01, 0.99, MODELS[DEFAULT_MODEL].gamma, 0.01, "Gamma")
            with gr.Column(elem_classes="tm-main"):
                lane = Lane("detect", host, visit)
                with gr.Column(elem_id="detect-welcome"):
                    widgets.html(_WELCOME)
                    with gr.Row(elem_classes="tm-actions"):
                        sample = gr.Button("Try it on the marked clip", elem_id="detect-sample", elem_classes="tm-next")
                    widgets.html(_ANSWERS)
                with Result("detect", follows=True, again="Detect again") as self._result:
                    self._draw_result()

        upload.input(None, None, source, js=f"() => '{_UPLOAD}'", **widgets.PRIVATE)
        sample.click(None, None, source, js="() => 'marked'", **widgets.PRIVATE)
        controls = {source: "clip", upload: "file", self.key: "key", receipt: "receipt", model: "model"}
        controls |= {scheme: "scheme", gamma: "gamma"}
        self._result.made_from(controls)
        outputs = [self._summary, self._z, self._facts, self._grid, self._evidence]
        changes = [source.change, upload.input, receipt.input, model.input, scheme.input, self._result.again.click]
        for triggers, handler in (([go.click, self.key.submit], self._detect), (changes, self._follow)):
            event = lane.on(triggers, handler, list(controls), outputs, result=self._result, latest=True)
            event.then(None, js="() => tokenmark.reveal('detect-notice')", **widgets.PRIVATE)

    def _draw_result(self) -> None:
        self._summary = widgets.html(elem_id="detect-summary")
        with gr.Row(elem_classes="tm-cards"):
            with gr.Column(scale=5, min_width=300, elem_classes="tm-card"):
                self._z = widgets.chart("detect-z", "How strongly each channel shows the mark")
            with gr.Column(scale=4, min_width=280):
                self._facts = widgets.html(elem_id="detect-facts")
        with gr.Column(elem_classes="tm-card"):
            self._grid = widgets.chart("detect-grid", "The whole clip's tokens, as this key colours them")
            self._evidence = widgets.chart("detect-evidence", "Where in the clip the mark is")

    def _follow(self, job: Job, source: str, upload: str, *rest: Any) -> Updates:
        """A change of clip runs the test by itself, once there is a clip."""
        if source == _UPLOAD and not upload:
            return {self._result.stamp: ""}
        return self._detect(job, source, upload, *rest)

    def _detect(
        self, job: Job, source: str, upload: str, key: str, receipt_file: str, model: str, scheme: str, gamma: float
    ) -> Updates:
        audio, clip, name, receipt = _chosen(job, source, upload, receipt_file)
        if source == "marked" and receipt and engine.needs_no_receipt(receipt):
            receipt, told = None, dict[str, Any]()  # as Generate tests it, and as anyone would who is sent the file
        else:
            told = {} if receipt else {"model": model or None, **Options(scheme=scheme or None, gamma=gamma)}
        found = engine.detect(job.host, audio, key, "full", job.progress, receipt=receipt, **told)
        if clip is None:
            sound = load_track(audio, found.track) if isinstance(audio, Path) else audio
            clip = Clip.keep(sound, file_stem(Path(name).stem))
            name += f", track {found.track}" if found.track else ""
            job.visit.replace("examined", clip)
        kind, colour = ("marked", style.MARKED) if found.detected else ("unmarked", style.UNMARKED)
        if source == "attacked":
            kind, colour = source, style.ATTACKED
        player = markup.player(clip, kind, markup.outcome(found), name, scale=markup.loudest(clip), seal=found.seal)
        about = markup.subject(job.work()) if source != _UPLOAD else ""
        names = figures.clip._naming_of(found, receipt.model if receipt else told.get("model"))
        return {
            self._summary: _verdict(found, key, _RECEIPT_HINT if source == _UPLOAD and not receipt else ""),
            self._z: widgets.drawn(figures.z_scores([("This clip", colour, found)], height=225, **names)),
            self._facts: markup.deck([player]) + about + _facts(found),
            self._grid: widgets.drawn(figures.token_grid(found, **names)),
            self._evidence: widgets.drawn(figures.evidence(found)),
        }


def _chosen(
    job: Job, source: str, upload: str, receipt_file: str
) -> tuple[Audio | Path, Clip | None, str, Receipt | None]:
    """The audio or the upload, its stored clip if it has one, its name and its receipt."""
    if source == _UPLOAD:
        if not upload:
            raise InputError("There is no clip yet: choose a file, record one, or pick the marked clip.")
        path, receipt = scratch.existing(upload), Receipt.load(scratch.existing(receipt_file)) if receipt_file else None
        return path, None, path.name, receipt
    work = job.work()
    clip = job.visit.clip(source) if source == "attacked" else work.clips.get(source)
    if clip is None:
        raise InputError("There is no attacked clip yet: make one in the Attack tab.")
    if source == "attacked":
        job.clips["attacked"] = clip.number
    return clip.audio(), clip, markup.NAMES[source], work.receipt


def _verdict(found: Detection, key: str, hint: str) -> str:
    if found.verdict == "too little audio to tell":
        return markup.verdict(found, "Too little audio to tell", "The clip is too short or too quiet to show a mark.")
    if not found.detected:
        where = f" in any of the {len(found.tracks)} sound tracks" if len(found.tracks) > 1 else ""
        text = f"Nothing for {markup.key_name(key)}{where}. "
        text += "That does not prove that a person made the clip."
        return markup.verdict(found, "No watermark found", text + hint + found.caveat)
    spans = ", ".join(_span(span, found) for span in found.segments[:4])
    more = f" and in {len(found.segments) - 4} more spans" if len(found.segments) > 4 else ""
    text = f"Marked with {markup.key_name(key)}"
    text += "".join(f" in {track.describe()}" for track in found.tracks if track.track == found.track)
    text += f", from {spans}{more}."
    for track in found.tracks:
        if track.track != found.track:
            text += f" {'Also' if track.detected else 'Not'} found in {track.describe()}."
    doubt = found.seal.state if found.seal and found.seal.state in ("altered", "copied") else ""
    return markup.verdict(found, "Watermark detected" + (doubt and f", but {doubt}"), text)


def _span(span: Segment, found: Detection) -> str:
    """With whatever sets it apart from the other spans."""
    own = [_maker(span.model)] if span.model and len({s.model for s in found.segments}) > 1 else []
    if len({s.message for s in found.segments}) > 1:
        own.append(f'"{span.message}"' if span.message else "no message")
    return f"{span.start_s:.1f} to {span.end_s:.1f} s" + (f" ({', '.join(own)})" if own else "")


def _maker(model: str) -> str:
    return "reshaping a draft" if MODELS[model].traits.has_draft else "a language model"


def _facts(found: Detection) -> str:
    paper = found.paper
    rows = [("", "Green tokens", f"{paper.green:,} of {paper.scored:,}")]
    if found.model and found.scheme:
        rows.append(("", "Found at", markup.edit_found(found)))
        rows.append(("", "Marked by", _maker(found.model)))
        rows.append(("", "Scheme", KINDS[found.scheme].title))
    if found.seal:
        rows.append(("", "Seal's match", f"{found.seal.match:.2f}"))
    both = [
        ("tm-ours", "Calibrated p", markup.p_value(found.log10_p)),
        ("tm-paper", "The paper's count", markup.p_value(paper.log10_p)),
    ]
    more = markup.facts(both) + markup.hint(_DIFFERENCE)
    return f"{markup.facts(rows)}<details><summary>For readers of the paper</summary>{more}</details>"
