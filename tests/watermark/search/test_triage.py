"""The rough looks, against the quick scores that they stand in for."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wm_core.watermark import Tester
from wm_core.watermark.cells import Membership
from wm_core.watermark.reading import Frames
from wm_core.watermark.search._screen import Screen
from wm_core.watermark.search._triage import peak, triage
from wm_core.watermark.search.scan import Scanner

CLUSTERS = 8
"""Few enough for the axes to hold them all."""


def scanners_of(markers):
    known = replace(Membership.certain(markers[0].clusters), usage=np.full(markers[0].clusters.shape, 1 / 96))
    return [Scanner(Tester(marker, known)) for marker in markers]


def among_noise(tokens, offsets, offset, seed):
    read = np.random.default_rng(seed).integers(96, size=(offsets, *tokens.shape))
    read[offset] = tokens
    return Frames(read, np.ones(read.shape, np.float32))


@pytest.mark.parametrize("context", ["clock", "h0", "h1", "h2"])
@settings(max_examples=10)
@given(owner=st.integers(0, 22), cropped=st.integers(0, 40), length=st.integers(60, 150))
def test_a_hint_is_about_the_peak_of_the_quick_scores(marker_for, sampled, context, owner, cropped, length):
    markers = [marker_for(f"key {index}", context, CLUSTERS) for index in range(23)]
    scanners = scanners_of(markers)
    frames = among_noise(sampled(markers[owner], cropped + length)[:, cropped:], 4, length % 4, cropped)
    hints = triage(scanners, frames)
    assert all(hint.scans is None for hint in hints)
    exact = [max(map(peak, scanner.views(frames))) for scanner in scanners]
    assert hints[owner].z == pytest.approx(exact[owner], rel=0.2)
    if not markers[0].scheme.h:  # Otherwise the two centre their colours differently, which chance scores show.
        assert [hint.z for hint in hints] == pytest.approx(exact, rel=0.2, abs=0.8)


@pytest.mark.parametrize("settings", [{"clusters": 48}, {"clusters": CLUSTERS, "period": 1}])
def test_many_clusters_and_a_clock_that_stands_still_are_scored_in_full(marker_for, sampled, settings):
    (scanner,) = scanners_of([marker := marker_for("k", **settings)])
    frames = among_noise(sampled(marker, 50), 8, 3, 0)
    (hint,) = triage([scanner], frames)
    assert hint.z == peak(scanner.scan(frames)) > 10


@pytest.mark.parametrize("period", [7, 32])
@settings(max_examples=10)
@given(drift=st.floats(-0.02, 0.02), cropped=st.integers(0, 40))
def test_the_screen_follows_a_drift_to_the_right_key(marker_for, sampled, period, drift, cropped):
    markers = [marker_for(key, clusters=CLUSTERS, period=period) for key in "abc"]
    scanners, sent = scanners_of(markers), sampled(markers[1], 180)
    times = cropped + (np.arange(120) + np.arange(Screen.offsets)[:, None] / Screen.offsets) * (1 + drift)
    tokens = sent[:, np.rint(times).astype(int)].swapaxes(0, 1)
    frames = Frames(tokens, np.ones(tokens.shape, np.float32))
    still = scanners[1].scan(among_noise(sent[:, :120], 1, 0, 0)).z().max()
    z = Screen(scanners)._z(frames, 0.02)
    assert z.argmax() == 1 and z[1] == pytest.approx(still, rel=0.2)
