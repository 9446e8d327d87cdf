"""Unmarked tokens, however odd, must not look marked under more keys than their p-value allows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wm_core.watermark import CONTEXTS, Tester, score_tokens
from wm_core.watermark.cells import Cells
from wm_core.watermark.search.report import paper_count

_rng = np.random.default_rng(0)
SEQUENCES = {
    "skewed": np.minimum(_rng.zipf(1.4, (3, 256)) - 1, 95),
    "repeated with the clock": np.tile(_rng.integers(96, size=(3, 32)), 8),
    "repeated quickly": np.tile(_rng.integers(96, size=(3, 3)), 80),
    "constant": np.full((3, 256), 7),
}


@pytest.mark.parametrize("name", SEQUENCES)
@pytest.mark.parametrize("clusters", [8, 96])
@pytest.mark.parametrize("context", CONTEXTS)
def test_at_most_one_key_in_a_hundred_gives_p_below_a_hundredth(marker_for, context, clusters, name):
    p = 10 ** np.array(
        [score_tokens(SEQUENCES[name], marker_for(str(k), context, clusters)).log10_p for k in range(600)]
    )
    assert (p < 0.01).mean() <= 0.01
    assert (p < 0.1).mean() <= 0.1


def test_the_papers_count_raises_false_alarms_where_ours_does_not(marker_for):
    tokens, markers = SEQUENCES["skewed"], [marker_for(str(k), "h0", 8) for k in range(200)]
    theirs = np.array([paper_count(int(Tester(m).hits(tokens).sum()), tokens.size, 0.25).log10_p for m in markers])
    ours = np.array([score_tokens(tokens, m).log10_p for m in markers])
    assert (theirs < -6).mean() > 0.1
    assert ours.min() > -3


@given(st.sampled_from(CONTEXTS), st.integers(0, 1000), st.integers(0, 80), st.integers(0, 31))
def test_weights_know_nothing_of_the_key(marker_for, context, seed, frames, phase):
    rng = np.random.default_rng(seed)
    tokens, trust = rng.integers(96, size=(3, frames)), rng.random((3, frames))
    first, second = (Tester(marker_for(key, context)).cells(tokens, trust, phase) for key in ("a", "b"))
    assert all(np.array_equal(a.weight, b.weight) for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize("context", CONTEXTS)
def test_looping_a_clip_adds_no_evidence(marker_for, sampled, context):
    marker = marker_for("k", context, 96)
    tokens = sampled(marker, 64)
    once, looped = (score_tokens(np.tile(tokens, times), marker).log10_p for times in (1, 20))
    assert looped > 1.15 * once  # the seams add a few cells, and large counts are capped


def test_long_sequences_of_rare_contexts_keep_their_evidence(marker_for, sampled):
    marker = marker_for("k", "h2", 96)
    tokens = sampled(marker, 1500)
    assert score_tokens(tokens, marker).log10_p < -1000
    assert score_tokens(tokens, marker_for("other", "h2", 96)).log10_p > -2


@pytest.mark.parametrize("name", ["skewed", "repeated with the clock"])
def test_the_seals_p_is_true_although_its_weights_hang_on_the_key(marker_for, name):
    """The sound repeats with the clock too, so that a secret bit which leaned toward green would add up."""
    tokens, sound = SEQUENCES[name], np.tile(np.random.default_rng(1).normal(size=(32, 16)), (8, 1)).astype("f4") / 4
    testers = (Tester(marker_for(str(k), "sealed", 8)) for k in range(300))
    scores = [Cells.join(tester.cells(tokens, np.ones(tokens.shape), 0, sound)).score(0.25) for tester in testers]
    assert np.mean([score.log10_p < -1 for score in scores]) <= 0.1
    assert abs(np.mean([score.z for score in scores])) < 0.2
