"""What the seal costs and what it tells, on real recordings.

    python benchmarks/seal.py --speech DIR --music DIR [--rooms DIR] [--only PART ...] [--clips N]

The folders hold clips of 10 s, at least 25 each, and `--rooms` holds measured impulse responses. Every clip has its own
key. The detector is told the codec and the scheme, and searches speeds only where an attack changes them.
"""

import argparse
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from scipy.signal import oaconvolve

import wm_core
from wm_core import Audio, Detection, attack
from wm_core.attacks import ATTACKS, PRESETS
from wm_core.attacks.enemies import GROUP
from wm_core.audio import mono
from wm_core.evaluation.scorers import SCORERS
from wm_core.models import registry
from wm_core.models.guided.tampering import GuidedSuspect

HEADLINE = (
    *("gain=0", "smooth=3.33", "lowpass=3000", "highpass=1000", "noise=0.01", "mp3=64", "crop=0.5", "shift=0.125"),
    *("speed=1.1", "stretch=0.9", "opus=16", "lyra=6", "reverb=0.4", "crop=0.2", "reverb=1", "speed=0.75", "speed=1.5"),
    *("speed=2", "stretch=0.75", "stretch=1.5", "stretch=2", "telephone=8", "pitch=1", "echo=0.3", "mix=6"),
    *("voice-message", "social-video", "phone-call", "re-recording"),
)
MILD = ("gain=0", "crop=0.5", "mp3=64", "aac=64")
WARPS = ("speed", "stretch", "pitch")
KINDS = ("speech", "music")
TURNS_SECONDS = 9.6
"""Three turns of the clock. Clips that are cut to this are in step when they are joined, which suits a forger."""
BAND_EDGES_HZ = np.geomspace(250, 5000, 11)

folders: dict[str, Path] = {}


@cache
def sounds(kind: str) -> list[Audio]:
    clips = [wm_core.load(path) for path in sorted(folders[kind].iterdir()) if path.suffix in (".wav", ".flac")]
    return [Audio(mono(clip, clip.sample_rate), clip.sample_rate) for clip in clips]


@cache
def marked(kind: str, index: int, scheme: str = "sealed", key: str = "") -> tuple[Audio, str]:
    key = key or f"seal {kind} {index}"
    return wm_core.mark(sounds(kind)[index], key, scheme=scheme).audio, key


def found(audio: Audio, key: str, step: str = "", scheme: str = "sealed") -> Detection:
    return wm_core.detect(
        audio, key, "full" if step.startswith(WARPS) else "align", model="builtin-speech", scheme=scheme
    )


def state(result: Detection) -> str:
    return result.seal.state if result.seal else "lost"


def zimtohrli(before: Audio, after: Audio) -> float:
    return SCORERS["zimtohrli"].score(before, after) or 0.0


def evidence(clips: int) -> None:
    print("Median evidence, sealed / clock, for speech and for music, and the sealed clips' states")
    for step in (step for step in HEADLINE if step != "lyra=6" or not ATTACKS["lyra"].status()):
        row, states = [], Counter[str]()
        for kind in KINDS:
            medians = []
            for scheme in ("sealed", "clock"):
                takes = [marked(kind, index, scheme) for index in range(clips)]
                results = [
                    found(attack(audio, step, seed=i), key, step, scheme) for i, (audio, key) in enumerate(takes)
                ]
                medians.append(np.median([-result.log10_p for result in results]))
                states.update(state(result) for result in results if scheme == "sealed")
            row.append(f"{medians[0]:.1f} / {medians[1]:.1f} = {medians[0] / max(medians[1], 0.1):.2f}")
        print(f"  {step}", *row, dict(states), sep="; ", flush=True)


def quality(clips: int) -> None:
    for kind in KINDS:
        for scheme in ("sealed", "clock"):
            scores = [zimtohrli(sounds(kind)[index], marked(kind, index, scheme)[0]) for index in range(clips)]
            print(f"Zimtohrli, {kind}, {scheme}: median {np.median(scores):.3f}, mean {np.mean(scores):.3f}")


def mild(clips: int) -> None:
    for step in MILD:
        takes = [marked(kind, index) for kind in KINDS for index in range(clips)]
        results = [found(attack(audio, step, seed=i), key) for i, (audio, key) in enumerate(takes)]
        matches = np.percentile([result.seal.match for result in results if result.seal], [0, 50])
        print(step, dict(Counter(map(state, results))), f"least and median match {matches.round(2)}", flush=True)


def honest(clips: int) -> None:
    """Every room, every preset, and every other attack that runs here, at a value drawn from its whole range."""
    specs = [s for s in ATTACKS.values() if s.group not in (GROUP, "Neural codecs") and not s.status()]
    states: dict[str, Counter[str]] = defaultdict(Counter)
    for index in range(clips):
        for kind in KINDS:
            (audio, key), rng = marked(kind, index), np.random.default_rng([index, KINDS.index(kind)])
            for room in sounds("rooms") if "rooms" in folders else ():
                wet = oaconvolve(audio.samples, mono(room, audio.sample_rate))[: len(audio.samples)]
                states["rooms"][state(found(Audio(wet / np.abs(wet).max(), audio.sample_rate), key))] += 1
            for name in PRESETS:
                states[name][state(found(attack(audio, name, seed=index), key))] += 1
            for spec in specs:
                low, high = max(spec.low, spec.step) if spec.low >= 0 else spec.low, spec.high
                high = 10 if spec.name == "splice" else high
                drawn = np.exp(rng.uniform(np.log(low), np.log(high))) if low > 0 else rng.uniform(low, high)
                step = f"{spec.name}={rng.choice(spec.choices) if spec.choices else drawn}"
                states[spec.name][state(found(attack(audio, step, seed=index), key, step))] += 1
        total = sum(states.values(), Counter[str]())
        print(f"{total.total()} honest trials: {dict(total)}", flush=True)
    for name, counts in states.items():
        print(f"  {name}: {dict(counts)}")


def _forgeries(victim: Audio, clip: Audio, four: GuidedSuspect, twenty: GuidedSuspect) -> Iterator[tuple[str, Audio]]:
    """`copied_onto` is the attack `forge`, without studying its source again for each victim."""
    one = _studied(clip)
    for name, source, strength in (
        ("one clip", one, 1),
        ("one clip, bent", one, 2),
        ("one clip, bent far", one, 3),
        ("4 clips", four, 1),
        ("20 clips", twenty, 1),
        ("20 clips, bent", twenty, 2),
        ("20 clips, bent far", twenty, 3),
    ):
        yield name, source.copied_onto(victim, strength, 0)
    for decibels in (4, 8):
        levelled = _levelled(victim, clip, decibels)
        yield f"one clip, its levels within {decibels} dB", one.copied_onto(levelled, 1, 0)
    yield "one clip mixed in", attack(victim, "mix=0", other=clip)


def _studied(source: Audio) -> GuidedSuspect:
    return GuidedSuspect(registry.load_codec("builtin-speech"), source)


def _levelled(victim: Audio, source: Audio, most_db: float) -> Audio:
    """With the levels of ten bands moved toward the source's, as far as they change over time."""
    from scipy.signal import istft, stft

    rate, length = victim.sample_rate, len(victim.samples)
    (hz, _, own), (_, _, other) = (
        stft(samples, rate, nperseg=rate // 10) for samples in (victim.samples, np.resize(mono(source, rate), length))
    )
    for band in range(1, len(BAND_EDGES_HZ)):
        rows = np.digitize(hz, BAND_EDGES_HZ) == band
        wanted = np.subtract(*(10 * np.log10(np.square(abs(s[rows])).sum(axis=0) + 1e-10) for s in (other, own)))
        own[rows] *= 10 ** (np.clip(wanted - wanted.mean(), -most_db, most_db) / 20)
    return Audio(istft(own, rate, nperseg=rate // 10)[1][:length].astype(np.float32), rate)


def forgers(clips: int) -> None:
    """Five victims for each key, of the same kind as its 20 clips."""
    rows = defaultdict(list)
    for first in range(0, clips, 5):
        for kind in KINDS:
            key, order = f"forged {kind} {first}", np.roll(np.arange(len(sounds(kind))), -first).tolist()
            cut = [
                mono(marked(kind, index, key=key)[0], 12_000)[: round(12_000 * TURNS_SECONDS)] for index in order[5:25]
            ]
            sources = [_studied(Audio(np.concatenate(cut[:count]), 12_000)) for count in (4, 20)]
            for index in order[:5]:
                victim, one = sounds(kind)[index], marked(kind, order[5 + index % 20], key=key)[0]
                for name, forged in _forgeries(victim, one, *sources):
                    result = found(forged, key)
                    rows[name].append((result.seal.match if result.seal else 0, state(result), victim, forged))
        print(
            f"{sum(map(len, rows.values()))} forgeries:",
            dict(Counter(r[1] for row in rows.values() for r in row)),
            flush=True,
        )
    for name, row in rows.items():
        match, _, victim, forged = max(row, key=lambda trial: trial[0])
        print(
            f"  {name}: {dict(Counter(trial[1] for trial in row))}, median match {np.median([t[0] for t in row]):.2f},",
            f"largest {match:.2f} at Zimtohrli {zimtohrli(victim, forged):.2f};",
            f"Zimtohrli of those called intact: {[round(zimtohrli(*t[2:]), 2) for t in row if t[1] == 'intact']}",
        )


def swaps(clips: int) -> None:
    """Other speech of the same voice goes into speech and into music, and the result through MP3."""
    for seconds, count in ((1, 2 * clips), (0.7, clips // 2), (0.5, clips // 2), (0.3, clips // 2)):
        shown = Counter[str]()
        for kind, index in ((kind, index) for kind in KINDS for index in range(count)):
            audio, key = marked(kind, index % clips)
            swapped = attack(audio, f"swap={seconds}", other=sounds("speech")[index % clips - 2], seed=index)
            truth = np.flatnonzero(swapped.samples != audio.samples)[[0, -1]] / audio.sample_rate
            seal = found(attack(swapped, "mp3=64"), key).seal
            spans = [(span.start_s, span.end_s) for span in seal.altered] if seal else []
            shown[kind] += len(spans) == 1 and bool(np.abs(spans[0] - truth).max() <= 0.4)
            shown["called intact"] += bool(seal and seal.state == "intact")
        print(f"A swap of {seconds} s, shown within 0.4 s at each edge, of {count} each: {dict(shown)}", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (quality, evidence, mild, honest, forgers, swaps)}
    parser = argparse.ArgumentParser(description=__doc__)
    for name in (*KINDS, "rooms"):
        parser.add_argument(f"--{name}", type=Path, required=name in KINDS)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--clips", type=int, default=25, help="of each kind")
    arguments = parser.parse_args()
    folders.update({name: path for name, path in vars(arguments).items() if isinstance(path, Path)})
    warnings.simplefilter("ignore", wm_core.TokenmarkWarning)
    for name in arguments.only:
        parts[name](arguments.clips)


if __name__ == "__main__":
    main()
