"""Rules for digits that name something and count nothing: phone numbers, versions, serial numbers and PINs."""

import re

from wm_core.drafts.text import lexicon, numbers
from wm_core.drafts.text.amounts import COUNTED
from wm_core.drafts.text.cursor import END, Cursor, Rules, spelled
from wm_core.drafts.text.symbols import in_formula
from wm_core.drafts.text.units import UNIT

RULES = Rules()
_PHONE = r"(?i:\b(?:call|dial|phone|telephone|tel|fax|mobile|text|ring))\b(?: (?:me|us|at|on|is|number))*[.:]{0,2} "
_LABELS = "pin|code|zip|passcode|password|ext|extension|id|isbn|serial|account|card|otp"
_COUNT = rf" ?(?!in\b){UNIT}(?![A-Za-z])| (?:{COUNTED})\b"


def _groups(text: str) -> str:
    groups = re.findall(r"\d+", text)
    words = ["eight hundred" if group == "800" and at < 2 else numbers.digits(group) for at, group in enumerate(groups)]
    return "plus " * text.startswith("+") + ", ".join(words)


@RULES.on(r"\d{1,3}(?:\.\d{1,3}){3}(?!\.?\d)")
def _network_address(match: re.Match[str], cursor: Cursor) -> str | None:
    parts = match[0].split(".")
    if any(int(part) > 255 or re.match(r"0\d", part) for part in parts) or cursor.follows_word("version|section"):
        return None
    words = " dot ".join(numbers.digits(part) if len(part) > 2 else numbers.cardinal(part) for part in parts)
    if tail := cursor.take(r"([:/])(\d{1,5})(?!\d)"):
        words += f" {'colon' if tail[1] == ':' else 'slash'} {numbers.in_pairs(tail[2])}"
    return words


@RULES.on(
    r"(?<![\w.)])((?:\+?1[ .-])?)(?:\((\d{3})\) ?|(\d{3})[ .-])((?:[A-Za-z\d]{1,12}-){0,3}[A-Za-z\d]{1,12})(?!-?\w)"
)
def _phone_in_letters(match: re.Match[str], cursor: Cursor) -> str | None:
    """As in 1-800-FLOWERS. Its letters stand for seven digits, so the 800-POUND gorilla is none."""
    area, rest = match[2] or match[3], match[4]
    dialled = bool(match[1]) and match[0][len(match[1]) + 3] == "-"
    free = re.fullmatch(r"8(\d)\1|900", area) and (dialled or (rest.isupper() and " " not in match[0]))
    if not (free or (rest.isupper() and (dialled or match[2] or re.match(r"\d{3}-", rest)))):
        return None
    if not re.search("[A-Za-z]{2}", rest) or len(rest.replace("-", "")) < (4 if dialled else 7):
        return None
    said = [_groups(match[1] + area).replace(",", "")]
    for piece in re.findall(r"\d+|[A-Za-z]+", rest):
        word = len(piece) > 4 or lexicon.is_common(piece.lower()) or (len(piece) > 3 and lexicon.is_word(piece.lower()))
        said.append(numbers.digits(piece) or (piece.lower() if word and len(piece) > 1 else spelled(piece.upper())))
    return " ".join(said)


@RULES.on(
    r"(?<![\w.)])(?:\+\d{1,3}(?:[ .-]?\(\d{1,4}\) ?\d{1,8})?(?:[ .-]\d{1,10}){1,6}"
    r"|\+\d{1,3} ?\(\d{3}\)[ \d-]{8,9}|\+\d{10,15}"
    r"|(?:1[ .-]?)?(?:\(\d{3}\) ?|\d{3}[ .-])\d{3}[ .-]\d{4}|\(?0\d{1,4}\)?(?:[ -]\d{2,8}){1,4}"
    r"|\d{4}(?: \d{4}){3}|\d{5}-\d{4})(?![.,]?\d)"
)
def _phone(match: re.Match[str], cursor: Cursor) -> str | None:
    if sum(map(str.isdigit, match[0])) < 8 or match[0].count("(") != match[0].count(")"):
        return None
    if re.fullmatch(r"\+\d+(?:\.\d+|(?: \d{3})* 000)|(?:(?:19|20)\d\d ?){4}", match[0]):
        return None
    return _groups(match[0])


@RULES.on(r"(?<![\d.,])(\d{3})-(\d{4})(?![-.,]?\d)")
def _local_phone(match: re.Match[str], cursor: Cursor) -> str | None:
    if cursor.follows(_PHONE):
        return _groups(match[0])
    if cursor.precedes(_COUNT) or cursor.follows_word("from|between|pages|pp") or in_formula(cursor):
        return None
    if match[1][-1] == "0" and match[2][-1] == "0":
        return None
    return cursor.guess(_groups(match[0]), when=match[2].endswith("00"))


@RULES.on(r"\d+(?:-\d+){2,}")
def _hyphenated(match: re.Match[str], cursor: Cursor) -> str | None:
    groups = match[0].split("-")
    if max(map(len, groups)) > 2:
        return _groups(match[0])
    return (" minus " if in_formula(cursor) else ", ").join(map(numbers.cardinal, groups))


@RULES.on(r"\d+(?:/\d+){2,}")
def _slashed(match: re.Match[str], cursor: Cursor) -> str:
    return " slash ".join(map(numbers.in_pairs, match[0].split("/")))


@RULES.on(r"(?:(?<![A-Za-z\d])([vV])\.?(?=\d{1,9}\.\d)|(?=\d{1,9}\.\d{1,9}\.\d))(\d+(?:\.\d+)+)")
def _version(match: re.Match[str], cursor: Cursor) -> str | None:
    if not match[1] and re.fullmatch(r"[1-9]\d{0,2}(?:\.\d{3}){2,}", match[2]):
        return None
    named = match[1] and not cursor.follows_word("version")
    return "version " * bool(named) + " point ".join(map(numbers.cardinal, match[2].split(".")))


@RULES.on(rf"401\(?[kK]\)?{END}")
def _pension(match: re.Match[str], cursor: Cursor) -> str:
    return f"four oh one {spelled('K')}"


@RULES.on(rf"(?:0x|#(?=\d{{0,5}}[A-Fa-f])(?=[A-Fa-f]{{0,5}}\d)(?=\w{{6}}\b))([\dA-Fa-f]+){END}")
def _hexadecimal(match: re.Match[str], cursor: Cursor) -> str:
    return " ".join("hash" if c == "#" else numbers.digits(c) or spelled(c.upper()) for c in match[0])


@RULES.on(r"(?:(?<=[A-Za-z])|(?<=[A-Za-z]-))\d+(?:\.\d+)*")
def _in_a_name(match: re.Match[str], cursor: Cursor) -> str | None:
    """As in B12, H2O and COVID-19, where the letters that follow are no unit."""
    if cursor.follows(r"\d ?[A-Za-z]{1,3}-|\d ?x|\d(?:h|m|min|ft|lb)|\b[a-z]{2,}-") or cursor.precedes(
        r",\d{3}|:\d\d|s\b|%"
    ):
        return None
    if "." in match[0]:
        return " point ".join(map(numbers.cardinal, match[0].split(".")))
    return numbers.in_pairs(match[0]) if len(match[0]) < 5 else numbers.digits(match[0])


@RULES.on(r"\d{3,}(?![-.,/: ]?\d)")
def _labelled(match: re.Match[str], cursor: Cursor) -> str | None:
    if cursor.precedes(_COUNT):
        return None
    if cursor.follows(rf"(?i:\b(?:{_LABELS})(?: number| no\.)?(?: is)?)[.:]? #?") or (
        cursor.follows(_PHONE) and not cursor.precedes(" [a-z]{3,}s\\b")
    ):
        return numbers.digits(match[0])
    return numbers.in_pairs(match[0]) if cursor.precedes(r"[pi]\b") else None
