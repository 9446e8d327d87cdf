"""The host's rules, temporary files, warnings between threads, and ZeroGPU."""

import os
import pickle
import socket
import sys
import threading
import time
import types
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from wm_core import InputError, TokenmarkWarning
from wm_core.models import registry
from wm_core.progress import silent
from wm_core.ui import engine, launch
from wm_core.ui.server import gpu, notices, scratch
from wm_core.ui.server.host import Host, address
from wm_core.ui.visit import Order

BUILT_IN = ("builtin-lm", "builtin-music-lm", "builtin-speech", "builtin-music", "builtin-lm-plain")


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch, tmp_path):
    ours = (
        "TOKENMARK_PUBLIC",
        "TOKENMARK_MODELS",
        "TOKENMARK_NEURAL_ATTACKS",
        "TOKENMARK_GPU_SECONDS",
        "TOKENMARK_VOICES",
    )
    for name in ("SPACE_ID", "SPACES_ZERO_GPU", "ACCELERATOR", "GRADIO_SERVER_NAME", *ours):
        monkeypatch.delenv(name, raising=False)
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(scratch, "root", lambda: tmp_path.resolve() / "scratch")


def test_loopback_is_the_default_and_anything_else_is_public(monkeypatch):
    local = Host.from_environment(address(None))
    assert address(None) == "127.0.0.1" and not local.public and "bark" in local.models and "dac" in local.attacks
    public = Host.from_environment("0.0.0.0")
    assert public.public and public.models == BUILT_IN and not {"dac", "lyra"} & set(public.attacks)
    monkeypatch.setenv("SPACE_ID", "someone/tokenmark")
    assert address(None) == "0.0.0.0" and Host.from_environment("127.0.0.1").public


def test_the_host_lists_models_and_attacks(monkeypatch):
    monkeypatch.setenv("TOKENMARK_MODELS", "bark, musicgen")
    monkeypatch.setenv("TOKENMARK_NEURAL_ATTACKS", "mimi")
    host = Host.from_environment("0.0.0.0")
    assert set(host.models) == {*BUILT_IN, "bark", "musicgen"} and "mimi" in host.attacks and "dac" not in host.attacks
    monkeypatch.setenv("TOKENMARK_MODELS", "brak")
    with pytest.raises(InputError, match="TOKENMARK_MODELS names 'brak'"):
        Host.from_environment("0.0.0.0")


@pytest.mark.parametrize(
    ("variables", "offered"),
    [
        ({"SPACES_ZERO_GPU": "true"}, True),
        ({"ACCELERATOR": "t4-medium"}, True),
        ({"ACCELERATOR": "none"}, False),
        ({"ACCELERATOR": "t4-medium", "SPACE_ID": ""}, False),
        ({"ACCELERATOR": "t4-medium", "TOKENMARK_MODELS": "builtin-speech"}, False),
    ],
)
def test_a_space_with_a_gpu_offers_musicgen(monkeypatch, no_hub, variables, offered):
    if registry.MODELS["musicgen"].status(None).state == "install":
        pytest.skip("needs the models extra")
    for name, value in ({"SPACE_ID": "someone/tokenmark"} | variables).items():
        monkeypatch.setenv(name, value)
    outside = [name for name in Host.from_environment("0.0.0.0").models if not registry.MODELS[name].traits.light]
    assert outside == ["musicgen"] * offered


def test_a_public_host_offers_only_the_voices_that_it_lists(monkeypatch, no_hub, tmp_path):
    local = Host.from_environment("127.0.0.1")
    assert local.voice("piper", "") == "en_US-ljspeech-medium"
    assert local.voice("piper", "pl_PL-gosia-medium") == "pl_PL-gosia-medium"
    own = tmp_path / "house.onnx"
    own.touch()
    (tmp_path / "house.onnx.json").write_text('{"espeak": {"voice": "nl"}}')
    (tmp_path / "MODEL_CARD").write_text("* License: CC BY-NC 4.0\n")
    monkeypatch.setenv("TOKENMARK_MODELS", "piper")
    usual = Host.from_environment("0.0.0.0")
    monkeypatch.delenv("TOKENMARK_MODELS")
    monkeypatch.setenv("TOKENMARK_VOICES", f"{own}, de_DE-thorsten-medium")
    listing = Host.from_environment("0.0.0.0")
    shown = [(voice.name, voice.language, voice.licence) for voice in listing.voices("piper")]
    assert shown == [("house", "nl", "CC BY-NC 4.0"), ("de_DE-thorsten-medium", "German", "CC0")]
    assert listing.voice("piper", "") == listing.voice("piper", "house") == str(own)
    for host, name in ((local, own), (usual, "pl_PL-gosia-medium"), (listing, own), (listing, "en_US-john-medium")):
        with pytest.raises(InputError, match="offers no voice"):
            host.voice("piper", str(name))
    monkeypatch.setenv("TOKENMARK_VOICES", "thorsten")
    with pytest.raises(InputError, match="'thorsten' is no Piper voice"):
        Host.from_environment("0.0.0.0")


def test_a_space_offers_piper_unless_it_lists_other_models(monkeypatch, no_hub):
    pytest.importorskip("piper")
    monkeypatch.setenv("SPACE_ID", "someone/tokenmark")
    assert Host.from_environment("0.0.0.0").models == (*BUILT_IN, "piper")
    monkeypatch.setenv("TOKENMARK_MODELS", "builtin-speech")
    assert Host.from_environment("0.0.0.0").models == BUILT_IN


def test_a_busy_port_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="is not free"):
        launch(None, taken.getsockname()[1], False)


def test_only_files_of_the_scratch_folder_are_opened(tmp_path):
    inside, outside = scratch.new_path("clip.wav"), tmp_path / "private.wav"
    for path in (inside, outside):
        path.touch()
    assert scratch.existing(str(inside)) == inside
    for name in (str(outside), f"{scratch.root()}/../private.wav", str(inside.parent), None, {"path": "x"}, "a\0b"):
        with pytest.raises(InputError):
            scratch.existing(name)


def test_a_sweep_removes_old_files_and_then_the_least_recently_used():
    paths = [scratch.new_path("clip.wav") for _ in range(4)]
    for age, path in zip((0, 10, 20, 200), paths, strict=True):
        path.write_bytes(bytes(100))
        os.utime(path, (time.time() - age,) * 2)
    scratch.sweep(scratch.root(), seconds=100)
    assert [path.exists() for path in paths] == [True, True, True, False]
    scratch.sweep(scratch.root(), most_bytes=250)
    assert [path.exists() for path in paths] == [True, True, False, False]


def test_a_warning_reaches_only_the_thread_that_caused_it():
    together = threading.Barrier(6)

    def request(number):
        notes = []
        with notices.collected(notes):
            together.wait(10)
            for text in ("the same for all", f"for {number}"):
                warnings.warn(text, TokenmarkWarning, stacklevel=1)
            together.wait(10)
        return notes

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(request, range(6))) == [["the same for all", f"for {number}"] for number in range(6)]


@pytest.fixture
def zero_gpu(monkeypatch):
    """A stand-in for `spaces` that pickles what goes in and out, as the real one does.

    Gives the seconds that each call asked for, with the half that the real one adds.
    """
    calls = []

    def decorator(duration):
        def wrap(function):
            def across(*args):
                calls.append(1.5 * duration(*args))
                with ThreadPoolExecutor(1) as elsewhere:
                    result = elsewhere.submit(function, *pickle.loads(pickle.dumps(args))).result()
                return pickle.loads(pickle.dumps(result))

            return across

        return wrap

    monkeypatch.setitem(sys.modules, "spaces", types.SimpleNamespace(GPU=decorator))
    monkeypatch.setenv("SPACES_ZERO_GPU", "true")
    monkeypatch.setenv("TOKENMARK_MAX_MODELS", "1")
    gpu._worker.cache_clear()
    yield calls
    gpu._worker.cache_clear()


def test_a_space_starts_without_the_hub_and_the_built_in_engine_takes_no_quota(zero_gpu, no_hub, take):
    host = Host.from_environment("0.0.0.0")
    gpu.prepare(host)
    work, marked, _ = engine.produce(host, Order(model="builtin-speech", prompt=take.receipt.prompt), silent)
    engine.attack(host, marked.audio, ["mp3"], "builtin-speech")
    assert work.found.detected and zero_gpu == []


def test_an_outside_model_crosses_to_the_gpu_with_its_warnings_and_refusals(zero_gpu, monkeypatch, take):
    monkeypatch.setitem(registry.MODELS, "far", replace(registry.MODELS["builtin-speech"], name="far", builtin=False))
    host, notes = Host.from_environment("127.0.0.1"), []
    with notices.collected(notes):
        order = Order(model="far", prompt=f"{take.receipt.prompt} Москва")
        work, _, _ = engine.produce(host, order, lambda done, step: None)  # A lambda cannot be pickled.
    assert work.found.detected and len(zero_gpu) == 1
    assert "skipped Москва" in notes[0]
    with pytest.raises(InputError, match="prompt is empty"):
        engine.take(host, Order(model="far"))
    assert len(zero_gpu) == 1
    with pytest.raises(InputError, match="nothing to say"):
        engine.take(host, Order(model="far", prompt="?!"))


def test_an_anonymous_quota_covers_a_generation_and_several_attacks(zero_gpu, monkeypatch):
    """Even if every call were charged all that it asks for. The composer stands in for MusicGen's network."""
    quick = replace(registry.MODELS["builtin-music"], name="band", declares=registry.MODELS["musicgen"].traits)
    monkeypatch.setitem(registry.MODELS, "band", quick)
    host = Host.from_environment("127.0.0.1")
    work, marked, _ = engine.produce(host, Order(model="band", prompt="calm piano"), silent)
    assert marked.audio.seconds == pytest.approx(10) and len(zero_gpu) == 1
    for step in ("gain", "lowpass", "snr", "crop"):
        worn = engine.attack(host, marked.audio, [step], "band")
        engine.detect(host, worn, work.key, "align", receipt=work.receipt)
    assert len(zero_gpu) == 5 and sum(zero_gpu) <= 120

    found = engine.detect_each(host, [(marked.audio, work.receipt)] * 2, work.key, "none")
    assert [each.detected for each in found] == [True, True] and len(zero_gpu) == 6
    engine.take(host, Order(model="band", prompt="calm piano", key=None, seconds=2))
    assert zero_gpu[-1] < zero_gpu[0] / 3
    monkeypatch.setenv("TOKENMARK_GPU_SECONDS", "100")
    engine.detect(host, work.marked.path, work.key, "none", receipt=work.receipt)
    assert zero_gpu[-1] == 150
