"""Each price, as the search really pays it. The expected factors are written out from docs/method.md."""

import itertools
import math

import numpy as np
import pytest

from wm_core.watermark import Tester
from wm_core.watermark.message import PILOTS
from wm_core.watermark.reading import SecondReading, Warp
from wm_core.watermark.search import Target, detect_among, ledger
from wm_core.watermark.search.live import Glance
from wm_core.watermark.search.scan import Scanner
from wm_core.watermark.search.spans import Piece

ALIGNMENTS = 2 * 32
WHOLE = ALIGNMENTS / 0.8


@pytest.mark.parametrize("choice", ledger.SHARES)
def test_the_shares_of_a_choice_add_up_to_at_most_one(choice):
    assert math.fsum(ledger.SHARES[choice].values()) <= 1


@pytest.mark.parametrize(("offsets", "phases", "frames"), [(1, 1, 7), (2, 3, 4), (1, 2, 6)])
def test_every_hypothesis_of_a_reading_together_spends_at_most_the_budget(monkeypatch, offsets, phases, frames):
    """The union bound itself: the whole clip, all spans and all chains are counted one by one."""
    monkeypatch.setattr(ledger, "TYPICAL_FRAMES", 2)
    prices, alignments = ledger.Extents(0.0, offsets, phases, frames), offsets * phases

    def chains(first):
        yield ()
        for start, stop in itertools.combinations(range(first, frames + 1), 2):
            for offset, phase, rest in itertools.product(range(offsets), range(phases), list(chains(stop))):
                yield (Piece(offset, phase, start, stop), *rest)

    single = alignments * (10 ** -prices(True) + math.comb(frames + 1, 2) * 10 ** -prices(False))
    spent = single + math.fsum(10 ** -prices.chain(parts) for parts in chains(0))
    assert 0.97 < spent <= 1 + 1e-9


@pytest.fixture(scope="module")
def paid(marker_for, reader_of):
    def run(tokens, search="align", context="clock", under=None, keys="k", unlikely=(), codecs=1, tracks=1):
        reader = reader_of(tokens, 2, under)
        testers, others = [Tester(marker_for(k, context)) for k in keys], [Tester(marker_for("k", c)) for c in unlikely]
        found, _ = detect_among([Target(lambda: reader, testers, others)] * codecs, search, searches=tracks)
        assert found.detected
        return found.hypotheses

    return run


@pytest.mark.parametrize(
    ("context", "options", "factor"),
    [
        ("clock", {"search": "none"}, 1 / 0.8),
        ("clock", {}, WHOLE / 0.8),
        ("h1", {"context": "h1"}, 2 / 0.8),
        ("clock", {"tracks": 3}, 3 * WHOLE / 0.8),
        ("clock", {"codecs": 5}, 5 * WHOLE / 0.8),
        ("clock", {"keys": "ijk"}, 3 * WHOLE / 0.8),
        ("clock", {"unlikely": ["h1", "h2"]}, WHOLE / 0.8 / 0.8),
        ("h1", {"unlikely": ["h1", "h2"]}, 2 / 0.2 * 2 / 0.8),
        ("clock", {"search": "full"}, WHOLE / 0.8 / 0.5),
        ("clock", {"search": "full", "under": Warp(1.0, 0.9)}, WHOLE / 0.8 * 3 / 0.5),
    ],
    ids=["as given", "alignment", "no clock", "track", "codec", "key", "likely", "unlikely", "unedited", "warp"],
)
def test_a_whole_clip_pays_for_each_choice(paid, marker_for, sampled, context, options, factor):
    assert paid(sampled(marker_for("k", context), 80), **options) == pytest.approx(factor)


@pytest.mark.parametrize(("marked", "share"), [(0, 0.8), (1, 0.2)], ids=["first", "second"])
def test_each_of_two_readings_pays_for_its_share(marker_for, sampled, reader_of, marked, share):
    readers = [reader_of(sampled(marker_for("k") if i == marked else None, 50), 2) for i in range(2)]
    reader, tester = readers[0], Tester(marker_for("k"))
    reader.second = SecondReading(readers[1], np.eye(96, dtype=np.float32))
    found, owner = detect_among([Target(lambda: reader, [tester])], "align")
    assert found.detected and owner is tester and found.hypotheses == pytest.approx(WHOLE / 0.8 / share)
    first = Glance.take(reader, reader.read(Warp(), 2), Scanner(tester))
    glance = [first, first.again(lambda own, blur: Scanner(own.blurred(blur)))][marked]
    paid = 10 ** glance.test(1, ledger.Attempts()).whole.log10_cost
    assert glance.z > 6 and paid == pytest.approx(14_400 * 14 * ALIGNMENTS / 0.8 / share)


def test_a_span_pays_for_its_edges(paid, marker_for, sampled):
    tokens = np.hstack([sampled(None, 300, 1), sampled(marker_for("k"), 30), sampled(None, 300, 2)])
    assert paid(tokens) == pytest.approx(ALIGNMENTS * math.comb(631, 2) / 0.16 / 0.8)


def test_a_message_pays_for_all_messages_and_the_pilots_for_their_share(paid, marker_for, sampled):
    tokens, lost = sampled(marker_for("k").carrying("HELLO"), 128), ~PILOTS[np.arange(128) % 32]
    assert paid(tokens) == pytest.approx(WHOLE * 2**32 / 0.1)
    tokens[:, lost] = sampled(None, 128)[:, lost]
    assert paid(tokens) == pytest.approx(WHOLE / 0.1)


@pytest.mark.parametrize(("text", "colouring"), [(None, 1 / 0.8), ("HELLO", 2**32 / 0.1)])
def test_a_chain_pays_for_every_part_and_gap(marker_for, sampled, reader_of, text, colouring):
    """Sentence, cropped sentence, gap, sentence. Each frame is all green or all red, so the edges are certain."""
    marker = marker_for("k", clusters=96, delta=50).carrying(text)
    bias = np.array([[marker.bias(c, t) for t in range(32)] for c in range(3)])
    rng, edges = np.random.default_rng(0), np.cumsum([0, 40, 50, 60, 45])
    clocks = np.array([np.arange(195) - first for first in (0, 33, 150)]) % 32
    own = np.repeat([0, 1, -1, 2], np.diff(edges))
    logits = sum(bias[:, clock] * np.where(own == i, 100, -1)[:, None] for i, clock in enumerate(clocks))
    reader = reader_of((logits + rng.gumbel(size=logits.shape)).argmax(axis=2), 2)
    found, _ = detect_among([Target(lambda: reader, [Tester(marker.carrying(None))])], "align")

    def longer(frames):
        return 1 / (1 + (frames / 20) ** 2)

    lengths = math.prod(longer(n - 1) - longer(n) for n in (40, 50, 60)) * longer(44)
    share = 0.04 * 0.75**2 * 0.25 * lengths * (0.6 / 2) ** 2 * (0.4 / ALIGNMENTS)
    assert found.hypotheses == pytest.approx(colouring / share)


def test_a_look_pays_for_an_hour_of_looks_at_two_readings_of_seven_windows(marker_for, sampled, reader_of):
    reader = reader_of(sampled(marker_for("k"), 50), 2)
    glance = Glance.take(reader, reader.read(Warp(), 2), Scanner(Tester(marker_for("k"))))
    assert 10 ** glance.test(3, ledger.Attempts()).whole.log10_cost == pytest.approx(3 * 14_400 * 14 * ALIGNMENTS / 0.8)


def test_all_attempts_at_a_message_together_stay_within_one_in_a_million():
    attempts = ledger.Attempts(searches=3)
    assert 0.99e-6 < 3 * math.fsum(10 ** attempts.next_log10_limit() for _ in range(1000)) <= 1e-6
