"""What marking piece by piece costs against marking the whole: as a stream, and as sentences that are then joined.

python benchmarks/streaming.py --audio DIR [--only PART ...] [--clips N]

The folder holds clips of about 10 s. `hour` follows the memory through a simulated hour, and runs only if it is named.
"""

import argparse
import resource
import time
import warnings
from pathlib import Path

import numpy as np

import wm_core
from wm_core import Audio
from wm_core.evaluation.scorers import SCORERS


def evidence(audio: Audio, key: str, *steps: str) -> float:
    return -wm_core.detect(wm_core.attack(audio, *steps), key, "align").log10_p


def stream(clips: list[Audio]) -> None:
    conditions = ("gain=0", "gsm", "reverb=0.4")
    for scheme in ("clock", "sealed"):
        shares, scores, work, intact = [], [], 0.0, 0
        for index, clip in enumerate(clips):
            key, rate, start = f"stream {index}", clip.sample_rate, time.process_time()
            marker = wm_core.StreamMarker(key, rate, scheme=scheme)
            blocks = np.split(clip.samples, range(0, len(clip.samples), rate // 50)[1:])
            pieces = [marker.feed(block) for block in blocks]
            work += time.process_time() - start
            both = Audio(np.concatenate([*pieces, marker.flush()]), rate), wm_core.mark(clip, key, scheme=scheme).audio
            shares.append([evidence(both[0], key, step) / evidence(both[1], key, step) for step in conditions])
            scores.append([SCORERS["zimtohrli"].score(clip, audio) for audio in both])
            intact += getattr(wm_core.detect(both[0], key, "align").seal, "state", None) == "intact"
        print(
            f"{scheme}: median share of the whole's evidence under {conditions}: {np.median(shares, axis=0).round(2)},",
            f"mean Zimtohrli of stream and whole {np.mean(scores, axis=0).round(3)}, {intact} intact,",
            f"share of a core {work / sum(clip.seconds for clip in clips):.3f}",
        )


def joined(clips: list[Audio]) -> None:
    """Pieces of 1.5 to 2.5 s, each marked by itself."""
    shares = []
    for index, clip in enumerate(clips):
        key, rate = f"joined {index}", clip.sample_rate
        ends = (np.cumsum(np.random.default_rng(index).uniform(1.5, 2.5, 99)) * rate).astype(int)
        pieces = np.split(clip.samples, ends[ends < len(clip.samples) - 1.5 * rate])
        one_by_one = Audio(np.concatenate([wm_core.mark(Audio(p, rate), key).audio.samples for p in pieces]), rate)
        whole = wm_core.mark(clip, key).audio
        shares.append([evidence(one_by_one, key, step) / evidence(whole, key, step) for step in ("gain=0", "gsm")])
    print(f"Share of the whole's evidence, clean and after GSM: median {np.median(shares, axis=0).round(2)},", end=" ")
    print(f"least {np.min(shares, axis=0).round(2)}")


def hour(clips: list[Audio]) -> None:
    marker = wm_core.StreamMarker("k", clips[0].sample_rate, scheme="sealed", message="HELLO")
    for minutes in range(10, 70, 10):
        for _ in range(round(600 / clips[0].seconds)):
            marker.feed(clips[0].samples)
        print(
            f"Peak memory after {minutes} minutes: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss} kB", flush=True
        )


def main() -> None:
    parts = {part.__name__: part for part in (stream, joined, hour)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--audio", type=Path, required=True)
    parser.add_argument("--only", nargs="+", choices=parts, default=["stream", "joined"])
    parser.add_argument("--clips", type=int, default=10)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wm_core.TokenmarkWarning)
    clips = [wm_core.load(path) for path in sorted(arguments.audio.iterdir())[: arguments.clips]]
    for name in arguments.only:
        parts[name](clips)


if __name__ == "__main__":
    main()
