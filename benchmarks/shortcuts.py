"""What the search's shortcuts miss: weak, damaged and warped clips of every model, searched with and without them.

python benchmarks/shortcuts.py --speech speech/ --music music/
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import wm_core
from wm_core.attacks import PRESETS
from wm_core.audio import Audio, mono
from wm_core.drafts.corpus import music_prompt, speech_prompt
from wm_core.evaluation.clips.recordings import piece

RATE, EDITS_A_TAKE, WEAK = 16_000, 8, 20
KINDS = ("real speech", "real music", "builtin-lm", "builtin-music-lm")
SCHEMES = (*["clock"] * 6, *["sealed"] * 4, "h0", "h1", "h2", "base")
DAMAGE = {
    "snr": (3, 20), "reverb": (0.2, 1.2), "mix": (0, 12), "opus": (6, 16), "echo": (0.02, 0.5), "clip": (8, 25),
    "lowpass": (1200, 3000), "highpass": (500, 1500), "smooth": (1, 6), "eq": (6, 18),
}  # fmt: skip


def trials(index: int, speech: Path, music: Path, takes: int, split: str) -> Iterator[tuple[str, str, str, Audio]]:
    """Kind, warp, key and clip, for each edit of one take."""
    rng, kind, key = np.random.default_rng([index, split == "test"]), KINDS[index % 4], f"{split} {index}"
    scheme = str(rng.choice(SCHEMES))
    message = "HELLO" if scheme in ("clock", "sealed") and rng.random() < 0.3 else None
    if kind in KINDS[:2]:
        recording = piece(speech if kind == KINDS[0] else music, index, takes, 10)
        take = wm_core.mark(Audio(mono(recording, RATE), RATE), key, scheme=scheme, message=message)
    else:
        prompt = (speech_prompt if kind == "builtin-lm" else music_prompt)(index, split=split)
        take = wm_core.generate(kind, prompt, key, index, scheme=scheme.replace("sealed", "clock"), message=message)
    for _ in range(EDITS_A_TAKE):
        factor = max(2 ** (rng.uniform(-1, 1) * rng.random() ** 0.5), 0.55)
        warps = ["gain=0", f"speed={factor:.4f}", f"stretch={factor:.4f}", f"pitch={rng.uniform(-4, 4):.2f}"]
        warp = warps[rng.choice(4, p=(0.3, 0.3, 0.25, 0.15)) if scheme in ("clock", "sealed") else 0]
        steps = [f"crop={rng.uniform(0.25, 1):.2f}", warp]
        if rng.random() < 0.25:
            steps += [*PRESETS.values(), ("gsm",)][rng.integers(len(PRESETS) + 1)]
        else:
            steps += [
                f"{name}={rng.uniform(*DAMAGE[name]):.{0 if name == 'opus' else 2}f}"
                for name in rng.choice(list(DAMAGE), rng.choice([1, 1, 2]), replace=False)
            ]
        steps += ["splice=15"] if rng.random() < 0.1 else []
        clip = wm_core.attack(Audio(mono(take.audio, RATE), RATE), *steps, seed=int(rng.integers(2**31)))
        yield kind, warp.partition("=")[0].replace("gain", "no warp"), key, clip


def searched(index: int, speech: Path, music: Path, takes: int, split: str) -> list[tuple[str, str, float, bool]]:
    """For the clips that are found without the shortcuts: the evidence, and whether they are found with them."""
    warnings.simplefilter("ignore")
    return [
        (kind, warp, -found.log10_p, wm_core.detect(clip, key).detected)
        for kind, warp, key, clip in trials(index, speech, music, takes, split)
        if (found := wm_core.detect(clip, key, shortcuts=False)).detected
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speech", type=Path, required=True)
    parser.add_argument("--music", type=Path, required=True)
    parser.add_argument("--takes", type=int, default=280)
    parser.add_argument("--split", choices=("fit", "test"), default="test", help="fit is for tuning")
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    jobs = (delayed(searched)(i, given.speech, given.music, given.takes, given.split) for i in range(given.takes))
    groups, every = defaultdict(list), []
    for kind, warp, evidence, kept in (row for rows in Parallel(given.jobs)(jobs) for row in rows):
        every.append(evidence)
        for name in ("all", kind, warp, *[f"evidence under {WEAK}"] * (evidence < WEAK)):
            groups[name].append(kept)
    print(f"{given.takes * EDITS_A_TAKE} clips; the median evidence of those found is {np.median(every):.1f}")
    for name, kept in sorted(groups.items()):
        print(f"{name:20} {sum(kept):5} of {len(kept):5} are still found ({np.mean(kept):.1%})")


if __name__ == "__main__":
    main()
