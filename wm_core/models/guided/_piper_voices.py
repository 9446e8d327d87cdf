"""Piper's voices: their names, languages and licences, and where their files are."""

import difflib
import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from wm_core.errors import InputError, UnavailableError
from wm_core.models.traits import Voice
from wm_core.progress import Progress
from wm_core.weights import Weights, hub

USUAL = {
    "en_US-ljspeech-medium": ("English, US", "public domain"),
    "en_US-john-medium": ("English, US", "public domain"),
    "en_GB-cori-high": ("English, UK", "public domain"),
    "fr_FR-siwis-medium": ("French", "CC BY 4.0"),
    "de_DE-thorsten-medium": ("German", "CC0"),
    "it_IT-paola-medium": ("Italian", "CC0"),
    "ru_RU-dmitri-medium": ("Russian", "CC0"),
    "es_ES-davefx-medium": ("Spanish", "CC0"),
}
"""The language of each, and the licence of the recordings that it learned from. The first is the default."""
DEFAULT = next(iter(USUAL))
WEIGHTS = Weights(
    name="piper",
    title="Piper",
    hub_id="rhasspy/piper-voices",
    gigabytes=0.06,
    extra="piper",
    modules=("piper",),
    checkpoints=(),
)

_NAME = re.compile(r"(([a-z]{2,3})_[A-Z]{2})-(\w{1,60})-(x_low|low|medium|high)")
_CARD = "MODEL_CARD"


def split_speaker(voice: str) -> tuple[str, str]:
    """A voice of several speakers takes one after a #."""
    name, mark, speaker = voice.strip().rpartition("#")
    return (name, speaker) if mark and not speaker.endswith(".onnx") else (voice.strip() or DEFAULT, "")


def needs(name: str) -> Weights:
    """The two files of a voice on the Hub, the network first."""
    if not (parts := _NAME.fullmatch(name)):
        raise InputError(
            f"{name[:80]!r} is no Piper voice. Name one of {WEIGHTS.hub_id}, such as {DEFAULT}, or an .onnx file."
        )
    locale, language, speaker, quality = parts.groups()
    network = f"{language}/{locale}/{speaker}/{quality}/{name}.onnx"
    return replace(WEIGHTS, files=(network, f"{network}.json"))


def on_disk(name: str, weights: str | None = None) -> Path | None:
    """The voice's network, or None if it has yet to be downloaded."""
    if not name.endswith(".onnx"):
        wanted = needs(name)
        folder = wanted.on_disk(weights)
        return folder and folder / wanted.files[0]
    path = os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    for needed in (path, f"{path}.json"):
        if not os.path.isfile(needed):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
            raise InputError(
                f"There is no file {needed[-200:]}. A voice is an .onnx file with its .onnx.json beside it."
            )
    return Path(path)


def fetch(name: str, weights: str | None, progress: Progress) -> Path:
    """The voice's network, downloaded if need be."""
    WEIGHTS.require()
    if path := on_disk(name, weights):
        return path
    source, (network, settings) = WEIGHTS.source(weights), needs(name).files
    sizes = hub.listing(source, f"The voice {name}", WEIGHTS.variable, progress)
    if network not in sizes:
        known = [Path(file).stem for file in sizes if file.endswith(".onnx")]
        close = "".join(f" Did you mean {other}?" for other in difflib.get_close_matches(name, known, n=1))
        raise InputError(f"{source} has no voice {name}.{close}")
    for file in (f"{network.rpartition('/')[0]}/{_CARD}", settings, network):
        if file in sizes:
            hub.download(source, file, 0, sizes[network] or round(WEIGHTS.gigabytes * 1e9), progress)
    if path := on_disk(name, weights):
        return path
    raise UnavailableError(f"{source} has no settings for the voice {name}.")


def describe(voices: Sequence[str]) -> list[Voice]:
    """The given voices, or else the usual ones. It touches no network."""
    return [_described(voice) for voice in voices or USUAL]


def short_name(voice: str) -> str:
    """Without any folder, so that it can be shown to others."""
    name, speaker = split_speaker(voice)
    return Path(name).name.removesuffix(".onnx") + f"#{speaker}" * bool(speaker)


def _described(voice: str) -> Voice:
    """A voice's own files say more, once they are at hand."""
    name = split_speaker(voice)[0]
    language, licence = USUAL.get(name, ("", "licence not known"))
    path = None
    with suppress(UnavailableError, ImportError):
        path = on_disk(name)
    with suppress(OSError, ValueError, LookupError, TypeError):
        if path and not language:
            settings = json.loads(Path(f"{path}.json").read_text("utf-8"))
            language = settings["language"]["name_english"] if "language" in settings else settings["espeak"]["voice"]
        if path and (line := re.search(r"Licen[cs]e: *(\S.*)", path.with_name(_CARD).read_text("utf-8"))):
            licence = line[1].strip()
    title = re.sub(r"^[a-z]+_[A-Z]+-|-medium", "", short_name(voice))
    return Voice(short_name(voice), voice, title, language or Path(name).name.partition("-")[0], licence)
