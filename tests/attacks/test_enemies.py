"""No enemy is given the key. `tokenmark bench --only enemies` has the medians."""

import numpy as np
import pytest

import wm_core
from wm_core import Audio, InputError, attack, detect
from wm_core.attacks.enemies import ENEMY_KEY


@pytest.fixture(params=["speech", "music", "spoken"])
def marked(request):
    return request.getfixturevalue(request.param).audio


@pytest.fixture(scope="module")
def victim(minute):
    return Audio(minute.samples[: 10 * minute.sample_rate], minute.sample_rate)


def snr(before, after):
    return 10 * np.log10(np.square(before.samples).sum() / np.square(before.samples - after.samples).sum())


@pytest.mark.parametrize("first", [(), ("crop=0.8", "mp3")])
def test_erasing_removes_the_mark_and_keeps_the_sound(marked, first):
    worn = attack(marked, *first)
    erased = attack(worn, "erase")
    assert detect(worn, "k").detected and not detect(erased, "k", "align").detected
    assert snr(worn, erased) > 6


def test_overwriting_leaves_the_enemy_s_mark_alone(marked):
    result = attack(marked, "overwrite")
    assert detect(result, ENEMY_KEY).log10_p < -40 and not detect(result, "k", "align").detected


def test_one_clip_is_enough_to_forge_the_mark(marked, victim):
    forged = attack(victim, "forge", other=marked)
    assert detect(forged, "k").log10_p < -30 and snr(victim, forged) > 6
    assert detect(forged, "k", "align").detected and not detect(forged, "another key", "align").detected


def test_a_forgery_copies_the_message(speech, victim):
    marked = wm_core.mark(speech.draft, "k", message="OWNER").audio
    assert detect(attack(victim, "forge=2", other=marked), "k").message == "OWNER"


@pytest.mark.parametrize("scheme", ["h0", "h1", "base"])
def test_the_paper_s_schemes_fall_too(speech, victim, scheme):
    marked = wm_core.mark(speech.draft, "k", scheme=scheme).audio
    assert not detect(attack(marked, "erase"), "k", "align").detected
    assert detect(attack(victim, "forge=1.5", other=marked), "k", "align", scheme=scheme).detected


def test_both_of_two_marks_are_erased(speech):
    with pytest.warns(wm_core.TokenmarkWarning, match="already marked"):
        twice = wm_core.mark(speech.audio, "second").audio
    assert not detect(attack(twice, "erase"), ["k", "second"], "align").detected


def test_forging_needs_a_clip_to_copy_from(victim):
    with pytest.raises(InputError, match="forge works from a second clip"):
        attack(victim, "forge")
