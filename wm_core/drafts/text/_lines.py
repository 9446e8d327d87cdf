"""Joining the lines that a PDF or a mail has wrapped, while those of a list, a heading or an address stay apart."""

import re

_FULL_LINE = 45
_ITEM = re.compile(r"(?:[-*•◦▪‣·\u2013]|\d{1,2}[.)]|\(?[a-z]\)) ")
_ENDED = re.compile(r"""[.!?…]["”')]*$""")
_UNFINISHED = re.compile(
    r"(?:,|\b(?:the|an?|of|to|and|or|but|with|for|from|by|at|as|than|that|is|are|was|were|its|their|our|Mr?s?\.|Dr\.))$"
)


def unwrap(text: str, english: bool) -> str:
    """An empty line always ends a sentence."""
    joined = []
    for block in re.split(r"\n\s*\n", text):
        lines = [line.strip() for line in block.strip().split("\n")]
        last_end = max((at for at, line in enumerate(lines) if re.search(r"[.!?…](?!\w)", line)), default=-1)
        joined.append(lines[0])
        for at, line in enumerate(lines[1:], 1):
            if broken := re.search(r"(\w+)([-\u00ad\u2010\u2013])$", joined[-1][-80:]):
                rest = re.match(r"\w*", line)
                keep = broken[2] != "\u00ad" and _is_compound(broken[1], rest[0] if rest else "", english)
                joined[-1] = joined[-1][: None if keep else -1] + line
            elif _runs_on(lines[at - 1], line, is_prose=last_end >= at):
                joined[-1] += f" {line}"
            else:
                joined.append(line)
    return "\n".join(filter(None, joined))


def _runs_on(line: str, following: str, is_prose: bool) -> bool:
    """`is_prose`: a sentence ends further on, which it seldom does in a list."""
    if _ITEM.match(following) or line.endswith(":"):
        return False
    if _UNFINISHED.search(line):
        return True
    full = len(line) >= _FULL_LINE
    if _ENDED.search(line):  # Once they are joined, the rules tell an abbreviation from the end of a sentence.
        return full
    words = line.split()
    is_title = 2 * sum(word[0].isupper() for word in words) > len(words)
    return (is_prose or full) if following[:1].islower() else (is_prose and full and not is_title)


def _is_compound(first: str, second: str, english: bool) -> bool:
    """Whether a hyphen at the end of a line belongs to the word, as in well-known."""
    if not (first.isalpha() and second.isalpha()) or (second[0].isupper() and not first.isupper()):
        return True
    if not english:
        return False
    from wm_core.drafts.text.lexicon import is_word

    return not is_word((first + second).lower()) and is_word(first.lower()) and is_word(second.lower())
