"""Retake the pictures in docs/img from the running page: python benchmarks/pictures.py"""

import io
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright
from serving import chromium, serve

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "img"
FLAGS = ["--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"]
WIDTH = 960


class Tour:
    def __init__(self, page: Page) -> None:
        self.page = page
        self.frames: list[tuple[Image.Image, int]] = []

    def open(self, tab: str, *results: str) -> None:
        self.page.get_by_role("tab", name=tab).click()
        self.wait(*results)

    def wait(self, *results: str) -> None:
        for name in results:
            self.page.wait_for_selector(f"#{name}-result[data-state=current]")
        self.page.mouse.move(0, 0)
        self.page.wait_for_timeout(1500)

    def shoot(self, name: str = "", milliseconds: int = 0) -> None:
        """With a name it is a picture of its own, and with a time a frame of the animation."""
        image = Image.open(io.BytesIO(self.page.screenshot())).convert("RGB")
        if name:
            image.quantize(method=Image.Quantize.FASTOCTREE).save(FOLDER / f"{name}.png", optimize=True)
        if milliseconds:
            self.frames.append((image.resize((WIDTH, WIDTH * 9 // 16), Image.Resampling.LANCZOS), milliseconds))

    def run(self) -> None:
        page = self.page
        self.shoot(milliseconds=1200)
        page.get_by_role("button", name="Bossa nova").first.click()
        self.wait("generate")
        self.shoot("generate", 2500)
        for _ in range(8):
            page.locator("#generate-summary .tm-wave").first.press("ArrowRight")
            self.shoot(milliseconds=250)
        page.click("#try-cover")
        page.wait_for_selector("#attack-summary h2:has-text('cover')")
        self.wait("attack")
        self.shoot("attack", 2500)
        self.open("Compare")
        page.wait_for_function("document.querySelectorAll('#compare audio').length === 9")
        self.shoot("compare", 3500)
        self.open("Listen", "listen", "blind")
        self.shoot("listen")
        self.open("Detect")
        page.click("#detect-sample")
        self.wait("detect")
        self.shoot("detect")
        self.open("How it works", "clusters")
        self.shoot("how")
        self.open("Live", "live")
        page.click("#live .tm-start")
        page.wait_for_timeout(1000)
        page.click("#live-clips [data-kind=marked] .tm-play")
        page.wait_for_timeout(9000)
        self.shoot("live")
        page.click("#live-clips [data-kind=marked] .tm-play")
        self.open("Listen", "listen", "blind")
        page.get_by_role("button", name="Let the room vote").click()
        self.wait("blind")
        self.shoot(milliseconds=2500)
        page.keyboard.press("Escape")
        self.open("Generate")
        page.get_by_role("button", name="Bedtime story").last.click()
        page.click("#try-swap")
        page.wait_for_selector("#attack-summary h2:has-text('seal')")
        self.wait("attack")
        self.shoot(milliseconds=3000)
        images, times = zip(*self.frames, strict=True)
        first, *rest = (image.quantize(128, Image.Quantize.FASTOCTREE) for image in images)
        first.save(FOLDER / "tour.gif", save_all=True, append_images=rest, duration=times, loop=0, optimize=True)


if __name__ == "__main__":
    with serve() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.goto(server.url)
        page.wait_for_selector(".tm-ready")
        page.wait_for_timeout(6000)  # The engine warms up.
        Tour(page).run()
