"""No result is shown as current beside inputs that did not make it, whatever is done and however slow the server is.

The check reads what a visitor reads. It knows nothing of the stamps by which the page decides.
"""

import random
import re
from collections import Counter
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from tests.fixtures.page import current, expect, generate, tab, verdict

PROMPTS = [
    f"This is the {which} of the lines that the voice has to say today." for which in ("first", "second", "last")
]
KEYS = ["tokenmark-demo", "mine"]
PRESETS = ["MP3", "Podcast", "Phone call"]

# Slow work: requests for the queue wait in the browser until the test lets them go, in any order. In a stall, all do.
HOLD = """{
    const send = fetch;
    window.held = [];
    window.fetch = (address, options) =>
        window.stalled || (window.holding && String(address).includes("queue/join"))
            ? new Promise((resolve) => held.push(() => resolve(send(address, options))))
            : send(address, options);
}"""

FAULTS = """() => {
    const one = (selector) => document.querySelector(selector);
    const shown = (selector) => one(selector)?.checkVisibility({ visibilityProperty: true }) && one(selector);
    const lit = (selector) => shown(selector) && getComputedStyle(one(selector).closest(".tm-body")).opacity === "1";
    const link = one("#generate-footnote a");
    const take = link && JSON.parse(decodeURIComponent(link.href.slice(link.href.indexOf(",") + 1)));
    const keyOfTake = one("#generate-summary p")?.textContent.includes("public demo key") ? "tokenmark-demo" : "mine";
    const checks = {};
    if (shown("#generate-summary h2")) {
        checks.generate = take.prompt === one("#prompt textarea").value && keyOfTake === one("#key input").value
            && take.model === one("#model select").value;
    }
    for (const place of ["#listen-versions", "#attack-summary", "#suite", "#live-clips"]) {
        if (lit(`${place} q`)) checks[place] = one(`${place} q`).textContent === take?.prompt;
    }
    if (shown("#attack-summary h2")) {
        const steps = [...document.querySelectorAll("#chain li")].map((step) =>
            `${step.querySelector("b").textContent} ${step.querySelector("output").textContent}`);
        checks.chain = one("#attack-summary p").textContent.startsWith(`${steps.join(" → ")}.`);
    }
    if (shown("#detect-summary h2")) {
        const source = one("#detect-source input:checked").value;
        const found = one("#detect-summary h2").textContent === "Watermark detected";
        checks.detect = found === (source === "marked" && one("#detect-key input").value === keyOfTake)
            && one("#detect-facts audio").src === one(`#generate-summary [data-kind=${source}] audio`).src;
    }
    return checks;
}"""


def actions(page, rng):
    def click(name, **how):
        return lambda: page.get_by_role("button", name=name, exact=True, **how).click()

    def stop():
        page.locator(".tm-busy button:visible").evaluate_all("(all) => all.forEach((button) => button.click())")

    def view(name, then):
        return lambda: (page.get_by_label(name, exact=True).click(), then())

    return {
        "Generate": [
            lambda: page.fill("#prompt textarea", rng.choice([*PROMPTS, ""])),
            lambda: page.fill("#key input", rng.choice(KEYS)),
            lambda: page.select_option("#model select", rng.choice(["builtin-lm", "builtin-speech"])),
            *[lambda: (page.fill("#prompt textarea", rng.choice(PROMPTS)), page.click("#generate"))] * 2,
            lambda: page.click("#generate"),
            click("Weather report"),
        ],
        "Attack": [
            *[view("By hand", lambda: click(rng.choice(PRESETS))())] * 3,
            view("Whole suite", click("Run the whole suite")),
            stop,
        ],
        "Detect": [
            lambda: page.fill("#detect-key input", rng.choice(KEYS)),
            lambda: page.get_by_label(rng.choice(["Marked", "Unmarked"]), exact=True).click(),
            lambda: page.click("#detect"),
        ],
        "Listen": [stop],
        "Live": [stop],
    }


@pytest.fixture(scope="module")
def restartable(serve_cold):
    """A server's address, and a function that stops it and starts another there."""
    with ExitStack() as running:
        url = running.enter_context(serve_cold()).url

        def restart(meanwhile=lambda: None):
            running.close()
            meanwhile()
            running.enter_context(serve_cold(GRADIO_SERVER_PORT=str(urlsplit(url).port)))

        yield url, restart


def test_an_example_in_stock_needs_no_queue_unless_a_clip_is_being_made(visit):
    def example(title):
        page.get_by_role("button", name=title).click()

    def shows(words):
        expect(page.locator("#generate-result[data-state=current] #generate-footnote a")).to_have_attribute(
            "download", re.compile(words, re.I)
        )

    page = visit(script=HOLD)
    example("Bedtime story")
    shows("once-upon")
    example("Weather report")  # Both are in stock from here on.
    shows("tomorrow")
    page.evaluate("window.holding = true")
    example("Bedtime story")
    shows("once-upon")
    assert page.evaluate("held.length") == 0

    page.fill("#prompt textarea", PROMPTS[0])
    page.click("#generate")
    page.wait_for_function("held.length === 1")
    example("Weather report")
    expect(page.locator("#prompt textarea")).to_have_value(re.compile("^Tomorrow"))
    page.evaluate("window.holding = false; held.pop()()")
    expect(page.locator("body")).not_to_have_class(re.compile("tm-making"))
    shows("tomorrow")
    page.reload()
    shows("tomorrow")


def test_a_control_that_starts_a_job_outdates_the_last_answer_at_once(visit):
    page = visit(script=HOLD)
    tab(page, "Detect")
    page.click("#detect-sample")
    expect(verdict(page, "detect")).to_have_text("Watermark detected")
    page.evaluate("window.holding = true")
    page.get_by_label("Unmarked", exact=True).click()
    expect(page.locator("#detect-result .tm-why")).to_contain_text("another clip", timeout=10_000)


def typed(page):
    return [page.input_value(f"#{name}") for name in ("prompt textarea", "key input", "model select")]


def through_a_reload(page, cause):
    """Whatever was typed is there again afterwards."""
    before = typed(page)
    page.evaluate("window.earlier = true")
    cause()
    page.wait_for_function("!window.earlier && document.querySelector('.tm-ready')")
    assert typed(page) == before


def mishaps(page, restart):
    def stall():
        page.evaluate("window.stalled = true")
        expect(page.locator("#connection")).to_contain_text("not answering")
        page.evaluate("window.stalled = false; held.splice(0).forEach((go) => go())")
        expect(page.locator("#connection")).not_to_contain_text("not answering")

    def restart_and_go_on():
        """The clip is lost, so the visitor makes another, and begins the next. Without one, nothing could go stale."""
        through_a_reload(page, restart)
        expect(page.locator("#connection")).to_contain_text("has lost your clip")
        was = page.get_by_role("tab", selected=True).inner_text()
        tab(page, "Generate")
        generate(page, PROMPTS[0])
        page.fill("#prompt textarea", PROMPTS[1])
        tab(page, was)

    return {
        "stall": stall,
        "reload": lambda: through_a_reload(page, page.reload),
        "restart": restart_and_go_on,
    }


@pytest.mark.parametrize(("seed", "trouble"), [(1, "stall reload reload"), (2, "reload restart")])
def test_random_actions_never_leave_a_stale_result_looking_current(visit, server, request, seed, trouble):
    url, restart = request.getfixturevalue("restartable") if "restart" in trouble else (server.url, None)
    page, rng, seen, done = visit(url, script=HOLD, rough=bool(restart)), random.Random(seed), Counter(), []
    troubles = dict(zip(rng.sample(range(2, 11), len(trouble.split())), trouble.split(), strict=True))
    generate(page, PROMPTS[0], "builtin-speech")
    tab(page, "Detect")
    page.click("#detect-sample")
    current(page, "detect")
    page.evaluate("window.holding = true")
    every = actions(page, rng)
    for turn in range(12):
        tab(page, name := rng.choices(list(every), [5, 4, 4, 1, 1])[0])
        for step in range(3):
            if step == 2 and turn in troubles:
                done.append(troubles[turn])
                mishaps(page, restart)[troubles[turn]]()
                page.evaluate("window.holding = true")
            elif rng.random() < 0.35:
                done.append("release")
                page.evaluate("(order) => held.splice(0).sort(() => order).forEach((go) => go())", rng.choice([-1, 1]))
                page.wait_for_timeout(rng.choice([0, 700]))
            else:
                done.append((name, index := rng.randrange(len(every[name]))))
                every[name][index]()
            try:  # The page may take a moment, but no held request can come to its aid.
                page.wait_for_function(f"Object.values(({FAULTS})()).every(Boolean)", timeout=10_000)
            except Exception:
                pytest.fail(f"{page.evaluate(FAULTS)} after {done}")
            seen.update(list(page.evaluate(FAULTS)))
            seen["stale"] += page.locator(".tm-banner:visible").count()
    assert seen["stale"] and len(seen) >= 3, seen

    page.evaluate("window.holding = false; held.splice(0).forEach((go) => go())")
    tab(page, "Generate")
    generate(page, "And at the very end, everything catches up with the newest of the clips.", "builtin-speech")
    tab(page, "Attack")
    page.get_by_label("By hand").click()
    current(page, "attack")
    expect(page.locator("#attack-summary q")).to_contain_text("the very end")


def test_a_reload_stops_the_clip_being_made_and_keeps_everything_else(visit):
    page = visit()
    generate(page, PROMPTS[0], "builtin-speech")
    tab(page, "Listen")
    page.click("#abx-A")
    expect(page.locator("#abx-score h3")).to_contain_text("of 1 right")
    tab(page, "Attack")
    page.get_by_role("button", name="Podcast").click()
    tab(page, "Generate")
    page.fill("#prompt textarea", PROMPTS[1] * 40)
    page.get_by_role("button", name="Make a private key").click()
    expect(page.locator("#key-note")).to_contain_text("Copy this key")
    with page.expect_request("**/queue/data*"):
        page.click("#generate")
    through_a_reload(page, page.reload)
    expect(page.locator("#connection")).to_contain_text("stopped by the reload")
    expect(page.locator("#generate-result > .tm-banner")).to_contain_text("another prompt and key")
    tab(page, "Listen")
    current(page, "blind")
    expect(page.locator("#abx-score h3")).to_contain_text("of 1 right")
    expect(page.locator("#listen-versions q")).to_have_text(PROMPTS[0])
    tab(page, "Attack")
    expect(verdict(page, "attack")).to_contain_text("the podcast")


def test_a_cut_and_a_restart_lose_no_key_and_put_no_example_in_the_clip_s_place(visit, restartable):
    url, restart = restartable
    page = visit(url, rough=True)
    page.fill("#key input", "mine")
    generate(page, PROMPTS[0], "builtin-speech")

    page.context.set_offline(True)
    page.fill("#prompt textarea", PROMPTS[1])
    page.click("#generate")
    expect(page.locator("#connection")).to_contain_text("The connection is lost")
    through_a_reload(page, lambda: page.context.set_offline(False))
    page.fill("#prompt textarea", PROMPTS[0])
    current(page, "generate")

    through_a_reload(page, lambda: restart(lambda: expect(page.locator("#connection")).to_contain_text("not answer")))
    expect(page.locator("#connection")).to_contain_text("has lost your clip.")
    tab(page, "Detect")
    expect(page.locator("#detect-key input")).to_have_value("mine")
    page.click("#detect-sample")
    expect(page.locator("#detect-notice")).to_contain_text("no longer on the server")
    assert "mine" not in page.evaluate("JSON.stringify([localStorage, sessionStorage, document.cookie])")


def test_a_take_ordered_before_the_form_has_followed_its_model_is_current_once_it_has(visit):
    page = visit(script=HOLD.replace("queue/join", "run/predict"))
    page.evaluate("window.holding = true")
    page.select_option("#model select", "builtin-speech")
    page.wait_for_function("held.length")
    page.click("#generate")
    expect(page.locator("#generate-summary .tm-player")).to_have_count(2)
    page.evaluate("window.holding = false; held.splice(0).forEach((go) => go())")
    expect(page.locator("#model-about")).to_contain_text("draft")
    expect(verdict(page, "generate")).to_have_text("Watermark detected", timeout=10_000)
    delta = page.locator("#delta input[type=number]")
    used = delta.input_value()
    page.reload()
    current(page, "generate")
    expect(delta).to_have_value(used)


def test_the_five_ways_to_a_stale_result(visit):
    page = visit(script=HOLD)
    page.evaluate("window.holding = true")
    page.select_option("#model select", "builtin-speech")
    page.fill("#prompt textarea", PROMPTS[0])
    page.click("#generate")
    tab(page, "Attack")
    page.evaluate("window.holding = false; held.splice(0).forEach((go) => go())")
    expect(page.locator("#attack-summary q")).to_have_text(PROMPTS[0])

    page.evaluate("window.holding = true")
    page.get_by_role("button", name="Podcast").click()
    expect(page.locator("#attack-result .tm-why")).to_contain_text("another chain of attacks")
    expect(page.locator("#attack-summary h2")).to_be_hidden()
    page.evaluate("window.holding = false; held.splice(0).forEach((go) => go())")
    page.get_by_label("Whole suite").click()
    page.click("#run-suite")
    current(page, "suite")
    tab(page, "Generate")
    generate(page, PROMPTS[1])

    page.fill("#key input", "another key")
    page.fill("#prompt textarea", "")
    page.click("#generate")
    expect(page.locator("#generate-notice")).to_contain_text("The prompt is empty")
    expect(page.locator("#generate-result > .tm-banner")).to_contain_text("another prompt and key")
    tab(page, "Attack")
    expect(page.locator("#suite-result .tm-why")).to_contain_text("an earlier clip")
    tab(page, "Detect")
    page.click("#detect-sample")
    expect(verdict(page, "detect")).to_have_text("Watermark detected")
    page.locator("#detect-key input").press_sequentially("é😀")
    expect(page.locator("#detect-summary h2")).to_be_hidden()
    page.get_by_role("button", name="Detect again").click()
    expect(verdict(page, "detect")).to_have_text("No watermark found")
    expect(page.get_by_text("The paper's count")).to_be_hidden()
