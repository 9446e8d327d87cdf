"""How soon a listener gives its verdict, and what it costs. The rooms are simulated: no loudspeaker is involved.

    python benchmarks/listening.py --rooms DIR --voices DIR [--hour] [--message TEXT] [--strength NAME]

`--rooms` holds measured impulse responses, and `--voices` recordings of speech, which are mixed in 20 dB down.
"""

import argparse
import time
import tracemalloc
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import oaconvolve

import wm_core
from wm_core.audio import mono
from wm_core.drafts.corpus import music_prompt, speech_prompt

RATE, BLOCK = 48_000, 2400
MODELS = ("builtin-speech", "builtin-music", "builtin-lm", "builtin-music-lm")
LEAD_SECONDS, VOICES_DB = 2.0, 20


def take(model: str, index: int, key: str | None, **marking: Any) -> np.ndarray:
    """From its first sound on."""
    prompt = music_prompt(index, split="test") if "music" in model else speech_prompt(index, split="test")
    samples = mono(wm_core.generate(model, prompt, key, index, **marking).audio, RATE)
    return samples[np.argmax(np.abs(samples) > 0.01 * np.abs(samples).max()) :]


def seconds_to(key: str, message: str | None, stream: np.ndarray, lead: int) -> list[float]:
    """Until the verdict, and until the message if there is one."""
    listener, times = wm_core.Listener(key, RATE), [np.inf] * (2 if message else 1)
    listener.feed(stream[:lead])
    for start in range(lead, len(stream), BLOCK):
        found, now = listener.feed(stream[start : start + BLOCK]), listener.seconds - lead / RATE
        if found.detected:
            times[0] = min(times[0], now)
            if found.message == message:
                return [*times[:-1], now]
    return times


def delays(rooms: dict[str, np.ndarray], voices: np.ndarray, clips: int, **marking: Any) -> None:
    print(
        "Median seconds from the first marked sound to the verdict, then to any message (and how many clips got there)"
    )
    for model in MODELS:
        times: dict[str, list[list[float]]] = {}
        for index in range(clips):
            key, rng = f"listening {model} {index}", np.random.default_rng(index)
            clip, lead = take(model, index, key, **marking), round((LEAD_SECONDS + rng.random()) * RATE)
            for name, response in {"clean": None, **rooms}.items():
                stream = np.pad(clip, (lead, 0))
                if response is not None:
                    stream = oaconvolve(stream, response)[: len(stream)]
                    other = voices[rng.integers(len(voices) - len(stream)) :][: len(stream)]
                    other = oaconvolve(other, response)[: len(stream)]
                    stream += other * stream[lead:].std() / other.std() * 10 ** (-VOICES_DB / 20)
                times.setdefault(name, []).append(seconds_to(key, marking["message"], stream, lead))
        print(model)
        for name, rows in times.items():
            print(
                f"  {name}", *(f"{np.median(t):.2f} ({np.isfinite(t).sum()})" for t in np.transpose(rows)), flush=True
            )


def load(voices: np.ndarray, hour: bool) -> None:
    streams = {"unmarked": voices[: 60 * RATE]}
    streams |= {model: np.concatenate([take(model, i, "k") for i in range(6)]) for model in MODELS}
    for name, stream in streams.items():
        listener, start = wm_core.Listener("k", RATE), time.process_time()
        for at in range(0, len(stream), BLOCK):
            listener.feed(stream[at : at + BLOCK])
        print(f"Share of a core, {name}: {(time.process_time() - start) / listener.seconds:.3f}")
    if hour:
        listener, mixed, sizes = wm_core.Listener("k", RATE), np.concatenate(list(streams.values())), []
        tracemalloc.start()
        while listener.seconds < 3600:
            for at in range(0, len(mixed), 10 * BLOCK):
                listener.feed(mixed[at : at + 10 * BLOCK])
            sizes.append(round(tracemalloc.get_traced_memory()[0] / 1e6, 1))
        print(f"Megabytes held, through {listener.seconds:.0f} s: {sizes}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rooms", type=Path, required=True)
    parser.add_argument("--voices", type=Path, required=True)
    parser.add_argument("--clips", type=int, default=20)
    parser.add_argument("--hour", action="store_true", help="also follow the memory through a simulated hour")
    parser.add_argument("--message")
    parser.add_argument("--strength", default="balanced")
    arguments = parser.parse_args()

    def sounds(folder: Path) -> dict[str, np.ndarray]:
        paths = sorted(path for path in folder.rglob("*") if path.suffix in (".wav", ".flac"))
        return {path.stem: mono(wm_core.load(path), RATE) for path in paths[:100]}

    voices = np.concatenate(list(sounds(arguments.voices).values()))
    delays(sounds(arguments.rooms), voices, arguments.clips, message=arguments.message, strength=arguments.strength)
    load(voices, arguments.hour)


if __name__ == "__main__":
    main()
