"""The blind test. With a draft it asks whether X is A or B. Otherwise it asks which of two fresh takes is marked."""

import secrets
from dataclasses import replace
from functools import partial

import gradio as gr
import numpy as np

from wm_core.audio import Audio
from wm_core.audio.buffer import fit_length
from wm_core.ui import engine, markup, widgets
from wm_core.ui.abx import ROUNDS, Trials
from wm_core.ui.jobs import Job, Lane, Updates
from wm_core.ui.results import Result
from wm_core.ui.server import notices
from wm_core.ui.server.host import Host
from wm_core.ui.visit import Clip, Work

_SAME_OR_NOT = f"X is A or B, by a coin that only the server sees. Say which, {ROUNDS} times."
_WHICH = (
    f"This model never says a thing the same way twice. So each of {ROUNDS} rounds has two fresh takes: one is marked."
)
_SLOW = "Each round generates two fresh takes, which this model is slow at. Press Start again to begin."
_SIGNIFICANT = 0.05
_DITHER = 2.0**-19
_MOST_SECONDS = 12


class BlindTest:
    def __init__(self, host: Host, visit: gr.State) -> None:
        lane = Lane("blind", host, visit)
        with Result("blind", follows=True, again="Start again") as result:
            self._players = widgets.html(elem_id="abx-players")
            with gr.Row(elem_classes="tm-actions"):
                self._guesses = [
                    gr.Button(f"X is {x}", variant="primary", elem_id=f"abx-{x}", elem_classes="tm-once") for x in "AB"
                ]
                again = gr.Button("Start again", elem_id="abx-again")
            self._score = widgets.html(elem_id="abx-score")
        self._round = widgets.unseen()
        outputs = [self._players, self._score, self._round, *self._guesses]
        lane.on([result.again.click], self._open, [], outputs, result=result, latest=True)
        lane.on([again.click], self._restart, [], outputs, result=result)
        for button, guess in zip(self._guesses, "AB", strict=True):
            lane.on([button.click], partial(self._answer, guess), [self._round], outputs, result=result)

    def _open(self, job: Job) -> Updates:
        work = job.work()
        if work.draft or job.host.model(work.receipt.model).traits.light:
            return self._restart(job)
        return {self._players: markup.heading("Blind test", _SLOW, 2), self._score: ""} | self._buttons(work, False)

    def _restart(self, job: Job) -> Updates:
        job.visit.trials, job.visit.showing["listen"] = Trials(), job.work().marked.path
        return self._deal(job)

    def _answer(self, guess: str, job: Job, round_seen: str) -> Updates:
        """An answer counts only for the round that was on screen. Otherwise that round is dealt again."""
        visit = job.visit
        if not visit.is_current("listen"):
            return self._restart(job)
        trials, done = visit.rounds.pop(str(round_seen), (None, 0))
        if trials is visit.trials and done == len(visit.trials.results):
            visit.trials.answer(guess)
        return self._deal(job)

    def _deal(self, job: Job) -> Updates:
        work, trials, name = job.work(), job.visit.trials, secrets.token_hex(8)
        updates: Updates = {self._score: score(trials)} | self._buttons(work, not trials.finished)
        if trials.finished:
            return updates
        hidden, done = trials.hidden, len(trials.results)
        players = _with_x(job, work, work.draft, hidden) if work.draft else _fresh(job, work, hidden)
        job.visit.rounds = {name: (trials, done)}
        text = markup.heading("Blind test", _SAME_OR_NOT if work.draft else _WHICH, 2)
        return updates | {self._players: text + markup.deck(players, "tm-blind"), self._round: name}

    def _buttons(self, work: Work, open_: bool) -> Updates:
        words = "X is {}" if work.draft else "{} is marked"
        return {
            b: gr.update(value=words.format(x), interactive=open_) for b, x in zip(self._guesses, "AB", strict=True)
        }


def _with_x(job: Job, work: Work, draft: Clip, hidden: str) -> list[str]:
    mystery = disguised(work.marked, draft, hidden)
    job.visit.replace("mystery", mystery)
    return [
        markup.player(work.marked, "marked", "Marked", "A", blind=True),
        markup.player(draft, "draft", markup.name_of(work, "draft"), "B", blind=True),
        markup.player(mystery, "mystery", "A or B?", "X", blind=True),
    ]


def _fresh(job: Job, work: Work, hidden: str) -> list[str]:
    """A is always made first, and each has a seed that nobody knows."""
    order = replace(
        work.order, seconds=min(work.order.seconds or _MOST_SECONDS, _MOST_SECONDS, work.marked.seconds + 1)
    )
    orders = [replace(order, seed=secrets.randbits(32), key=order.key if x == hidden else None) for x in "AB"]
    with notices.collected([]):
        takes = engine.takes(job.host, orders, job.progress)
    clips = [Clip.keep(take.audio, name) for name, take in zip("ab", takes, strict=True)]
    for slot, clip in zip(("mystery", "foil"), clips, strict=True):
        job.visit.replace(slot, clip)
    return [markup.player(clip, "mystery", "Marked?", x, blind=True) for x, clip in zip("AB", clips, strict=True)]


def disguised(a: Clip, b: Clip, hidden: str) -> Clip:
    """A or B with a new address, one length for both, and fresh noise at -114 dB so that its bytes match neither."""
    audio = (a if hidden == "A" else b).audio()
    samples = fit_length(audio.samples, round(max(a.seconds, b.seconds) * audio.sample_rate))
    noise = np.random.default_rng().standard_normal(samples.shape, np.float32) * np.float32(_DITHER)
    return Clip.keep(Audio(np.clip(samples + noise, -1, 1), audio.sample_rate), "x")


def score(trials: Trials) -> str:
    done, right = len(trials.results), sum(trials.results)
    marks = ['<li data-right="true">&check;</li>' if hit else "<li>&times;</li>" for hit in trials.results]
    marks += ['<li class="tm-open"></li>'] * (ROUNDS - done)
    if not done:
        headline, text = f"Round 1 of {ROUNDS}", "Headphones help. Take as long as you like."
    else:
        headline = f"{right} of {done} right, p = {trials.p:.2g}"
        text = f"p is the chance of doing as well by guessing. It counts once all {ROUNDS} rounds are done."
    if trials.finished:
        heard = trials.p <= _SIGNIFICANT
        text = "You can tell them apart: guessing rarely does so well." if heard else "Guessing could do as well."
    return f'<div class="tm-score" role="status"><ol>{"".join(marks)}</ol><h3>{headline}</h3><p>{text}</p></div>'
