import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import correlate

from wm_core.attacks import ATTACKS, attack, lyra
from wm_core.attacks.background import background
from wm_core.audio import Audio
from wm_core.errors import UnavailableError

ROOT = Path(__file__).parents[2]
WEIGHTS = Path(os.environ.get("TOKENMARK_LYRA") or ROOT.parent / "shared" / "lyra")
SILENCE = Audio(np.zeros((5, 2), np.float32), 44_100)

pytest.importorskip("ai_edge_litert")


@pytest.fixture
def weights(monkeypatch):
    if not WEIGHTS.is_dir():
        pytest.skip("Set TOKENMARK_LYRA to a folder with Lyra's weights.")
    monkeypatch.setenv("TOKENMARK_LYRA", str(WEIGHTS))


def test_round_trip_is_aligned_repeatable_and_better_with_more_bits(weights):
    audio = background(2, np.random.default_rng(0))
    low, high, again = (attack(audio, step).samples for step in ("lyra=3.2", "lyra=9.2", "lyra=9.2"))
    np.testing.assert_array_equal(high, again)
    assert abs(correlate(high, audio.samples).argmax() - (len(high) - 1)) <= 2
    assert 0.3 < np.corrcoef(low, audio.samples)[0, 1] < np.corrcoef(high, audio.samples)[0, 1] < 0.999
    assert attack(SILENCE, "lyra").samples.shape == (5, 2)


def test_missing_package(monkeypatch):
    monkeypatch.setattr(lyra, "find_spec", lambda name: None)
    assert "[lyra]" in ATTACKS["lyra"].status()


def test_missing_or_damaged_weights(monkeypatch, tmp_path):
    monkeypatch.setenv("TOKENMARK_LYRA", str(tmp_path))
    assert "TOKENMARK_LYRA" in ATTACKS["lyra"].status()
    for name in lyra._FILES:
        (tmp_path / name).write_text("not a model")
    with pytest.raises(UnavailableError, match="damaged"):
        attack(SILENCE, "lyra")


@pytest.mark.parametrize(("offline", "cause"), [("1", "HF_HUB_OFFLINE is set"), ("0", "could not be fetched")])
def test_no_hub_gives_the_remedy(tmp_path, offline, cause):
    script = "import numpy, wm_core.attacks as a, wm_core.audio as b; a.attack(b.Audio(numpy.zeros(9), 8000), 'lyra')"
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        hub = {"HF_ENDPOINT": f"http://127.0.0.1:{refusing.getsockname()[1]}", "HF_HUB_OFFLINE": offline}
        env = os.environ | hub | {"HF_HUB_CACHE": str(tmp_path), "TOKENMARK_LYRA": "", "no_proxy": "*"}
        env |= {"HF_HUB_DISABLE_TELEMETRY": "1", "HF_HUB_DISABLE_IMPLICIT_TOKEN": "1"}
        done = subprocess.run([sys.executable, "-c", script], env=env, cwd=ROOT, capture_output=True, text=True)
    assert cause in done.stderr.splitlines()[-1]
    assert "set TOKENMARK_LYRA" in done.stderr.splitlines()[-1]
    assert "Retrying" not in done.stderr
