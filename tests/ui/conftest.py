import os
import re
import runpy
from collections import Counter
from functools import partial
from pathlib import Path

import pytest

import wm_core

SERVING = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "serving.py"))
TEXT = "The quick brown fox jumps over the lazy dog, and then it runs away across the wide green fields of the farm."
COLD = "from wm_core.ui import engine, launch; engine.warm_up = lambda: None; launch()"


def pytest_collection_modifyitems(items):
    """Workers take whole files in this order. The browser's are the longest, and the smallest fill the end."""
    sizes, browsing = Counter(item.path for item in items), {i.path for i in items if "visit" in i.fixturenames}
    items.sort(key=lambda item: (item.path not in browsing, -sizes[item.path], item.path))


@pytest.fixture(scope="session")
def serve():
    return SERVING["serve"]


@pytest.fixture(scope="session")
def serve_cold(serve):
    """A server that does not spend seconds on the examples at its start."""
    return partial(serve, "-c", COLD)


@pytest.fixture(scope="session")
def server(serve):
    """app.py as a user runs it, with no program such as ffmpeg on its path."""
    with serve(PATH="") as running:
        yield running
        assert "Traceback" not in running.log.read_text()


@pytest.fixture(scope="session")
def public_server(serve_cold):
    with serve_cold(TOKENMARK_PUBLIC="1", TOKENMARK_MAX_UPLOAD_BYTES="2000000") as running:
        yield running


@pytest.fixture(scope="session")
def take():
    return wm_core.generate("builtin-speech", TEXT, key="sesame")


@pytest.fixture(scope="session")
def launch():
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        sync_playwright = None
    if not (sync_playwright and SERVING["chromium"]()):
        stop = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        stop("The page's tests need Playwright, and Chromium on the path.")
    expect.set_options(timeout=60_000)
    flags = ["--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"]
    with sync_playwright() as playwright:
        yield lambda *more: playwright.chromium.launch(executable_path=SERVING["chromium"](), args=[*flags, *more])


@pytest.fixture(scope="session")
def browser(launch):
    return launch()


@pytest.fixture
def visit(browser, server):
    """`visit()` is a new visitor's page. An error in its console, or a request to another host, fails the test.

    A `rough` visit has its network cut, so there only exceptions count.
    """
    contexts, faults = [], []

    def open_page(url=server.url, width=1280, height=720, browser=browser, script="", late_fonts=False, rough=False):
        contexts.append(browser.new_context(viewport={"width": width, "height": height}))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        # A reload cuts off the old page's requests, and Gradio logs that before the new page takes its place.
        leaving = []
        page.add_init_script("addEventListener('beforeunload', () => console.debug('leaving'))")
        page.on("console", lambda message: message.text == "leaving" and leaving.append(True))
        page.on("framenavigated", lambda frame: leaving.clear())

        def logged(message):
            if message.type == "error" and not rough and not (leaving and "Connection errored out" in message.text):
                faults.append((message.text, message.location))

        page.on("console", logged)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda asked: asked.url.startswith((url, "data:", "blob:")) or faults.append(asked.url))
        page.add_init_script(script)
        held = []
        if late_fonts:
            page.route("**/*.woff2", lambda route: held.append(route))
        page.goto(url, wait_until="domcontentloaded" if late_fonts else "load")
        page.wait_for_selector(".tm-ready")
        if late_fonts:
            assert held
            page.unroute("**/*.woff2")  # This lets the held requests go.
            page.wait_for_function("document.fonts.status === 'loaded'")
        return page

    yield open_page
    for context in contexts:
        context.close()
    # Gradio logs the first on a reload, and the second on Stop for a request that has not reached the server.
    assert [fault for fault in faults if not re.search("AbortError|422.*gradio_api/(cancel|reset)", str(fault))] == []
