import numpy as np
import pytest

import wm_core
from wm_core.evaluation.clips import awkward
from wm_core.evaluation.clips.takes import Clip
from wm_core.evaluation.measures import trials
from wm_core.evaluation.measures.key_trials import over_keys
from wm_core.evaluation.parts import false_alarms
from wm_core.progress import silent


@pytest.mark.parametrize("scheme", ["clock", "h0", "h1", "base"])
def test_over_keys_gives_what_detect_gives(plan_for, scheme):
    audio = Clip(0, "draft").audio(plan_for())
    found = over_keys(audio, 8, scheme=scheme)
    told = {"model": "builtin-speech", "scheme": scheme}
    detected = [wm_core.detect(audio, f"false alarm 0/{i}", "none", **told).log10_p for i in range(8)]
    assert found.calibrated == pytest.approx(detected)
    assert found.calibrated.min() < 0


def test_on_a_loop_the_papers_count_cries_wolf_and_ours_does_not(plan_for):
    loop = awkward.signal(plan_for("builtin-music", seconds=10.0), "Exact loops", 3)
    found = over_keys(loop, 1000, scheme="h0")
    paper, ours = found.shares()
    assert paper > 0.1 and ours <= 0.01
    assert found.paper.min() < -6 < found.calibrated.min()


def test_a_clip_without_a_frame_has_no_evidence_and_bad_input_is_refused():
    blip = wm_core.Audio(np.ones(100, np.float32), 24_000)
    assert over_keys(blip, 5).shares() == (0, 0)
    with pytest.raises(wm_core.InputError, match="keys"):
        over_keys(blip, 0)


@pytest.mark.parametrize("search", ["none", "align", "full"])
def test_the_benchmarks_trials_are_those_of_the_public_api(plan_for, search):
    plan, clip = plan_for(), Clip(1)
    public = wm_core.mark(clip.unmarked("draft").audio(plan), clip.key(plan), seed=1).audio
    np.testing.assert_array_equal(clip.audio(plan).samples, public.samples)
    worn, keys = wm_core.attack(public, "speed=1.1"), ["other", clip.key(plan)]
    assert trials.detections(plan, worn, keys, search) == [wm_core.detect(worn, key, search) for key in keys]


def test_unmarked_audio_stays_under_the_nominal_rate(plan_for):
    result = false_alarms.run(plan_for(clips=4), silent)
    assert result["all"]["trials"] == sum(tally["trials"] for tally in result["by_search"].values()) >= 300
    assert result["all"]["share_below_0.01"] <= 0.01 and result["all"]["detected"] == 0
    assert set(awkward.KINDS) < set(result["by_material"])
    assert not result["real_recordings"] and "--audio" in result["not_run"]["Real recordings"]


def test_the_trials_would_notice_a_mark_at_a_fixed_key(plan_for, monkeypatch):
    plan = plan_for(clips=1)
    marked = wm_core.mark(Clip(0, "draft").audio(plan), false_alarms.key_for("fixed", 1)).audio
    monkeypatch.setattr(false_alarms, "_audio", lambda *_: marked)
    monkeypatch.setattr(false_alarms, "FRESH_KEYS", {"none": 1})
    by_key = false_alarms.run(plan, silent)["by_key"]
    assert [name for name, tally in by_key.items() if tally["detected"]] == ["Fixed key 2"]
