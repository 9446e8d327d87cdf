import pytest

from wm_core.drafts.music import read_prompt
from wm_core.drafts.music.styles import STYLES
from wm_core.errors import InputError


@pytest.mark.parametrize("style", STYLES)
def test_each_style_answers_to_its_name(style):
    assert read_prompt(style).style == style


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Some LoFi beats to study to", {"style": "lo-fi hip hop", "mood": "relaxed"}),
        ("acoustic blues", {"style": "blues"}),
        ("two waltzes", {"style": "waltz"}),
        ("calm piano", {"style": "piano ballad", "mood": "calm", "instruments": ("piano",)}),
        ("scary", {"style": "cinematic orchestral", "minor": True}),
        ("cheerful techno", {"style": "electronic dance", "minor": False}),
        ("jazz at 97bpm", {"tempo": 97}),
        ("slow jazz, 5000 BPM", {"tempo": 220}),
        ("happy folk in D minor", {"key": "D", "minor": True}),
        ("F# major rock", {"key": "F#", "minor": False}),
        ("blues in B flat", {"key": "Bb"}),
        ("pop in A minor", {"key": "A", "minor": True}),
        ("pop in a minor key", {"key": None, "minor": True}),
        ("jazz in a smoky bar", {"key": None, "ignored": ("bar",)}),
        ("not sad jazz", {"style": "jazz", "minor": False}),
        ("solo jazz piano", {"style": "jazz", "instruments": ("piano",)}),
        ("folk, solo flute", {"instruments": ("flute",)}),
        ("the quokka's jazz", {"understood": ("jazz",), "ignored": ("quokka's",)}),
    ],
)
def test_words_steer_the_reading(text, expected):
    reading = read_prompt(text)
    assert {name: getattr(reading, name) for name in expected} == expected


def test_pace_words_order_the_tempo():
    tempos = [read_prompt(f"{pace} rock").tempo for pace in ("very slow", "slow", "", "fast", "very fast")]
    assert tempos == sorted(set(tempos))
    assert read_prompt("rock, not too fast").tempo == tempos[2]


@pytest.mark.parametrize(
    ("text", "present", "absent"),
    [
        ("rock, no drums", ["guitar"], ["drums"]),
        ("drumless funk", ["bass"], ["drums"]),
        ("jazz without drums or bass", ["piano"], ["drums", "bass"]),
        ("pop with no drums and a flute", ["flute"], ["drums"]),
        ("rock without guitars", ["piano", "drums"], ["electric guitar", "distorted guitar"]),
        ("rock with a guitar solo", ["electric guitar", "drums"], []),
        ("ambient with drums", ["drums"], []),
        ("long notes on the cello", ["cello"], []),
    ],
)
def test_instruments_come_and_go(text, present, absent):
    band = " ".join(read_prompt(text).instruments)
    assert [name for name in present + absent if name in band] == present


def test_the_first_instrument_named_leads():
    assert read_prompt("bossa with trumpets and piano").instruments[:2] == ("trumpet", "piano")


@pytest.mark.parametrize("text", ["xyzzy plugh", "музыка", "<b>42</b>", "the"])
def test_unknown_words_still_give_a_reading_that_says_so(text):
    assert "knew none of these words" in read_prompt(text).describe()


def test_the_description_is_one_sentence():
    assert read_prompt("sad piano in D minor at 60 bpm for my cat").describe() == (
        "Read as sad piano ballad in D minor at 60 BPM, with piano; not used: “cat”."
    )


@pytest.mark.parametrize(("text", "cause"), [("", "empty"), (" \n", "empty"), ("?! 🎵", "no words")])
def test_a_prompt_without_words_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_prompt(text)


@pytest.mark.parametrize(
    ("text", "said", "expected"),
    [
        ("trap beat with 808s", "trap", {"style": "lo-fi hip hop", "minor": True}),
        ("sitar and tabla", "tabla", {"style": "folk"}),
        ("k-pop", "k pop", {"style": "pop", "mood": "energetic"}),
        ("christmas jazz", "christmas", {"style": "jazz"}),
        ("happy birthday", "happy birthday", {"style": "waltz"}),
        ("rock at 300 bpm", "300 BPM", {"tempo": 220}),
        ("solo drums", "solo drums", {}),
    ],
)
def test_what_cannot_be_played_is_swapped_and_named(text, said, expected):
    reading = read_prompt(text)
    assert {name: getattr(reading, name) for name in expected} == expected
    assert f"“{said}” swapped for " in reading.describe()


def test_near_words_give_different_pieces():
    readings = [read_prompt(text) for text in ("k-pop", "christmas", "happy birthday", "pop")]
    assert len({(each.style, each.tempo, each.instruments) for each in readings}) == len(readings)
    assert read_prompt("sitar and tabla").instruments[0] == "sitar"


@pytest.mark.parametrize("text", ["música triste de piano y violín", "Klavier und Geige, traurig"])
def test_musical_words_of_other_languages_are_understood(text):
    reading = read_prompt(text)
    assert (reading.minor, reading.instruments, reading.ignored) == (True, ("piano", "violin"), ())
