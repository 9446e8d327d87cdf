"""What a visitor has opened to phones: a clip, or the rounds of a vote. A link holds only copies."""

import secrets
import shutil
import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wm_core.errors import InputError
from wm_core.ui.server import scratch

SECONDS = 3600
MOST_VOTES = 5000
_MOST_CLIPS = 8


@dataclass(eq=False)
class Link:
    token: str = field(default_factory=lambda: secrets.token_urlsafe(16), repr=False)
    made: float = field(default_factory=time.time)
    title: str = ""
    text: str = ""
    files: dict[str, Path] = field(default_factory=dict)
    """By the name on its player."""
    choices: dict[str, str] = field(default_factory=dict)
    """The words on each button. There are none unless a round is open."""
    page: int = 0
    """Counts what was shown, so that a late vote cannot land in the next round."""
    _votes: dict[str, str] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def show(self, title: str, text: str, files: dict[str, Path], choices: dict[str, str]) -> None:
        """The link takes the files over."""
        with self._lock:
            for path in self.files.values():
                scratch.discard(path)
            self.title, self.text, self.files, self.choices = title, text, files, choices
            self.page, self._votes = self.page + 1, {}

    def seen_by(self, phone: str) -> dict[str, Any]:
        with self._lock:
            shown = {"page": self.page, "title": self.title, "text": self.text, "clips": list(self.files)}
            return shown | {"choices": self.choices, "voted": self._votes.get(phone)}

    def vote(self, phone: str, page: object, choice: object) -> None:
        """A phone's first vote stands, so sending it again is harmless."""
        with self._lock:
            if page != self.page or not self.choices:
                raise InputError("That round was closed before your vote arrived.")
            if not (isinstance(choice, str) and choice in self.choices):
                raise InputError(f"Vote for {' or '.join(self.choices)}.")
            if phone not in self._votes and len(self._votes) >= MOST_VOTES:
                raise InputError("This round has all the votes that it can take.")
            self._votes.setdefault(phone, choice)

    def tally(self) -> Counter[str]:
        with self._lock:
            return Counter(self._votes.values())

    def close_round(self) -> Counter[str]:
        with self._lock:
            if not self._votes:
                raise InputError("Nobody has voted in this round yet.")
            self.choices = {}
            return Counter(self._votes.values())


_links: dict[str, Link] = {}


def open_link() -> Link:
    link = Link()
    _links[link.token] = link
    return link


def for_clip(path: Path, own: dict[Path, Link]) -> Link:
    """`own` has the visitor's links, of which the latest few stay open."""
    if path not in own or not find(own[path].token):
        own.pop(path, None)
        copy = Path(shutil.copyfile(path, scratch.new_path("clip.wav")))
        own[path] = link = open_link()
        link.show("A clip from Tokenmark", "Play it near the microphone, or keep it.", {"Clip": copy}, {})
    for old in list(own)[:-_MOST_CLIPS]:
        end(own.pop(old))
    return own[path]


def find(token: str) -> Link | None:
    link = _links.get(token)
    return link if link and time.time() - link.made < SECONDS else None


def end(link: Link | None) -> None:
    if link and _links.pop(link.token, None):
        link.show("", "", {}, {})


def forget_expired() -> None:
    for link in list(_links.values()):
        if not find(link.token):
            end(link)
