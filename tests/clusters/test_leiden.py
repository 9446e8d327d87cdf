import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wm_core.clusters.confusion import Confusions, RoundTrip, membership
from wm_core.clusters.leiden import leiden, louvain, swallows
from wm_core.clusters.select import grid_search, resampled_trial
from wm_core.progress import silent
from wm_core.watermark import Scheme


def planted(seed, frames=6000):
    """Tokens 0 to 119 come back as one of their group of four, and now and then as anything. 120 up are unused."""
    rng = np.random.default_rng(seed)
    sent = rng.integers(120, size=(1, frames))
    read = np.where(
        rng.random(frames) < 0.05, rng.integers(120, size=frames), sent // 4 * 4 + rng.integers(4, size=frames)
    )
    return RoundTrip(sent, read[None])


CONFUSIONS = Confusions.of(planted(0), 128)


@pytest.mark.parametrize("method", [leiden, louvain])
def test_planted_groups_are_found_and_unconfused_tokens_stay_single(method):
    clusters = method(CONFUSIONS[0], 1.0)
    assert (clusters[:120].reshape(30, 4) == clusters[:120:4, None]).all()
    assert sorted(np.bincount(clusters)) == [1] * 8 + [4] * 30
    assert np.array_equal(method(CONFUSIONS[0], 1.0), clusters)


def test_clusters_raise_the_match_rate_on_held_out_tokens():
    held_out = planted(1)
    assert held_out.match_rate().item() == pytest.approx(0.24, abs=0.02)
    assert held_out.match_rate(leiden(CONFUSIONS[0], 1.0)[None]).item() == pytest.approx(0.95, abs=0.02)


def test_the_noise_threshold_drops_rare_confusions():
    edges = Confusions(4, np.array([0, 2, 1]), np.array([1, 3, 1]), np.array([5, 4, 100]))
    assert [leiden(edges, 0.5, m).max() + 1 for m in (4, 5, 6)] == [2, 3, 4]


def test_the_grid_search_refuses_a_cluster_that_swallows_the_channel():
    assert swallows(CONFUSIONS[0], leiden(CONFUSIONS[0], 0.001))
    run = lambda grid: grid_search(CONFUSIONS, grid, Scheme(), resampled_trial(planted(1)), 4, silent)  # noqa: E731
    assert run([(0.001, 1), (1.0, 1), (1.0, 1000)])["clock"].pairs == [(1.0, 1)]
    alone = run([(0.001, 1)])["clock"]
    assert alone.pairs == [None]
    assert alone.clusters.max() == 127


@given(st.integers(0, 100), st.integers(1, 20))
def test_membership_is_the_share_of_each_source_cluster(seed, count):
    trip, clusters = planted(seed, 300), np.arange(128)[None] % count
    table = membership(Confusions.of(trip, 128), clusters)
    expected = np.eye(count)[clusters[0]]
    np.add.at(expected, (trip.read[0, 0], clusters[0, trip.sent[0]]), 1)
    found = np.zeros((128, count))
    np.add.at(found, (np.arange(128)[:, None], table.cluster[0]), table.share[0])
    assert found == pytest.approx(expected / expected.sum(axis=1, keepdims=True), abs=1e-6)
