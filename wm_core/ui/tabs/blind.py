"""The blind test. With a draft it asks whether X is A or B. Otherwise it asks which of two fresh takes is marked."""

import secrets
from dataclasses import replace
from functools import partial

import gradio as gr
import numpy as np

from wm_core.audio import Audio
from wm_core.audio.buffer import fit_length
from wm_core.errors import InputError
from wm_core.ui import engine, markup, widgets
from wm_core.ui.abx import Trials
from wm_core.ui.jobs import Job, Lane, Updates
from wm_core.ui.results import Result
from wm_core.ui.server import _links, _phones, notices
from wm_core.ui.server.host import Host
from wm_core.ui.tabs import _room
from wm_core.ui.visit import Clip, Work

_SAME_OR_NOT = "X is A or B, by a coin that only the server sees. Say which, {} times."
_WHICH = "This model's takes differ by more than the mark. So each of {} rounds has two fresh takes: one is marked."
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
                self._close = gr.Button(
                    "Close the round", variant="primary", elem_id="room-close", elem_classes="tm-once"
                )
                again = gr.Button("Start again", elem_id="abx-again")
                invite = gr.Button("Let the room vote", elem_id="room-open", elem_classes="tm-once")
            self._card = widgets.html(elem_id="room-card")
            self._score = widgets.html(elem_id="abx-score")
        self._round = widgets.unseen()
        outputs = [self._players, self._score, self._round, *self._guesses, self._close, self._card]
        lane.on([result.again.click], self._open, [], outputs, result=result, latest=True)
        lane.on([again.click], self._restart, [], outputs, result=result)
        lane.on([invite.click], partial(self._restart, room=True), [], outputs, result=result)
        lane.on([self._close.click], partial(self._answer, None), [self._round], outputs, result=result)
        for button, guess in zip(self._guesses, "AB", strict=True):
            lane.on([button.click], partial(self._answer, guess), [self._round], outputs, result=result)

    def _open(self, job: Job) -> Updates:
        work = job.work()
        if work.draft or job.host.model(work.receipt.model).traits.light:
            return self._restart(job)
        return {self._players: markup.heading("Blind test", _SLOW, 2), self._score: ""} | self._controls(
            job, work, False
        )

    def _restart(self, job: Job, room: bool = False) -> Updates:
        visit, work = job.visit, job.work()
        _links.end(visit._room.link if visit._room else None)
        visit.trials, visit._room = (Trials(rounds=_room.ROUNDS), _room.opened(work)) if room else (Trials(), None)
        visit.showing["listen"] = work.marked.path
        return self._deal(job)

    def _answer(self, guess: str | None, job: Job, round_seen: str) -> Updates:
        """An answer counts only for the round that was on screen. Otherwise that round is dealt again.

        Without a guess, the answer is the room's.
        """
        visit, room = job.visit, job.visit._room
        if not (room or visit.is_current("listen")):
            return self._restart(job)
        if room and not _links.find(room.link.token):
            raise InputError("The room's link has expired: press Start again.")
        trials, done = visit.rounds.get(str(round_seen), (None, 0))
        if trials is visit.trials and done == len(visit.trials.results) and (guess is None) == bool(room):
            if room:
                votes = room.link.close_round()
                guess = _room.majority(votes)
                room.news = _room.outcome(done + 1, _words(room.work).format(visit.trials.hidden), votes)
            if visit.rounds.pop(str(round_seen), None):  # Of two answers at once, one counts.
                visit.trials.answer(guess or "")
        return self._deal(job)

    def _deal(self, job: Job) -> Updates:
        visit, room, name = job.visit, job.visit._room, secrets.token_hex(8)
        work = room.work if room else job.work()
        trials, clips, updates = visit.trials, {}, Updates()
        if not trials.finished:
            hidden, done = trials.hidden, len(trials.results)
            clips = _with_x(job, work, work.draft, hidden) if work.draft else _fresh(job, work, hidden)
            visit.rounds = {name: (trials, done)}
            text = markup.heading("Blind test", (_SAME_OR_NOT if work.draft else _WHICH).format(trials.rounds), 2)
            updates = {self._players: text + markup.deck(_players(work, clips), "tm-blind"), self._round: name}
        updates[self._score] = score(trials)
        if room:
            job.clips.clear()  # A new take does not put the room's vote out of date.
            _room.deal(room, trials, clips, _words(work))
            news = markup.heading(room.news) if room.news else ""
            updates[self._score] = news + score(trials) + _room.ONE_TRIAL + markup.subject(work)
        return updates | self._controls(job, work, not trials.finished)

    def _controls(self, job: Job, work: Work, open_: bool) -> Updates:
        link, words = job.visit._room.link if job.visit._room else None, _words(work)
        guesses = zip(self._guesses, "AB", strict=True)
        return {button: gr.update(value=words.format(x), interactive=open_) for button, x in guesses} | {
            self._close: gr.update(interactive=open_),
            self._card: _phones.card(link, job.visit._address) + _room.TALLY * open_ if link else "",
        }


def _words(work: Work) -> str:
    return "X is {}" if work.draft else "{} is marked"


def _players(work: Work, clips: dict[str, Clip]) -> list[str]:
    known = {"A": ("marked", "Marked"), "B": ("draft", markup.name_of(work, "draft"))} if work.draft else {}
    unknown = ("mystery", "A or B?" if work.draft else "Marked?")
    return [markup.player(clip, *known.get(name, unknown), name, blind=True) for name, clip in clips.items()]


def _with_x(job: Job, work: Work, draft: Clip, hidden: str) -> dict[str, Clip]:
    mystery = disguised(work.marked, draft, hidden)
    job.visit.replace("mystery", mystery)
    return {"A": work.marked, "B": draft, "X": mystery}


def _fresh(job: Job, work: Work, hidden: str) -> dict[str, Clip]:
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
    return dict(zip("AB", clips, strict=True))


def disguised(a: Clip, b: Clip, hidden: str) -> Clip:
    """A or B with a new address, one length for both, and fresh noise at -114 dB so that its bytes match neither."""
    audio = (a if hidden == "A" else b).audio()
    samples = fit_length(audio.samples, round(max(a.seconds, b.seconds) * audio.sample_rate))
    noise = np.random.default_rng().standard_normal(samples.shape, np.float32) * np.float32(_DITHER)
    return Clip.keep(Audio(np.clip(samples + noise, -1, 1), audio.sample_rate), "x")


def score(trials: Trials) -> str:
    done, right = len(trials.results), sum(trials.results)
    marks = ['<li data-right="true">&check;</li>' if hit else "<li>&times;</li>" for hit in trials.results]
    marks += ['<li class="tm-open"></li>'] * (trials.rounds - done)
    if not done:
        headline, text = f"Round 1 of {trials.rounds}", "Headphones help. Take as long as you like."
    else:
        headline = f"{right} of {done} right, p = {trials.p:.2g}"
        text = f"p is the chance of doing as well by guessing. It counts once all {trials.rounds} rounds are done."
    if trials.finished:
        heard = trials.p <= _SIGNIFICANT
        text = "You can tell them apart: guessing rarely does so well." if heard else "Guessing could do as well."
    return f'<div class="tm-score" role="status"><ol>{"".join(marks)}</ol><h3>{headline}</h3><p>{text}</p></div>'
