import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wm_core import InputError
from wm_core.watermark import CONTEXTS, Scheme, Watermarker, score_tokens

histories = st.lists(st.integers(0, 95), min_size=2, max_size=5)


@given(st.sampled_from(CONTEXTS), st.integers(2, 500), histories)
def test_all_tokens_of_a_cluster_get_delta_or_none_do(marker_for, context, frame, history):
    bias = marker_for("k", context).bias(1, frame, history).reshape(4, 24)
    assert (bias == bias[0]).all()
    assert set(bias[0]) <= {0, 4}


@given(st.sampled_from(["h1", "h2"]), histories)
def test_the_context_is_made_of_clusters_not_tokens(marker_for, context, history):
    marker, confused = marker_for("k", context), [(token + 24) % 96 for token in history]
    assert np.array_equal(marker.bias(2, 9, history), marker.bias(2, 9, confused))


@given(st.integers(0, 10_000))
def test_the_clock_comes_round(marker_for, frame):
    marker = marker_for("k", clusters=96)
    assert np.array_equal(marker.bias(0, frame), marker.bias(0, frame + 32))
    assert not np.array_equal(marker.bias(0, frame), marker.bias(0, frame + 1))


def test_unmarked_channels_and_frames_without_context_get_no_bias(marker_for):
    marker = marker_for("k", "h2", channels=(1,))
    assert marker.bias(1, 2, [3, 4]).any()
    assert not np.any([marker.bias(0, 2, [3, 4]), marker.bias(1, 1, [3]), marker.bias(1, -1)])


@pytest.mark.parametrize("clusters", [24, 96])
@pytest.mark.parametrize("context", CONTEXTS)
def test_sampled_tokens_are_found_with_their_key_alone(marker_for, sampled, context, clusters):
    tokens = sampled(marker_for("k", context, clusters), 200)
    assert score_tokens(tokens, marker_for("k", context, clusters)).log10_p < -6
    assert score_tokens(tokens, marker_for("other", context, clusters)).log10_p > -2


def test_the_clock_must_be_read_at_its_phase(marker_for, sampled):
    marker = marker_for("k")
    tokens = sampled(marker, 200)[:, 5:]
    assert score_tokens(tokens, marker, first_frame=5).log10_p < -50
    assert score_tokens(tokens, marker, first_frame=4).log10_p > -2


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"gamma": 1}, "gamma"),
        ({"gamma": float("nan")}, "gamma"),
        ({"delta": -1}, "delta"),
        ({"delta": "2"}, "delta"),
        ({"context": "h3"}, "h3"),
        ({"channels": ()}, "channel"),
        ({"channels": (0, 0)}, "once"),
        ({"channels": (3,)}, "no channel 3"),
        ({"period": 0}, "period"),
    ],
)
def test_bad_settings_name_their_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        Watermarker.on_tokens("k", Scheme(**settings), 3, 8)
