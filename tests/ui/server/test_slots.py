"""No visitor holds every place, and a job ends when its client has gone."""

import threading
from contextlib import ExitStack

import httpx
import pytest

from wm_core import InputError
from wm_core.ui.server._slots import Claim, Slots, StoppedError

ENDLESS = """
import time
from wm_core.ui import engine, launch

def take(host, order, progress):
    try:
        while True:
            progress(0.5, "Working for ever")
            time.sleep(0.01)
    finally:
        print("ended", flush=True)

engine.take, engine.warm_up = take, lambda: None
launch()
"""


def impatient(done, step):
    raise StoppedError


def test_a_session_gets_half_the_places_and_an_address_all_but_one():
    slots = Slots()
    with ExitStack() as working:

        def admitted(address, session):
            try:
                working.enter_context(slots.held(Claim("work", address, session), impatient))
            except StoppedError:
                return False
            return True

        asked = [("a", "1"), ("a", "1"), ("a", "1"), ("a", "2"), ("a", "3"), ("b", "4"), ("c", "5")]
        assert [admitted(*who) for who in asked] == [True, True, False, True, False, True, False]
        working.close()
        assert [admitted(None, None) for _ in range(5)] == [True] * 4 + [False]


def test_a_visitor_cannot_fill_the_queue(monkeypatch):
    monkeypatch.setenv("TOKENMARK_MAX_QUEUE", "2")
    slots, waits = Slots(), threading.Event()

    def wait():
        with slots.held(Claim("long", "a", "1"), lambda *_: waits.set()):
            pass

    with slots.held(Claim("long", "a", "1"), impatient):
        (second := threading.Thread(target=wait)).start()
        assert waits.wait(60)
        with pytest.raises(InputError, match="Too many requests"), slots.held(Claim("long", "a", "2"), impatient):
            pass
        with slots.held(Claim("long", "b", "3"), impatient):
            pass
    second.join()


def test_a_public_host_serves_a_second_visitor_and_ends_the_jobs_of_one_who_has_gone(serve):
    with (
        serve("-c", ENDLESS, TOKENMARK_PUBLIC="1") as server,
        httpx.Client(base_url=server.url, trust_env=False, timeout=60) as client,
    ):
        routes = {each["api_name"]: each for each in client.get("config").json()["dependencies"]}

        def events(session, route, times):
            asked = {"session_hash": session, "fn_index": routes[route]["id"]}
            for _ in range(times):
                client.post("gradio_api/queue/join", json=asked | {"data": [None] * len(routes[route]["inputs"])})
            return client.stream("GET", "gradio_api/queue/data", params={"session_hash": session})

        with events("greedy", "generate", 4) as first:
            lines = first.iter_lines()
            assert any("Waiting for a turn" in line for line in lines)
            with events("other", "detect", 1) as second:
                assert any("No audio file was sent" in line for line in second.iter_lines())
        with events("greedy again", "generate", 2) as third:
            working = set()
            for line in third.iter_lines():
                working |= {line.split('"event_id":')[1][:34]} if "Working for ever" in line else set()
                assert "heartbeat" not in line, "The jobs of the visitor who has gone still hold their places."
                if len(working) == 2:
                    break
        assert "ended" in server.log.read_text()
