"""Messages in sound. tests/watermark/test_message.py has the code itself."""

import numpy as np
import pytest

import wm_core
from wm_core import Audio, InputError, TokenmarkWarning
from wm_core.drafts.corpus import speech_prompt
from wm_core.models import registry
from wm_core.settings import SCHEMES


@pytest.fixture(scope="module", params=["builtin-lm", "builtin-speech", "builtin-music"])
def carrier(request):
    prompt = "calm piano" if "music" in request.param else speech_prompt(905)
    return wm_core.generate(request.param, prompt, "k", message="hi 5!")


@pytest.mark.parametrize("step", ["gain=0", "mp3", "noise", "speed=1.1", "opus", "crop"])
def test_the_message_is_read_after_damage(carrier, step):
    found = wm_core.detect(wm_core.attack(carrier.audio, step), "k")
    assert found.message == found.to_dict()["segments"][0]["message"] == "HI 5!"


def test_the_message_is_a_secret(carrier):
    assert "HI 5" not in (carrier.receipt.to_json() + repr(carrier.receipt) + repr(carrier.warnings)).upper()
    assert wm_core.detect(carrier.audio, "k", receipt=carrier.receipt).message == "HI 5!"
    assert wm_core.detect(carrier.audio, "another key", "align").message is None


@pytest.mark.parametrize("skipped", [0, 12_345])
def test_joined_recordings_give_each_their_own(minute, skipped):
    draft = Audio(minute.samples[:480_000], 24_000)
    first, second = (wm_core.mark(draft, "k", message=text).audio.samples for text in ("ONE", "TWO"))
    spans = wm_core.detect(Audio(np.concatenate([first[:240_000], second[240_000 + skipped :]]), 24_000), "k").segments
    assert [span.message for span in spans] == ["ONE", "TWO"]
    assert [spans[0].end_s, spans[1].start_s] == pytest.approx([10, 10], abs=1.2)


def test_a_clip_too_short_for_its_message_says_so(speech):
    with pytest.warns(TokenmarkWarning, match="message cannot be read"):
        wm_core.mark(Audio(speech.draft.samples[12_000:66_000], 24_000), "k", message="HELLO")


def test_a_message_is_refused_before_any_work_where_it_cannot_be_carried():
    with pytest.raises(InputError, match="needs the clock"):
        wm_core.generate("musicgen", "jazz", "k", message="A", scheme="h1")


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_is_found_untold_and_the_clock_pays_least(speech, scheme):
    marked = wm_core.mark(speech.draft, "k", scheme=scheme).audio
    untold, told = wm_core.detect(marked, "k", "align"), wm_core.detect(marked, "k", "align", scheme=scheme)
    assert (untold.detected, untold.scheme) == (True, scheme)
    paid = {"clock": 2 / 0.8, "sealed": 2 / 0.8 * len(registry.tried_unnamed())}  # only one codec has the seal
    assert untold.hypotheses / told.hypotheses == pytest.approx(paid.get(scheme, 4 / 0.2))


@pytest.mark.parametrize("name", ["speed", "stretch"])
@pytest.mark.parametrize("speed", [0.56, 0.75, 1.37, 1.5, 2])
def test_a_players_speeds_are_found(speech, name, speed):
    found = wm_core.detect(wm_core.attack(speech.audio, f"{name}={speed}"), "k")
    assert found.log10_p < -25 and found.speed == pytest.approx(speed, rel=0.003)
