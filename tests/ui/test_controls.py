"""The controls, by keyboard and under hasty hands."""

import re

import pytest

from tests.fixtures.page import current, expect, generate, tab, verdict

COUNT_MICROPHONES = """{
    const ask = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
    window.streams = [];
    navigator.mediaDevices.getUserMedia = async (what) => (streams.push(await ask(what)), streams.at(-1));
}"""


def reach(page, selector):
    """By the Tab key alone."""
    for _ in range(80):
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"The keyboard does not reach {selector}.")


def test_the_keyboard_alone_generates_attacks_and_keeps_its_place(visit):
    page = visit()
    press = page.keyboard.press
    reach(page, "#model select")
    press("ArrowDown")
    reach(page, "#settings .tm-fold-head")
    press("Enter")
    reach(page, "#delta input[type=number]")
    expect(page.locator("#delta input[type=number]")).to_have_value("20")
    press("Control+a")
    page.keyboard.type("15")
    reach(page, "#model select")
    reach(page, "#generate")
    press("Enter")
    expect(verdict(page, "generate")).to_have_text("Watermark detected")
    expect(page.locator("#delta input[type=number]")).to_have_value("15")
    reach(page, "#generate-summary .tm-play")
    press("Space")
    expect(page.locator("#generate-summary .tm-play").first).to_have_attribute("aria-pressed", "true")

    reach(page, '[role="tab"][data-tab-id]:nth-child(3)')
    press("Enter")
    expect(verdict(page, "attack")).to_have_text("It survived MP3")
    reach(page, "#chain select")
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "Enter"):
        press(key)
    expect(page.locator("#chain li b")).to_have_text(["MP3", "High-pass"])
    reach(page, '[aria-label="Remove MP3"]')
    press("Enter")
    expect(page.get_by_label("Remove High-pass")).to_be_focused()
    expect(verdict(page, "attack")).to_have_text("It survived the high-pass attack")
    reach(page, "#attack-view input")
    press("ArrowLeft")
    expect(page.locator("#run-sweep")).to_be_visible()


@pytest.mark.parametrize(("width", "rows"), [(320, 2), (390, 1), (901, 1), (1024, 1)])
def test_every_tab_is_in_view_though_the_font_comes_late(visit, width, rows):
    page = visit(width=width, late_fonts=True)
    tabs = page.get_by_role("tab").all()
    assert len(tabs) == 7
    assert len({one.bounding_box()["y"] for one in tabs}) == rows
    for one in tabs:
        expect(one).to_be_in_viewport(ratio=0.99)


def test_hasty_hands_lose_nothing_and_leave_no_microphone_on(visit):
    page = visit(script=COUNT_MICROPHONES)
    page.evaluate(
        """() => {
            document.querySelector("#settings .tm-fold-head").click();
            const field = document.querySelector("#seed input");
            field.value = 7;
            field.dispatchEvent(new Event("input", { bubbles: true }));
        }"""
    )
    page.get_by_label("Music", exact=True).click()
    page.fill("#prompt textarea", "slow blues")
    expect(page.locator("#model-about")).to_contain_text("note by note")
    expect(page.locator("#prompt textarea")).to_have_value("slow blues")
    expect(page.locator("#seed input")).to_have_value("7")

    tab(page, "Detect")
    page.locator("#detect-file .tm-record").dblclick()
    expect(page.locator("#detect-file")).to_contain_text("Recording, 1 s")
    page.locator("#detect-file .tm-record").click()
    expect(page.locator("#detect-facts")).to_contain_text("Microphone recording")
    assert page.evaluate("streams.map((stream) => stream.active)") == [False]

    tab(page, "Attack")
    expect(page.locator("#chain option[value=encodec]")).to_have_text("EnCodec (needs setup)")
    expect(verdict(page, "attack")).to_have_text("It survived MP3")
    page.select_option("#chain select", "facodec")
    expect(page.locator("#attack-notice [role=alert]")).to_contain_text("FACodec")
    expect(page.locator("#attack-z")).to_be_visible()
    expect(page.locator("#attack-summary h2")).to_be_hidden()


def test_empty_and_changed_settings_are_named_and_channels_can_be_chosen(visit):
    page = visit()
    notice, gamma = page.locator("#generate-notice"), page.get_by_label("number input for Gamma: the share")
    page.locator("#settings .tm-fold-head").click()
    expect(page.locator("#fit-clips input")).to_have_value("")
    page.select_option("#model select", "builtin-speech")
    expect(page.locator("#model-about")).to_contain_text("now has its defaults: delta 20.")
    page.fill("#key input", " ")
    expect(page.locator("#key-note")).to_contain_text("A mark needs a key.")
    page.fill("#key input", "k")
    gamma.fill("")
    page.locator("#generate").dispatch_event("click")  # Leaving the box would fill it in.
    expect(notice).to_have_text("Gamma is empty: type a number, or move its slider.")
    gamma.fill("0.25")
    page.fill("#channels input", "1 seven")
    page.click("#generate")
    expect(notice).to_contain_text("'seven'")
    page.fill("#channels input", "1, 3")
    generate(page)
    expect(page.locator("#generate-z .xtick")).to_have_text([re.compile("^Low[^e]"), re.compile("^High[^e]"), "Total"])


def test_stop_keeps_the_focus_and_says_so_in_its_own_view_only(visit):
    page = visit()
    tab(page, "Attack")
    current(page, "attack")
    page.get_by_label("By hand").press("ArrowRight")
    page.route("**/queue/join*", lambda route: None)  # The suite never ends by itself.
    page.locator("#run-suite").press("Enter")
    page.locator("#suite-busy").get_by_role("button", name="Stop").press("Enter")
    expect(page.locator("#suite-notice")).to_have_text("Stopped.")
    expect(page.locator("#run-suite")).to_be_focused()
    for view, shown in (("Whole suite", "#run-sweep"), ("Sweep", "#chain")):
        page.get_by_label(view, exact=True).press("ArrowRight")
        expect(page.locator(shown)).to_be_visible()
        expect(page.get_by_text("Stopped.")).to_be_hidden()
