"""How much one request may ask for. The host sets each limit with a TOKENMARK_MAX_* environment variable."""

import math
import os
from dataclasses import dataclass, fields
from typing import NoReturn

from wm_core.errors import InputError


@dataclass(frozen=True)
class Limits:
    """Field `x` is read from TOKENMARK_MAX_X. `samples` counts all channels together, at four bytes each."""

    upload_bytes: int = 500_000_000
    seconds: int = 1800
    samples: int = 250_000_000
    channels: int = 8
    prompt_characters: int = 5000
    attack_steps: int = 16
    queue: int = 64
    models: int = 2
    """Outside models kept in memory at once."""
    listeners: int = 8
    """Visitors in the Live tab at once."""
    key_characters: int = 100_000
    keys: int = 1000
    """Keys in one detection."""

    def check_bytes(self, size: int, what: str) -> None:
        if size > self.upload_bytes:
            _refuse(f"{what} is larger than the limit of {self.upload_bytes:,} bytes", "upload_bytes")

    def check_audio(self, frames: float, sample_rate: int, channels: int, what: str = "The audio") -> None:
        """Refuse `frames` samples per channel if they are too many."""
        if channels > self.channels:
            _refuse(f"{what} has {channels:,} channels, more than the limit of {self.channels}", "channels")
        if frames > self.seconds * sample_rate:
            _refuse(f"{what} is longer than the limit of {self.seconds:,} seconds", "seconds")
        self.check_samples(frames * channels, what)

    def check_samples(self, count: float, what: str) -> None:
        if count > self.samples:
            _refuse(f"{what} holds more than the limit of {self.samples:,} samples over all channels", "samples")

    def check_steps(self, count: int) -> None:
        if count > self.attack_steps:
            _refuse(f"The attack chain has {count:,} steps, more than the limit of {self.attack_steps}", "attack_steps")

    def check_key(self, length: int) -> None:
        if length > self.key_characters:
            _refuse(f"The key is longer than the limit of {self.key_characters:,} characters", "key_characters")

    def check_keys(self, count: int) -> None:
        if count > self.keys:
            _refuse(f"There are {count:,} keys, more than the limit of {self.keys:,}", "keys")


def limits() -> Limits:
    """The limits in force now."""
    settings = {field.name: os.environ.get(_variable(field.name), "").strip() for field in fields(Limits)}
    return Limits(**{name: _positive(name, text) for name, text in settings.items() if text})


def check_prompt(text: str) -> str:
    """The prompt without surrounding spaces, if it is neither empty nor too long."""
    if not isinstance(text, str):
        raise InputError(f"The prompt must be text, not {type(text).__name__}.")
    text, most = text.strip(), limits().prompt_characters
    if not text:
        raise InputError("The prompt is empty.")
    if len(text) > most:
        _refuse(f"The prompt has {len(text):,} characters, more than the limit of {most:,}", "prompt_characters")
    return text


def _variable(field: str) -> str:
    return f"TOKENMARK_MAX_{field.upper()}"


def _positive(field: str, text: str) -> int:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not (value >= 1 and value.is_integer()):
        raise InputError(f"{_variable(field)} must be a whole number of at least 1, not {text!r}.")
    return int(value)


def _refuse(cause: str, field: str) -> NoReturn:
    raise InputError(f"{cause}; set {_variable(field)} to raise it.")
