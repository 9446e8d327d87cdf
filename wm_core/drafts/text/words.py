"""Rules for letters: capitals as words or as acronyms, single letters, and plain words."""

import re
import textwrap

from wm_core.drafts.text import lexicon
from wm_core.drafts.text._ssml import LETTER
from wm_core.drafts.text.cursor import STOP, Cursor, Rules, spelled
from wm_core.drafts.text.symbols import OPERATOR

RULES = Rules()
_LONGEST = 24  # The network that guesses at unknown words sees no more letters.
_COMMON = re.compile(
    "AN|AS|AT|BE|BY|DO|GO|HE|HI|IF|IN|IS|ME|MY|NO|OF|OH|ON|OR|SO|TO|UP|WE|ALL|AND|ANY|ARE|BAD|BIG|BUT|BUY|CAN|DID|END|"
    "FAR|FEW|FOR|GET|GOT|HAD|HAS|HER|HIM|HIS|HOT|HOW|ITS|LET|MAY|NEW|NOR|NOT|NOW|OFF|OLD|ONE|OUR|OUT|OWN|RUN|SAY|SEE|"
    "SHE|THE|TOO|TRY|TWO|USE|WAS|WAY|WHY|WOW|YES|YET|YOU|START|CARE|NICE|SALT|STRESS|GIFT|CALM|CORE|SHAPE|SNAP|PACE|"
    "RICE|WAVES|BASIC|NEAT|GOD"
)
_ACRONYMS = re.compile("OK|ID|LA|PM|ER|ETA|OS|PA|MA|BA|GI|EST|SEC|ABS|RIP|ISO|SQL|GUI|BBQ|DOE|MI|MM|SI|UPS|CIS|AG")
_DETERMINERS = "the|an?|our|your|their|my"
_AMERICAN = (
    "army|navy|citizens?|dollars?|government|president|economy|troops|military|senate|congress|states?|markets?|"
    "officials?|embassy|open|election|history|law|customers|residents|only"
)
_CAPITALS = r"[A-Z]+(?:'[A-Z]{1,2})?"


@RULES.on(f"{LETTER}([A-Za-z])")
def _asked_to_spell(match: re.Match[str], cursor: Cursor) -> str:
    return spelled(match[1].upper())


@RULES.on(r"(?:US|IT|WHO|AM|LED|SAT)(?![A-Za-z]|'[A-Za-z])")
def _word_or_acronym(match: re.Match[str], cursor: Cursor) -> str:
    word = match[0]
    named = cursor.follows_word(_DETERMINERS)
    if word == "US":
        named |= cursor.precedes(rf"-[A-Za-z]| (?i:{_AMERICAN})\b") and not cursor.precedes_word("only")
    if _shouted(word, cursor):
        if word == "US":
            named |= not cursor.follows("[A-Za-z] ") or (cursor.follows_word("in") and not cursor.precedes(STOP))
            cursor.doubtful = cursor.precedes(" (?:AND|OR|VS)") if named else cursor.follows_word("and|or|in|says|as")
            cursor.doubtful &= not cursor.follows_word("the")
        elif word in ("LED", "SAT"):
            named |= not cursor.follows("[A-Za-z] ")
    elif word == "AM":
        named = not (cursor.follows_word("I") or cursor.precedes(r" I\b"))
    elif word == "WHO":
        named |= not cursor.follows(r"(?i:dr\.?|doctor|guess|knows) ") and not cursor.precedes(
            r"\?| AM I| (?:is|are|was|did|do|does|would|said that|cares)\b[^.]{0,60}\?"
        )
    elif not named:
        objects = (
            "of|for|with|to|about|join|help|tell|not"
            if word == "US"
            else "do|did|is|get|got|love|stop|use|make|take|try|buy|want|like|that's"
        )
        stressed = word in ("US", "IT") and cursor.follows_word(objects) and cursor.precedes(rf"{STOP}| all\b")
        named, cursor.doubtful = not stressed, stressed
    return spelled(".".join(word) + ".") if named else word.lower()


@RULES.on(rf"(?=[A-Z'][A-Z']){_CAPITALS}(?![A-Za-z]|'[a-z])(?<=[A-Z])")
def _capitals(match: re.Match[str], cursor: Cursor) -> str | None:
    word, _, ending = match[0].partition("'")
    if len(match[0]) == 1:
        return None
    if cursor.precedes(r"\d|&[A-Z]") or cursor.follows(r"\d|[A-Z]&"):
        return match[0] if len(word) > 2 or ending else spelled(word)
    shouted = _shouted(match[0], cursor)
    spoken = (
        _is_plain(match[0])
        or (shouted and not _ACRONYMS.fullmatch(word) and lexicon.is_common(word.lower()))
        or (len(word) > (4 if shouted else 5) and not lexicon.is_acronym(word) and _sayable(word))
    )
    if spoken:
        return _in_pieces(re.sub(r"^i\b", "I", match[0].lower()))
    return _in_pieces(word) + (f"'{ending.lower()}" if ending else "")


@RULES.on(r"[Aa](?![A-Za-z]|'[A-Za-z])")
def _article_or_letter(match: re.Match[str], cursor: Cursor) -> str:
    letter = (
        cursor.precedes(rf"[\d²³^)/&]| ?{OPERATOR}(?![\d$])| {OPERATOR} |-\d|-[A-Z]\b| - [a-z]\b")
        or cursor.follows(r"[\d&]")
        or (cursor.follows(rf"{OPERATOR} ?|/") and not cursor.precedes(r" [A-Za-z\d$]{2}"))
        or cursor.precedes(r" (?:is|and|or|to)\b(?!-)|[,.;:?!](?!\.)|$")
    )
    if match[0] == "A" and not letter:
        if _shouted("A", cursor) and cursor.precedes(r" [A-Z\d$]"):
            letter = cursor.follows_word("plan|vitamin|type|grade|class|option|exhibit|an")
            return spelled("A") if letter else "a"
        letter = cursor.follows("[A-Za-z] ") and not cursor.precedes(" [A-Z][a-z]")
    return spelled(match[0]) if letter else match[0]


@RULES.on(r"[A-Za-z]+(?:'[A-Za-z]+){0,3}")
def _word(match: re.Match[str], cursor: Cursor) -> str:
    if len(match[0]) <= 2 and match[0].islower() and not lexicon.is_word(match[0]) and cursor.precedes(r"[²³^\d]"):
        return spelled(match[0])
    return _in_pieces(match[0])


def _in_pieces(word: str) -> str:
    return word if len(word) <= _LONGEST or lexicon.is_word(word) else " ".join(textwrap.wrap(word, _LONGEST))


def _is_plain(word: str) -> bool:
    """Whether these capitals are an ordinary word wherever they stand."""
    stem, _, ending = word.partition("'")
    if _COMMON.fullmatch(stem) or (ending and (ending != "S" or stem in ("IT", "WHO"))):
        return True
    return len(stem) > 3 and not lexicon.is_acronym(stem) and lexicon.is_word(stem.lower())


def _is_likely(word: str) -> bool:
    """Whether these capitals are more often a word than an acronym."""
    if lexicon.is_acronym(word):
        return word in ("ADD", "ACT", "AID", "AIM", "CAP", "CAT", "ICE", "MUD", "PEN", "PET", "POP", "SAD")
    return len(word) > 2 and lexicon.is_common(word.lower())


def _shouted(word: str, cursor: Cursor) -> bool:
    """Whether the word is one of several in capitals, with an ordinary word among them."""
    behind = re.split(r"[a-z\n]", cursor.behind)[-1]
    ahead = re.split(r"[A-Z]?[a-z]|\n", cursor.ahead)[0]
    others = re.findall(_CAPITALS, f"{behind} {ahead}")
    beside = re.findall(r"\b([A-Z]+) \Z", behind) + re.findall(r"\A ([A-Z]+)\b", ahead)
    if any(map(_is_likely, beside)) or (_is_likely(word) and any(len(other) > 1 for other in beside)):
        return True
    return any(map(_is_plain, others)) or (_is_plain(word) and any(len(other) > 1 for other in others))


def _sayable(word: str) -> bool:
    return not re.search("[^AEIOUY]{4}|[^AEIOUYS]{3}$|[AEIOU]{3}|^[^AEIOUYS][^AEIOUYHLRW]", word)
