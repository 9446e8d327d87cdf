import numpy as np
import pytest

from wm_core import Audio, save
from wm_core.models import _familiar
from wm_core.models.layers import Parameters, Stack

pytest.importorskip("torch")


def test_a_tiny_run_gives_weights_that_the_search_can_load(tmp_path):
    from training.familiar import fit

    for name, samples in (("speech", np.random.default_rng(0).normal(0, 0.1, 60_000)), ("music", np.zeros(60_000))):
        (tmp_path / name).mkdir()
        save(Audio(samples.astype(np.float32), 12_000), tmp_path / name / "clip.wav")
    path = fit(tmp_path / "run", tmp_path / "speech", tmp_path / "music", takes=1, examples=24, steps=3)
    logits = Stack(Parameters.load(path))(np.zeros((10, _familiar.FEATURES), np.float32))
    assert logits.shape == (10, len(_familiar.CODECS)) and np.isfinite(logits).all()
