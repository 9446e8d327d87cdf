"""The page invites a visitor to damage its examples with the presets beside them."""

import pytest

import wm_core
from wm_core.attacks import PRESETS
from wm_core.ui.visit import DEMO_KEY, examples


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.title)
def test_every_example_survives_every_preset(example):
    take = wm_core.generate(example.model, example.prompt, DEMO_KEY, message=example.message or None)
    found = {preset: wm_core.detect(wm_core.attack(take.audio, preset), DEMO_KEY) for preset in PRESETS}
    assert {preset: result.log10_p for preset, result in found.items() if not result.detected} == {}
