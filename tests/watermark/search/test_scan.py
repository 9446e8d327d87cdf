"""Quick scores, against the slow and plain way to the same numbers."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wm_core.watermark import Tester
from wm_core.watermark.reading import Frames
from wm_core.watermark.search import _triage
from wm_core.watermark.search.scan import Scan, Scanner, token_scores


@given(st.integers(1, 300), st.data())
def test_the_peak_sees_most_of_any_stretch_and_never_more(length, data):
    size = data.draw(st.integers(min(12, length), length))
    start, score = data.draw(st.integers(0, length - size)), np.zeros((2, length, 3), np.float32)
    score[1, start : start + size, 2] = 1
    scan = Scan(score, np.ones((2, length), np.float32))
    with mock.patch.object(_triage, "_STRETCH", 1.0):
        undiscounted = _triage.peak(scan)
    assert 0.7 * size**0.5 <= undiscounted <= size**0.5 + 1e-4
    assert _triage.peak(scan) == pytest.approx(max(0.9 * undiscounted, size / length**0.5), rel=1e-4)


@pytest.mark.parametrize("context", ["h1", "h2"])
def test_offsets_that_are_read_together_score_as_each_does_alone(marker_for, context):
    tester, rng = Tester(marker_for("k", context)), np.random.default_rng(0)
    frames = Frames(rng.integers(96, size=(4, 3, 300)), rng.random((4, 3, 300), np.float32))
    alone = [token_scores(tester, *read)[0].sum(axis=0) for read in zip(frames.tokens, frames.reliability, strict=True)]
    assert Scanner(tester).scan(frames).score[:, tester.scheme.h :, 0] == pytest.approx(np.array(alone), abs=1e-5)
