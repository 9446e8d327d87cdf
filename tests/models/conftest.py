"""Tiny checkpoints as session fixtures. A test that needs an absent extra is skipped."""

import functools
import importlib
import importlib.util
import os
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest

from wm_core.audio import Audio
from wm_core.errors import TokenmarkWarning
from wm_core.progress import silent

MODELS = ("musicgen", "moshi", "spark-tts", "cosyvoice3", "bark")
NEEDS = {
    "spark-tts": ("spark_tts_lib",),
    "cosyvoice3": ("hyperpyyaml", "whisper", "x_transformers", "onnx"),
    "speechtokenizer": ("speechtokenizer",),
    "facodec": ("ns3_codec",),
}


@pytest.fixture(scope="session", autouse=True)
def on_the_cpu():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TOKENMARK_DEVICE", "cpu")
        yield


@pytest.fixture(autouse=True)
def no_hub(monkeypatch, tmp_path):
    """No test reaches the Hub, or sees weights that this machine already has."""
    constants = pytest.importorskip("huggingface_hub.constants")
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "hub"))
    for name in [name for name in os.environ if name.startswith("TOKENMARK_") and name.endswith("_WEIGHTS")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def tiny_checkpoint(tmp_path_factory):
    """`tiny_checkpoint(name)` is the folder of a model or of a codec attack, built on first use."""

    @functools.cache
    def build(name, **options):
        for module in ("torch", "transformers", *NEEDS.get(name, ())):
            if importlib.util.find_spec(module) is None:
                pytest.skip(f"{name} needs {module}")
        if name == "cosyvoice3" and not os.environ.get("TOKENMARK_COSYVOICE_REPO"):
            pytest.skip("cosyvoice3 needs TOKENMARK_COSYVOICE_REPO")
        import torch

        builder = runpy.run_path(str(Path(__file__).with_name("tiny.py")))[name.replace("-", "_")]
        folder = tmp_path_factory.mktemp(name)
        with torch.random.fork_rng([]), torch.no_grad():
            torch.manual_seed(0)
            builder(folder, **options)
        return folder

    return build


@pytest.fixture(scope="session", params=MODELS)
def tiny_model(request, tiny_checkpoint):
    """(name, folder) of each outside model in turn."""
    return request.param, tiny_checkpoint(request.param)


@pytest.fixture(scope="session")
def spec_of():
    return lambda name: importlib.import_module(f"wm_core.models.{name.replace('-', '_')}").SPEC


@pytest.fixture(scope="session")
def generator_of(spec_of, tiny_checkpoint):
    """`generator_of(name)` is loaded once, through the production path."""

    @functools.cache
    def load(name):
        with warnings.catch_warnings():
            warnings.simplefilter("error", TokenmarkWarning)  # Every tensor must come from the checkpoint.
            return spec_of(name).load_generator(str(tiny_checkpoint(name)), silent)

    return load


@pytest.fixture(scope="session")
def noise():
    """`noise(seconds, rate)` is seeded noise whose level keeps changing."""

    def make(seconds, rate=24_000, seed=0):
        rng, n = np.random.default_rng(seed), round(seconds * rate)
        level = np.repeat(rng.random(n // 160 + 1), 160)[:n]
        return Audio((0.2 * level * rng.standard_normal(n)).astype(np.float32), rate)

    return make
