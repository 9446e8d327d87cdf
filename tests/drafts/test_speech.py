import random
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from wm_core.drafts.speech import speak
from wm_core.errors import InputError, TokenmarkWarning


def same(first, second):
    return np.array_equal(first.samples, second.samples)


def test_speech_is_mono_audible_and_below_full_scale():
    audio = speak("Hello there. How are you today?")
    assert (audio.sample_rate, audio.samples.ndim, audio.samples.dtype) == (24_000, 1, np.float32)
    assert 1.5 < audio.seconds < 4
    assert 0.1 < np.abs(audio.samples).max() < 0.9


def test_the_seed_fixes_the_samples_even_across_threads():
    jobs = [(text, seed) for text in ("Good morning.", "Zorblax counted 12 sheep.") for seed in (0, 1, -1)]
    alone = [speak(*job) for job in jobs]
    with ThreadPoolExecutor(6) as pool:
        assert all(map(same, alone, pool.map(lambda job: speak(*job), jobs)))
    assert not same(alone[0], alone[1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (" \n\t", "empty"),
        ("?! ... --", "nothing to say"),
        ("😀👍🏽❤️", "nothing to say"),
        ("\x00\u200b", "nothing to say"),
        ("Привет, мир", "Cyrillic"),
        ("你好世界 ok", "Chinese"),
        ("नमस्ते दुनिया", "Devanagari"),
        ("مرحبا بالعالم", "Arabic"),
    ],
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        speak(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("A naïve café in Łódź.", "A naive cafe in Lodz."),
        ("Cafe\u0301 Straße", "Cafe Strasse"),
        ("Don\u2019t hy\u00adphen\x00ate", "Don't hyphen ate"),
        ("**Bold** words", "Bold words"),
    ],
)
def test_accents_and_decoration_are_read_as_plain_text(text, plain):
    assert same(speak(text), speak(plain))


def test_a_few_foreign_words_are_skipped_with_a_warning():
    with pytest.warns(TokenmarkWarning, match="Москва"):
        audio = speak("We flew to Москва last spring.")
    assert same(audio, speak("We flew to last spring."))


def test_inline_phonemes_do_not_replace_the_words():
    with pytest.warns(TokenmarkWarning, match="skipped “/a/”"):
        assert same(speak("[Many more words than one](/a/)"), speak("Many more words than one"))


@pytest.mark.parametrize(
    "text",
    [
        "<script>alert('hi')</script>",
        "[ ](/ /) []() [a](",
        "z" * 120,
        "9" * 40,
        "$" + ",".join(["999"] * 14),
        "https://example.com/a?b=c&d=%20",
        "a\x00b\x1b[0m\ud800",
        "1/0 99:99 13/45/2020",
        "wait" + "!" * 5000,
        "word " * 90,
    ],
    ids=lambda text: ascii(text[:12]),
)
def test_awkward_text_is_spoken(text):
    audio = speak(text)
    assert 0.3 < audio.seconds < 60
    assert 0.02 < np.abs(audio.samples).max() < 0.9


def test_random_text_is_spoken_or_refused():
    pieces = [*"aZ019 .,-'\"$£€%/:()[]\n#&@+°½²é…ж😀", "st", "th", "Dr.", "km", "pm", "IV", "000", "Jan ", "chapter "]
    rng = random.Random(0)
    spoken = 0
    for _ in range(40):
        with warnings.catch_warnings(action="ignore", category=TokenmarkWarning):
            try:
                audio = speak("".join(rng.choices(pieces, k=rng.randint(1, 8))))
            except InputError:
                continue
        assert np.isfinite(audio.samples).all()
        spoken += 1
    assert spoken > 20
