"""The second reading, with its trained weights."""

import shutil

import numpy as np
import pytest

import wm_core
from wm_core.audio import mono
from wm_core.models import registry
from wm_core.models.reencoding import open_reader
from wm_core.settings import Settings
from wm_core.shipped import ASSETS
from wm_core.watermark import Key
from wm_core.watermark.cells import Cells
from wm_core.watermark.reading import Warp


def second(audio):
    return open_reader(registry.load_codec("builtin-lm"), audio).second


@pytest.mark.parametrize("step", ["mix=6", "phone-call", "reverb=1"])
def test_it_hears_far_more_than_the_first_reading_alone(spoken, tmp_path, step):
    shutil.copy(ASSETS / "lm" / "timbre.npz", tmp_path)
    worn = wm_core.attack(spoken.audio, step)
    both, first = (wm_core.detect(worn, "k", "align", model="builtin-lm", weights=w) for w in (None, str(tmp_path)))
    assert both.log10_p < min(first.log10_p - 6, -16) and both.model == "builtin-lm"


def test_its_p_values_are_true_under_other_keys(spoken):
    spec, reading = registry.model_spec("builtin-lm"), second(spoken.audio)
    settings, codec, frames = Settings.resolve(spec, {}), registry.load_codec(spec.name), reading.reader.read(Warp(), 1)
    (cluster_map,) = settings.maps(codec)
    testers = (settings.tester(Key(f"other {i}"), codec, cluster_map).blurred(reading.blur) for i in range(200))
    scores = [Cells.join(tester.cells(frames.tokens[0], frames.reliability[0])).score(0.25) for tester in testers]
    z = np.array([score.z for score in scores])
    assert abs(z.mean()) < 0.25 and 0.85 < z.std() < 1.15 and sum(score.log10_p < -2 for score in scores) <= 2


@pytest.mark.parametrize("length", [1, 130, 700, 12_000])
def test_silence_and_scraps_give_nothing(spoken, length):
    for samples in (np.zeros(length, np.float32), mono(spoken.audio, 12_000)[:length]):
        assert not wm_core.detect(wm_core.Audio(samples, 12_000), "other", model="builtin-lm").detected
