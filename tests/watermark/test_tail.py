import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from wm_core.watermark.result import format_p
from wm_core.watermark.tail import log10_binomial_tail, log10_tail, threshold_z, z_score

weight = st.one_of(st.integers(-5, 50).map(float), st.floats(-10, 10).filter(lambda w: abs(w) > 1e-6))
cells = st.lists(st.tuples(weight, st.booleans()), min_size=1, max_size=11)


def enumerated(weights, green, gamma):
    coins = np.array(list(itertools.product([False, True], repeat=len(weights))))
    chances = np.where(coins, gamma, 1 - gamma).prod(axis=1)
    return math.log10(chances[coins @ weights >= green @ weights - 1e-11].sum())


@given(cells, st.floats(0.01, 0.99))
def test_the_bound_never_understates_the_enumerated_tail(cells, gamma):
    weights, green = map(np.array, zip(*cells, strict=True))
    assert enumerated(weights, green, gamma) - 1e-9 <= log10_tail(weights, green, gamma) <= 0


@given(cells, st.floats(1e-12, 1e12))
def test_the_scale_of_the_weights_does_not_matter(cells, scale):
    weights, green = map(np.array, zip(*cells, strict=True))
    assert log10_tail(weights * scale, green, 0.25) == pytest.approx(log10_tail(weights, green, 0.25), abs=1e-4)


@pytest.mark.parametrize(("hits", "scored"), [(40, 100), (99, 100), (100, 100), (400, 1000), (9000, 10_000)])
def test_with_unit_weights_it_is_the_papers_z_and_within_two_decades_of_the_binomial(hits, scored):
    weights, green = np.ones(scored), np.arange(scored) < hits
    exact = log10_binomial_tail(hits, scored, 0.25)
    assert exact - 1e-9 <= log10_tail(weights, green, 0.25) <= exact + 2
    assert z_score(weights, green, 0.25) == pytest.approx((hits - scored / 4) / math.sqrt(scored * 3 / 16))


@given(st.integers(0, 300), st.integers(0, 300), st.floats(0.2, 0.8))
def test_the_binomial_tail_is_scipys(hits, misses, gamma):
    expected = stats.binom.logsf(hits - 1, hits + misses, gamma) / math.log(10)
    assert log10_binomial_tail(hits, hits + misses, gamma) == pytest.approx(expected, abs=1e-8)


def test_no_cells_are_no_evidence():
    assert log10_tail(np.zeros(3), np.ones(3, bool), 0.25) == z_score(np.zeros(3), np.ones(3, bool), 0.25) == 0


@given(st.integers(0, 1000), st.floats(0.3, 0.8))
def test_the_threshold_is_the_z_at_which_the_bound_is_reached(seed, rate):
    rng = np.random.default_rng(seed)
    weights = rng.normal(1, 0.7, 600)
    green = rng.random(600) < rate + 0.05
    assert threshold_z(weights, 0.25, log10_tail(weights, green, 0.25)) == pytest.approx(
        z_score(weights, green, 0.25), abs=0.01
    )


@pytest.mark.parametrize(
    ("log10_p", "text"), [(0, "1"), (-1.3, "0.05"), (-6, "1e-6"), (-9.001, "1e-9"), (-400.5, "3e-401")]
)
def test_p_values_as_text(log10_p, text):
    assert format_p(log10_p) == text
