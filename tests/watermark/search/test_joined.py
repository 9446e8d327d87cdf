"""Joined audio, on tokens alone."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wm_core.watermark import Tester
from wm_core.watermark.reading import Frames
from wm_core.watermark.search import Target, detect, detect_among
from wm_core.watermark.search._chains import Chain
from wm_core.watermark.search.hypotheses import Finding
from wm_core.watermark.search.spans import Piece


@pytest.fixture(scope="module")
def sentences(marker_for, sampled):
    def join(count, text=None, **more):
        marker = marker_for("k", clusters=96, **more).carrying(text)
        return np.hstack([sampled(marker, 19 + 3 * (i % 4), i) for i in range(count)])

    return join


@pytest.fixture(scope="module")
def find(marker_for, reader_of):
    return lambda tokens, key="k": detect(reader_of(tokens), [Tester(marker_for(key, clusters=96))], "align")


def test_sentences_too_faint_alone_are_one_span_together_and_no_more(sentences, sampled, find):
    faint = sentences(8, delta=1.3)
    assert not find(faint[:, :19]).detected and not find(faint, "another key").detected
    found = find(np.hstack([sampled(None, 100, 50), faint, sampled(None, 100, 51)]))
    assert found.log10_p < -15
    assert [(s.start_s, s.end_s) for s in found.segments] == [pytest.approx((10, 10 + faint.shape[1] / 10), abs=1)]
    assert found.trace.green[:, 110:280].mean() > 0.5


def test_a_message_is_read_from_sentences_that_are_each_too_short_for_it(sentences, find):
    tokens = sentences(6, "HELLO")
    assert (find(tokens[:, :19]).message, find(tokens).message) == (None, "HELLO")


def test_a_chain_of_hundreds_of_parts_has_a_finite_price(sentences, find):
    found = find(np.tile(sentences(4), 60))
    assert found.detected and math.isfinite(found.hypotheses)


@settings(max_examples=20)
@given(st.integers(0, 31), st.lists(st.integers(1, 59), min_size=1, max_size=5, unique=True))
def test_a_piece_cut_into_a_chain_has_the_same_cells(marker_for, sampled, phase, cuts):
    tester, tokens, edges = Tester(marker_for("k")), sampled(marker_for("k"), 60)[None], [0, *sorted(cuts), 60]
    frames = Frames(tokens, np.ones(tokens.shape, np.float32))
    chain = Chain.join([Piece(0, phase, start, stop) for start, stop in pairwise(edges)])
    assert Finding.test(tester, frames, chain, 0).z == Finding.test(tester, frames, Piece(0, phase, 0, 60), 0).z


def test_repeating_a_sentence_adds_no_evidence(sentences, find):
    once = sentences(1)
    assert find(np.tile(once, 12)).log10_p > 1.1 * find(once).log10_p


def test_a_mark_too_faint_to_locate_is_tested_in_what_another_leaves(marker_for, sampled, reader_of):
    clock, faint = marker_for("k", clusters=96), marker_for("k", "h1", clusters=96, delta=0.55)
    reader = reader_of(np.hstack([sampled(clock, 400), sampled(faint, 700, 1)]))
    found, tester = detect_among([Target(lambda: reader, [Tester(clock)], [Tester(faint)])], "align")
    assert tester.marker is clock
    assert [(s.start_s, s.end_s) for s in found.segments] == [pytest.approx(e, abs=1) for e in ((0, 40), (40, 110))]
    cells = Finding.test(Tester(faint), reader.read(reader.under, 1), Piece(0, 0, 400, 1100), 0)
    assert found.segments[1].log10_p == pytest.approx(
        cells.log10_p + math.log10(math.comb(1101, 2) / 0.16 / 0.2), abs=1
    )


@pytest.mark.parametrize("search", ["none", "align", "full"])
def test_a_reader_that_finds_no_frames_is_borne(marker_for, sampled, reader_of, search):
    marker, empty = marker_for("k"), reader_of(np.zeros((3, 0), np.int64))
    empty.seconds, empty.read = (
        16.0,
        lambda *_: Frames(np.zeros((1, 3, 0), int), np.zeros((1, 3, 0), "f4"), np.zeros(1)),
    )
    half = reader_of(np.hstack([sampled(marker, 80), sampled(None, 80)]))
    targets = [Target(lambda r=r: r, [Tester(marker)], [Tester(marker_for("k", "h2"))]) for r in (empty, half)]
    assert detect_among(targets[:1], search)[0].verdict == "no watermark found"  # it is long enough
    assert detect_among(targets, search)[0].detected and detect_among(targets[::-1], search)[0].detected
