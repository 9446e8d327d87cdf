"""A room votes while the presenter generates: python benchmarks/room.py [--phones N]

The phones are threads on loopback, which ask for what the light page asks for: the page, its state, the next state,
and each round's clips. Each votes, loads the page again, and then tries to vote the other way. In each round,
Generate is timed while they do so, and again while they are silent.
"""

import argparse
import http.client
import json
import random
import re
import secrets
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from statistics import mean
from typing import Any
from urllib.parse import urlsplit

import httpx
from serving import serve

from wm_core.drafts.corpus import speech_prompt

ROUNDS, ROUND_SECONDS = 5, 10


class Presenter:
    """Sends what the page would, without a browser."""

    def __init__(self, url: str) -> None:
        self._client, self._name = httpx.Client(base_url=url, trust_env=False, timeout=600), secrets.token_hex(16)
        config = self._client.get("config").json()
        self._jobs = [job for job in config["dependencies"] if job["backend_fn"]]
        self._ids = {part["props"].get("elem_id"): part["id"] for part in config["components"]}
        self._values = {part["id"]: part["props"].get("value") for part in config["components"]}
        load = next(job for job in self._jobs if job["targets"][0][1] == "load")
        hello = json.dumps({"name": self._name, "take": 0, "address": url})
        self._client.post("gradio_api/run/predict", json=self._request(load) | {"data": [None, hello]})

    def _request(self, job: dict[str, Any]) -> dict[str, Any]:
        return {"fn_index": job["id"], "session_hash": self._name, "data": [self._values[i] for i in job["inputs"]]}

    def __getitem__(self, name: str) -> Any:
        return self._values[self._ids[name]]

    def press(self, button: str, **typed: str) -> float:
        """Gives the seconds until the answer."""
        self._values |= {self._ids[name]: text for name, text in typed.items()}
        job = next(job for job in self._jobs if [self._ids[button], "click"] in job["targets"])
        start = time.perf_counter()
        self._client.post("gradio_api/queue/join", json=self._request(job))
        lines = self._client.get("gradio_api/queue/data", params={"session_hash": self._name}).text.splitlines()
        answer = json.loads(next(line for line in lines if "process_completed" in line).removeprefix("data: "))
        for part, new in zip(job["outputs"], answer["output"]["data"], strict=True):
            self._values[part] = new.get("value", self._values[part]) if isinstance(new, dict) else new
        assert "tm-problem" not in self._values[job["outputs"][0]], self._values[job["outputs"][0]]
        return time.perf_counter() - start

    def tally(self) -> Counter[str]:
        return Counter(self._client.post("pulse", json={"name": self._name}).json()["votes"])


class Phone:
    def __init__(self, link: str, seed: int) -> None:
        self._link, self._cookie, self._rng = urlsplit(link), "", random.Random(seed)

    def _ask(self, name: str, vote: dict[str, Any] | None = None) -> bytes:
        line = http.client.HTTPConnection(self._link.netloc, timeout=600)
        line.request(
            "POST" if vote else "GET", self._link.path + name, vote and json.dumps(vote), {"Cookie": self._cookie}
        )
        with line.getresponse() as response:
            assert response.status == 200, (name, response.status)
            self._cookie = response.getheader("Set-Cookie", self._cookie).partition(";")[0]
            return response.read()

    def play(self, over: threading.Event) -> str:
        """One round, of which it plays the clips at some moment. Gives its vote."""
        first, second = self._rng.sample("AB", 2)
        turn = self._rng.uniform(0, ROUND_SECONDS)
        self._ask("")
        state = json.loads(self._ask("state"))
        with closing(http.client.HTTPConnection(self._link.netloc)) as waiting:
            waiting.request("GET", f"{self._link.path}state?after={state['page']}")
            time.sleep(turn)
            assert all(self._ask(f"{name}.wav").startswith(b"RIFF") for name in state["clips"])
            for choice in (first, second):
                assert json.loads(self._ask("state", {"page": state["page"], "choice": choice}))["voted"] == first
                self._ask("")
            over.wait()
        return first


def generating(presenter: Presenter, count: int | None = None) -> list[float]:
    """The same prompts each time: so many, or as many as a round has time for."""
    times, start = list[float](), time.perf_counter()
    while len(times) < count if count else time.perf_counter() - start < ROUND_SECONDS:
        times.append(presenter.press("generate", prompt=speech_prompt(len(times), split="test")))
    return times


def main(count: int) -> None:
    with serve() as server, ThreadPoolExecutor(count) as room:
        presenter = Presenter(server.url)
        server.wait_until_warm()
        generating(presenter, 1)
        presenter.press("room-open")
        link = re.findall(r'href="([^"]+)"', presenter["room-card"])[0]
        phones, crowded, alone, wrong = [Phone(link, seed) for seed in range(count)], [], [], 0
        for number in range(1, ROUNDS + 1):
            over = threading.Event()
            votes = [room.submit(phone.play, over) for phone in phones]
            crowded += (times := generating(presenter))
            over.set()
            cast, counted = Counter(vote.result() for vote in votes), presenter.tally()
            wrong += (cast - counted).total() + (counted - cast).total()
            alone += generating(presenter, len(times))
            presenter.press("room-close")
            assert f"gave {counted['A']} to A and {counted['B']} to B" in presenter["abx-score"]
            print(
                f"round {number}: cast {dict(sorted(cast.items()))}, counted {dict(sorted(counted.items()))}",
                flush=True,
            )
    print(f"{count} phones, {count * ROUNDS} votes: {wrong} lost or counted twice")
    print(
        f"Generate, mean of {len(alone)}: {mean(crowded):.2f} s while they vote, {mean(alone):.2f} s alone: "
        f"{mean(crowded) / mean(alone):.2f} times; target 1.5"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--phones", type=int, default=100)
    main(parser.parse_args().phones)
