import json
import re
import tempfile
from dataclasses import replace
from itertools import pairwise

import pytest

import wm_core
from wm_core.cli import main
from wm_core.evaluation import bench
from wm_core.evaluation.bench import PARTS, run_bench
from wm_core.evaluation.parts import clusters, false_alarms, speed
from wm_core.evaluation.report import render

pytestmark = pytest.mark.usefixtures("bare")
MARKUP = "<img src=x onerror=alert(1)>"


def run(out, *only, **options):
    data, page = run_bench(out, **{"model": "builtin-music", "quick": True, "clips": 1, "only": only} | options)
    return json.loads(data.read_text()), page.read_text()


def test_a_whole_run_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setattr(false_alarms, "FRESH_KEYS", {"none": 2, "align": 1})
    monkeypatch.setattr(clusters, "_QUICK_RHOS", (3.0,))
    monkeypatch.setattr(speed, "_GROWTH", {"align": "Detect"})
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    (folder := tmp_path / MARKUP).mkdir()
    wm_core.save(wm_core.generate("builtin-music", "funk", seconds=6).draft, folder / "private name.flac")
    steps = []
    results, page = run(tmp_path / "out", audio=[folder], progress=lambda done, words: steps.append(done))

    parts = results["parts"]
    assert list(parts) == list(PARTS)
    assert steps[-1] == 1 and all(b >= a - 1e-9 for a, b in pairwise(steps))
    headline = parts["headline"]["results"]["builtin-music"]
    assert headline["attacks"]["Clean"]["median"] > headline["attacks"]["2 s excerpt"]["median"] > 6
    assert [control["detected"] for control in headline["controls"].values()] == [0, 0, 0]
    assert headline["localisation"]["within_tolerance"] == 1
    assert ".[bench]" in headline["not_run"]["ViSQOL"] and "Lyra" in headline["not_run"]
    real = parts["headline"]["recordings"]["folders"][MARKUP]["evidence"]
    assert (real["Marked, from MP3"]["detected"], real["Original"]["detected"]) == (1, 0)
    for scheme in parts["robustness"]["results"]["builtin-music"]["schemes"].values():
        marked = scheme["marked"]["calibrated"]
        assert marked["Crop"]["loss"] == pytest.approx(marked["Clean"]["mean"] - marked["Crop"]["mean"], abs=0.01)
        assert marked["Clean"]["mean"] > 6 > scheme["unmarked"]["calibrated"]["Clean"]["mean"]
    grid = parts["clusters"]["results"]["builtin"]
    assert all(r_cl >= r for point in grid["points"] for r_cl, r in zip(point["r_cl"], grid["r"], strict=True))
    assert ".[bench]" in parts["peer"]["results"]["builtin-music"]["not_run"]["Perth"]
    enemies = parts["enemies"]["results"]["builtin-music"]["schemes"]["clock"]
    assert [enemies[title]["detected"] for title in ("Marked", "Erased", "The enemy's own mark")] == [1, 0, 1]
    timed = parts["speed"]["results"]["builtin"]
    assert len(timed["rows"]) >= 4 and len(timed["growth"]) == 1

    own = page[: page.index("<script>")]
    assert "not comparable with the paper" in own and all(f'id="{name}"' in own for name in PARTS)
    assert MARKUP not in page and "&lt;img" in own
    assert not re.search(r"""<\w+ [^<>]*(src|href)=["']?(https?:)?//""", own)
    for secret in (str(tmp_path), "private name", "evaluation builtin", "evaluation fixed"):
        assert secret not in own + json.dumps(results)
    assert not list(scratch.glob("tokenmark-bench-*"))
    assert render(results) == page


def test_a_rerun_keeps_the_other_parts_only_if_the_map_is_the_same(tmp_path, monkeypatch):
    before, _ = run(tmp_path, "quality")
    after, page = run(tmp_path, "peer")
    assert after["parts"]["quality"] == before["parts"]["quality"] and 'id="quality"' in page
    assert after["parts"]["peer"]["command"] == "tokenmark bench --quick --model builtin-music --clips 1 --only peer"

    monkeypatch.setattr(bench, "_default_map", lambda *_: "none")
    with pytest.warns(wm_core.TokenmarkWarning, match="results-1.json"):
        other, _ = run(tmp_path, "peer")
    assert list(other["parts"]) == ["peer"]
    assert json.loads((tmp_path / "results-1.json").read_text()) == after


def test_a_damaged_earlier_part_is_set_aside(tmp_path):
    earlier, _ = run(tmp_path, "quality")
    del earlier["parts"]["quality"]["results"]["builtin-music"]["versions"]
    (tmp_path / "results.json").write_text(json.dumps(earlier))
    with pytest.warns(wm_core.TokenmarkWarning, match="damaged"):
        assert list(run(tmp_path, "peer")[0]["parts"]) == ["peer"]


def test_an_interrupted_run_keeps_the_parts_that_finished(tmp_path, monkeypatch):
    def stop(plan, progress):
        raise KeyboardInterrupt

    monkeypatch.setitem(PARTS, "peer", replace(PARTS["peer"], run=stop))
    assert main(["bench", "--quick", "--clips", "1", "--only", "peer", "quality", "-o", str(tmp_path)]) == 130
    parts = json.loads((tmp_path / "results.json").read_text())["parts"]
    assert list(parts) == ["quality"] and list(parts["quality"]["results"]) == ["builtin-speech", "builtin-music"]


def test_bad_input_is_refused_before_anything_is_written(tmp_path):
    (tmp_path / "notes.txt").write_text("not audio")
    mistakes = {
        "no part": {"only": ["everything"]},
        "clips must": {"clips": 0},
        "Unknown model": {"model": "nope"},
        "no folder": {"audio": tmp_path / "absent"},
        "no audio": {"audio": [tmp_path]},
    }
    for cause, options in mistakes.items():
        with pytest.raises(wm_core.InputError, match=cause):
            run_bench(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
