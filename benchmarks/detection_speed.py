"""How long `detect` takes beside Perth, on real recordings and with nothing named but the key.

python benchmarks/detection_speed.py --speech speech/ --music music/
"""

import argparse
import time
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

from wm_core import Audio, detect, generate, mark
from wm_core.audio import mono
from wm_core.drafts.corpus import music_prompt, speech_prompt
from wm_core.evaluation.clips.recordings import piece
from wm_core.evaluation.peers import perth

SECONDS, PAUSE_SECONDS = 10, 0.15
"""The pause lets the last job's idle threads stop spinning, which would slow the next one and count as its time."""


def timed(job, *arguments) -> tuple[float, float]:
    time.sleep(PAUSE_SECONDS)
    start = time.perf_counter(), time.process_time()
    job(*arguments)
    return time.perf_counter() - start[0], time.process_time() - start[1]


def marked(audio: Audio, key: str) -> None:
    assert detect(audio, key).segments


def one_kind(folder: Path, model: str, clips: int) -> None:
    """Every clip has new keys, and the jobs take turns. The first clip only warms them."""
    times = defaultdict(list)
    for index in range(clips + 1):
        clip, key = piece(folder, index, clips + 1, SECONDS), f"speed {index}"
        if not clip.samples.any():  # Silence takes no mark.
            continue
        prompt = speech_prompt(index, 12, split="test") if model == "builtin-lm" else music_prompt(index, split="test")
        take = generate(model, prompt, key, index, SECONDS).audio
        jobs = {
            "Perth": (perth.score, clip),
            "unmarked, full search": (detect, clip, key),
            "unmarked, alignment only": (detect, clip, key, "align"),
            "unmarked, ten keys": (detect, clip, [f"{key} {other}" for other in range(10)]),
            "marked": (marked, mark(clip, key).audio, key),
            "sealed": (marked, mark(clip, key, scheme="sealed").audio, key),
            model: (detect, take, key),
        }
        for name, job in jobs.items():
            times[name].append(timed(*job))
    medians = {name: np.median(values[1:], axis=0) for name, values in times.items()}
    for name, (wall, cpu) in medians.items():
        against = "unmarked, full search" if "ten" in name else "Perth"
        ratios = medians[name] / medians[against]
        print(f"  {name:26} {1e3 * wall:5.0f} ms, CPU {1e3 * cpu:5.0f}   {ratios[0]:.2f}, {ratios[1]:.2f} of {against}")


def growth(folder: Path) -> None:
    """Ten minutes of different pieces, against the mean of its ten minutes."""
    minutes = np.split(
        np.concatenate([np.resize(mono(piece(folder, i, 60, 10), 16_000), 160_000) for i in range(60)]), 10
    )
    whole, one, ten = Audio(np.concatenate(minutes), 16_000), [], []
    for key in ("one", "two", "three"):
        one.append(np.mean([timed(detect, Audio(minute, 16_000), key) for minute in minutes], axis=0))
        ten.append(timed(detect, whole, key))
    one, ten = np.median(one, axis=0), np.median(ten, axis=0)
    print(
        f"  ten unmarked minutes {ten[0]:.2f} s, CPU {ten[1]:.2f}   {ten[0] / one[0]:.1f}, {ten[1] / one[1]:.1f} of one"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speech", type=Path, required=True)
    parser.add_argument("--music", type=Path, required=True)
    parser.add_argument("--clips", type=int, default=21)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for folder, model in ((given.speech, "builtin-lm"), (given.music, "builtin-music-lm")):
        print(folder.name)
        one_kind(folder, model, given.clips)
        growth(folder)


if __name__ == "__main__":
    main()
