"""What the verdicts say of joined clips, chains with an enemy, and settings. No browser is needed."""

from dataclasses import replace

import gradio as gr
import numpy as np
import pytest

import wm_core
from wm_core.attacks.enemies import ENEMY_KEY
from wm_core.models.lm.reader import TimbreReader
from wm_core.progress import silent
from wm_core.ui import damage, engine
from wm_core.ui.jobs import Job
from wm_core.ui.server import notices, scratch
from wm_core.ui.server.host import Host
from wm_core.ui.tabs import attack, choice, detect, generate
from wm_core.ui.visit import Order, Visit

HOST = Host.from_environment("127.0.0.1")


@pytest.fixture(scope="module")
def work(take, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scratch").resolve()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scratch, "root", lambda: folder)
        order = Order(model="builtin-speech", prompt=take.receipt.prompt, message="HELLO")
        yield engine.produce(HOST, order, silent)[0]


def test_each_span_is_named_with_its_own_message_or_with_none(work):
    span = work.found.segments[0]
    spans = [replace(span, start_s=0, end_s=3), replace(span, start_s=3, end_s=6, message=None)]
    text = detect._verdict(replace(work.found, segments=spans), "k", "")
    assert "0.0 to 3.0 s (&quot;HELLO&quot;), 3.0 to 6.0 s (no message)" in text
    assert "<b>HELLO</b><small>from 0.0 to 3.0 s" in text


def test_a_crop_counts_as_sound_lost_and_is_not_blamed_on_the_message(work):
    worn = damage.inflict(HOST, work, ["crop=0.01"], silent)
    text = attack._verdict(work.found, wm_core.detect(worn.after, work.key), None, worn, ["crop=0.01"])
    assert "Too little audio" in text and "<b>1%</b>" in text and "message" not in text


def test_steps_before_a_forgery_hit_the_clip_that_is_copied_and_are_listed(work):
    steps = ["snr=20", "forge=1"]
    worn = damage.inflict(HOST, work, steps, silent)
    source = wm_core.attack(work.marked.audio(), steps[0])
    np.testing.assert_array_equal(worn.after.samples, wm_core.attack(worn.before, steps[1], other=source).samples)
    assert "20 dB" in attack._verdict(work.found, work.found, None, worn, steps)


@pytest.mark.parametrize("other", [{}, {"gamma": 0.4}, {"channels": (0, 1)}])
def test_a_take_with_other_settings_says_that_it_needs_its_receipt(work, other):
    assert ("keep the receipt" in generate._verdict(replace(work, receipt=replace(work.receipt, **other)))) == bool(
        other
    )


@pytest.mark.parametrize(("gamma", "advised"), [(0.25, False), (0.9, True)])
def test_only_settings_that_were_changed_are_blamed_for_a_weak_mark(gamma, advised):
    notes = []
    with notices.collected(notes):
        wm_core.generate("builtin-lm", "Hello world.", "k", message="HELLO", scheme="clock", gamma=gamma)
    assert ("default settings" in notes[0]) == advised


def test_the_enemy_s_own_mark_is_reported_after_a_change_of_speed(work):
    visit = Visit(work=work)
    with gr.Blocks():
        tab = attack.AttackTab(HOST, gr.State(), gr.Tab())
    text = tab._attack(Job(HOST, visit, silent), "overwrite=1 speed=1.1")[tab._summary]
    found = wm_core.detect(visit.attacked.audio(), ENEMY_KEY)
    assert found.detected and f"own key now finds its mark, with evidence {int(-found.log10_p)}." in text


@pytest.mark.parametrize("scheme", ["clock", "h1"])
def test_a_token_s_card_agrees_with_its_colour_in_the_grid_or_says_why_not(work, scheme):
    order = Order(model="builtin-lm", prompt="Wait. Then a few more words follow.", options={"scheme": scheme})
    with notices.collected([]):
        spoken = engine.produce(HOST, order, silent)[0]
    grid, said = spoken.grids["marked"], set()
    for frame in range(grid.green.shape[1]):
        card = choice._card(spoken, "marked", 3, frame)
        colour = "green" if grid.green[3, frame] else "red"
        assert (f'<span class="tm-{colour}">' if grid.scored[3, frame] else "is not counted") in card
        drawn = "green" if 'data-green="true" data-drawn="true"' in card else "red"
        changed = grid.scored[3, frame] and drawn != colour and 'data-fate="neither"' not in card
        assert ("earlier tokens" in card) == changed
        said.add("changed" if changed else colour if grid.scored[3, frame] else "blank")
    assert said >= {"green", "blank"} and ("changed" in said) == (scheme == "h1")
    assert grid.scored[:, 0].any() <= (scheme == "clock")  # Under h = 1, the first frame has no colours.


def test_the_token_grids_cost_no_reading_of_their_own(work, monkeypatch):
    """The marked take is read back and tested as a download, and the twin is tested."""
    opened, start = [], TimbreReader.__init__

    def counted(reader, *arguments, **options):
        opened.append(type(reader))
        start(reader, *arguments, **options)

    monkeypatch.setattr(TimbreReader, "__init__", counted)
    spoken = engine.produce(HOST, Order(model="builtin-lm", prompt=work.order.prompt), silent)[0]
    assert opened.count(TimbreReader) == 3
    assert spoken.grids["marked"].share > spoken.grids["unmarked"].share + 0.2
    alone = wm_core.detect(spoken.unmarked.audio(), spoken.key, "align", receipt=spoken.receipt)
    assert (spoken.found_unmarked.z, spoken.found_unmarked.hypotheses) == pytest.approx(
        (alone.z, alone.hypotheses), 0.01
    )
