"""What detection reports."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Verdict = Literal["detected", "no watermark found", "too little audio to tell"]
_SPANS_NAMED = 4


@dataclass(frozen=True)
class ChannelScore:
    """One channel under the alignment that was chosen. `green` and `scored` count tokens."""

    channel: int
    z: float
    green: int
    scored: int
    log10_p: float
    """This channel's evidence alone, with the search paid for. The verdict does not use it."""


@dataclass(frozen=True)
class Segment:
    """A marked span. Its fields mean what those of `Detection` do, for this span alone."""

    start_s: float
    end_s: float
    log10_p: float
    message: str | None = None
    key_index: int | None = None
    model: str | None = None
    scheme: str | None = None
    speed: float = 1.0
    pitch: float = 1.0


@dataclass(frozen=True)
class Span:
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Seal:
    """Whether a sealed mark belongs to the sound that carries it. docs/threats.md says what each state shows."""

    state: Literal["intact", "altered", "copied", "unclear"]
    match: float
    """How far the mark agrees with its sound: about 0.9 as it was sealed, less when worn, and about 0 in a copy."""
    altered: list[Span] = field(default_factory=list)
    """In order of time. Empty in any other state."""

    def describe(self) -> str:
        """The state in plain words."""
        spans = ", ".join(f"{span.start_s:.1f} to {span.end_s:.1f} s" for span in self.altered[:_SPANS_NAMED])
        more = f" and in {len(self.altered) - _SPANS_NAMED} more places" * (len(self.altered) > _SPANS_NAMED)
        return {
            "intact": "The seal is intact: the mark belongs to this sound, and no change shows.",
            "altered": f"The seal shows that the audio was altered: replaced, added or cut from {spans}{more}.",
            "copied": "The seal shows that the mark was copied from other audio: it does not belong to this sound.",
            "unclear": "The seal is unclear: the clip is too short or too worn to tell whether it was changed.",
        }[self.state]


@dataclass(frozen=True)
class TrackScore:
    """One sound track of a file that has several. `name` is its title and language, or empty."""

    track: int
    name: str
    detected: bool
    log10_p: float
    key_index: int | None

    def describe(self) -> str:
        return f"sound track {self.track}" + (f" ({self.name})" if self.name else "")


@dataclass(frozen=True)
class PaperCount:
    """The paper's statistic on the same tokens. It pays for neither repeats nor the search: not a false-alarm rate."""

    z: float
    log10_p: float
    green: int
    scored: int


@dataclass(frozen=True, eq=False)
class Trace:
    """The clip frame by frame, for plots. Rows are the marked channels, in the order of `Detection.channels`.

    Where another mark was found in place of the strongest, the frames are that mark's, so they may be unevenly spaced.
    """

    times: NDArray[np.float64]
    """The middle of each frame in seconds, shape (frames,)."""
    green: NDArray[np.bool_]
    reliability: NDArray[np.float32]
    """Shape (channels, frames), like `green`. Zero where a token was not scored."""
    z: NDArray[np.float64]
    """An uncalibrated z over the two seconds around each frame, shape (frames,)."""


@dataclass(frozen=True, kw_only=True)
class Detection:
    """`log10_p` has paid for every hypothesis that the search could have picked.

    `segments` lists every mark that was found. The other fields describe the strongest.
    """

    detected: bool
    verdict: Verdict
    log10_p: float
    z: float
    z_threshold: float
    """The z that this clip needed to be detected, given the search."""
    speed: float
    pitch: float
    """1 and 1 unless the mark was found at another speed or pitch. They are equal if the clip was resampled."""
    channels: list[ChannelScore]
    segments: list[Segment]
    """In order of time. Only those of different keys can overlap."""
    paper: PaperCount
    alpha: float
    hypotheses: float
    """The factor by which the search multiplied p."""
    search: str
    search_complete: bool
    seconds: float
    trace: Trace = field(repr=False, compare=False)
    keys: int = 1
    """How many keys were tested."""
    key_index: int | None = None
    """Which of them was detected, from 0 in the order given. None if none was."""
    track: int | None = None
    """The sound track that these figures describe, from 1 as players count. None unless the file has several."""
    tracks: list[TrackScore] = field(default_factory=list)
    """Each sound track's own verdict, if the file has several."""
    message: str | None = None
    """None unless it was read for sure. Where spans carry different ones, this is the strongest span's."""
    model: str | None = None
    """The model whose mark was found, and None if none was. Models that share a codec leave the same mark."""
    scheme: str | None = None
    seal: Seal | None = None
    """None unless a sealed mark was detected."""

    def to_dict(self) -> dict[str, Any]:
        """Everything but the trace, ready for JSON."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "trace"} | {
            "channels": [asdict(channel) for channel in self.channels],
            "segments": [asdict(segment) for segment in self.segments],
            "paper": asdict(self.paper),
            "seal": self.seal and asdict(self.seal),
            "tracks": [asdict(track) for track in self.tracks],
        }

    @property
    def caveat(self) -> str:
        """A sentence to append, with its leading space, if the search was cut short. Otherwise empty."""
        return "" if self.search_complete else " The search budget ran out before every speed was tried."

    def describe(self) -> str:
        """The verdict in plain words."""
        if self.verdict == "too little audio to tell":
            return "Too little audio to tell: the clip is too short or too quiet to show a watermark."
        if not self.detected:
            keys = "this key" if self.keys == 1 else f"any of the {self.keys} keys"
            where = f" in any of {len(self.tracks)} sound tracks" if len(self.tracks) > 1 else ""
            p = format_p(self.log10_p)
            return f"No watermark found for {keys}{where} (p = {p}), which proves nothing more.{self.caveat}"
        edit = ""
        if self.speed != 1:
            edit = f", at {self.speed:.4g} times the speed" + (" with the pitch kept" if self.pitch == 1 else "")
        elif self.pitch != 1:
            edit = f", shifted by {12 * np.log2(self.pitch):+.1f} semitones"
        indices = {self.key_index, *(s.key_index for s in self.segments)}
        numbers = [str(index + 1) for index in sorted(index for index in indices if index is not None)]
        key = f" for key{'s' * (len(numbers) > 1)} {', '.join(numbers)} of {self.keys}"
        key = key if numbers and self.keys > 1 else ""
        where = "".join(f" in {score.describe()}" for score in self.tracks if score.track == self.track)
        messages = [f'"{text}"' for text in dict.fromkeys([*(s.message for s in self.segments), self.message]) if text]
        said = f" Message{'s' * (len(messages) > 1)}: {', '.join(messages)}." if messages else ""
        said += f" {self.seal.describe()}" if self.seal else ""
        return f"Watermark detected{key}{where} (p = {format_p(self.log10_p)}){edit}.{said}"


def format_p(log10_p: float) -> str:
    """A p-value as text, also where a float would underflow."""
    if log10_p > -3:
        return f"{10**log10_p:.2g}"
    mantissa, exponent = f"{10 ** (log10_p % 1):.0e}".split("e")
    return f"{mantissa}e{int(log10_p // 1) + int(exponent)}"
