import json
from dataclasses import asdict

import pytest

import wm_core
from wm_core.cli import main
from wm_core.evaluation import check
from wm_core.evaluation.check import check_model
from wm_core.models import registry


def test_the_built_in_model_passes():
    result = check_model("builtin-music", clips=2, seconds=4)
    assert result.passed and result.same_codec
    assert result.cluster_map == registry.model_spec("builtin-music").released_map
    assert min(result.sampled_tokens + result.marked) > 6 > max(result.unmarked + result.wrong_key)
    assert all(0 < r < r_cl <= 1 for r, r_cl in zip(result.r, result.r_cl, strict=True))
    assert json.loads(json.dumps(asdict(result), allow_nan=False))["model"] == "builtin-music"


def test_without_a_bias_it_fails_and_says_what_to_raise(capsys):
    assert main(["check", "--clips", "1", "--seconds", "3", "--delta", "0", "--channels", "1"]) == 0
    said = capsys.readouterr().out
    assert "Not passed" in said and "--delta" in said
    assert "channel 1" in said and "channel 0" not in said


def test_a_detector_that_always_says_yes_fails(monkeypatch):
    found = wm_core.detect(wm_core.generate("builtin-music", "jazz", "k", seconds=3).audio, "k")
    monkeypatch.setattr(check, "detect", lambda *_, **__: found)
    result = check_model("builtin-music", clips=1, seconds=3)
    assert not result.passed and "wrong key" in result.findings[0]


@pytest.mark.parametrize("options", [{"clips": 0}, {"seconds": float("nan")}, {"model": "nope"}, {"scheme": "h9"}])
def test_bad_input_is_refused(options):
    with pytest.raises(wm_core.InputError):
        check_model(**options)
