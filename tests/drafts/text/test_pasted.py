"""Text from Markdown, web pages, PDFs and SSML, and in other languages."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wm_core
from wm_core.drafts.script import read_aloud
from wm_core.drafts.text._markup import plain_text
from wm_core.errors import InputError, TokenmarkWarning

pytestmark = pytest.mark.filterwarnings("error::wm_core.errors.TokenmarkWarning")


@pytest.mark.parametrize(
    ("typed", "said", "sentences"),
    [
        ("won&#39;t&nbsp;go", "won't go", 1),
        ("won&amp;#39;t", "won't", 1),
        ("1-800-FLOWERS", "one eight hundred flowers", 1),
        ("Call 1-888-273-TALK now", "Call one eight eight eight two seven three talk now", 1),
        ("an 800-POUND ape", "an eight hundred-pound ape", 1),
        ('<say-as interpret-as="characters">SQL</say-as>', "S Q L", 1),
        ('<say-as interpret-as="date" format="dmy">3/4/2020</say-as>', "April third, twenty twenty", 1),
        ('<speak><s>The\n<sub alias="web">WWW</sub></s><s>Bye</s></speak>', "The web Bye", 2),
        ("<p>A <b>bold</b> 10<sup>6</sup></p><ul><li>one<li>two</ul>", "A bold ten to the sixth one two", 3),
        ("## Title\n> - [x] *done*\n\n3. red\n2. blue", "Title done three. red two. blue", 4),
        ("| Name | Age |\n|--|--|\n| Bob | 5 |", "Name, Age Bob, five", 2),
        ("\x1b[32mDone\x1b[0m", "Done", 1),
        ("2*3*4", "two times three times four", 1),
        ("We must re-\nduce the\ncost of it.", "We must reduce the cost of it.", 1),
        ("A well-\r\nknown e\ufb03cient way to\r\nRome.", "A well-known efficient way to Rome.", 1),
        ("buy some milk\ncall home", "buy some milk call home", 2),
    ],
    ids=ascii,
)
def test_it_is_read_as_a_person_would(typed, said, sentences):
    script = read_aloud(typed)
    assert (script.reading, len(script.phrases)) == (said, sentences)


@pytest.mark.parametrize(
    ("typed", "said", "skipped"),
    [
        ("[the guide](https://example.org/a?x=1)", "the guide", "https://example.org/a?x=1"),
        ("[the guide][1]\n\n[1]: https://example.org", "the guide", "https://example.org"),
        ("fact[^1]", "fact", "[^1]"),
        ("It is big.[12] Yes.", "It is big. Yes.", "[12]"),
        ("Run it:\n```sh\nls -l\n```", "Run it:", "ls -l"),
        ("<style>p {}</style>Hello", "Hello", "p {}"),
        ('<prosody rate="slow">Hello</prosody>', "Hello", '<prosody rate="slow">'),
    ],
    ids=ascii,
)
def test_what_is_skipped_is_named(typed, said, skipped):
    with pytest.warns(TokenmarkWarning) as caught:
        assert read_aloud(typed).reading == said
    assert [f"“{skipped}”" in str(warning.message) for warning in caught] == [True]


@pytest.mark.parametrize("model", ["builtin-speech", "builtin-lm"])
def test_a_break_is_silence_and_the_take_keeps_the_warnings(model):
    with pytest.warns(TokenmarkWarning) as caught:
        take = wm_core.generate(model, 'Wait[^1] here.<break time="3s"/>Now go.')
    assert take.warnings == tuple(str(warning.message) for warning in caught)
    samples, rate = np.abs(take.audio.samples), take.audio.sample_rate
    assert 3 <= np.diff(np.flatnonzero(samples > 0.03 * samples.max())).max() / rate < 3.8


def test_pauses_count_toward_the_limit():
    with pytest.raises(InputError, match="TOKENMARK_MAX_SECONDS"):
        read_aloud('Wait <break time="9999s"/>')


@pytest.mark.parametrize(
    ("text", "voice"),
    [
        ("Hola, tengo 25 años.", "es_ES-davefx-medium"),
        ("Das Wetter ist heute schön.", "de_DE-thorsten-medium"),
        ("She wrote to me. Je suis content de vous voir.", "fr_FR-siwis-medium"),
    ],
)
def test_another_language_brings_the_name_of_a_voice(text, voice):
    with pytest.warns(TokenmarkWarning, match=f"reads it as English.*{voice}"):
        read_aloud(text)


@pytest.mark.parametrize("text", ["Giuseppe Verdi", "We ate tacos al pastor.", "kubectl apply nginx", "lol omg brb"])
def test_names_and_jargon_are_english(text):
    assert read_aloud(text).phrases


def test_markup_is_read_apart_from_english():
    plain = plain_text('**Tengo** [25 a&ntilde;os](/yo)<break time="500ms"/>y un pe-\nrro.')
    assert (plain.parts, plain.pauses, plain.skipped) == (["Tengo 25 años", "y un perro."], [0.5], ["/yo"])


PIECES = [*'<>/![]()*`&#;-|=\n a1"', "<s>", "</s>", "<pre>", "<break/>", "<![", "<!--", "<td>", "<sup>", "</sup>", "~~"]


@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join))
def test_broken_markup_still_gives_text(text):
    plain = plain_text(text)
    assert len(plain.parts) == len(plain.pauses) + 1
    assert not any("\ufdd0" <= char <= "\ufdef" for char in "".join(plain.parts + plain.skipped))
