"""The one way out for audio files."""

import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np

from wm_core.audio._callbacks import lent
from wm_core.audio.buffer import BLOCK, Audio, Samples, checked, fit_length, peak
from wm_core.audio.convert import resample
from wm_core.audio.encoders import AAC, MP3, OPUS
from wm_core.errors import InputError, TokenmarkWarning
from wm_core.storage import StrPath, atomic_write, check_writable

_SOUNDFILE = {".wav": "WAV", ".flac": "FLAC", ".aiff": "AIFF", ".aif": "AIFF", ".ogg": "OGG"}
_ENCODERS = {".mp3": (MP3, 128), ".opus": (OPUS, 96), ".m4a": (AAC, 128)}  # With kbit/s for each channel.
_FLOAT_FORMATS = (".wav", ".aiff", ".aif")
_QUIET = 2.0**-10  # A peak of -60 dB, which leaves 14 of 24 bits.
HIGHEST_VORBIS_RATE = 192_000

# Vorbis orders surround channels differently from WAV, and libsndfile leaves that to the caller.
VORBIS_ORDER = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 4, 5, 3],
    7: [0, 2, 1, 5, 6, 4, 3],
    8: [0, 2, 1, 6, 7, 4, 5, 3],
}


def save(audio: Audio, path: StrPath) -> None:
    """Write a file in the format that its extension names. A failure leaves an existing file as it was.

    WAV and AIFF keep any level. Where another format makes the level or the rate change, a TokenmarkWarning says so.
    """
    check_destination(path)
    name, extension = Path(path).name, Path(path).suffix.lower()
    audio = checked(audio)
    most = 2 if extension == ".mp3" else 8
    if audio.channels > most and extension not in _FLOAT_FORMATS:
        raise InputError(f"Cannot write {name!r}: the format holds {most} channels, not {audio.channels}; use .wav.")
    samples = _level_for(extension, audio.samples.reshape(-1, audio.channels), name)
    rate = _rate_for(extension, audio.sample_rate, name)
    samples = fit_length(resample(samples, audio.sample_rate, rate), max(1, round(audio.seconds * rate)))
    with atomic_write(path) as file:
        if extension in _ENCODERS:
            encoder, kbits = _ENCODERS[extension]
            encoder.write(file, samples, rate, kbits * audio.channels)
        else:
            _write_soundfile(file, samples, rate, _SOUNDFILE[extension], name)


def check_destination(path: StrPath) -> None:
    """Refuse a name that `save` would refuse."""
    endings = [*_SOUNDFILE, *_ENCODERS]
    if Path(path).suffix.lower() not in endings:
        raise InputError(f"Cannot write {Path(path).name!r}: the name must end in one of {', '.join(endings)}.")
    check_writable(path)


def _level_for(extension: str, samples: Samples, name: str) -> Samples:
    if extension in _FLOAT_FORMATS:
        return samples
    level = peak(samples)
    if level > (1 if extension in (".flac", ".m4a") else 2):  # The other encoders have some headroom.
        _warn(f"{name!r} was turned down by {20 * np.log10(level):.2g} dB so that it does not clip")
        return samples / np.float32(level)
    if 0 < level < (_QUIET / 64 if extension == ".flac" else _QUIET):
        _warn(f"{name!r} is so quiet that its format loses detail")
    return samples


def _rate_for(extension: str, rate: int, name: str) -> int:
    new_rate = min(rate, HIGHEST_VORBIS_RATE) if extension == ".ogg" else rate
    if extension in _ENCODERS:
        new_rate = _ENCODERS[extension][0].rate_for(rate)
    if new_rate != rate and extension != ".opus":  # Opus is always decoded at 48 kHz.
        _warn(f"{name!r} is written at {new_rate:,} Hz, because its format has no {rate:,} Hz")
    return new_rate


def _warn(change: str) -> None:
    warnings.warn(f"{change}; .wav keeps the audio as it is.", TokenmarkWarning, stacklevel=4)


def _write_soundfile(file: BinaryIO, samples: Samples, rate: int, format_name: str, name: str) -> None:
    import soundfile

    channels, vorbis = samples.shape[1], format_name == "OGG"
    order = VORBIS_ORDER[channels] if vorbis and channels in VORBIS_ORDER else slice(None)
    subtype = "VORBIS" if vorbis else fitting_subtype(samples, has_float=format_name != "FLAC")
    options = {"compression_level": 0.3} if vorbis else {}
    try:
        with (
            lent(file) as sink,
            soundfile.SoundFile(sink, "w", rate, channels, subtype, format=format_name, **options) as output,
        ):
            for start in range(0, len(samples), BLOCK):  # One large write overflows the Vorbis encoder's stack.
                output.write(samples[start : start + BLOCK, order])
                sink.watch.check()
    except soundfile.LibsndfileError as error:
        raise InputError(f"Cannot write {name!r}: {error.error_string.rstrip('.').lower()}.") from error


def fitting_subtype(samples: Samples, has_float: bool) -> str:
    """16 bits if they hold the samples exactly, floats if the level needs them, and otherwise 24 bits."""
    level = peak(samples)
    if has_float and (level > 1 or 0 < level < _QUIET):
        return "FLOAT"
    steps = (samples[start : start + BLOCK] * 2**15 for start in range(0, len(samples), BLOCK))
    return "PCM_16" if all(np.array_equal(block, np.round(block)) for block in steps) else "PCM_24"
