"""The words that the composer knows. An underscore joins the words of a phrase."""

from typing import NamedTuple

from wm_core.drafts.music._near_words import FOREIGN_FILLER, STAND_INS, TRANSLATIONS
from wm_core.drafts.music.instruments import INSTRUMENTS


class Mood(NamedTuple):
    """`minor` is None where the style decides. `pace` scales the tempo, `force` the velocities."""

    minor: bool | None
    pace: float
    force: float
    style: str
    words: str


MOODS = {
    "happy": Mood(False, 1.05, 1, "pop", "cheerful joyful joy fun upbeat playful merry sunny summer festive"),
    "bright": Mood(False, 1, 1, "pop", "uplifting hopeful optimistic positive inspiring morning spring light"),
    "warm": Mood(False, 1, 0.95, "folk", "cozy cosy friendly homely sunset autumn"),
    "sad": Mood(True, 0.86, 0.85, "piano ballad", "melancholy melancholic mournful sorrow sorrowful lonely somber "
                "sombre tragic wistful gloomy unhappy heartbreak rain rainy funeral nostalgic emotional"),
    "calm": Mood(False, 0.86, 0.82, "ambient", "peaceful quiet serene soothing tranquil relaxing sleep sleepy"),
    "gentle": Mood(False, 0.95, 0.85, "piano ballad", "soft tender sweet delicate"),
    "relaxed": Mood(None, 0.95, 0.92, "lo-fi hip hop", "chill chilled mellow laid_back smooth lazy easy cool study"),
    "dreamy": Mood(None, 0.92, 0.85, "ambient", "dream ethereal floating magical space airy hazy"),
    "romantic": Mood(False, 0.94, 0.9, "piano ballad", "love romance wedding elegant graceful"),
    "energetic": Mood(None, 1.08, 1.08, "electronic dance", "energy driving exciting powerful party workout loud "
                      "lively pumping wild"),
    "groovy": Mood(None, 1, 1, "funk", "groove bouncy catchy"),
    "soulful": Mood(None, 0.96, 1, "blues", "smoky gritty"),
    "dark": Mood(True, 0.92, 0.95, "cinematic orchestral", "ominous scary spooky creepy eerie sinister mysterious "
                 "haunting horror moody night noir tense suspense"),
    "fierce": Mood(True, 1.1, 1.12, "rock", "angry aggressive furious intense heavy hard"),
    "epic": Mood(None, 1, 1.08, "cinematic orchestral", "heroic dramatic majestic grand triumphant battle adventure"),
}  # fmt: skip

_STYLES = {
    "classical": "baroque sonata chamber concerto quartet",
    "jazz": "jazzy swing",
    "rock": "indie rock_and_roll rock_n_roll",
    "pop": "jingle",
    "electronic dance": "electronic electronica edm techno trance rave electro",
    "lo-fi hip hop": "lofi lo_fi hip_hop hiphop chillhop boom_bap downtempo",
    "ambient": "atmospheric meditation meditative soundscape new_age yoga spa",
    "cinematic orchestral": "cinematic orchestral orchestra soundtrack trailer symphony symphonic",
    "folk": "campfire americana",
    "funk": "funky",
    "reggae": "caribbean tropical",
    "bossa nova": "bossa latin brazilian",
    "blues": "bluesy shuffle twelve_bar 12_bar",
    "waltz": "viennese ballroom",
}

# Words that pick a style only when no other word names one: "acoustic blues" is blues.
_HINTS = {
    "piano ballad": "ballad",
    "folk": "acoustic",
    "reggae": "island beach",
    "jazz": "lounge cafe",
    "electronic dance": "dance club house",
    "cinematic orchestral": "film movie",
}

_INSTRUMENTS = {
    "guitar": "",
    "piano": "grand_piano keyboard",
    "electric piano": "rhodes keys wurlitzer",
    "celesta": "bell",
    "vibraphone": "vibes",
    "steel drums": "steel_drum steelpan",
    "organ": "hammond",
    "church organ": "pipe_organ",
    "nylon guitar": "classical_guitar spanish_guitar",
    "distorted guitar": "distortion",
    "violin": "fiddle",
    "pizzicato strings": "pizzicato",
    "strings": "string",
    "choir": "choral",
    "French horn": "horn",
    "brass": "horns",
    "saxophone": "sax",
    "flute": "woodwind",
    "pan flute": "panpipe pan_pipe",
    "synth": "synthesizer synthesiser",
    "synth pad": "pad",
    "bass": "bassline",
    "bass guitar": "electric_bass",
    "upright bass": "acoustic_bass double_bass",
    "drums": "drum beat drummer percussion",
    "drum machine": "808 909",
    "brushed drums": "brushes",
}

# The style that an instrument or its family suggests when the prompt names none.
HOME_STYLES = {
    "piano": "piano ballad", "electric piano": "lo-fi hip hop", "guitar": "folk", "electric guitar": "rock",
    "distorted guitar": "rock", "nylon guitar": "bossa nova", "jazz guitar": "jazz", "banjo": "folk",
    "harmonica": "blues", "saxophone": "jazz", "trumpet": "jazz", "strings": "classical", "harpsichord": "classical",
    "oboe": "classical", "flute": "folk", "accordion": "waltz", "synth": "electronic dance", "synth pad": "ambient",
    "steel drums": "reggae", "harp": "ambient", "bells": "ambient", "choir": "cinematic orchestral",
    "French horn": "cinematic orchestral", "brass": "funk", "bass": "funk", "drums": "rock",
    "drum machine": "electronic dance", "sitar": "folk", "koto": "ambient", "kalimba": "ambient",
    "percussion": "folk",
}  # fmt: skip

PACES = {"very slow": 0.68, "slow": 0.8, "moderate": 1.0, "fast": 1.2, "very fast": 1.38}
_PACES = {
    "very slow": "largo",
    "slow": "slowly slower adagio unhurried",
    "moderate": "medium mid_tempo midtempo andante",
    "fast": "faster quick quickly rapid uptempo up_tempo brisk allegro speedy",
    "very fast": "presto frantic",
}


def _phrases(kind: str, synonyms: dict[str, str], own_names: bool = True) -> dict[tuple[str, ...], tuple[str, str]]:
    return {
        tuple(phrase.lower().replace("-", " ").replace("_", " ").split()): (kind, name)
        for name, words in synonyms.items()
        for phrase in (*[name] * own_names, *words.split())
    }


# Lower-case words -> (kind, name).
PHRASES = (
    _phrases("stand-in", STAND_INS, own_names=False)
    | _phrases("translation", TRANSLATIONS, own_names=False)
    | _phrases("instrument", dict.fromkeys(INSTRUMENTS, "") | _INSTRUMENTS)
    | _phrases("mood", {name: mood.words for name, mood in MOODS.items()})
    | _phrases("hint", _HINTS)
    | _phrases("style", {"piano ballad": ""} | _STYLES)
    | _phrases("pace", _PACES)
    | _phrases("mode", {"major": "", "minor": ""})
    | _phrases("solo", {"solo": "only alone unaccompanied"})
    | _phrases("drumless", {"drumless": "beatless drum_free"})
    | _phrases("not", {"no": "not non without never nor minus except avoid don't hardly"})
)
del PHRASES["piano", "ballad"]  # Read as two words, so that the piano counts as asked for.

# Words that say nothing about the music, and so are not reported as ignored.
_FILLER = """a an the and or of in on at to for with by some any very too bit little is it that this i me my want like
make play please music song track tune piece melody style tempo key featuring instrumental but use"""
FILLER = frozenset(_FILLER.split() + FOREIGN_FILLER.split())
