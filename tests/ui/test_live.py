"""The Live tab, with Chromium's fake microphone playing a file, and the listeners behind it."""

import base64

import httpx
import numpy as np
import pytest
import soundfile

import wm_core
from tests.fixtures.page import current, expect, tab
from wm_core.audio import Audio, mono
from wm_core.ui.server import listening

STALL = """() => {
    const send = fetch, over = new Promise((resolve) => (window.goOn = resolve));
    window.fetch = (...asked) => over.then(() => send(...asked));
}"""
UNANSWERED = """{
    navigator.mediaDevices.getUserMedia = () => new Promise((_, deny) => (window.deny = deny));
    window.AudioContext = class extends AudioContext {
        constructor(...options) { super(...options); window.sound = this; }
    };
}"""


def test_live_says_why_it_hears_nothing_and_wakes_a_suspended_context(visit):
    page = visit(script=UNANSWERED)
    words = page.locator("#live .tm-words")
    tab(page, "Live")
    page.get_by_role("button", name="Start listening").click()
    expect(words).to_contain_text("Waiting for the microphone")
    page.wait_for_function("'deny' in window")
    page.evaluate("deny()")
    expect(words).to_contain_text("No microphone")
    page.evaluate("sound.suspend()")
    page.wait_for_function("sound.state === 'running'")
    page.fill("#live-key input", "")
    expect(words).to_contain_text("The key is empty")


def test_the_room_sees_the_mark_and_its_message_come_and_go(visit, launch, server, tmp_path):

    marked = wm_core.generate("builtin-music", "calm piano", "tokenmark-demo", message="HI ALL").audio
    soundfile.write(tmp_path / "room.wav", np.pad(mono(marked, 48_000), (48_000, 5 * 48_000)), 48_000, "PCM_16")
    page = visit(browser=launch(f"--use-file-for-fake-audio-capture={tmp_path / 'room.wav'}"))
    headline = page.locator("#live h2")
    tab(page, "Live")
    current(page, "live")
    files = set(server.files.rglob("*"))
    page.get_by_role("button", name="Start listening").dblclick()
    expect(headline).to_have_text("Watermark detected")
    page.wait_for_function("document.querySelector('#live [role=meter]').ariaValueNow > 30")
    page.wait_for_function("[...document.querySelectorAll('#live .tm-bars b')].every((z) => z.textContent > 3)")
    expect(page.locator("#live .tm-green-cells")).to_be_visible()
    expect(page.locator("#live .tm-message b")).to_have_text("HI ALL")
    expect(headline).to_have_text("Listening…")
    expect(page.locator("#live .tm-message")).to_be_hidden()

    page.click("#live-clips [data-kind=marked] .tm-play")
    expect(page.locator("#live [data-detected=true]")).to_contain_text("this page's player")
    page.evaluate(STALL)
    expect(headline).to_have_text("No answer from the server")
    expect(page.locator("#live [data-detected=true]")).to_have_count(0)
    page.evaluate("goOn()")
    expect(page.locator("#live .tm-words")).to_contain_text("Hearing")
    page.fill("#live-key input", "another key")
    assert headline.inner_text() != "Watermark detected"  # at once, whether or not the server has caught up
    expect(headline).to_have_text("Listening…")
    assert set(server.files.rglob("*")) <= files
    tab(page, "Generate")
    expect(headline).to_have_text("Not listening")


def block(audio):
    return base64.b64encode((audio.samples * 32767).astype("<i2").tobytes()).decode()


def test_listeners_are_few_short_lived_and_refuse_bad_sound(monkeypatch, take):
    monkeypatch.setattr(listening, "_lines", {})
    monkeypatch.setenv("TOKENMARK_MAX_LISTENERS", "1")
    rate = take.audio.sample_rate
    line = listening.start("sesame", rate)
    assert listening.feed(line, block(Audio(take.audio.samples[: 4 * rate], rate))).detected
    for sound, cause in (
        ("?", "did not arrive whole"),
        (None, "did not arrive whole"),
        (block(take.audio), "at most 4"),
    ):
        with pytest.raises(wm_core.InputError, match=cause):
            listening.feed(line, sound)
    with pytest.raises(wm_core.InputError, match="1 visitors at once"):
        listening.start("k", rate)
    monkeypatch.setattr(listening, "IDLE_SECONDS", -1)
    listening.start("k", rate)
    with pytest.raises(wm_core.InputError, match="has stopped listening"):
        listening.feed(line, "")


def test_live_can_draw_every_look_at_the_music_model(piece):
    from wm_core.ui.tabs.live import _view

    listener = wm_core.Listener("k", piece.audio.sample_rate)
    views = [_view(listener.feed(block)) for block in np.split(piece.audio.samples[:384_000], 32)]
    assert any(view["names"][-1] == "Ch 6" and not view["detected"] for view in views)
    assert views[-1]["detected"] and views[-1]["names"][0] == "Melody"


def test_one_address_leaves_a_place_in_live_for_another(server):
    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as client:
        (live,) = (c["id"] for c in client.get("config").json()["components"] if c["props"].get("elem_id") == "live")

        def call(name, data, address):
            asked = {"component_id": live, "fn_name": name, "data": data, "session_hash": address}
            return client.post("gradio_api/component_server", json=asked, headers={"X-Forwarded-For": address}).json()

        addresses = ["192.0.2.1"] * 8 + ["192.0.2.2", "192.0.2.3"]  # as a proxy on this machine would name them
        answers = [call("begin", {"key": "k", "rate": 16_000}, address) for address in addresses]
        for answer in answers:
            call("end", answer.get("line"), addresses[0])
    assert ["line" in answer for answer in answers] == [True] * 7 + [False, True, False]
    assert "from your network" in answers[7]["problem"] and "8 visitors at once" in answers[9]["problem"]
