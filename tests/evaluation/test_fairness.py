"""What keeps comparisons fair: equal quality, equal false alarms, and clips that nobody picks."""

import numpy as np
import pytest

import wm_core
from wm_core.evaluation.clips import recordings
from wm_core.evaluation.clips.takes import RMS, Clip
from wm_core.evaluation.harness.workers import each
from wm_core.evaluation.measures import matching, trials
from wm_core.evaluation.measures.timed_jobs import interleaved
from wm_core.evaluation.parts import peer
from wm_core.evaluation.peers import perth
from wm_core.progress import silent


@pytest.mark.parametrize("wanted", [0.2, 0.7, 1.0, 1.6, 2.8])
def test_the_level_with_the_target_quality_is_found(wanted):
    def quality(level):
        return 4.6 - 0.3 * level

    level, reached = matching.find_level(quality, quality(wanted), 4)
    assert level == pytest.approx(wanted, rel=0.06) and reached == quality(level)


def test_a_target_out_of_reach_gives_the_end_of_the_range():
    assert matching.find_level(lambda level: 10 - level, 0, 4)[0] == matching.HIGHEST
    assert matching.find_level(lambda level: 10 - level, 20, 4)[0] == matching.LOWEST


def test_schemes_are_matched_on_the_fit_split_and_reported_on_the_test_split(plan_for, bare, monkeypatch):
    seen, measure = [], matching.measure
    monkeypatch.setattr(matching, "measure", lambda plan, clips: seen.append(clips[0].split) or measure(plan, clips))
    plan = plan_for(quick=False)
    base = matching.equal_quality(plan, "base")
    assert set(seen[:-1]) == {"fit"} and seen[-1] == "test"
    assert base["metric"] == "snr"
    assert base["fit_quality"] == pytest.approx(matching.matched(plan, "clock")["fit_quality"], abs=0.5)


@pytest.mark.parametrize(("loss", "level"), [(0.06, 1.0), (1.0, 0.5)])
def test_a_baseline_is_weakened_for_a_real_loss_of_quality_and_not_for_luck(plan_for, monkeypatch, loss, level):
    def rated(plan, clips, name):
        if clips[0].scheme == "clock":
            return [4.5] * len(clips)
        return [4.5 + (-1) ** index * 0.2 - loss * (2 * clip.level - 1) for index, clip in enumerate(clips)]

    monkeypatch.setattr(matching, "metric", lambda plan: "distill_mos")
    monkeypatch.setattr(matching, "_ratings", rated)
    found = matching.matched(plan_for("builtin-lm", clips=10, quick=False), "base")
    assert found["level"] == pytest.approx(level, abs=0.03)


def test_the_threshold_keeps_to_the_false_alarm_rate_and_no_further():
    scores = np.random.default_rng(0).random((50, 10))
    assert (scores > peer.threshold_for(scores, 0.01)).sum() == 5
    assert peer.threshold_for(scores[:2], 0.01) == scores[:2].max()


def test_perth_finds_its_own_mark_on_speech(plan_for):
    if reason := perth.obstacle():
        pytest.skip(reason)
    draft = Clip(0, "draft").audio(plan_for())
    assert perth.score(draft) < perth.THRESHOLD < perth.score(perth.mark(draft))
    result = peer.run(plan_for(clips=1), silent)
    assert [system["matched"]["detected"]["Clean"] for system in result["systems"].values()] == [1, 1]
    assert all(system["matched"]["false_alarms"] <= 0.01 for system in result["systems"].values())


def test_clips_have_the_stated_level_and_keys_of_their_own(plan_for):
    plan = plan_for("builtin-music")
    assert np.sqrt(np.mean(Clip(0, "draft").audio(plan).samples ** 2)) == pytest.approx(RMS, rel=1e-3)
    clips = [Clip(0), Clip(1), Clip(0, repeat=1), Clip(0, split="fit")]
    assert len({clip.key(plan) for clip in clips}) == 4
    assert Clip(0).prompt(plan) != Clip(0, split="fit").prompt(plan)
    assert trials.damage(plan, Clip(0).audio(plan), ["excerpt=2"], 0).seconds == pytest.approx(2)


def test_workers_give_what_one_process_gives(plan_for):
    jobs = [(Clip(index), ("snr=10",)) for index in range(2)]
    alone, together = (each(plan_for(workers=n), trials.trial, jobs, silent, "") for n in (1, 2))
    assert [row["calibrated"] for row in alone] == pytest.approx([row["calibrated"] for row in together])
    assert alone[0] != alone[1]


def test_short_recordings_are_joined_and_other_files_passed_over(tmp_path):
    for number in range(6):
        wm_core.save(wm_core.Audio(np.full(8000, (number + 1) / 8, np.float32), 8000), tmp_path / f"{number}.wav")
    (tmp_path / "0 notes.txt").write_text("not audio")
    first, second = (recordings.piece(tmp_path, index, 2, 2.5) for index in range(2))
    assert first.seconds == second.seconds == 2.5
    assert list(np.unique(first.samples) * 8) == [1, 2, 3] and list(np.unique(second.samples) * 8) == [3, 4, 5]


def test_timed_jobs_take_turns_after_a_round_to_warm_up():
    calls = []
    times = interleaved({name: lambda turn, name=name: calls.append(f"{name}{turn}") for name in "ab"}, 2)
    assert calls == ["a0", "b0", "a1", "b1", "a2", "b2"] and set(times) == {"a", "b"}
