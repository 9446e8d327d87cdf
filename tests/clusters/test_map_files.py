import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import wm_core
from wm_core import InputError, TokenmarkWarning
from wm_core.clusters.confusion import Confusions
from wm_core.clusters.mapfile import VERSION, ClusterMap
from wm_core.clusters.store import find_map, stored_maps, user_maps
from wm_core.models.registry import MODELS
from wm_core.shipped import CLUSTER_MAPS

RELEASED = MODELS["builtin-speech"].released_map
NOISE = wm_core.Audio(np.random.default_rng(0).normal(0, 0.1, 36_000).astype(np.float32), 12_000)


def rewritten(path, header=None, **arrays):
    with np.load(CLUSTER_MAPS / f"{RELEASED}.npz") as stored:
        text = json.dumps(json.loads(stored["header"].tobytes()) | (header or {}))
        np.savez(path, **{**stored, "header": np.frombuffer(text.encode(), np.uint8), **arrays})
    return path


def test_a_map_comes_back_whole_and_says_how_it_was_made(tmp_path):
    original = find_map(RELEASED)
    copy = ClusterMap.load(original.save(tmp_path))
    assert (copy.id, copy.codec, copy.about) == (RELEASED, "builtin", original.about)
    assert "built-in drafts" in copy.about["corpus"]
    assert all(row["clock"]["r_cl"] > row["r"] for row in copy.about["channels"])


def test_a_map_without_confusions_comes_back(tmp_path):
    released = find_map(RELEASED)
    empty = replace(released, confusions=Confusions.none(*released.clusters["clock"].shape))
    copy = ClusterMap.load(empty.save(tmp_path))
    assert copy.id == empty.id != RELEASED
    assert [len(channel.sent) for channel in copy.confusions] == [0] * len(released.confusions)


def test_a_map_of_another_codec_is_refused(tmp_path):
    for other in (replace(find_map(RELEASED), codec="mimi"), replace(find_map(RELEASED), fingerprint="0" * 16)):
        for use in (wm_core.mark, wm_core.detect):
            with pytest.raises(InputError, match="was fitted for the codec"):
                use(NOISE, "k", cluster_map=other.save(tmp_path))


def test_a_newer_map_asks_for_a_newer_tokenmark(tmp_path):
    with pytest.raises(InputError, match=f"version {VERSION + 1}, which needs a newer"):
        find_map(rewritten(tmp_path / "map.npz", {"version": VERSION + 1}))


def test_damaged_maps_are_refused(tmp_path):
    whole = (CLUSTER_MAPS / f"{RELEASED}.npz").read_bytes()
    for name, data in {
        "empty": b"",
        "cut": whole[:5000],
        "text": b"hello",
        "hit": whole[:999] + b"?" + whole[1000:],
    }.items():
        (tmp_path / f"{name}.npz").write_bytes(data)
    rewritten(tmp_path / "edited.npz", clock=np.zeros((5, 256), int))
    rewritten(tmp_path / "pickled.npz", clock=np.array([{}], object))
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match=f"{path.name}.* is damaged"):
            find_map(path)


def test_a_stored_map_is_found_renamed_and_beside_a_damaged_one(tmp_path, monkeypatch):
    monkeypatch.setenv("TOKENMARK_HOME", str(tmp_path))
    user_maps().mkdir()
    mine = replace(find_map(RELEASED), fingerprint="1" * 16)
    shutil.move(mine.save(user_maps()), user_maps() / "mine.npz")
    (user_maps() / "broken.npz").write_bytes(b"?")
    with pytest.warns(TokenmarkWarning, match="broken.npz"):
        assert find_map(mine.id).fingerprint == "1" * 16
        assert {mine.id, RELEASED} <= {found.id for found in stored_maps()}
        with pytest.raises(InputError, match="is not here"):
            find_map("mimi-0123456789ab")


def test_a_low_limit_on_uploads_refuses_a_huge_map_but_none_that_ships(tmp_path, monkeypatch):
    monkeypatch.setenv("TOKENMARK_MAX_UPLOAD_BYTES", "1000")
    assert len({ClusterMap.load(path).id for path in CLUSTER_MAPS.glob("*.npz")}) >= 2
    with pytest.raises(InputError, match="larger than the limit"):
        ClusterMap.load(rewritten(tmp_path / "huge.npz", padding=np.zeros(65_000_000, np.uint8)))
