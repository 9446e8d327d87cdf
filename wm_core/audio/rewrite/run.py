"""The steps of writing a file again: choose the codings, write, listen back, add the tags, and name what is lost."""

import errno
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wm_core.audio._seams import keep_seams
from wm_core.audio.buffer import Audio, fit_length, peak
from wm_core.audio.convert import resample
from wm_core.audio.limiter import duck_where_heard, keep_ceiling, limit_peaks
from wm_core.audio.reading import _read_track
from wm_core.audio.rewrite import _sample_bound as bound
from wm_core.audio.rewrite import losses
from wm_core.audio.rewrite._checking import incomplete_streams, is_whole
from wm_core.audio.rewrite.coding import choose, rounded
from wm_core.audio.rewrite.encoding import write_sndfile
from wm_core.audio.rewrite.formats import Format, UnwritableError
from wm_core.audio.rewrite.in_place import exchange_samples, find_samples
from wm_core.audio.rewrite.muxing import Sound, _mux, has_named_keys
from wm_core.audio.rewrite.original import Original
from wm_core.audio.source import opened
from wm_core.audio.stored import Stored
from wm_core.audio.tags.common import Tags
from wm_core.audio.tags.reading import KINDS, _xmp_box, read_tags
from wm_core.audio.tags.writing import copy_tags, state_layout, tags_of
from wm_core.audio.tracks import Track
from wm_core.errors import InputError
from wm_core.storage import StrPath, atomic_write

_ROOM = [10 ** (-db / 20) for db in (0.2, 0.4, 0.8, 1.6, 3, 6)]
"""A lossy codec moves peaks. Each encoding aims further below the ceiling, and for most sound the first is enough."""
_COARSE_STEPS = 256
_UNSIGNED = "has no Content Credentials, since the original's signature covers the old sound: sign it after marking"


@dataclass(frozen=True, eq=False)
class Rewritten:
    worn: list[Audio | None]
    """Each track as a player decodes it, where a lossy codec or a coarse sample format changed it audibly."""
    notes: list[str]
    """A sentence for each thing that differs besides the sound."""


def rewrite(
    original: Original, audios: Sequence[Audio], path: StrPath, form: Format, *, whole: bool, seams: bool = False
) -> Rewritten:
    """Write `original` with `audios` in place of `original.tracks_for(form)`, limited in place to their ceilings.

    With `whole`, a file that would lose anything is refused. With `seams`, the sound at both ends and at the loop
    points stays the original's. A failure leaves an existing file as it was.
    """
    name, tracks, content = Path(path).name, original.tracks_for(form), original.content
    signed, tags = bound.is_signed(content), read_tags(content, original.family)
    if whole and signed:
        raise InputError(
            f"{name!r} was left as it is, since marking breaks the signature of its Content Credentials: "
            "name another file, and sign that after marking."
        )
    if whole and not all(track.stored.whole for track in tracks):
        raise InputError(f"{name!r} was left as it is, since it could not be read whole: name another file.")
    loops = bound.loop_points(content, tags)
    for audio, track in zip(audios, tracks, strict=True):
        keep_ceiling(audio, track.audio)
        if seams:
            keep_seams(audio, track.audio, loops)
    exchangeable = form.family == original.family and not (signed and bound.is_signed_in_id3(content))
    place, checksums = find_samples(original) if exchangeable else None, bound.drop_checksums(tags)
    notes = [_UNSIGNED] * signed
    with atomic_write(path) as file, content.watch:
        if place:
            exchange_samples(original, place, audios[0].samples, file)
            bound.renew_chunks(content, file)
            worn, lost = [_if_coarse(audios[0], original.main.stored.depth)], []
            notes += [f"still has the checksum tag {tag}, which no longer fits its sound" for tag in checksums]
        else:
            job = _Job(original, original.fitted(form), tags, Path(file.name), name)
            worn = job.run(tracks, audios, looped=bool(loops))
            lost, notes = job.lost + [f"the checksum tag {tag}" for tag in checksums], notes + job.notes
        if lost and whole:
            raise InputError(f"{name!r} was left as it is, since it would lose {_listed(lost)}: name another file.")
    notes = [f"cannot hold {_listed(lost)} of the original", *notes] if lost else notes
    return Rewritten(worn, [f"{name!r} {note}." for note in dict.fromkeys(notes)])


class _Job:
    def __init__(self, original: Original, form: Format, tags: Tags, path: Path, name: str) -> None:
        self._original, self._form, self._path, self._name = original, form, path, name
        self._tags = tags
        self.lost: list[str] = []
        self.notes: list[str] = []
        self._copies: dict[int, str] = {}

    def run(self, tracks: list[Track], audios: Sequence[Audio], looped: bool) -> list[Audio | None]:
        import av
        from mutagen import MutagenError
        from soundfile import SoundFileError

        sounds = [self._sound(track, audio) for track, audio in zip(tracks, audios, strict=True)]
        if (ratio := sounds[0].coding.rate / audios[0].sample_rate) != 1:
            bound.rescale(self._tags, ratio)
        try:
            heard = self._write_under_ceilings(sounds)
            self.lost += losses.lost_tracks(self._original, sounds) + losses.lost_chunks(self._original)
            self.lost += losses.lost_shape(self._original, self._path) + losses.lost_tags(self._add_tags())
            if self._form.family == self._original.family and self._form.family in ("wav", "aiff"):
                self.lost += losses._dropped_chunks(self._original, self._path)
            self.lost += incomplete_streams(self._original.content, self._path, self._copies)
        except (av.FFmpegError, SoundFileError, MutagenError) as error:
            if (
                isinstance(system := error.__context__ or error, OSError) and system.errno
            ):  # The format is not at fault.
                raise system from None
            cause = getattr(error, "strerror", None) or getattr(error, "error_string", None) or "its tags do not fit"
            raise UnwritableError(f"Cannot write {self._name!r}: {cause.rstrip('.').lower()}.") from error
        same_format = (self._form.family, self._form.muxer) == (self._original.family, self._original.format.muxer)
        for sound, (audio, stored) in zip(sounds, heard, strict=True):
            self.notes += losses.changes(sound, stored, same_format) + losses.faded_channels(sound, audio)
            if looped and len(audio.samples) != len(sound.samples):
                self.notes.append("is padded by its codec, so its loop points may be off")
        return [
            _if_coarse(audio, sound.coding.depth) if sound.coding.depth else audio
            for sound, (audio, _) in zip(sounds, heard, strict=True)
        ]

    def _sound(self, track: Track, audio: Audio) -> Sound:
        samples = audio.samples.reshape(-1, audio.channels)
        coding = choose(track, samples, self._form, self._form.family == self._original.family, self._name)
        if coding.rate != audio.sample_rate:
            frames = max(1, round(audio.seconds * coding.rate))
            samples = fit_length(resample(samples, audio.sample_rate, coding.rate), frames)
        level, own = peak(samples), coding.codec == track.stored.codec
        headroom = 1 if coding.depth or coding.codec == "aac" else 2
        if level > headroom and "float" not in coding.depth and (not own or level > 2):
            self.notes.append(f"was turned down by {20 * np.log10(level):.2g} dB so that it does not clip")
            samples = samples / np.float32(level)
        return Sound(track, samples, coding)

    def _write_under_ceilings(self, sounds: list[Sound]) -> list[tuple[Audio, Stored]]:
        """Write, and write again with lower peaks for as long as a decoder gives higher ones than the original had."""
        ceilings = [peak(sound.track.audio.samples) for sound in sounds]
        for sound, ceiling in zip(sounds, ceilings, strict=True):
            if ceiling:  # Resampling may have raised a peak too.
                limit_peaks(sound.samples, ceiling * (1 if sound.coding.depth else _ROOM[0]), sound.coding.rate)
        for room in _ROOM[1:]:
            self._write(sounds)
            heard = self._listen(sounds)
            over = [
                (sound, audio, ceiling)
                for sound, (audio, _), ceiling in zip(sounds, heard, ceilings, strict=True)
                if not sound.coding.depth and 0 < ceiling < peak(audio.samples)
            ]
            if not over:
                return heard
            for sound, audio, ceiling in over:
                duck_where_heard(sound.samples, audio.samples, ceiling * room, sound.coding.rate)
        excess = max(peak(audio.samples) / ceiling for _, audio, ceiling in over)
        self.notes.append(f"peaks {20 * np.log10(excess):.2g} dB higher than the original, through its codec")
        return heard

    def _write(self, sounds: list[Sound]) -> None:
        first, form = sounds[0], self._form
        if first.coding.subtype and form.sndfile:
            write_sndfile(str(self._path), form.sndfile, first.samples, first.coding, self._tags)
            self.lost = ["the picture"] * self._original.picture
        else:
            self.lost, self._copies = _mux(self._original, sounds, self._tags, form, self._path)
        if form.family == "flac" and first.track.stored.layout not in ("", "mono", "stereo"):
            state_layout(self._path, first.track.stored.layout)

    def _listen(self, sounds: list[Sound]) -> list[tuple[Audio, Stored]]:
        with opened(self._path, limited=False) as content:
            content.label = repr(self._name)
            heard = [_read_track(content, index if len(sounds) > 1 else None)[:2] for index in range(len(sounds))]
        if not all(is_whole(*track, len(sound.samples)) for track, sound in zip(heard, sounds, strict=True)):
            raise OSError(errno.EIO, "its sound did not read back whole")
        return heard

    def _add_tags(self) -> Tags:
        """Returns those that the file could not take."""
        original, family = self._original, self._form.family
        if not self._tags:
            return self._tags
        if family in KINDS and not has_named_keys(original, self._tags, self._form):
            copy_tags(original.content, original.family, self._tags, self._path, family)
        if family == "mov":  # A box at the top level may stand anywhere.
            with self._path.open("ab") as file:
                file.write(_xmp_box(original.content))
        return self._tags.without(tags_of(self._path, family))


def _if_coarse(audio: Audio, depth: str) -> Audio | None:
    """The audio as it is stored, if even its peak spans only a few steps of the sample format."""
    if depth.endswith("-bit") and peak(audio.samples) * 2 ** (int(depth.removesuffix("-bit")) - 1) < _COARSE_STEPS:
        return Audio(rounded(audio.samples, depth), audio.sample_rate)
    return None


def _listed(things: list[str]) -> str:
    return things[0] if len(things) == 1 else f"{', '.join(things[:-1])} and {things[-1]}"
