import hashlib
import pickle
import struct
import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wm_core import InputError
from wm_core.watermark import Key

# Computed from the description in docs/formats.md with hashlib alone. If one changes, released clips are lost.
FROZEN = [
    ("k", "clock", 0, (0,), [27341, 12827, 35499, 22966, 60945, 54625]),
    ("k", "clock", 4, (31,), [20408, 17409, 21473, 8942, 38660, 35047]),
    ("clé 鍵", "h0", 1, (), [30576, 37042, 1029, 27891, 38699, 54325]),
    ("k", "h2", 2, (7, 300), [24183, 29435, 19937, 9759, 32405, 36475]),
]
keys = st.text(min_size=1).filter(lambda text: unicodedata.normalize("NFKC", text).strip())


def draws(text, count=16):
    return Key(text).draws("clock", 0, (0,), count).tolist()


@pytest.mark.parametrize(("text", "kind", "channel", "context", "expected"), FROZEN)
def test_frozen_vectors(text, kind, channel, context, expected):
    assert Key(text).draws(kind, channel, context, 6).tolist() == expected
    assert Key(text).green(kind, channel, context, 6, 0.25).tolist() == [draw < 16384 for draw in expected]


@given(keys, st.sampled_from(["NFC", "NFD", "NFKC", "NFKD"]), st.sampled_from(["", " ", "\t", "\r\n", "\u00a0"]))
def test_normal_forms_and_surrounding_spaces_do_not_change_a_key(text, form, space):
    assert draws(space + unicodedata.normalize(form, text) + space) == draws(text)


@given(keys, st.integers(1, 300))
def test_a_larger_vocabulary_keeps_the_first_draws(text, count):
    assert draws(text, 300)[:count] == draws(text, count)


def test_case_and_inner_spaces_matter():
    assert len({tuple(draws(text)) for text in ["a b", "ab", "A b", "a  b", "\udc80"]}) == 5


@pytest.mark.parametrize("text", ["", " \n", "\u3000", None, 7, b"k"])
def test_an_empty_key_or_one_that_is_not_text_is_refused(text):
    with pytest.raises(InputError, match="key"):
        Key(text)


def test_a_key_does_not_keep_or_show_its_text():
    key = Key("open sesame")
    assert "sesame" not in repr(key)
    assert b"sesame" not in pickle.dumps(key)


def test_cells_are_green_at_the_rate_gamma_and_uncorrelated():
    green = np.array([Key("k").green("clock", c, (p,), 4000, 0.25) for c in range(4) for p in range(8)])
    assert green.mean() == pytest.approx(0.25, abs=0.005)
    assert np.abs(np.corrcoef(green) - np.eye(len(green))).max() < 0.07


def test_the_seals_streams_are_as_the_format_says(marker_for):
    def stream(kind, channel, context, size):
        secret = hashlib.sha256(b"tokenmark/key/1\0k").digest()
        return hashlib.shake_256(secret + kind + b"\0" + struct.pack("<II", channel, context)).digest(size)

    marker, cluster = marker_for("k", "sealed"), 7
    assert marker.green(2, (5,)).tolist() == [w < 16384 for w in struct.unpack("<48H", stream(b"sealed", 2, 5, 96))]
    bits = int.from_bytes(stream(b"seal", 2, 5, 32 * 24)[32 * cluster :], "little")
    assert marker.directions(244)[5, 2 * 24 + cluster].tolist() == [2 * (bits >> i & 1) - 1 for i in range(244)]
    # Position 1 is the first of channel 0 in level 7, whose context is the whole message.
    carried = struct.unpack("<48H", stream(b"sealed-message", 7, 1, 96))
    assert marker.carrying("A").green(0, (1,)).tolist() == [word < 16384 for word in carried]
