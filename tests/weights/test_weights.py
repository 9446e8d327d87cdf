"""Finding weights. The Hub here is a small server on the loopback address, which the real client talks to."""

import hashlib
import importlib.util
import json
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

from wm_core import weights
from wm_core.errors import UnavailableError
from wm_core.progress import silent
from wm_core.weights.hub import download

pytestmark = pytest.mark.usefixtures("no_hub")

COMMIT = "a" * 40


@pytest.fixture
def hub(monkeypatch):
    """Serves `hub.repos`, from Hub id to folder, and notes what is downloaded. It answers while `hub.awake` is set."""
    from huggingface_hub import constants

    state = SimpleNamespace(repos={}, downloads=[], awake=threading.Event(), xet=False, transferring=threading.Event())
    state.awake.set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if "/reconstruction" in self.path:  # Xet's own storage, which stalls.
                state.awake.clear()
                state.transferring.set()
            state.awake.wait(60)
            path, body, status = self.path.split("?")[0], b"{}", 200
            repo, _, name = path.removeprefix("/api/models").strip("/").partition("/resolve/")
            name = name.partition("/")[2]
            if path == "/xet-token":
                pass
            elif repo not in state.repos:
                status = 404
            elif name:
                body = (state.repos[repo] / name).read_bytes()
                state.downloads += [f"{repo}/{name}"] * (self.command == "GET")
            else:
                files = [file for file in state.repos[repo].rglob("*") if file.is_file()]
                listing = [
                    {"rfilename": str(f.relative_to(state.repos[repo])), "size": f.stat().st_size} for f in files
                ]
                body = json.dumps({"id": repo, "sha": COMMIT, "siblings": listing}).encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("ETag", hashlib.sha1(body).hexdigest())
            self.send_header(*(("X-Repo-Commit", COMMIT) if status == 200 else ("X-Error-Code", "RepoNotFound")))
            if state.xet:
                self.send_header("X-Xet-Hash", "b" * 64)
                self.send_header("X-Xet-Refresh-Route", f"{address}/xet-token")
                self.send_header("X-Xet-Cas-Url", address)
                self.send_header("X-Xet-Access-Token", "none")
                self.send_header("X-Xet-Token-Expiration", str(2**32))
            self.end_headers()
            if self.command == "GET":
                self.wfile.write(body)

        do_HEAD = do_GET

        def log_message(self, *args):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.handle_error = lambda *args: None  # Clients hang up when they cancel or time out.
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setattr(constants, "ENDPOINT", address)
    monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", address + "/{repo_id}/resolve/{revision}/{filename}")
    monkeypatch.setattr(constants, "HF_HUB_DISABLE_TELEMETRY", True)
    monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
    yield state
    state.awake.set()
    server.shutdown()
    server.server_close()


def test_a_hub_id_is_downloaded_once_and_in_one_format(hub, spec_of, tiny_checkpoint, tmp_path):
    folder = shutil.copytree(tiny_checkpoint("musicgen"), tmp_path / "repo")
    for name in ("pytorch_model.bin", "state_dict.bin"):
        (folder / name).write_text("another copy")
    hub.repos["facebook/musicgen-small"] = folder
    spec, steps = spec_of("musicgen"), []
    assert spec.status(None).state == "download" and "2.4 GB" in spec.status(None).detail
    spec.load_generator(None, lambda done, words: steps.append((done, words)))
    assert any(0 < done < 1 and words.startswith("Downloading") for done, words in steps)
    assert not [name for name in hub.downloads if name.endswith(".bin")]

    hub.repos.clear()
    assert spec.status(None).state == "ready"
    assert spec.load_codec(None, silent).channels == 4


def test_detection_downloads_the_codec_alone(hub, spec_of, generator_of, tmp_path):
    inside = generator_of("moshi").codec
    inside.model.save_pretrained(tmp_path / "mimi")
    hub.repos["kyutai/mimi"] = tmp_path / "mimi"
    assert spec_of("moshi").load_codec(None, silent).fingerprint == inside.fingerprint
    assert sorted(hub.downloads) == ["kyutai/mimi/config.json", "kyutai/mimi/model.safetensors"]


def test_a_cancelled_download_is_not_ready_and_resumes(hub, spec_of, tiny_checkpoint):
    hub.repos["kmhf/hf-moshiko"] = tiny_checkpoint("moshi")

    def cancel(done, words):
        if done > 0.1:
            raise KeyError

    spec = spec_of("moshi")
    with pytest.raises(KeyError):
        spec.load_generator(None, cancel)
    assert spec.status(None).state == "download"
    spec.load_generator(None, silent)
    assert spec.status(None).state == "ready"
    assert hub.downloads.count("kmhf/hf-moshiko/config.json") == 1


def test_a_xet_download_counts_each_byte_once(monkeypatch):
    from huggingface_hub.utils._xet_progress_reporting import XetDownloadProgressReporter

    counted, seen, shares = threading.Event(), threading.Event(), []

    def transfer(source, name, tqdm_class):
        report = SimpleNamespace(total_bytes=100, total_bytes_completed=30, total_transfer_bytes_completed=40)
        report.total_bytes_completion_rate = report.total_transfer_bytes_completion_rate = None
        with XetDownloadProgressReporter(reconstruction_desc="", total=100, log_level=0, tqdm_class=tqdm_class) as bars:
            bars.update_progress(report)
            counted.set()
            seen.wait(60)

    def watch(done, words):
        shares.extend([done] * counted.is_set())
        if len(shares) > 1:
            seen.set()

    monkeypatch.setattr("huggingface_hub.hf_hub_download", transfer)
    download("a/b", "file", 0, 100, watch)
    assert shares[-1] == 0.4


def test_cancelling_ends_a_xet_transfer(hub, monkeypatch, tmp_path):
    pytest.importorskip("hf_xet")
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_DISABLE_XET", False)
    monkeypatch.setenv("HF_XET_CACHE", str(tmp_path / "xet"))
    (tmp_path / "file").write_bytes(bytes(1000))
    hub.repos["a/b"], hub.xet, jobs = tmp_path, True, []
    start = weights.hub._in_background
    monkeypatch.setattr(weights.hub, "_in_background", lambda work: jobs.append(start(work)) or jobs[0])

    def cancel(done, words):
        if hub.transferring.is_set():
            raise KeyError

    with pytest.raises(KeyError):
        download("a/b", "file", 0, 1000, cancel)
    assert jobs[0].exception(30) and not hub.awake.is_set()


def test_an_unknown_id_and_a_silent_hub_each_get_their_remedy(hub, monkeypatch):
    needs = weights.Weights(name="a-b", title="AB", hub_id="a/b", gigabytes=1, modules=())
    with pytest.raises(UnavailableError, match="check the name"):
        needs.fetch(None)
    hub.awake.clear()
    monkeypatch.setattr("wm_core.weights.hub._HUB_TIMEOUT_S", 0.1)
    with pytest.raises(UnavailableError, match="TOKENMARK_A_B_WEIGHTS"):
        needs.fetch(None)


def test_the_variable_stands_in_for_the_default(tiny_model, spec_of, monkeypatch):
    name, folder = tiny_model
    spec, variable = spec_of(name), f"TOKENMARK_{name.upper().replace('-', '_')}_WEIGHTS"
    assert spec.status(None).state == "download"
    for load in (spec.load_codec, spec.load_generator):
        with pytest.raises(UnavailableError, match=f"cannot be reached.*{variable}"):
            load(None, silent)
    monkeypatch.setenv(variable, str(folder))
    assert spec.status(None).state == "ready"


@pytest.mark.parametrize(("name", "extra"), [("bark", "models"), ("spark-tts", "spark"), ("cosyvoice3", "cosyvoice")])
def test_a_missing_package_names_its_extra(spec_of, monkeypatch, name, extra):
    spec = spec_of(name)
    monkeypatch.setattr(importlib.util, "find_spec", lambda module: None)
    status = spec.status(None)
    assert status.state == "install" and f'pip install ".[{extra}]"' in status.detail
    for load in (spec.load_codec, spec.load_generator):
        with pytest.raises(UnavailableError, match=extra):
            load(None, silent)


def test_wrong_weights_get_one_sentence(spec_of, tiny_checkpoint, tmp_path):
    damaged = shutil.copytree(tiny_checkpoint("musicgen"), tmp_path / "damaged")
    (damaged / "model.safetensors").write_text("not tensors")
    spec = spec_of("musicgen")
    for source, cause in {
        tmp_path: "has no",
        tmp_path / "absent": "neither a folder",
        "x" * 5000: "neither a folder",
        damaged: "could not be loaded",
        tiny_checkpoint("bark"): "type 'bark'",
    }.items():
        for load in (spec.load_codec, spec.load_generator):
            with pytest.raises(UnavailableError, match=cause) as caught:
                load(str(source), silent)
            assert "\n" not in str(caught.value)
    with pytest.raises(ValueError, match="Stereo"):
        spec.load_generator(str(tiny_checkpoint("musicgen", sides=2)), silent)


def test_cosyvoice_wants_its_checkout_and_a_trusted_checkpoint(spec_of, tiny_checkpoint, monkeypatch):
    spec, folder = spec_of("cosyvoice3"), str(tiny_checkpoint("cosyvoice3"))
    with pytest.raises(UnavailableError, match="runs code"):
        spec.load_generator("someone/else", silent)
    monkeypatch.delenv("TOKENMARK_COSYVOICE_REPO")
    assert spec.status(folder).state == "install" and "git clone" in spec.status(folder).detail
    assert spec.load_codec(folder, silent).vocabulary == 6561


def test_the_device_is_the_best_one_unless_named(monkeypatch):
    torch = pytest.importorskip("torch")
    monkeypatch.delenv("TOKENMARK_DEVICE")
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert weights.device() == "cuda"
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert weights.device() == "mps"
    monkeypatch.setenv("TOKENMARK_DEVICE", "CPU")
    assert weights.device() == "cpu"
    monkeypatch.setenv("TOKENMARK_DEVICE", "cuda")
    with pytest.raises(UnavailableError, match="mps or cpu"):
        weights.device()


def test_listing_models_and_attacks_imports_no_torch():
    code = """
import sys
from wm_core.attacks.neural import NEURAL_ATTACKS
from wm_core.models.outside import bark, cosyvoice3, moshi, musicgen, spark_tts
[model.SPEC.status(None) for model in (bark, cosyvoice3, moshi, musicgen, spark_tts)]
[attack.status() for attack in NEURAL_ATTACKS]
assert not {"torch", "transformers", "onnxruntime"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])
