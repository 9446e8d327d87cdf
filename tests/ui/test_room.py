"""Links for phones, and the room's vote."""

import itertools
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import pytest

import wm_core
from tests.fixtures.page import current, expect, generate, served, tab, verdict
from wm_core.ui.abx import Trials
from wm_core.ui.server import _links, _phones, scratch
from wm_core.ui.tabs import _room


def test_a_clip_goes_to_a_phone_and_a_room_votes_through_a_new_take_and_a_reload(visit, server):
    page = visit()
    page.get_by_role("button", name="Bedtime story").first.click()
    expect(verdict(page, "generate")).to_have_text("Watermark detected")
    marked = served(page, "generate-summary", "marked")
    page.get_by_label("Send to a phone: Marked").click()
    expect(page.locator("dialog")).to_contain_text("Phones cannot reach this address")
    sent = page.locator("dialog a").inner_text()
    page.keyboard.press("Escape")

    tab(page, "Listen")
    page.click("#room-open")
    link = page.locator("#room-card a").inner_text()
    page.click("#room-close")
    expect(page.locator("#blind-notice")).to_contain_text("Nobody has voted")
    phone = page.context.new_page()
    phone.goto(link)
    a, b, x = (wm_core.load(phone.request.get(f"{link}{name}.wav").body()).samples for name in "ABX")
    right, wrong = "AB" if np.abs(x - a).max() < np.abs(x - b).max() else "BA"
    phone.get_by_role("button", name=f"X is {right}").click()
    expect(phone.locator("#status")).to_contain_text("is counted")
    phone.reload()
    expect(phone.get_by_role("button", name=f"X is {wrong}")).to_be_disabled()
    page.bring_to_front()
    expect(page.locator(f".tm-tally [data-choice={right}] b")).to_have_text("1")

    tab(page, "Generate")
    generate(page)
    page.reload()
    page.wait_for_selector(".tm-ready")
    tab(page, "Listen")
    current(page, "blind")
    page.click("#room-close")
    expect(page.locator("#abx-score")).to_contain_text("1 of 1 right, p = 0.5")
    expect(phone.locator("h1")).to_have_text("Round 2 of 5")
    expect(phone.locator("#text")).to_contain_text(f"X is {right}")
    assert phone.request.get(f"{sent}Clip.wav").body() == marked
    page.click("#abx-again")
    expect(phone.locator("#text")).to_contain_text("This link has ended")


@pytest.fixture
def link(monkeypatch, tmp_path):
    monkeypatch.setattr(scratch, "root", lambda: tmp_path)
    monkeypatch.setattr(_phones, "_door", "")
    link = _links.open_link()
    link.show("Round 1", "", {}, {"A": "a", "B": "b"})
    return link


def test_the_phones_own_server_counts_each_once_and_opens_nothing_else(link, monkeypatch):
    monkeypatch.setenv("TOKENMARK_ROOM", "127.0.0.1")
    door = _phones.open_door()
    address = f"{door}room/{link.token}/"
    assert address in _phones.card(link, "http://localhost:7860/")

    def votes(choices, page=1):
        with httpx.Client(trust_env=False, verify=False, timeout=60) as phone:
            for choice in choices:
                phone.get(address)
                state = phone.post(f"{address}state", json={"page": page, "choice": choice}).json()
            return state

    with ThreadPoolExecutor(10) as room:
        assert [state["voted"] for state in room.map(votes, ["AB"] * 12 + ["BA"] * 8)] == ["A"] * 12 + ["B"] * 8
    assert "closed" in votes("A", page=0)["problem"] and "A or B" in votes([["A"]])["problem"]
    with httpx.Client(trust_env=False, timeout=60) as stranger:
        assert "cookie" in stranger.post(f"{address}state", json={"page": 1, "choice": "A"}).json()["problem"]
        assert link.close_round() == {"A": 12, "B": 8} and "closed" in votes("A")["problem"]
        for path in ("", "config", "pulse", "room/guess/", "room/guess/state", f"room/{link.token}/X.wav"):
            assert stranger.get(door + path).status_code == 404
        link.made -= _links.SECONDS
        assert stranger.get(address).status_code == 404


@pytest.mark.parametrize("given", ["0.0.0.0", "my laptop", "127.0.0.1:port"])
def test_the_phones_address_must_be_one_address(monkeypatch, given):
    monkeypatch.setenv("TOKENMARK_ROOM", given)
    with pytest.raises(wm_core.InputError, match="TOKENMARK_ROOM must be"):
        _phones.open_door()


@pytest.mark.parametrize("rooms", [[(100, 0)], [(60, 40), (3, 97)], [(50, 50), (0, 1)]])
def test_the_p_of_a_room_that_hears_nothing_is_true_however_it_herds(rooms):
    """Over every way that the coins can fall."""
    reached = []
    for coins in itertools.product("AB", repeat=_room.ROUNDS):
        trials = Trials(rounds=_room.ROUNDS)
        for coin, (a, b) in zip(coins, itertools.cycle(rooms)):
            trials.hidden = coin
            trials.answer(_room.majority(Counter(A=a, B=b)))
        reached.append(trials.p)
    assert all(np.mean(np.array(reached) <= p) <= p + 1e-9 for p in reached)
    assert (min(reached) < 0.05) == all(a != b for a, b in rooms)
