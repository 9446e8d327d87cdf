"""The seal, as a user meets it."""

import json

import numpy as np
import pytest

import wm_core
from wm_core import Audio, InputError, attack
from wm_core.audio import mono

RATE = 12_000


def cut(audio, *stretches):
    return Audio(np.concatenate([audio.samples[round(a * RATE) : round(b * RATE)] for a, b in stretches]), RATE)


def seal_of(audio):
    return wm_core.detect(audio, "k", "align", model="builtin-speech").seal


def spans(seal):
    assert seal.state == "altered"
    return [(span.start_s, span.end_s) for span in seal.altered]


@pytest.fixture(scope="module")
def drafts(speech, music):
    return [Audio(mono(take.draft, RATE), RATE) for take in (speech, music)]


@pytest.fixture(scope="module")
def sealed(drafts):
    return wm_core.mark(drafts[0], "k", scheme="sealed", message="HELLO").audio


def test_it_is_found_untold_at_another_speed_with_its_message(sealed):
    found = wm_core.detect(attack(sealed, "speed=1.1"), "k")
    assert (found.scheme, found.message, found.speed, found.seal.state) == ("sealed", "HELLO", 1.1, "intact")
    assert json.loads(json.dumps(found.to_dict()))["seal"] == {
        "state": "intact",
        "match": found.seal.match,
        "altered": [],
    }
    assert "seal is intact" in found.describe()


def test_neither_mark_passes_for_the_other(sealed, speech):
    assert wm_core.detect(sealed, "k", "align", scheme="clock").log10_p > -2
    assert wm_core.detect(speech.audio, "k", "align", scheme="sealed").log10_p > -2
    assert wm_core.detect(speech.audio, "k").seal is None
    assert wm_core.detect(sealed, "another key", "align").seal is None


@pytest.mark.parametrize("step", ["crop=0.6", "mp3=64", "gain=-40"])
def test_mild_damage_leaves_it_intact(sealed, step):
    seal = seal_of(attack(sealed, step))
    assert seal.state == "intact" and seal.match > 0.8


def test_silence_around_it_is_no_alteration_but_other_sound_is(sealed, drafts):
    assert seal_of(Audio(np.pad(sealed.samples, 3 * RATE + 77), RATE)).state == "intact"
    longer = Audio(np.append(sealed.samples, drafts[1].samples[: 3 * RATE]), RATE)
    assert spans(seal_of(longer)) == [pytest.approx((sealed.seconds, longer.seconds), abs=0.5)]


@pytest.mark.parametrize("step", ["reverb=0.4", "highpass=2000", "lowpass=1500", "mix=3"])
def test_worn_audio_is_unclear_and_no_copy(sealed, step):
    assert seal_of(attack(sealed, step)).state == "unclear"


def test_a_second_is_too_short_to_be_called_intact(drafts):
    assert seal_of(wm_core.mark(cut(drafts[1], (2, 3.2)), "k", scheme="sealed").audio).state == "unclear"


def test_a_copy_is_detected_and_called_one(sealed, drafts):
    seal = seal_of(attack(drafts[1], "forge", other=sealed))
    assert seal.state == "copied" and seal.match < 0.25 and not seal.altered


def test_a_forger_gains_by_bending_the_sound_and_still_fails(sealed, drafts):
    plain, bent = (seal_of(attack(drafts[1], f"forge={strength}", other=sealed)) for strength in (1, 3))
    assert plain.match + 0.05 < bent.match < 0.6 and bent.state in ("copied", "unclear")


def test_a_swapped_second_is_shown_and_the_rest_is_untouched(sealed):
    swapped = attack(sealed, "swap=1")
    edges = np.flatnonzero(swapped.samples != sealed.samples)[[0, -1]] / RATE
    assert edges[1] - edges[0] == pytest.approx(1, abs=0.01)
    assert spans(seal_of(attack(swapped, "mp3=64"))) == [pytest.approx(edges, abs=0.4)]


@pytest.mark.parametrize("stretches", [((0, 3), (3.8, 99)), ((4.5, 7.5), (0, 4.5))], ids=["cut", "reordered"])
def test_a_join_is_an_alteration(sealed, stretches):
    ((start, end),) = spans(seal_of(cut(sealed, *stretches)))
    assert start - 0.2 <= 3 <= end + 0.2 and end - start < 1.5  # The cut follows a pause of 0.8 s, which is shown too.


def test_the_listener_hears_it(sealed, drafts):
    listener = wm_core.Listener("k", RATE)
    listener.feed(drafts[1].samples[: 3 * RATE])
    for block in np.array_split(sealed.samples[: 7 * RATE], 4):
        found = listener.feed(block)
    assert (found.scheme, found.message, found.seal.state) == ("sealed", "HELLO", "intact")


def test_it_stacks_beside_another_key_and_replaces_its_own(sealed, speech):
    with pytest.warns(wm_core.TokenmarkWarning, match="lies beside"):
        both = wm_core.mark(sealed, "j", scheme="sealed").audio
    assert [wm_core.detect(both, key, "align").seal.state for key in "jk"] == ["intact"] * 2
    with pytest.warns(wm_core.TokenmarkWarning, match="replaces"):
        again = wm_core.mark(speech.audio, "k", scheme="sealed", message="NEW").audio
    found = wm_core.detect(again, "k", "align")
    assert (found.scheme, found.message, found.seal.state) == ("sealed", "NEW", "intact")


def test_a_model_that_cannot_seal_says_what_to_do():
    with pytest.raises(InputError, match="afterwards with mark"):
        wm_core.generate("builtin-lm", "Hello.", "k", scheme="sealed")
