"""What is particular to `builtin-music-lm`. Its evidence after attacks comes from `tokenmark bench`.

    python benchmarks/music.py notes      # does the mark change the music? 100 pieces
    python benchmarks/music.py clusters   # clusters against plain tokens, at the same cost to the model
    python benchmarks/music.py lengths    # how long a piece must be for its mark, and for a message
    python benchmarks/music.py null --audio music/   # false alarms on unmarked takes and on recordings

The prompts are the corpus's test half, and each has its own key.
"""

import argparse
import warnings
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import wm_core
from wm_core.drafts.corpus import Split, music_prompt
from wm_core.drafts.music.form import Bar
from wm_core.drafts.music.reading import interpret
from wm_core.drafts.music.score import write_score
from wm_core.drafts.music.theory import MAJOR, MINOR
from wm_core.evaluation.clips import recordings
from wm_core.evaluation.measures._comparison import Comparison
from wm_core.models import registry
from wm_core.models.music import _notes as notes
from wm_core.models.music._arrangement import arrange
from wm_core.models.reencoding import open_reader
from wm_core.settings import Settings
from wm_core.watermark import Key, Watermarker, search

MODEL, SECONDS = "builtin-music-lm", 15
NULL_KEYS = 40


class Piece(NamedTuple):
    """Each pitched part as (beat, MIDI number) pairs, the tune first."""

    parts: list[list[tuple[float, int]]]
    bars: list[Bar]
    scale: set[int]


def marker_for(index: int) -> Watermarker:
    settings, codec = Settings.resolve(registry.MODELS[MODEL]), registry.load_codec(MODEL)
    return settings.marker(Key(f"music {index}"), codec, settings.maps(codec)[0])


def scale_of(tonic: int, minor: bool) -> set[int]:
    return {(tonic + step) % 12 for step in (MINOR if minor else MAJOR)}


def by_model(prompt: str, index: int, marker: Watermarker | None) -> Piece:
    plan = arrange(prompt, SECONDS, index)
    tokens = registry.load_generator(MODEL).write(plan, marker, index)[0].tolist()
    parts = [[(f / 4, notes.pitch_of(c, t)) for f, t in enumerate(tokens[c]) if t] for c in range(notes.PITCHED)]
    return Piece(parts, plan.bars, scale_of(plan.tonic, plan.reading.minor))


def by_composer(prompt: str, index: int) -> Piece:
    reading, band = interpret(prompt)
    score, parts = write_score(reading, band, SECONDS, index), defaultdict(list)
    for part, written in score.written.items():
        if part.role != "drums":
            parts["melody" if part.role == "answer" else part.role] += [(n.start, n.pitch) for n in written]
    return Piece([sorted(part) for part in parts.values()], score.bars, scale_of(score.tonic, reading.minor))


def measures(piece: Piece) -> dict[str, list[float]]:
    """A value for each note, or for each piece."""

    def on_beats(part: list[tuple[float, int]]) -> list[float]:
        placed = [(next(b for b in piece.bars[::-1] if b.start <= at), at, key) for at, key in part if at % 1 == 0]
        return [100 * (key % 12 in bar.chord_at(at - bar.start).tones) for bar, at, key in placed]

    every, tune = [note for part in piece.parts for note in part], piece.parts[0]
    moves = np.diff(tune, axis=0)
    runs = [tuple((moves[i : i + 3] * [4, 1]).round().ravel()) for i in range(len(moves) - 2)]
    rhythms = [tuple(at - b.start for at, _ in tune if b.start <= at < b.start + b.beats) for b in piece.bars[:-1]]
    return {
        "Chord tones on the beat, tune, %": on_beats(tune),
        "Chord tones on the beat, all parts, %": on_beats(every),
        "Notes in key, %": [100 * (key % 12 in piece.scale) for _, key in every],
        "Pitched notes a second": [len(every) / SECONDS],
        "The tune's notes a second": [len(tune) / SECONDS],
        "The tune's mean step, semitones": np.abs(moves[:, 1]).tolist(),
        "Runs of four notes in the tune that recur, %": [100 * (runs.count(run) > 1) for run in runs],
        "Bars of the tune whose rhythm recurs, %": [100 * (rhythms.count(each) > 1) for each in rhythms],
    }


def compare_notes(split: Split, count: int) -> None:
    rows: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for index in range(count):
        prompt = music_prompt(index, split=split)
        pieces = {
            "marked": by_model(prompt, index, marker_for(index)),
            "unmarked": by_model(prompt, index, None),
            "composer": by_composer(prompt, index),
        }
        for who, piece in pieces.items():
            for name, values in measures(piece).items():
                rows[name][who] += values
    for name, row in rows.items():
        print(f"{name}:", ", ".join(f"{who} {np.mean(values):.1f}" for who, values in row.items()))


def compare_clusters(split: Split, count: int) -> None:
    rows = defaultdict(list)
    for index in range(count):
        comparison = Comparison(MODEL, music_prompt(index, split=split), f"music {index}", seed=index)
        for scheme in ("clock", "h0", "h1", "h2"):
            rows[f"{scheme}, clusters"].append(comparison.trial(scheme, True))
            rows[f"{scheme}, plain tokens"].append(comparison.trial(scheme, False))
        rows["clock, plain tokens and no map"].append(comparison.trial_with("clock", None))
    for name, trials in rows.items():
        medians = np.median([(-t.found.log10_p, t.match_rate, t.delta, t.cost) for t in trials], axis=0)
        print("{}: evidence {:.1f}, match rate {:.2f}, delta {:.1f}, {:.2f} nats a note".format(name, *medians))


def lengths(split: Split, count: int) -> None:
    for seconds, message in [*((s, None) for s in (5, 10)), *((s, "HELLO") for s in (10, 15, 20, 30, 45))]:
        outcomes = []
        for index in range(count):
            key = f"music {index}"
            take = wm_core.generate(MODEL, music_prompt(index, split=split), key, index, seconds, message=message)
            found = wm_core.detect(take.audio, key)
            lost = not found.detected or found.message != message
            outcomes.append((found.detected, not lost, bool(take.warnings), lost and not take.warnings))
        print(
            "{} s, message {}: of {}, {} detected, {} whole, {} warned of, {} lost without a warning".format(
                seconds, message, count, *np.sum(outcomes, axis=0)
            ),
            flush=True,
        )


def null(split: Split, count: int, folder: Path | None = None) -> None:
    """The full search on this codec alone, so that its p-values do not hide behind the price of the others."""
    settings, codec = Settings.resolve(registry.MODELS[MODEL]), registry.load_codec(MODEL)
    clips = {"Unmarked takes": lambda i: wm_core.generate(MODEL, music_prompt(i, split=split), seed=i).audio}
    if folder:
        clips["Recordings"] = lambda i: recordings.piece(folder, i, count, SECONDS)
    for name, clip in clips.items():
        found = []
        for index in range(count):
            reader = open_reader(codec, clip(index))
            testers = (
                settings.tester(Key(f"null {index} {k}"), codec, settings.maps(codec)[0]) for k in range(NULL_KEYS)
            )
            found += [-search.detect(reader, [tester]).log10_p for tester in testers]
        shares = ", ".join(f"{np.mean(np.array(found) >= level):.2%} reach {level}" for level in (1, 2, 6))
        print(f"{name}: {len(found)} trials, {shares}; the largest is {max(found):.1f}", flush=True)


def main() -> None:
    counts = {"notes": 100, "clusters": 20, "lengths": 20, "null": 30}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=counts)
    parser.add_argument("--audio", type=Path, help="a folder of unmarked music")
    parser.add_argument("--clips", type=int)
    parser.add_argument("--split", choices=("test", "fit"), default="test", help="tune on fit")
    arguments = parser.parse_args()
    parts = {"notes": compare_notes, "clusters": compare_clusters, "lengths": lengths}
    run = parts.get(arguments.part, partial(null, folder=arguments.audio))
    warnings.simplefilter("ignore", wm_core.TokenmarkWarning)
    run(arguments.split, arguments.clips or counts[arguments.part])


if __name__ == "__main__":
    main()
