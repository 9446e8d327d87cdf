"""The room's part in the blind test.

Everyone hears the same clips, so a round is one trial however many vote: its majority is the room's answer, and a tie
counts as wrong. A room that hears nothing is then right at most half of the time, even if its voters confer.
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from wm_core.audio import Audio
from wm_core.ui import markup
from wm_core.ui.abx import Trials
from wm_core.ui.server import _links, scratch
from wm_core.ui.visit import Clip, Work, _Room

ROUNDS = 5
"""The fewest in which a room can reach p = 0.05."""
_SECONDS = 12
TALLY = (
    '<div class="tm-tally" role="status" aria-label="Votes so far">'
    + "".join(f'<p data-choice="{x}"><span>{x}</span><b>0</b></p>' for x in "AB")
    + "</div>"
)
ONE_TRIAL = markup.hint("Everyone hears the same clips, so each round counts once, by its majority. A tie is wrong.")


def opened(work: Work) -> _Room:
    """Only the start of a long clip is played, since every phone fetches it."""

    def start(clip: Clip) -> Clip:
        audio = clip.audio()
        return Clip.keep(Audio(audio.samples[: _SECONDS * audio.sample_rate], audio.sample_rate), clip.path.stem)

    return _Room(_links.open_link(), replace(work, marked=start(work.marked), draft=work.draft and start(work.draft)))


def majority(votes: Counter[str]) -> str:
    return "" if votes["A"] == votes["B"] else max("AB", key=lambda x: votes[x])


def outcome(number: int, answer: str, votes: Counter[str]) -> str:
    return f"Round {number}: {answer}. The room gave {votes['A']} to A and {votes['B']} to B."


def deal(room: _Room, trials: Trials, clips: dict[str, Clip], words: str) -> None:
    """Show the open round to the phones, or the result if there is none. `words` make a button of "A" or "B"."""
    link, news = room.link, room.news
    if trials.finished:
        title = f"The room got {sum(trials.results)} of {trials.rounds} right"
        link.show(title, f"{news} Guessing does as well with a chance of at most {trials.p:.2g}.", {}, {})
        return
    question = "Is X the same as A, or as B?" if "X" in clips else "Which of the two is marked?"
    files = {name: _light(clip) for name, clip in clips.items()}
    title = f"Round {len(trials.results) + 1} of {trials.rounds}"
    link.show(title, f"{news} Now: {question}" if news else question, files, {x: words.format(x) for x in "AB"})


def _light(clip: Clip) -> Path:
    """A clip in 16 bits. It stays uncompressed, so that its size tells nothing of what it is."""
    audio, path = clip.audio(), scratch.new_path("round.wav")
    soundfile.write(path, np.clip(audio.samples, -1, 1), audio.sample_rate, "PCM_16")
    return path
