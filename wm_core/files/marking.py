"""Marking a file so that only its sound differs."""

import math
import os
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wm_core import api
from wm_core.audio import Audio
from wm_core.audio.buffer import peak
from wm_core.audio.rewrite import ENDINGS, Format, Original, format_for, open_original, rewrite
from wm_core.audio.source import Source
from wm_core.audio.tracks import Track
from wm_core.errors import InputError, TokenmarkWarning
from wm_core.progress import Progress, silent
from wm_core.storage import StrPath, check_writable

_QUIET_PEAK = 0.01


@dataclass(frozen=True, eq=False)
class MarkedFile:
    path: Path
    ending: str
    """Of the format that was written, such as ".mp3"."""
    take: api.Take
    """Of the main sound track. Its receipt serves for all of them."""
    tracks: tuple[int, ...]
    """The sound tracks that were marked, from 1."""
    warnings: tuple[str, ...]
    """What was said about the mark, and what the file could not keep. Each was also issued as a TokenmarkWarning."""


def mark_file(
    source: Source,
    out: StrPath,
    key: str | None,
    *,
    format: str | None = None,
    progress: Progress = silent,
    **options: Any,
) -> MarkedFile:
    """Mark every sound track of a file, and write it to `out` with all else as it was.

    `format` is an ending such as "flac", or "same" for the source's own; without it, the ending of `out` decides.
    `out` may be the source, which is then replaced only if nothing is lost. The `options` are those of `mark`.
    """
    form = None if format == "same" else format_for(out) if format is None else ENDINGS[named_ending(format)]
    check_writable(out)
    in_place = _same_file(source, out)
    with open_original(source) as original:
        if form is None or (in_place and format is None):
            form = original.format
        tracks, takes = original.tracks_for(form), []
        for done, track in enumerate(tracks):
            progress(0.8 * done / len(tracks), f"Marking sound track {track.number}" if track.count > 1 else "Marking")
            takes.append(api.mark(track.audio, key, **options))
        progress(0.8, "Writing the file")
        written = rewrite(original, [take.audio for take in takes], out, form, whole=in_place, seams=True)
    notes = written.notes + _about_the_format(original, form, out)
    for track, take, worn in zip(tracks, takes, written.worn, strict=True):
        notes += _about_the_mark(track, take, worn, key, out, options)
    for note in notes:
        warnings.warn(note, TokenmarkWarning, stacklevel=2)
    ending = original.ending if form is original.format else next(e for e, known in ENDINGS.items() if known is form)
    said = (*(note for take in takes for note in take.warnings), *notes)
    return MarkedFile(Path(out), ending, takes[tracks.index(original.main)], tuple(t.number for t in tracks), said)


def named_ending(name: str) -> str:
    if (ending := f".{name.lower().lstrip('.')}") not in ENDINGS:
        raise InputError(f"Unknown format {name!r}. Choose from {', '.join(known[1:] for known in ENDINGS)}.")
    return ending


def _same_file(source: Source, out: StrPath) -> bool:
    """Also for an open file, as under `- < a.wav -o a.wav`."""
    with suppress(OSError, ValueError, AttributeError):
        opened: Any = source
        status = Path(source).stat() if isinstance(source, str | os.PathLike) else os.fstat(opened.fileno())
        return os.path.samestat(status, Path(out).stat())
    return False


def _about_the_format(original: Original, form: Format, out: StrPath) -> list[str]:
    if form is not original.format or form.family == original.family:
        return []
    return [f"{Path(out).name!r} is a {original.ending} file, because .{original.family} files cannot be written."]


def _about_the_mark(
    track: Track, take: api.Take, worn: Audio | None, key: str | None, out: StrPath, options: dict[str, Any]
) -> list[str]:
    """The engine checked its own samples. A low bit rate or a few steps of a sample format may not carry the mark."""
    place = f"sound track {track.number} of {Path(out).name!r}" if track.count > 1 else repr(Path(out).name)
    quiet = (level := peak(track.audio.samples)) < _QUIET_PEAK
    if take.warnings and not (quiet and level and worn is not None):
        return [f"The warning about the mark concerns {place}."] * (track.count > 1)
    if worn is None or key is None:
        return []
    found_by: dict[str, Any] = {name: options.get(name) for name in ("weights", "cluster_map")}
    if api.detect(worn, key, "align", receipt=take.receipt, **found_by).detected:
        return []
    if quiet:
        decibels = 20 * math.log10(level)
        cause = f"the sound is too quiet for its format, with a peak of {decibels:.0f} dBFS; turn it up before marking"
    else:
        cause = "its format loses detail; try .flac" + " or .wav" * (Path(out).suffix.lower() != ".wav")
    return [f"The mark is too weak to be detected in {place}, since {cause}."]
