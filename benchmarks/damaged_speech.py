"""The language model's evidence after the harshest everyday damage, without a message and with one.

    python benchmarks/damaged_speech.py --music DIR [--clips N] [STEP ...]

`--music` holds recordings, which are mixed in 6 dB down. The takes are those of `tokenmark bench`. Steps that are named
replace the usual ones, and are tried without a message.
"""

import argparse
from pathlib import Path

import numpy as np

import wm_core
from wm_core.drafts.corpus import speech_prompt
from wm_core.evaluation.clips.prompts import key_for

MODEL, MUSIC = "builtin-lm", "real music"
STEPS = ("mix=6", "phone-call", "social-video", "re-recording", "reverb=1", "lyra=6", MUSIC)


def excerpts(folder: Path, count: int) -> list[wm_core.Audio]:
    """From a third of the way into tracks that are spread evenly over the folder."""
    paths, chosen = sorted(path for path in folder.rglob("*.*") if path.is_file()), []
    for index in range(count):
        track = wm_core.load(paths[index * len(paths) // count])
        start, rate = len(track.samples) // 3, track.sample_rate
        chosen.append(wm_core.Audio(track.samples[start : start + 15 * rate].copy(), rate))
    return chosen


def table(steps: list[str], message: str | None, clips: int, music: list[wm_core.Audio]) -> None:
    found: dict[str, list[wm_core.Detection]] = {step: [] for step in steps}
    for index in range(clips):
        key = key_for(MODEL, "test", index, 0)
        take = wm_core.generate(MODEL, speech_prompt(index, split="test"), key, index, message=message)
        for step, results in found.items():
            how, other = ("mix=6", music[index]) if step == MUSIC else (step, None)
            results.append(wm_core.detect(wm_core.attack(take.audio, how, seed=index, other=other), key))
    print("With a message" if message else "Without a message")
    for step, results in found.items():
        evidence = [-result.log10_p for result in results]
        read = f", message right in {sum(result.message == message for result in results)}" if message else ""
        detected = sum(result.detected for result in results)
        print(f"  {step}: median {np.median(evidence):.1f}, least {min(evidence):.1f}, {detected} detected{read}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--music", type=Path)
    parser.add_argument("--clips", type=int, default=20)
    parser.add_argument("steps", nargs="*")
    arguments = parser.parse_args()
    steps = arguments.steps or [step for step in STEPS if arguments.music or step != MUSIC]
    music = excerpts(arguments.music, arguments.clips) if MUSIC in steps else []
    for message in [None] if arguments.steps else [None, "HELLO"]:
        table(steps, message, arguments.clips, music)


if __name__ == "__main__":
    main()
