"""The elements of SSML that change what is said."""

import re

LETTER = "\ufdd0"
"""Tells the English rules that the next letter is said by its name."""
UNFOLLOWED = ("break", "prosody", "emphasis", "phoneme", "voice", "lang")
"""Their text is read in the usual way, and the user is told. A break is among them if its length makes no sense."""

_STRENGTHS = {"none": 0.0, "x-weak": 0.1, "weak": 0.2, "medium": 0.4, "strong": 0.8, "x-strong": 1.2}
_SPELLED = ("characters", "character", "spell-out", "verbatim", "letters", "digits", "number_digit")


def pause_seconds(attributes: dict[str, str]) -> float | None:
    if "time" not in attributes:
        return _STRENGTHS.get(attributes.get("strength", "medium").lower())
    time = re.fullmatch(r"\s*(\d+(?:\.\d*)?|\.\d+) ?(m?s)\s*", attributes["time"].lower())
    return float(time[1]) / (1000 if time[2] == "ms" else 1) if time else None


def say_as(text: str, attributes: dict[str, str], english: bool) -> str:
    """`text`, written so that a front end reads it as asked. Times, units and money are known by their form."""
    kind, order = (attributes.get(name, "").lower() for name in ("interpret-as", "format"))
    if kind in _SPELLED or (kind == "telephone" and text.isdecimal()):
        return " ".join(LETTER * (english and c.isascii() and c.isalpha()) + c for c in text if not c.isspace())
    if kind in ("expletive", "bleep"):
        return "beep"
    if english and kind in ("cardinal", "number") and re.fullmatch(r"\d{1,15}", text):
        return f"{int(text):,}"
    if english and kind == "ordinal" and text.isdecimal():
        return text + ("th" if text[-2:-1] == "1" else {"1": "st", "2": "nd", "3": "rd"}.get(text[-1], "th"))
    numbers = re.fullmatch(r"(\d+)\D(\d+)\D(\d+)", text)
    if english and kind == "date" and numbers and sorted(order := "".join(dict.fromkeys(order))) == ["d", "m", "y"]:
        date = dict(zip(order, numbers.groups(), strict=True))
        return "{y}-{m:0>2}-{d:0>2}".format(**date) if len(date["y"]) == 4 else text
    return text
