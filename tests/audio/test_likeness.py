import numpy as np
import pytest

from wm_core import Audio, attack
from wm_core.audio.likeness import likeness


def test_more_damage_is_less_alike_and_volume_does_not_count(take):
    steps = ("gain=-20", "snr=30", "snr=10", "snr=-10")
    scores = [likeness(take.audio, attack(take.audio, step)) for step in steps]
    assert scores[0] == pytest.approx(1, abs=1e-3) and scores == sorted(scores, reverse=True) and scores[-1] < 0.5


@pytest.mark.parametrize("length", [1, 5000])
def test_silence_is_like_silence(length):
    silence = Audio(np.zeros(length, np.float32), 8000)
    assert likeness(silence, silence) == pytest.approx(1)
