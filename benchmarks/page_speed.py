"""How soon the page answers, in headless Chromium: python benchmarks/page_speed.py [--runs N] [--against DIR]

Each figure is a median. A click is timed inside the browser, until the frame after the last plot is drawn and the
clips can play. The start is timed in turn with that of a bare Gradio app. With --against, the server's CPU for
a click on Generate is measured in turn with that of another checkout.
"""

import argparse
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Locator, Page, sync_playwright
from serving import APP, Server, chromium, serve

from wm_core.drafts.corpus import music_prompt, speech_prompt
from wm_core.ui.visit import Example, examples

BARE = "import gradio as gr; gr.Interface(lambda text: text, 'text', 'text').launch()"
MODELS = {
    "builtin-lm": ("Speech", speech_prompt, ["generate-z"]),
    "builtin-speech": ("Speech", speech_prompt, ["generate-z", "generate-spectra"]),
    "builtin-music-lm": ("Music", music_prompt, ["generate-z"]),
    "builtin-music": ("Music", music_prompt, ["generate-z", "generate-spectra"]),
}

TIMED = """window.time = (event, ready) => { window.timed = new Promise((resolve) => {
    document.addEventListener(event, () => {
        const start = performance.now();
        const done = () => resolve((performance.now() - start) / 1000);
        const look = () => requestAnimationFrame(ready() ? done : look);
        look();
    }, { once: true, capture: true });
}) }"""

TIMER = """([event, plots, clips]) => {
    const figure = (id) => document.querySelector(`#${id} .js-plotly-plot`);
    const audios = () => [...document.querySelectorAll(`#${clips} audio`)];
    const sources = () => audios().map((audio) => audio.src).join();
    const [before, heard] = [plots.map(figure), sources()];
    const drawn = (id, i) => figure(id) !== before[i] && figure(id)?.querySelector(".bars .point, .hm image");
    time(event, () => plots.every(drawn) && sources() !== heard && audios().every((audio) => audio.readyState >= 3));
}"""

PAIR_TIMER = """() => {
    const pair = () => [...document.querySelectorAll("#compare [data-kind=marked] audio")].slice(0, 2);
    const heard = pair()[0]?.src;
    time("click", () => pair().length && pair()[0].src !== heard && pair().every((audio) => audio.readyState >= 3));
}"""


def open_page(browser: Browser, server: Server) -> Page:
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.add_init_script(TIMED)
    page.goto(server.url)
    page.wait_for_selector("#preload .main-svg", state="attached")
    used = -1.0
    while server.cpu_seconds() - used > 0.1:  # It is still warming up.
        used = server.cpu_seconds()
        page.wait_for_timeout(1000)
    return page


def generate(page: Page, prompt: str, plots: list[str]) -> float:
    page.fill("#prompt textarea", prompt)
    page.wait_for_timeout(300)
    page.evaluate(TIMER, ["click", plots, "generate-summary"])
    page.click("#generate")
    return _result(page)


def open_example(page: Page, example: Example) -> float:
    page.evaluate(TIMER, ["click", ["generate-z"], "generate-summary"])
    page.get_by_role("button", name=example.title).first.click()
    return _result(page)


def release(page: Page, key: str) -> float:
    page.evaluate(TIMER, ["change", ["attack-z", "attack-spectra"], "attack-summary"])
    page.locator("#chain input[type=range]").first.press(key)
    return _result(page)


def compare(page: Page, button: Locator) -> float:
    """Until the first pair can play. The other pairs are waited for afterwards."""
    page.evaluate(PAIR_TIMER)
    button.click()
    seconds = _result(page)
    page.wait_for_function("document.querySelectorAll('#compare audio').length === 9", timeout=120_000)
    page.wait_for_timeout(700)
    return seconds


def _result(page: Page) -> float:
    seconds = page.evaluate("Promise.race([timed, new Promise((_, fail) => setTimeout(fail, 60000, 'timed out'))])")
    page.wait_for_timeout(700)
    return seconds


def report(name: str, values: list[float], target: float, unit: str = "s") -> None:
    verdict = "met" if median(values) <= target else "MISSED"
    spread = f"first {values[0]:.2f}, {min(values):.2f} to {max(values):.2f}"
    print(f"{name:<38} {median(values):7.2f} {unit:<2} ({spread}); target {target:g}: {verdict}", flush=True)


def time_the_start(runs: int) -> None:
    ratios = []
    for _ in range(runs):
        with serve("-c", BARE) as bare:
            peer = bare.start_seconds
        with serve() as server:
            ratios.append(server.start_seconds / peer)
    report(f"start, against bare Gradio ({peer:.1f} s)", ratios, 1.5, "x")


def time_the_server(browser: Browser, runs: int, other: Path) -> None:
    """All that a server does from the typing of a new prompt until the page is quiet again."""
    with ExitStack() as running:
        servers = [running.enter_context(serve(str(app))) for app in (APP, other / APP.name)]
        pages = [running.enter_context(open_page(browser, server)) for server in servers]

        def click(page: Page, server: Server, run: int) -> float:
            before = server.cpu_seconds()
            generate(page, speech_prompt(run, split="test"), ["generate-z"])
            return server.cpu_seconds() - before

        used = [[click(*pair, run) for pair in zip(pages, servers, strict=True)] for run in range(runs)]
    own, others = map(median, zip(*used, strict=True))
    report(f"server's CPU, {own:.2f} s against {others:.2f} s", [a / b for a, b in used], 0.5, "x")


def time_the_page(browser: Browser, runs: int) -> None:
    with serve() as server, open_page(browser, server) as page:
        report("a stock example", [open_example(page, example) for example in examples()[::-1]], 0.3)
        page.fill("#message input", "")
        for model, (source, prompt, plots) in MODELS.items():
            page.get_by_role("tab", name="Generate").click()
            page.get_by_label(source, exact=True).click()
            page.wait_for_timeout(700)
            page.select_option("#model select", model)
            page.wait_for_timeout(700)
            report(f"Generate, {model}", [generate(page, prompt(i, split="test"), plots) for i in range(runs)], 1.5)
            page.click("#try-mp3")
            page.wait_for_timeout(2000)
            keys = [("ArrowLeft", "ArrowRight")[run % 2] for run in range(runs)]
            report(f"MP3 slider, {model}", [release(page, key) for key in keys], 0.7)
        # The slowest case: with the mark gone, the search has to try every speed.
        page.get_by_role("button", name="Clear").click()
        page.select_option("#chain select", "snr")
        page.locator("#chain input[type=range]").press("Home")
        page.wait_for_timeout(3000)
        report("noise slider, music, mark lost", [release(page, "ArrowRight") for _ in range(runs)], 0.7)
        buttons = [page.get_by_role("tab", name="Compare"), *[page.locator("#run-compare")] * (runs - 1)]
        report("Compare, the first pair", [compare(page, button) for button in buttons], 3)
        report("peak resident memory", [server.megabytes("VmHWM")], 1000, "MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--against", type=Path, metavar="DIR", help="another checkout of this project")
    arguments = parser.parse_args()
    time_the_start(arguments.runs)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        time_the_page(browser, arguments.runs)
        if arguments.against:
            time_the_server(browser, arguments.runs, arguments.against)
