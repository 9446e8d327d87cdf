"""The page in Chromium, as a visitor uses it."""

import json
import re

import numpy as np

import wm_core
from tests.fixtures.media import about, tagged_mp3, write_media
from tests.fixtures.page import current, drawn, expect, generate, play, saved, served, tab, upload, verdict
from wm_core.ui.abx import ROUNDS
from wm_core.ui.tabs.stress import ROWS

ENEMIES = {
    "Erase": "The mark is lost after the erase attack",
    "Overwrite": "The mark is lost after the overwrite attack",
    "Forge": "The forgery passes as yours",
}
MARKUP = '<img src=x onerror="window.ran=1"> ${window.ran=1} {{x}} <b>bold</b>'


def test_the_voice_picker_shows_language_and_licence_and_its_voice_speaks(visit, piper_voice):
    page = visit()
    expect(page.locator("#speaker select")).to_be_hidden()
    page.select_option("#model select", "piper")
    page.select_option("#speaker select", piper_voice.stem)
    expect(page.locator("#speaker option:checked")).to_have_text(re.compile("English.*john.*public domain"))
    generate(page, "This line is said by another voice.")
    take = wm_core.generate("piper", "This line is said by another voice.", "tokenmark-demo", voice=piper_voice)
    file = saved(page, page.get_by_label("Download: Marked"))[1]
    assert wm_core.load(file).seconds == take.audio.seconds
    page.select_option("#speaker select", "de_DE-thorsten-medium")
    expect(page.locator("#generate-result")).not_to_have_attribute("data-state", "current")


def test_three_clicks_lead_from_the_empty_page_to_surviving_mp3(visit):
    page = visit()
    expect(page.locator("#generate-tab .tm-plot:visible, .tm-player:visible")).to_have_count(0)
    page.get_by_role("button", name="Weather report").first.click()
    expect(verdict(page, "generate")).to_have_text("Watermark detected")
    expect(page.locator("#generate-summary")).to_contain_text("public demo key")
    marked, unmarked, *_, threshold = drawn(page, "generate-z")
    assert marked["y"][-1] > threshold["y"][0] > unmarked["y"][-1]
    box = page.locator("#try-mp3").bounding_box()
    assert page.evaluate("scrollY") == 0 and box["y"] + box["height"] <= 720

    prompt = page.locator("#prompt textarea").input_value()
    take = wm_core.generate("builtin-lm", prompt, key="tokenmark-demo")
    name, file = saved(page, page.get_by_label("Download: Marked"))
    assert name == "tomorrow-starts-cold-and-bright-marked.wav"
    np.testing.assert_allclose(wm_core.load(file).samples, take.audio.samples, atol=1e-3)
    evidence = str(int(-wm_core.detect(file, "tokenmark-demo").log10_p))
    expect(page.locator("#generate-summary .tm-p b")).to_have_text(evidence)

    grid = page.locator('[data-pick="marked"]')
    cell = grid.locator(".tm-strip").bounding_box()["width"] / take.tokens.shape[1]
    grid.click(position={"x": 20.5 * cell, "y": grid.bounding_box()["height"] / 2})
    grid.press("ArrowUp")
    expect(page.locator("#choice .tm-choice")).to_have_attribute("data-picked", "marked 3 20")
    (chosen,) = (candidate for candidate in take.choices.step(3, 20) if candidate.sampled)
    row = page.locator('#choice [data-drawn="true"]')
    expect(row).to_have_text(f"{chosen.token} ← drawn{chosen.before:.1%}{chosen.after:.1%}")
    expect(page.locator("#choice")).to_contain_text("came back as")

    name, table = saved(page, page.locator('[data-of="generate-z"][data-export="csv"]'))
    assert name == "tomorrow-starts-cold-and-bright-generate-z.csv"
    assert f"Marked,Total,{marked['y'][-1]}" in table.decode("utf-8-sig").splitlines()
    assert saved(page, page.locator('[data-of="generate-z"][data-export="png"]'))[1].startswith(b"\x89PNG")
    expect(page.get_by_role("img", name="How strongly each channel shows the mark")).to_be_visible()

    page.click("#alternate")
    for kind in ("marked", "unmarked"):
        page.wait_for_function(f"!document.querySelector('#generate-summary [data-kind={kind}] audio').paused")
    assert grid.locator(".tm-strip").bounding_box()["x"] < grid.bounding_box()["x"] - 10 * cell
    page.click("#try-mp3")
    expect(verdict(page, "attack")).to_have_text("It survived MP3")
    drawn(page, "attack-z")
    assert len(drawn(page, "attack-spectra", ".hm image")) == 2
    play(page, "attack-summary", "attacked")
    tab(page, "Detect")
    page.click("#detect-sample")
    expect(page.locator("#detect-summary .tm-p b")).to_have_text(evidence)


def test_the_music_model_shows_its_notes_and_survives_a_cover(visit):
    page = visit()
    page.get_by_role("button", name="Bossa nova").first.click()
    expect(verdict(page, "generate")).to_have_text("Watermark detected")
    expect(page.locator("#generate-summary")).not_to_contain_text("receipt")
    expect(page.locator("#generate-z")).to_contain_text("Bass")
    rolls = [page.locator(f'.tm-roll[data-pick="{kind}"]') for kind in ("marked", "unmarked")]
    marked, unmarked = (roll.locator(".tm-green-note").count() / roll.locator("rect").count() for roll in rolls)
    assert marked > unmarked + 0.2
    rolls[0].locator('[data-at^="4 "]').first.click()
    expect(page.locator("#choice")).to_contain_text("bass:")
    play(page, "generate-summary", "marked", 2)
    assert rolls[0].locator(".tm-strip").bounding_box()["x"] < rolls[0].bounding_box()["x"] - 20
    tab(page, "Attack")
    page.get_by_role("button", name="Clear").click()
    page.select_option("#chain select", "cover")
    expect(verdict(page, "attack")).to_have_text("It survived the cover attack")


def test_music_with_a_private_key_keeps_the_key_out_of_everything_stored(visit, server):
    page = visit()
    page.get_by_label("Music", exact=True).click()
    expect(page.locator("#model select")).to_have_value("builtin-music-lm")
    page.select_option("#model select", "builtin-music")
    page.fill("#prompt textarea", f"fast jazz {MARKUP}")
    page.fill("#message input", "hush!")
    page.get_by_label("Robust").click()
    expect(page.locator("#key-note")).to_contain_text("public")
    page.get_by_role("button", name="Make a private key").click()
    expect(page.locator("#key-note")).to_contain_text("Copy this key")
    key = page.locator("#key input").input_value()
    page.click("#generate")
    expect(verdict(page, "generate")).to_have_text("Watermark detected")
    expect(page.locator("#reading")).to_contain_text("jazz")
    play(page, "generate-summary", "marked")

    expect(page.locator("#generate-summary .tm-message b")).to_have_text("HUSH!")
    assert len(drawn(page, "generate-spectra", ".hm image")) == 2
    links = (page.get_by_label("Download: Marked"), page.get_by_text("Receipt (settings, no key)"))
    names, files = zip(*(saved(page, link) for link in links), strict=True)
    assert names == ("fast-jazz-img-src-x-marked.wav", "fast-jazz-img-src-x-receipt.json")
    assert [json.loads(files[1])[name] for name in ("prompt", "strength")] == [f"fast jazz {MARKUP}", 1.6]
    assert wm_core.detect(wm_core.load(files[0]), key, receipt=files[1]).message == "HUSH!"

    tab(page, "Listen")
    expect(page.locator("#listen-versions q")).to_have_text(f"fast jazz {MARKUP}")
    assert page.evaluate("window.ran") is None
    tab(page, "Detect")
    expect(page.locator("#detect-key input")).to_have_value(key)

    page.reload()
    expect(page.locator("#detect-key input")).to_have_value(key)
    tab(page, "Generate")
    expect(verdict(page, "generate")).to_have_text("Watermark detected")
    expect(page.locator("#prompt textarea")).to_have_value(f"fast jazz {MARKUP}")
    assert served(page, "generate-summary", "marked") == files[0]
    stored = page.evaluate(
        "JSON.stringify([localStorage, sessionStorage, document.cookie, location.href, history.state])"
    )
    shared = [page.request.get(server.url + path).text() for path in ("config", "gradio_api/info")]
    assert not any(key in text for text in (stored, page.content(), *shared, server.log.read_text()))
    assert not any(key.encode() in file for file in files)
    assert page.evaluate("indexedDB.databases()") == []


def test_attacks_chain_undo_and_fill_the_suite_and_the_sweep(visit):
    page = visit()
    page.locator("#settings .tm-fold-head").click()
    page.select_option("#scheme select", "clock")
    generate(page, model="builtin-speech")
    tab(page, "Attack")
    expect(verdict(page, "attack")).to_have_text("It survived MP3")
    page.select_option("#chain select", "snr")
    expect(verdict(page, "attack")).to_have_text("It survived 2 attacks")
    page.locator("#chain input[type=range]").last.press("Home")
    expect(verdict(page, "attack")).to_have_text("The mark is lost after 2 attacks")
    page.get_by_role("button", name="Undo").click()
    expect(verdict(page, "attack")).to_have_text("It survived 2 attacks")
    page.get_by_role("button", name="Phone call").click()
    expect(verdict(page, "attack")).to_contain_text("the phone call")

    kept = page.locator("#attack-summary .tm-figure:has-text('Sound kept') b")
    assert int(kept.inner_text().rstrip("%")) < 90
    for enemy, headline in ENEMIES.items():
        page.get_by_role("button", name=enemy).click()
        expect(verdict(page, "attack")).to_have_text(headline)

    page.get_by_label("Whole suite").click()
    cells = page.locator("#suite td[data-detected]")
    page.click("#run-suite")
    expect(cells).to_have_count(4 * len(ROWS))
    found = np.reshape(cells.evaluate_all("(cells) => cells.map((cell) => cell.dataset.detected === 'true')"), (-1, 4))
    assert found[0, :3].all() and not found[:, 3].any()

    lines = saved(page, page.locator('[data-of="suite"]'))[1].decode("utf-8-sig").splitlines()
    assert [line.split(",")[0] for line in lines] == ["Attack", *ROWS] and float(lines[1].split(",")[3]) > 6

    page.get_by_label("Sweep", exact=True).click()
    page.click("#run-sweep")
    tab(page, "Detect")  # The figure arrives while its tab is hidden.
    page.get_by_label("Attacked", exact=True).click()
    expect(page.locator("#detect-facts")).to_contain_text("Attacked")
    expect(page.locator("#sweep-outcome")).to_contain_text("The mark was lost at")
    tab(page, "Attack")
    curve = drawn(page, "sweep", ".scatterlayer .point")[0]
    assert curve["y"][0] > 6 > curve["y"][-1]


def test_attack_says_what_a_message_costs_but_does_not_blame_it_for_an_enemy(visit):
    page = visit()
    words = page.locator("#attack-result[data-state=current] .tm-words")
    tab(page, "Attack")
    expect(page.locator("#attack-summary .tm-message b")).to_have_text("HELLO")
    expect(words).not_to_contain_text("message")
    page.get_by_role("button", name="Phone call").click()
    expect(words).to_contain_text("The message is lost.")
    page.get_by_role("button", name="Clear").click()
    page.select_option("#chain select", "snr")
    page.locator("#chain input[type=range]").press("Home")
    expect(words).to_contain_text("A clip without a message withstands more.")
    page.get_by_role("button", name="Erase").click()
    expect(verdict(page, "attack")).to_have_text(ENEMIES["Erase"])
    expect(words).not_to_contain_text("message")


def test_the_seal_is_used_where_it_can_be_and_exposes_a_copy_and_a_swap(visit):
    page = visit()
    page.get_by_role("button", name="Bedtime story").first.click()
    expect(page.locator("#generate-summary")).to_contain_text("The seal is intact")
    for enemy, headline, band in (
        ("forge", "The seal exposes the forgery", "Copied from 0.0"),
        ("swap", "The seal shows what was changed", "Altered from"),
    ):
        tab(page, "Generate")
        page.click(f"#try-{enemy}")
        expect(verdict(page, "attack")).to_have_text(headline)
        expect(page.locator("#attack-summary [data-kind=attacked]").get_by_title(band).first).to_be_visible()
    tab(page, "Detect")
    page.locator("#detect-source").get_by_label("Attacked").click()
    expect(verdict(page, "detect")).to_have_text("Watermark detected, but altered")
    expect(page.locator("#detect-evidence")).to_contain_text("Altered")


def test_uploads_are_read_by_content_and_refused_in_a_sentence(visit, take, tmp_path):
    page = visit()
    tab(page, "Detect")
    page.fill("#detect-key input", " sesame ")
    wm_core.save(wm_core.attack(take.audio, "speed=1.1"), tmp_path / "clip.m4a")
    upload(page, "detect-file", f"{MARKUP.replace('/', '')} 声.TXT", (tmp_path / "clip.m4a").read_bytes())
    expect(verdict(page, "detect")).to_have_text("Watermark detected")
    expect(page.locator("#detect-facts")).to_contain_text(re.compile(r"1\.(1|099|100)\d* times the speed"))
    drawn(page, "detect-z")
    drawn(page, "detect-grid", ".hm image")
    drawn(page, "detect-evidence", ".js-fill")
    play(page, "detect-facts", "marked")
    assert page.evaluate("window.ran") is None

    for content, cause in ((b"words", "is not audio in a known format"), (b"", "is empty")):
        upload(page, "detect-file", "broken.wav", content)
        expect(page.locator("#detect-notice")).to_contain_text(f"'broken.wav' {cause}")
        expect(page.locator("#detect-summary h2")).to_be_hidden()

    wm_core.save(wm_core.mark(take.draft, "sesame", scheme="h1").audio, tmp_path / "h1.wav")
    upload(page, "detect-file", "h1.wav", (tmp_path / "h1.wav").read_bytes())
    expect(page.locator("#detect-facts")).to_contain_text("h = 1")

    other = wm_core.mark(take.draft, "sesame", cluster_map="none")
    wm_core.save(other.audio, tmp_path / "other.wav")
    upload(page, "detect-file", "cut.wav", (tmp_path / "other.wav").read_bytes()[:-9000])
    expect(verdict(page, "detect")).to_have_text("No watermark found")
    expect(page.locator("#detect-notice")).to_contain_text("is cut short")
    expect(page.locator("#detect-summary")).to_contain_text("add its receipt")
    page.locator("#detect-settings .tm-fold-head").click()
    upload(page, "detect-receipt", "receipt.json", other.receipt.to_json().encode("utf-16"))
    expect(verdict(page, "detect")).to_have_text("Watermark detected")

    page.locator("#detect-file .tm-record").click()
    expect(page.locator("#detect-file")).to_contain_text("Recording, 1 s")
    page.locator("#detect-file .tm-record").click()
    expect(page.locator("#detect-facts")).to_contain_text("Microphone recording")
    expect(page.locator("#detect-summary .tm-verdict")).to_have_attribute("data-detected", "false")


def test_versions_share_a_position_and_the_blind_test_scores_a_perfect_listener(visit):
    page = visit()
    generate(page, model="builtin-speech")
    tab(page, "Listen")
    reached = play(page, "listen-versions", "marked", until=1.5)
    assert play(page, "listen-versions", "draft", until=0) >= reached
    assert page.evaluate("[...document.querySelectorAll('audio')].filter((audio) => !audio.paused).length") == 1

    marked, draft, alone = (
        wm_core.load(served(page, "listen-versions", kind)).samples for kind in ("marked", "draft", "difference")
    )
    np.testing.assert_allclose(alone, marked - draft, atol=1e-4)

    play(page, "abx-players", "mystery")
    files = [served(page, "abx-players", kind) for kind in ("marked", "draft")]
    a, b = (wm_core.load(file).samples for file in files)
    looks = set()
    for done in range(1, ROUNDS + 1):
        mystery = served(page, "abx-players", "mystery")
        x = wm_core.load(mystery).samples
        assert mystery not in files
        looks.add((len(mystery), page.locator('[data-kind="mystery"] path').first.get_attribute("d")))
        page.dblclick("#abx-A" if np.abs(x - a).max() < np.abs(x - b).max() else "#abx-B")
        expect(page.locator("#abx-score h3")).to_contain_text(f"{done} of {done} right")
    assert len(looks) == 1
    expect(page.locator("#abx-score h3")).to_contain_text(f"p = {0.5**ROUNDS:.2g}")
    expect(page.locator("#abx-score")).to_contain_text("You can tell them apart")
    expect(page.locator("#abx-A")).to_be_disabled()


def test_a_language_model_s_blind_test_has_two_fresh_takes_of_which_one_is_marked(visit):
    page, heard = visit(width=390, height=800), set()
    generate(page)
    page.click("#try-blind")
    current(page, "blind")
    expect(page.locator("#abx-A")).to_be_in_viewport()
    for done in range(1, 4):
        sources = page.locator("#abx-players audio").evaluate_all("(all) => all.map((audio) => audio.src)")
        files = [page.request.get(source).body() for source in sources]
        marked = [wm_core.detect(file, "tokenmark-demo", "none").detected for file in files]
        assert sum(marked) == 1 and not heard & set(files)
        heard |= set(files)
        page.get_by_role("button", name=f"{'AB'[marked.index(True)]} is marked").click()
        expect(page.locator("#abx-score h3")).to_contain_text(f"{done} of {done} right")
    for name in ("Generate", "Attack", "Detect", "Live", "How it works"):
        tab(page, name)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_compare_shows_clusters_winning_on_the_music_model(visit):
    page = visit()
    tab(page, "Compare")
    expect(page.locator("#compare audio")).to_have_count(9)
    expect(page.locator("#compare [role=status]")).to_contain_text("in their cluster")
    rates = [int(cell.strip("%")) for cell in page.locator("#compare td:nth-of-type(2)").all_inner_texts()]
    assert min(rates[0::2]) > max(rates[1::2]) + 20
    expect(page.locator("#compare tbody tr").first.locator("[data-detected=true]")).to_be_visible()
    play(page, "compare", "unmarked")
    page.select_option("#compare-model select", "builtin-lm-plain")
    expect(page.locator("#compare-prompt textarea")).to_have_value(re.compile("voice"))
    expect(page.locator("#compare-result .tm-why")).to_contain_text("another model")


def test_how_it_works_draws_every_figure_and_follows_its_sliders(visit):
    page = visit()
    tab(page, "How it works")
    assert len(set(drawn(page, "how-graph", ".scatterlayer .point")[-1]["marker"]["color"])) > 3
    for name in ("how-sizes", "how-rates"):
        drawn(page, name)
    expect(page.locator("#how-graph")).to_contain_text("C5")
    own, nudged = (trace["y"] for trace in drawn(page, "how-nudge"))
    assert own != nudged
    page.locator("#how-delta input[type=range]").press("Home")
    page.wait_for_function(f"`${{document.querySelector('#how-nudge .js-plotly-plot')?.data?.[1].y}}` === `${{{own}}}`")
    assert drawn(page, "how-prediction")[0]["y"][0] > 0
    page.locator("#how-r input[type=range]").press("Home")
    page.wait_for_function("document.querySelector('#how-prediction .js-plotly-plot')?.data?.[0].y[0] === 0")
    assert len(drawn(page, "how-alarms", ".js-line")) == 3
    expect(page.locator("#how-tab")).to_contain_text("Milis")


def test_an_upload_downloads_as_the_file_that_was_brought(visit, take, tmp_path):
    page, brought = visit(), tagged_mp3(tmp_path / "a.mp3", take.draft)
    page.get_by_label("My recording").click()
    upload(page, "recording", "my song.mp3", brought.read_bytes())
    page.wait_for_selector('#recording [data-state="ready"]')
    page.click("#generate")
    with page.expect_download() as download:
        page.locator("#generate-summary").get_by_label("Download: Marked").click()
    marked = download.value.path()
    assert (download.value.suggested_filename, about(marked)) == ("my song-marked.mp3", about(brought))

    film = write_media(tmp_path / "a.mp4", [take.draft, wm_core.load(marked)], "aac", picture="mpeg4")
    tab(page, "Detect")
    upload(page, "detect-file", "film.mp4", film.read_bytes())
    expect(page.locator("#detect-summary")).to_contain_text("demo key in sound track 2 (Commentary, fra)")


def test_two_visitors_at_once_stay_apart(visit, take, tmp_path):
    first, second = visit(), visit(width=390, height=800)
    first.fill("#prompt textarea", "This is what the first visitor has to say about the weather in Москва this week.")
    expect(first.locator("#key-note")).to_contain_text("public")
    first.fill("#key input", "first key")
    expect(first.locator("#key-note")).to_contain_text("Copy this key")
    wm_core.save(take.draft, tmp_path / "mine.flac")
    second.get_by_label("My recording").click()
    upload(second, "recording", "mine.flac", (tmp_path / "mine.flac").read_bytes())
    second.wait_for_selector('#recording [data-state="ready"]')
    for page in (first, second):
        page.click("#generate")
    for page in (first, second):
        expect(verdict(page, "generate")).to_have_text("Watermark detected")
    expect(first.locator("#key input")).to_have_value("first key")
    expect(first.locator("#generate-summary")).to_contain_text("your key")
    expect(first.locator("#generate-notice")).to_contain_text("skipped Москва")
    assert "Москва" not in second.content() and "mine.flac" not in first.content()

    for page, own, other in ((first, "first key", "tokenmark-demo"), (second, "tokenmark-demo", "first key")):
        tab(page, "Attack")
        expect(verdict(page, "attack")).to_have_text("It survived MP3")
        worn = wm_core.load(served(page, "attack-summary", "attacked"))
        assert wm_core.detect(worn, own, "align").detected and not wm_core.detect(worn, other, "align").detected
    assert second.evaluate("document.documentElement.scrollWidth") <= 390
    expect(second.get_by_role("tab")).to_have_count(7)


def test_a_model_that_cannot_run_gives_its_remedy_and_a_fit_can_be_stopped(visit):
    page = visit()
    page.select_option("#model select", "cosyvoice3")
    expect(page.locator("#model-about")).to_contain_text(re.compile("Licence: Apache-2.0.*plain tokens"))
    expect(page.locator("#voice")).to_be_visible()
    page.click("#generate")
    expect(page.locator("#generate-notice [role=alert]")).to_contain_text(re.compile("pip install|TOKENMARK_"))
    page.get_by_role("button", name="Bossa nova").first.click()
    expect(verdict(page, "generate")).to_have_text("Watermark detected")
    expect(page.locator("#voice")).to_be_hidden()

    page.get_by_text("Tune the mark to a model").click()
    page.click("#fit-start")
    expect(page.locator("#fit-busy")).to_contain_text("%")
    expect(page.locator("#fit-busy").get_by_role("progressbar")).to_be_visible()
    page.locator("#fit-busy").get_by_role("button", name="Stop").click()
    expect(page.locator("#fit-notice")).to_have_text("Stopped.")
    expect(page.locator("#fit-start")).to_be_focused()


def test_a_public_host_offers_no_fit_and_states_its_upload_limit(visit, public_server):
    page = visit(public_server.url)
    expect(page.locator("#fit")).to_have_count(0)
    expect(page.locator("#model option")).to_have_text(
        ["Built-in language model", "Built-in speech", "Built-in language model, plain codec"]
    )
    tab(page, "Detect")
    upload(page, "detect-file", "large.wav", bytes(2_000_001))
    expect(page.locator("#detect-file")).to_contain_text("limit of 2,000,000 bytes")
