"""What users stored with a release must open in every later one. Add to these folders; never regenerate them."""

from pathlib import Path

import pytest

import wm_core
from wm_core.settings import SCHEMES

HERE = Path(__file__).parent
KEY = "released clé"
CLIPS = sorted(HERE.glob("*/*.ogg"))
UNTOLD = [clip for clip in CLIPS if clip.stem == "clock" and clip.parent.name != "plain-1"]  # that one needs its name


def test_every_scheme_has_a_clip():
    assert {clip.stem for clip in CLIPS} >= set(SCHEMES)


@pytest.mark.parametrize("clip", CLIPS, ids=lambda clip: f"{clip.parent.name}/{clip.stem}")
def test_a_released_clip_is_detected_with_its_receipt(clip):
    receipt = wm_core.Receipt.load(clip.with_suffix(".json"))
    assert receipt.scheme == clip.stem
    assert wm_core.detect(clip, KEY, receipt=receipt).detected
    assert not wm_core.detect(clip, "another key", "align", receipt=receipt).detected


@pytest.mark.parametrize("clip", UNTOLD, ids=lambda clip: clip.parent.name)
def test_a_clip_with_default_settings_needs_the_key_alone(clip):
    assert wm_core.detect(clip, KEY).log10_p < -40


@pytest.mark.parametrize("model", ["builtin-lm", "builtin-speech", "builtin-music-lm"])
def test_a_released_message_is_read(model):
    found = wm_core.detect(HERE / "messages-1" / f"{model}.opus", KEY)
    assert (found.model, found.message) == (model, "KEEP-1")


@pytest.mark.parametrize("name", ["sealed.ogg", "message.opus"])
def test_a_released_seal_is_found_untold_and_intact(name):
    found = wm_core.detect(HERE / "sealed-1" / name, KEY)
    assert (found.scheme, found.seal.state) == ("sealed", "intact")
    assert found.message == ("KEEP-1" if name == "message.opus" else None)
