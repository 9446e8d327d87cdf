"""Messages, on tokens alone: a reader hands the search the tokens that a stand-in model sampled."""

import hashlib
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wm_core import InputError
from wm_core.watermark import Tester, message
from wm_core.watermark.reading import Frames
from wm_core.watermark.search import detect, ledger
from wm_core.watermark.search.decoding import Decoder
from wm_core.watermark.search.ledger import WRONG, Attempts

TEXTS = st.text(message.ALPHABET, min_size=1, max_size=6).filter(str.strip)


class TokenReader:
    frame_seconds, offsets, pitch_shifts, budget = 0.1, 1, False, 1

    def __init__(self, tokens):
        self.tokens, self.seconds = tokens, tokens.shape[1] / 10

    def read(self, warp, offsets, start=0.0, stop=None):
        return Frames(self.tokens[None], np.ones((1, *self.tokens.shape), np.float32))


@pytest.fixture(scope="module")
def carrying(marker_for, sampled):
    return lambda text, frames=128, seed=0, **more: sampled(marker_for("k", **more).carrying(text), frames, seed)


@pytest.fixture(scope="module")
def find(marker_for):
    return lambda tokens, key="k", search="align": detect(TokenReader(tokens), [Tester(marker_for(key))], search)


@given(TEXTS)
def test_a_text_is_a_number_of_32_bits_and_back(text):
    number = message.to_number(text.lower())
    assert 0 < number < 2**32
    assert message.to_text(number) == text.rstrip()


@pytest.mark.parametrize(
    ("text", "cause"), [("SEVENTH", "7 characters"), ("A?", "Character 2"), ("ß", "Character 1"), (5, "must be text")]
)
def test_a_bad_message_is_refused_without_being_shown(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        message.to_number(text)
    assert str(text) not in str(refusal.value)


def test_a_message_needs_the_clock(marker_for):
    for marker in (marker_for("k", "h1"), marker_for("k", period=16)):
        with pytest.raises(InputError, match="needs the clock"):
            marker.carrying("A")
        assert marker.carrying("").scheme == marker.scheme


def test_the_colours_are_those_that_the_format_describes(marker_for):
    """Written again from docs/formats.md. Marked audio depends on every step."""
    marker, number = marker_for("k").carrying("HI 5!"), 8 + 9 * 40 + 32 * 40**3 + 39 * 40**4
    secret = hashlib.sha256(b"tokenmark/key/1\0k").digest()
    others = [p for p in range(32) if p not in (0, 3, 6, 10, 13, 16, 19, 22, 26, 29)]
    streams = [
        iter(struct.unpack("<999H", hashlib.shake_256(secret + b"message\0" + name).digest(1998)))
        for name in (struct.pack("<2I", level, number >> (28 - 4 * level)) for level in range(8))
    ]
    for channel in range(3):
        for i, position in enumerate(others):
            stream = streams[int(("70172374756" * 2)[(i + 5 * channel) % 22])]
            assert marker.green(channel, (position,)).tolist() == [next(stream) < 16384 for _ in range(24)]
        assert np.array_equal(marker.green(channel, (3,)), marker_for("k").green(channel, (3,)))


@settings(max_examples=20)
@given(TEXTS, st.integers(0, 40))
def test_any_message_is_read_from_any_crop(carrying, find, text, start):
    found = find(carrying(text)[:, start:])
    assert (found.message, [span.message for span in found.segments]) == (text.rstrip(), [text.rstrip()])
    assert found.trace.green.mean() > 0.85


def test_a_message_costs_about_its_32_bits_and_all_are_paid_for(carrying, find):
    plain, carrier = find(carrying(None)), find(carrying("HELLO"))
    assert plain.message is None
    assert carrier.hypotheses / plain.hypotheses == pytest.approx(2**32 * ledger.PLAIN_SHARE / ledger.MESSAGE_SHARE)
    assert carrier.log10_p - plain.log10_p == pytest.approx(10.5, abs=8)
    assert pytest.approx(1) == ledger.PLAIN_SHARE + ledger.PILOT_SHARE + ledger.MESSAGE_SHARE
    assert find(carrying("HELLO"), search="none").message == "HELLO"
    assert not find(carrying("HELLO"), "another key").detected


def test_the_verdict_stands_where_the_message_is_lost(carrying, find):
    tokens = carrying("HELLO")
    lost = ~message.PILOTS[np.arange(128) % 32]
    tokens[:, lost] = np.random.default_rng(0).integers(96, size=(3, lost.sum()))
    found = find(tokens)
    assert (found.detected, found.message) == (True, None)


@pytest.mark.parametrize("level", range(message.LEVELS))
def test_no_message_is_given_when_its_last_levels_are_gone(carrying, find, level):
    """What is left is strong, and fits every message with the same beginning."""
    tokens = carrying("HELLO", 256)
    lost = message.layout((24, 24, 24), 32).levels[:, np.arange(256) % 32] >= level
    tokens[lost] = np.random.default_rng(level).integers(96, size=lost.sum())
    found = find(tokens)
    assert (found.detected, found.message) == (True, None)


def test_the_doubt_is_a_true_bound(carrying, marker_for):
    """Over keys, a wrong message that differs in its last bits alone is doubted at least as often as is claimed."""
    doubts, wrong = [], message.to_number("HELLO") ^ 1
    for i in range(150):
        marker, rng = marker_for(f"key {i}"), np.random.default_rng(i)
        carrier = marker.carrying("HELLO")
        biases = np.array([[carrier.bias(c, t) for t in range(32)] for c in range(3)])
        tokens = (np.tile(biases, (1, 3, 1)) + rng.gumbel(size=(3, 96, 96))).argmax(axis=2)
        decoder = Decoder(Tester(marker), tokens, np.ones(tokens.shape), 0)
        doubts.append(decoder.log10_doubt(wrong) - np.log10(message.LEVELS * 16))
        assert decoder.log10_doubt(wrong ^ 1) < -6
    assert np.mean(np.array(doubts) <= -1) <= 0.1


def test_the_attempts_of_a_detection_share_one_in_a_million():
    attempts = Attempts(searches=3)
    assert 0.99 * WRONG < 3 * sum(10 ** attempts.next_log10_limit() for _ in range(1000)) < WRONG


@pytest.mark.parametrize("skipped", [0, 7])
@pytest.mark.parametrize("texts", [("ONE", "TWO"), ("TAKE 1", "UAKE 1"), ("ONE", None), (None, "TWO")])
def test_joined_pieces_give_each_their_own_message(carrying, find, texts, skipped):
    """With nothing skipped they are in step, and only the message tells them apart."""
    found = find(np.hstack([carrying(texts[0], 96), carrying(texts[1], 96 + skipped, 1)[:, skipped:]]))
    assert tuple(span.message for span in found.segments) == texts
    assert [found.segments[0].end_s, found.segments[1].start_s] == pytest.approx([9.6, 9.6], abs=1)
    assert all(f'"{text}"' in found.describe() for text in texts if text)


def test_a_short_tail_in_step_does_not_take_over_the_message_before_it(carrying, find):
    for seed in range(30):
        found = find(np.hstack([carrying("ONE", 96, seed), carrying("TWO", 16, 100 + seed)]))
        assert max(span.end_s for span in found.segments if span.message == "ONE") < 10.4


def test_a_span_is_given_the_whole_clips_message_only_on_proof_of_its_own(carrying, sampled, find):
    """The second span has all of the message but most of its last level: three sigma, and no one in a million."""
    tail, last = carrying("ONE", 32, 1), message.layout((24, 24, 24), 32).levels == message.LEVELS - 1
    tail[last & (np.arange(32) < 14)] = sampled(None, 32)[last & (np.arange(32) < 14)]
    for second, read in ((tail, None), (carrying("ONE", 64, 1), "ONE")):
        found = find(np.hstack([carrying("ONE", 96), sampled(None, 64, 2), second]))
        assert [span.message for span in found.segments] == ["ONE", read]
