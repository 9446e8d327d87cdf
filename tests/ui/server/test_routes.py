"""The API routes, through gradio_client."""

import json
import re

import httpx
import numpy as np
import pytest
from gradio_client import Client, handle_file
from gradio_client.exceptions import AppError

import wm_core


@pytest.fixture(scope="module")
def connect(tmp_path_factory):
    clients = []

    def connect(server):
        folder = tmp_path_factory.mktemp("downloads")
        clients.append(Client(server.url, verbose=False, download_files=folder, analytics_enabled=False))
        return clients[-1]

    yield connect
    for client in clients:
        client.close()


@pytest.fixture(scope="module")
def client(connect, server):
    return connect(server)


@pytest.fixture(scope="module")
def clip(take, tmp_path_factory):
    path = tmp_path_factory.mktemp("clip") / "clip.wav"
    wm_core.save(take.audio, path)
    return handle_file(path)


def test_only_the_three_routes_are_offered(client):
    assert set(client.view_api(return_format="dict")["named_endpoints"]) == {"/generate", "/attack", "/detect"}


def test_generate_attack_and_detect(client):
    path, receipt = client.predict(prompt="calm piano", key="k", model="builtin-music", gamma=0.4, api_name="/generate")
    expected = wm_core.generate("builtin-music", "calm piano", "k", gamma=0.4)
    np.testing.assert_allclose(wm_core.load(path).samples, expected.audio.samples, atol=1e-5)
    worn, about = client.predict(handle_file(path), "crop=0.7, mp3=64", api_name="/attack")
    assert about["seconds"] == pytest.approx(7, abs=0.01)
    assert client.predict(handle_file(worn), "k", receipt=receipt, api_name="/detect")["detected"]
    assert not client.predict(handle_file(worn), "other", receipt=receipt, api_name="/detect")["detected"]


def test_detect_takes_a_list_of_keys_and_a_receipt_as_text_and_explains_a_bare_path(client, clip, take):
    found = client.predict(clip, ["other", "sesame"], "none", take.receipt.to_json(), api_name="/detect")
    assert (found["detected"], found["key_index"]) == (True, 1)
    with pytest.raises(AppError, match="not a Tokenmark receipt"):
        client.predict(clip, "sesame", receipt=json.dumps({}), api_name="/detect")
    with pytest.raises(AppError, match="handle_file"):
        client.predict(clip["path"], "sesame", api_name="/detect")


def test_a_message_goes_in_and_a_forger_copies_it(client, take, tmp_path):
    marked, receipt = client.predict("calm piano", "k", "builtin-music", message="hi", api_name="/generate")
    assert "HI" not in receipt.values()
    wm_core.save(take.draft, tmp_path / "a.wav")
    forged, _ = client.predict(handle_file(tmp_path / "a.wav"), "forge", other=handle_file(marked), api_name="/attack")
    assert client.predict(handle_file(marked), "k", api_name="/detect")["message"] == "HI"
    assert client.predict(handle_file(forged), "k", api_name="/detect")["detected"]


def test_a_recording_is_marked_and_a_warning_comes_back(client, tmp_path):
    wm_core.save(wm_core.Audio(np.zeros((44_100, 2), np.float32), 44_100), tmp_path / "silence.wav")
    path, about = client.predict(audio=handle_file(tmp_path / "silence.wav"), key="k", api_name="/generate")
    assert wm_core.load(path).samples.shape == (44_100, 2)
    assert "silent" in about["warnings"][0]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"prompt": " "}, "prompt is empty"),
        ({"key": " "}, "key is empty"),
        ({"gamma": 7}, "gamma must be"),
        ({"seed": "one"}, "seed must be"),
        ({"cluster_map": "cluster_maps/mine.npz"}, "named by its id"),
    ],
)
def test_bad_input_is_refused_in_a_sentence(client, values, cause):
    with pytest.raises(AppError, match=cause):
        client.predict(**{"prompt": "Hello.", "key": "k", **values}, api_name="/generate")


def test_a_public_host_runs_only_what_it_chose(connect, public_server, clip):
    client = connect(public_server)
    for model in ("bark", "suno/bark-small", "./weights"):
        with pytest.raises(AppError, match="offers no model"):
            client.predict("Hello.", "k", model, api_name="/generate")
    _, receipt = client.predict("Hello there.", api_name="/generate")
    with pytest.raises(AppError, match="offers no model"):
        client.predict(clip, "k", receipt=receipt | {"model": "bark"}, api_name="/detect")
    with pytest.raises(AppError, match="does not offer the attack encodec"):
        client.predict(clip, "mp3 encodec", api_name="/attack")
    assert client.predict(clip, "sesame", api_name="/detect")["detected"]
    assert "fit-start" not in str(client.config)


def test_temporary_audio_goes_when_the_server_stops(connect, serve, clip):
    with serve() as server:
        client = connect(server)
        client.predict(clip, "gain", api_name="/attack")
        client.close()
        assert len(list(server.files.rglob("*.wav"))) >= 2
        server.process.terminate()
        server.process.wait(30)
        assert [path for path in server.files.rglob("*") if path.is_file()] == []


def test_the_page_and_its_manifest_name_no_file_from_the_root(server):
    """Under a proxy's sub-path, such a file would not be found."""
    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as client:
        page, manifest = client.get("").text, client.get("manifest.json").json()
        named = re.findall(r'<(?:link|script) [^>]*(?:href|src)="([^"]+)"', page) + [
            i["src"] for i in manifest["icons"]
        ]
        assert "favicon.ico" in named and client.get("favicon.ico").text.startswith("<svg")
    assert [name for name in named if name.startswith("/")] == []
    assert "const root = gradio_config.root" in page
