"""Noticing text that is not English, and naming a voice that can read it."""

import functools
import re
from typing import Any

from wm_core.drafts.text import lexicon
from wm_core.drafts.text.characters import fold

_VOICES = {
    "Arabic": "ar_JO-kareem-medium", "Catalan": "ca_ES-upc_ona-medium", "Chinese": "zh_CN-huayan-medium",
    "Czech": "cs_CZ-jirka-medium", "Danish": "da_DK-talesyntese-medium", "Dutch": "nl_NL-mls-medium",
    "Finnish": "fi_FI-harri-medium", "French": "fr_FR-siwis-medium", "Georgian": "ka_GE-natia-medium",
    "German": "de_DE-thorsten-medium", "Greek": "el_GR-rapunzelina-low", "Hungarian": "hu_HU-anna-medium",
    "Icelandic": "is_IS-bui-medium", "Italian": "it_IT-paola-medium", "Kazakh": "kk_KZ-issai-high",
    "Latvian": "lv_LV-aivars-medium", "Malayalam": "ml_IN-meera-medium", "Nepali": "ne_NP-google-medium",
    "Norwegian": "no_NO-talesyntese-medium", "Persian": "fa_IR-amir-medium", "Polish": "pl_PL-gosia-medium",
    "Portuguese": "pt_BR-faber-medium", "Romanian": "ro_RO-mihai-medium", "Russian": "ru_RU-irina-medium",
    "Slovak": "sk_SK-lili-medium", "Slovenian": "sl_SI-artur-medium", "Spanish": "es_ES-davefx-medium",
    "Swahili": "sw_CD-lanfrica-medium", "Swedish": "sv_SE-nst-medium", "Turkish": "tr_TR-dfki-medium",
    "Ukrainian": "uk_UA-ukrainian_tts-medium", "Vietnamese": "vi_VN-vais1000-medium", "Welsh": "cy_GB-bu_tts-medium",
}  # fmt: skip
_LANGUAGES = {voice[:2]: name for name, voice in _VOICES.items()} | {
    "en": "English", "af": "Afrikaans", "bg": "Bulgarian", "bn": "Bengali", "et": "Estonian", "he": "Hebrew",
    "hi": "Hindi", "hr": "Croatian", "id": "Indonesian", "ja": "Japanese", "ko": "Korean", "lt": "Lithuanian",
    "sr": "Serbian", "ta": "Tamil", "th": "Thai", "tl": "Tagalog", "ur": "Urdu",
}  # fmt: skip
_SURELY_ENGLISH = re.compile(r"\b(?:the|and|with|that|this|you|are|have|from|they|what|it|she|his|our|not)\b", re.I)
_UNFAMILIAR_SHARE = 0.25
_LEAST_BELIEF, _MOST_ENGLISH = 0.5, 0.01


def foreign_sentences(text: str) -> str:
    """Those with many words that English lacks. Only they are worth loading the identifier for."""
    return " ".join(filter(_is_unfamiliar, re.split(r"(?<=[.!?])\s+|\n", text)))


def language_of(text: str, may_be_english: bool = True) -> str | None:
    """The name of the likeliest language, or None if the text may well be English."""
    (code, belief), *_ = ranking = _identifier().rank(text)
    doubtful = belief < _LEAST_BELIEF or dict(ranking)["en"] > _MOST_ENGLISH
    return None if may_be_english and doubtful else _LANGUAGES[code]


def advice(language: str | None) -> str:
    if voice := _VOICES.get(language or ""):
        return f"The model piper reads {language} with the voice {voice}."
    return "The model piper has voices for other languages."


def _is_unfamiliar(sentence: str) -> bool:
    """A capital inside a sentence is taken for a name, which says nothing about the language."""
    words = re.findall(r"(?<![\w./@\\:#])[^\W\d_]{2,}(?![\w/@\\'\u2019]|\.\w)", sentence)
    telling = words if sentence.isupper() else words[:1] + [word for word in words[1:] if word.islower()]
    unfamiliar = sum(not _is_english(word) for word in telling) - len(_SURELY_ENGLISH.findall(sentence))
    return len(words) > 1 and unfamiliar >= _UNFAMILIAR_SHARE * len(telling)


def _is_english(word: str) -> bool:
    plain = fold(word).lower()
    stems = (plain, *(re.sub(ending, "", plain) for ending in ("s$", "e[sd]$|ing$", "d$")))
    return plain.isascii() and any(map(lexicon.is_common, stems))


@functools.cache
def _identifier() -> Any:
    from py3langid.langid import MODEL_FILE, LanguageIdentifier

    identifier = LanguageIdentifier.from_model_file(MODEL_FILE, norm_probs=True)
    identifier.set_languages(list(_LANGUAGES))
    return identifier
