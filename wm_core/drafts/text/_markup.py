"""From pasted Markdown, HTML or SSML to the plain text that a person would read out, in any language."""

import html
import re
from dataclasses import dataclass
from html.parser import HTMLParser

from wm_core.drafts.text import _ssml
from wm_core.drafts.text._lines import unwrap
from wm_core.limits import limits

# Unicode keeps U+FDD0 to U+FDEF for a program's own use. These stand in for characters that only look like markup.
_SHIELDED, _SHIELDS, _PAUSE = "*<>-+.)\\", "".join(map(chr, range(0xFDD2, 0xFDDA))), "\ufdd1"
_LOOKALIKES = re.compile(
    r"(?<=[^\W_])\*+(?=[^\W_]|\()|(?<=\))\*+(?=[\w(])|\\\\"  # 2*3*4, and a network path
    r"|^>(?= ?[$€£.]?\d)|\A[-+](?= [$€£]?\.?\d.*\Z)|^ *\d+[.)](?!\S)",  # Signs, and numbers that a list would renumber
    re.MULTILINE,
)
_TAG = re.compile(
    r"""<(?:[!?](?=--|\[CDATA|doctype|xml)|(?P<closing>/)?(?P<name>[a-z][\w:.-]*)"""
    r"""(?P<attributes>(?:\s+[\w:.-]+(?:\s*=\s*(?:"[^"]*"|'[^']*'|[^\s<>"']+))?)*)\s*(?P<empty>/)?>)?""",
    re.IGNORECASE,
)
_DOCUMENT = re.compile(r"\s*<(?:\?xml|!doctype|speak|html|body|article|section|p|ul|ol|table)[\s>]", re.IGNORECASE)
_UNREAD_SOURCE = re.compile(r"\A---\n(?:[\w-]+:.*\n(?:[ -] .*\n)*)+---$|^\[\^[^\]\s]+\]:.*(?:\n {2,}\S.*)*", re.M)
_REFERENCES = re.compile(
    r" ?\[(?:\^\w[\w-]*|edit|(?:citation|clarification) needed|note \d+)\]"
    r"|(?:(?<=[^\W\d_]{2})|(?<=[.,;:!?\"”)\]%])|(?<=\d{4}))\[(?:[1-9]\d{0,2}(?:[,\u2013-] ?\d{1,3})*)\]"
    r"|(?<=[.,\]])\[[a-z]\]|(?<=[^\W\d_]{3}|.\w[.,]) \[[1-9]\d{0,2}(?:[,\u2013-] ?\d{1,3})*\](?=[.,;]| [^\W\d_]|$)"
)
_BLOCKS = re.compile(
    "p|div|br|hr|h[1-6]|li|ul|ol|dl|dt|dd|tr|table|caption|blockquote|section|article|header|footer|nav|aside|main|"
    "figure|figcaption|details|summary|title|option|speak"
)
_UNSPOKEN = ("script", "style", "pre", "svg", "template", "noscript", "desc", "metadata")
_STRUCK = ("s", "del", "strike")
_SUPERSCRIPTS = str.maketrans("0123456789-\u2212", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻")


@dataclass(frozen=True)
class Plain:
    parts: list[str]
    """The text, cut at each pause. A part may be empty."""
    pauses: list[float]
    """The seconds of silence between one part and the next."""
    skipped: list[str]
    """What is not said, as it was typed: addresses of links, footnotes, code, and SSML that no voice here follows."""


def plain_text(text: str, english: bool = False) -> Plain:
    """With `english`, a dictionary decides on hyphens, and spelled letters are marked for the English rules."""
    text = re.sub(r"\r\n?|[\v\f\x85\u2028\u2029]", "\n", text)
    text = re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", text)  # A terminal's colours
    text = re.sub(r" +$", "", re.sub(r"[\0-\t\ufdd0-\ufdef]", " ", text), flags=re.MULTILINE).strip("\ufeff\n ")
    reader = _Reader(english, is_ssml="<speak" in text.lower())
    text = _TAG.sub(lambda tag: tag[0] if _is_markup(tag) else _shield(tag[0][0]) + tag[0][1:], text)
    if _DOCUMENT.match(text):
        reader.feed(re.sub(r"\s*\n\s*", " ", text))
    else:
        reader.feed(_from_markdown(_UNREAD_SOURCE.sub(reader.skip, text), reader.skipped))
    text = re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), reader.finish())  # Feeds often escape twice.
    text = re.sub(r"(?m)^\[[ xX]\] ", "", _REFERENCES.sub(reader.skip, _unshield(text)))
    limits().check_audio(sum(reader.pauses), 1, 1, "With its pauses, the speech")
    parts = [unwrap(part, english) for part in text.split(_PAUSE)]
    return Plain(parts, reader.pauses, [_unshield(typed).strip() for typed in reader.skipped if typed.strip()])


def _is_markup(tag: re.Match[str]) -> bool:
    """`<name>` and the middle of `a<b and c>d` are not."""
    if not tag["name"]:
        return tag[0] != "<"
    name, paired = tag["name"].lower(), f"</{tag['name']}>".lower() in tag.string.lower()
    alone = not tag["attributes"] and name in ("br", "hr", "p", "li", "break", "speak", "td", "tr")
    return bool(tag["closing"] or tag["empty"] or paired or alone or re.search("""=\\s*["'\\d]""", tag["attributes"]))


def _shield(text: str) -> str:
    return text.translate(str.maketrans(_SHIELDED, _SHIELDS))


def _unshield(text: str) -> str:
    return text.translate(str.maketrans(_SHIELDS, _SHIELDED))


def _from_markdown(text: str, skipped: list[str]) -> str:
    """As HTML. Indented text is taken for prose, not for code."""
    from markdown_it import MarkdownIt

    markdown, found = MarkdownIt().enable(["table", "strikethrough"]).disable("code"), dict[str, dict]()
    markdown.add_render_rule("s_open", lambda *_: "<del>")  # <s> is a sentence in SSML.
    markdown.add_render_rule("s_close", lambda *_: "</del>")
    page = markdown.render(_LOOKALIKES.sub(lambda match: _shield(match[0]), text), found)
    skipped += [reference["href"] for reference in found.get("references", {}).values()]
    return page


class _Reader(HTMLParser):
    """Gathers the text of a page, with an empty line between its blocks."""

    def __init__(self, english: bool, is_ssml: bool) -> None:
        super().__init__()
        self.pauses: list[float] = []
        self.skipped: list[str] = []
        self._english, self._is_ssml = english, is_ssml
        self._pieces: list[str] = []
        self._code: list[str] = []
        self._open: list[tuple[str, dict[str, str], int]] = []
        """The elements whose text is changed when they end, each with the number of pieces before it."""

    def skip(self, match: re.Match[str]) -> str:
        self.skipped.append(match[0])
        return ""

    def finish(self) -> str:
        self.close()
        while self._open:
            self.handle_endtag(self._open[-1][0])
        if not re.search(r"\w", text := "".join(self._pieces)):  # Then the code is what was meant.
            return text + "\n\n".join(self._code)
        self.skipped += self._code
        return text

    def handle_data(self, data: str) -> None:
        self._pieces.append(data)

    def unknown_decl(self, data: str) -> None:
        self._pieces.append(data.removeprefix("CDATA[") * data.startswith("CDATA["))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        values = {name: value or "" for name, value in attrs}
        self._end_block(tag)
        if tag == "break" and (seconds := _ssml.pause_seconds(values)) is not None:
            if seconds and not self._open:
                self._pieces.append(_PAUSE)
                self.pauses.append(seconds)
        elif tag in ("td", "th") and (before := "".join(self._pieces[-8:])).strip() and not before.endswith("\n\n"):
            self._pieces.append(", ")
        elif tag in ("a", "img", "audio", "video", "iframe"):
            self._pieces.append(values.get("alt", ""))
            self.skipped.append(values.get("href") or values.get("src", ""))
        elif tag in (*_UNSPOKEN, *_STRUCK, "sup", "sub", "say-as") and not (tag == "s" and self._is_ssml):
            self._open.append((tag, values, len(self._pieces)))
        elif tag in _ssml.UNFOLLOWED or ":" in tag:
            self.skipped.append(self.get_starttag_text() or tag)

    def handle_endtag(self, tag: str) -> None:
        if self._open and self._open[-1][0] == tag:
            _, values, start = self._open.pop()
            self._pieces[start:] = [self._said(tag, values, "".join(self._pieces[start:]))]
        self._end_block(tag)

    def _end_block(self, tag: str) -> None:
        if tag in ("td", "th") or _BLOCKS.fullmatch(tag) or (tag == "s" and self._is_ssml):
            if self._pieces and self._pieces[-1] in ("\n", " "):  # The source's own layout between two tags
                self._pieces.pop()
            self._pieces.append("" if tag in ("td", "th") else "\n\n")

    def _said(self, tag: str, values: dict[str, str], inner: str) -> str:
        if tag in _UNSPOKEN:
            self._code.append(inner)
            return "\n\n" * (tag == "pre")
        if tag in _STRUCK:
            self.skipped.append(f"~~{inner}~~")
            return ""
        if tag == "say-as":
            return _ssml.say_as(_unshield(inner).strip(), values, self._english)
        if tag == "sup" and re.fullmatch(r"[-\u2212]?\d+", inner):
            return inner.translate(_SUPERSCRIPTS)
        return values.get("alias", inner)
