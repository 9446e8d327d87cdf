"""Many visitors at once on loopback: python benchmarks/load.py [--visitors 20] [--requests 200] [--rounds 5]

Each visitor has a key, a prompt and a seed of their own. Every clip that comes back is compared, sample by sample, with
what the engine gives for that visitor in this process, alone. The exit status is 1 if any answer was wrong.
"""

import argparse
import json
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from gradio_client import Client, handle_file
from gradio_client.exceptions import AppError
from serving import serve
from threadpoolctl import threadpool_limits

import wm_core
from wm_core.drafts.corpus import music_prompt, speech_prompt

STEPS = "crop=0.8 eq=3 snr=25 mp3=64"


class Visitor:
    def __init__(self, number: int, folder: Path) -> None:
        self.number, self.key, self.folder = number, f"key of visitor {number}", folder / str(number)
        self.model, prompts = (("builtin-speech", speech_prompt), ("builtin-music", music_prompt))[number % 2]
        self.prompt = prompts(number, split="test")
        self.folder.mkdir()
        self.marked, self.worn, self.junk = (self.folder / name for name in ("marked.wav", "worn.wav", "junk.wav"))
        wm_core.save(wm_core.generate(self.model, self.prompt, self.key, number).audio, self.marked)
        wm_core.save(wm_core.attack(wm_core.load(self.marked), *STEPS.split(), seed=number), self.worn)
        self.junk.write_text(f"This is not audio, visitor {number}.")
        self.requests = [
            *(self.generate, self.attack, self.detect, self.bad_file, self.detect_with_another_key),
            *(self.generate, self.bad_prompt, self.attack, self.detect, self.bad_attack),
        ]

    def run(self, client: Client, count: int) -> list[tuple[str, float, bool]]:
        """The name of each request, its seconds, and whether the answer was right."""
        results = []
        for index in range(count):
            request, started = self.requests[(index + self.number) % len(self.requests)], time.perf_counter()
            try:
                right = request(client)
            except Exception as error:
                print(f"{request.__name__}: {error!r}", file=sys.stderr)
                right = False
            results.append((request.__name__, time.perf_counter() - started, right))
        return results

    def generate(self, client: Client) -> bool:
        path, receipt = client.predict(self.prompt, self.key, self.model, self.number, api_name="/generate")
        return same(path, self.marked) and receipt["prompt"] == self.prompt and self.key not in json.dumps(receipt)

    def attack(self, client: Client) -> bool:
        return same(client.predict(handle_file(self.marked), STEPS, self.number, api_name="/attack")[0], self.worn)

    def detect(self, client: Client) -> bool:
        found = client.predict(handle_file(self.worn), self.key, api_name="/detect")
        return found["detected"] and abs(found["seconds"] - wm_core.load(self.worn).seconds) < 0.01

    def detect_with_another_key(self, client: Client) -> bool:
        key = f"key of visitor {self.number + 1}"
        return not client.predict(handle_file(self.marked), key, api_name="/detect")["detected"]

    def bad_file(self, client: Client) -> bool:
        return refused("is not audio", client, handle_file(self.junk), self.key, api_name="/detect")

    def bad_prompt(self, client: Client) -> bool:
        return refused("prompt is empty", client, "  ", self.key, api_name="/generate")

    def bad_attack(self, client: Client) -> bool:
        return refused(
            f"melt{self.number}'", client, handle_file(self.marked), f"melt{self.number}", api_name="/attack"
        )


def same(first: str, second: Path) -> bool:
    return np.array_equal(wm_core.load(first).samples, wm_core.load(second).samples)


def refused(words: str, client: Client, *values: object, api_name: str) -> bool:
    try:
        client.predict(*values, api_name=api_name)
    except AppError as error:
        return words in str(error)
    return False


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("visitors", 20), ("requests", 200), ("rounds", 5)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    threadpool_limits(1, user_api="blas")  # As in the server, since the number of threads changes the rounding.
    each, wrong = options.requests // options.visitors, 0
    with tempfile.TemporaryDirectory() as folder, serve() as server, ThreadPoolExecutor(options.visitors) as pool:
        visitors = [Visitor(number, Path(folder)) for number in range(options.visitors)]
        clients = [
            Client(server.url, verbose=False, download_files=v.folder, analytics_enabled=False) for v in visitors
        ]
        print(f"Before the visitors: {server.megabytes():.0f} MB resident", flush=True)
        for number in range(options.rounds):
            started = time.perf_counter()
            visits = pool.map(Visitor.run, visitors, clients, [each] * len(visitors))
            results = [result for visit in visits for result in visit]
            failed = [name for name, _, right in results if not right]
            middle, slow = np.percentile([seconds for _, seconds, _ in results], [50, 95])
            print(
                f"Round {number + 1}: {len(results)} requests in {time.perf_counter() - started:.0f} s, "
                f"{len(failed)} wrong{sorted(set(failed)) or ''}; median {middle:.1f} s, 95th percentile {slow:.1f} s; "
                f"{server.megabytes():.0f} MB resident, peak {server.megabytes('VmHWM'):.0f} MB",
                flush=True,
            )
            wrong += len(failed)
        for client in clients:
            client.close()
        log = server.log.read_text()
    noisy = "Traceback" in log or "key of visitor" in log
    print(f"The log holds a traceback or a key:\n{log}" if noisy else "The log holds no traceback and no key.")
    return int(wrong > 0 or noisy)


if __name__ == "__main__":
    sys.exit(main())
