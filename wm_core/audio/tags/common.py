"""Tags apart from any format, and what each format calls them."""

from dataclasses import dataclass, field
from typing import NamedTuple

FRONT_COVER = 3


class Names(NamedTuple):
    """`common` is FFmpeg's name where it has one."""

    common: str
    id3: str
    mp4: str
    vorbis: str


NAMES = [
    Names("title", "TIT2", "©nam", "TITLE"),
    Names("artist", "TPE1", "©ART", "ARTIST"),
    Names("album", "TALB", "©alb", "ALBUM"),
    Names("album_artist", "TPE2", "aART", "ALBUMARTIST"),
    Names("composer", "TCOM", "©wrt", "COMPOSER"),
    Names("date", "TDRC", "©day", "DATE"),
    Names("genre", "TCON", "©gen", "GENRE"),
    Names("track", "TRCK", "trkn", "TRACKNUMBER"),
    Names("disc", "TPOS", "disk", "DISCNUMBER"),
    Names("comment", "COMM", "©cmt", "COMMENT"),
    Names("lyrics", "USLT", "©lyr", "LYRICS"),
    Names("copyright", "TCOP", "cprt", "COPYRIGHT"),
    Names("grouping", "TIT1", "©grp", "GROUPING"),
    Names("compilation", "TCMP", "cpil", "COMPILATION"),
    Names("bpm", "TBPM", "tmpo", "BPM"),
    Names("description", "", "desc", "DESCRIPTION"),
    Names("publisher", "TPUB", "", "PUBLISHER"),
    Names("isrc", "TSRC", "", "ISRC"),
    Names("encoded_by", "TENC", "", "ENCODED_BY"),
    Names("conductor", "TPE3", "", "CONDUCTOR"),
    Names("remixer", "TPE4", "", "REMIXER"),
    Names("lyricist", "TEXT", "", "LYRICIST"),
    Names("subtitle", "TIT3", "", "SUBTITLE"),
    Names("initialkey", "TKEY", "", "INITIALKEY"),
    Names("language", "TLAN", "", "LANGUAGE"),
    Names("originaldate", "TDOR", "", "ORIGINALDATE"),
    Names("sort_name", "TSOT", "sonm", "TITLESORT"),
    Names("sort_artist", "TSOP", "soar", "ARTISTSORT"),
    Names("sort_album", "TSOA", "soal", "ALBUMSORT"),
    Names("sort_album_artist", "TSO2", "soaa", "ALBUMARTISTSORT"),
]
CHANNEL_MASK = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"
_TECHNICAL = (
    *("encoder", "software", "major_brand", "minor_version", "compatible_brands", "handler_name", "vendor_id"),
    *("itunsmpb", "encoding params", "duration", "bps", "number_of_", "_statistics_", "id3v2_priv", "tlen", "tsse"),
    *("©too", "wmfsdk", "isvbr", "deviceconformancetemplate", CHANNEL_MASK.lower()),
)


def is_technical(name: str) -> bool:
    """Whether a tag describes how the old sound was encoded, and so would be untrue of the new."""
    return name.lower().startswith(_TECHNICAL)


@dataclass(frozen=True)
class Picture:
    data: bytes = field(repr=False)
    mime: str
    kind: int = FRONT_COVER
    description: str = ""
    name: str = ""
    """Of the file, where the picture is attached as one."""


@dataclass(frozen=True)
class Chapter:
    start_s: float
    end_s: float
    title: str


@dataclass
class Tags:
    text: dict[str, list[str]] = field(default_factory=dict)
    pictures: list[Picture] = field(default_factory=list)
    chapters: list[Chapter] = field(default_factory=list)
    other: list[str] = field(default_factory=list)
    """The names of tags that only their own format can hold."""
    outdated: list[str] = field(default_factory=list)
    """The names of tags that must not be copied as they are, since `text` has them otherwise or not at all."""

    def __bool__(self) -> bool:
        return bool(self.text or self.pictures or self.chapters or self.other or self.outdated)

    def add(self, name: str, values: list[str]) -> None:
        if (values := [value for value in values if value.strip()]) and not is_technical(name):
            self.text.setdefault(name, []).extend(values)

    def merged(self, more: "Tags") -> "Tags":
        """With what another reader, or another tag of the same file, knows beyond this."""
        new = more.without(self)
        pictures, chapters = self.pictures or new.pictures, self.chapters or new.chapters
        return Tags(self.text | new.text, pictures, chapters, self.other + new.other)

    def without(self, held: "Tags") -> "Tags":
        """What `held` lacks. A tag without a common name may be there under another, and is known by its text."""
        names, common = {name.lower() for name in held.text}, {row.common for row in NAMES if row.id3}
        texts = {text for values in held.text.values() for text in (*values, ";".join(values), "; ".join(values))}
        return Tags(
            {
                name: values
                for name, values in self.text.items()
                if name.lower() not in names and (name in common or not texts.issuperset(values))
            },
            [picture for picture in self.pictures if all(picture.data != other.data for other in held.pictures)],
            self.chapters if len(held.chapters) < len(self.chapters) else [],
            [name for name in self.other if name not in held.other],
        )


def common_name(name: str, column: str) -> str:
    """The common name of a tag that is called `name` in one column of NAMES. Any other keeps its own."""
    return next((row.common for row in NAMES if name.lower() in (getattr(row, column).lower(), row.common)), name)


def own_name(common: str, column: str) -> str:
    """Empty if the format has no name of its own for the tag."""
    return next((getattr(row, column) for row in NAMES if row.common == common), "")
