"""The figures, and the small calculations behind the tabs."""

import base64
import json

import numpy as np
import plotly.graph_objects as go
import pytest

import wm_core
from wm_core.attacks import ATTACKS, parse
from wm_core.clusters.store import stored_maps
from wm_core.evaluation.measures.key_trials import KeyTrials
from wm_core.ui import figures
from wm_core.ui.abx import ROUNDS, Trials
from wm_core.ui.figures import method, style
from wm_core.ui.tabs import stress


def valid(figure):
    """Plotly knows every property, and the browser can parse the JSON."""
    go.Figure(figure["data"], figure["layout"])
    return json.loads(json.dumps(figure, allow_nan=False))["data"]


def levels(trace):
    shape = [int(size) for size in trace["z"]["shape"].split(",")]
    return np.frombuffer(base64.b64decode(trace["z"]["bdata"]), np.uint8).reshape(shape)


@pytest.fixture(scope="module")
def found(take):
    return wm_core.detect(take.audio, "sesame")


def test_z_bars_end_in_the_total_and_each_clip_has_its_own_threshold(take, found):
    faster = wm_core.detect(wm_core.attack(take.audio, "speed=1.1"), "sesame")
    before, after, threshold = valid(
        figures.z_scores([("a", style.MARKED, found), ("b", style.ATTACKED, faster)], True)
    )
    assert before["y"] == pytest.approx([*(channel.z for channel in found.channels), found.z], abs=1e-3)
    assert after["y"][-1] == pytest.approx(faster.z, abs=1e-3)
    assert threshold["y"][::3] == pytest.approx([found.z_threshold, faster.z_threshold], abs=1e-3)
    assert [row[2] for row in threshold["meta"]] == threshold["y"][::3]
    assert min(x for x in threshold["x"] if x is not None) > after["x"][-2]


def test_the_grid_shows_the_scored_tokens_and_the_evidence_its_spans(found):
    cells = np.array(valid(figures.token_grid(found))[0]["z"], float)
    scored = found.trace.reliability > 0
    assert np.array_equal(~np.isnan(cells), scored) and np.array_equal(cells[scored], found.trace.green[scored])
    assert valid(figures.evidence(found))[0]["x"][0] == pytest.approx(found.segments[0].start_s, abs=1e-3)


@pytest.mark.parametrize("seconds", [0.001, 0.15, 70])
def test_silence_of_any_length_can_be_drawn(seconds):
    silence = wm_core.Audio(np.zeros(round(8000 * seconds), np.float32), 8000)
    found = wm_core.detect(silence, "k")
    assert not any(valid(figures.z_scores([("a", style.UNMARKED, found)], True))[0]["y"])
    assert len(valid(figures.token_grid(found))[0]["x"]) <= 600
    assert len(valid(figures.evidence(found))) == 1
    assert not any(levels(trace).any() for trace in valid(figures.spectrograms(silence, silence, "Other")))


def test_spectrograms_share_one_scale():
    tone = 0.5 * np.sin(2 * np.pi * 2000 * np.arange(48_000) / 24_000).astype(np.float32)
    clips = (wm_core.Audio(samples, 24_000) for samples in (tone, tone * 0.99))
    traces = valid(figures.spectrograms(*clips, "Other"))
    first, _, difference = (levels(trace)[:, 100] for trace in traces)
    assert first.argmax() * traces[0]["dy"] == 2
    assert (int(first.max()) - int(difference.max())) / 255 * 70 == pytest.approx(40, abs=1)


def test_the_graph_links_only_tokens_that_the_codec_confuses():
    cluster_map = stored_maps()[0]
    *strokes, dots = valid(method.confusion_graph(cluster_map, 1, "clock"))
    token_at = {
        (x, y): int(text.split()[1][:-1]) for x, y, text in zip(dots["x"], dots["y"], dots["text"], strict=True)
    }
    edges, clusters = cluster_map.confusions[1], cluster_map.clusters["clock"][1]
    confused = set(map(frozenset, zip(edges.sent.tolist(), edges.read.tolist(), strict=True)))
    for trace, same in zip(strokes, (False, True), strict=True):
        ends = [token_at[point] for point in zip(trace["x"], trace["y"], strict=True) if point[0] is not None]
        pairs = list(zip(ends[::2], ends[1::2], strict=True))
        assert pairs and all(frozenset((a, b)) in confused and (clusters[a] == clusters[b]) == same for a, b in pairs)
    assert max(valid(method.cluster_sizes(cluster_map, 1, "clock"))[0]["y"]) == np.bincount(clusters).max()
    assert valid(method.match_rates(cluster_map, 1, "clock"))[0]["y"][0] == cluster_map.about["channels"][1]["r"]


def test_the_prediction_is_the_papers_equation():
    tokens, clusters = valid(method.prediction(100, 0.75, 0.5, 0.5, 1.0))
    assert tokens["y"] == [2.5, 1.25, 0.625, 0.3125] and clusters["y"] == [5] * 4


def test_false_alarm_curves_give_the_share_of_keys():
    trials = KeyTrials(paper=np.array([-8.0] * 25 + [0.0] * 75), calibrated=np.zeros(100))
    _, paper, calibrated = valid(method.false_alarms(trials))
    assert paper["y"][100] == 25 and calibrated["y"][100] < 1
    assert paper["meta"][120][1:] == [1e-4, 0.25] and calibrated["meta"][120][1:] == [1e-4, 0]


@pytest.mark.parametrize("attack", ATTACKS.values(), ids=ATTACKS)
def test_a_sweep_tries_only_values_that_the_attack_takes(attack, found):
    values, geometric = stress.strengths(attack)
    assert len(values) >= 2 and [parse(f"{attack.name}={value:g}")[0][1] for value in values] == values
    assert (values[0] > values[-1]) == (attack.stronger == "lower")
    assert valid(figures.sweep("x", values, [found], geometric))[0]["x"] == values[:1]


def test_the_blind_test_has_a_binomial_p_and_a_fixed_length():
    trials = Trials()
    for index in range(ROUNDS):
        trials.answer(trials.hidden if index < 8 else "neither")
    assert trials.p == pytest.approx(56 / 1024)
    with pytest.raises(wm_core.InputError, match="over"):
        trials.answer("A")
