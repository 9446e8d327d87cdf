"""What the host allows. docs/hosting.md lists the variables."""

import ipaddress
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from wm_core.attacks import ATTACKS, parse
from wm_core.attacks.neural import NEURAL_ATTACKS
from wm_core.clusters.store import MAP_ID
from wm_core.errors import InputError
from wm_core.models.registry import MODELS
from wm_core.models.spec import ModelSpec
from wm_core.models.traits import Voice
from wm_core.settings import PLAIN

_DOWNLOADING_ATTACKS = {"lyra", *(attack.name for attack in NEURAL_ATTACKS)}


@dataclass(frozen=True)
class Host:
    """A public host offers what it lists and the models that declare themselves public, and lets nobody start a fit."""

    public: bool
    models: tuple[str, ...]
    attacks: tuple[str, ...]
    listed_voices: tuple[str, ...] = ()

    @classmethod
    def from_environment(cls, listening_on: str) -> "Host":
        declared = os.environ.get("TOKENMARK_PUBLIC", "").strip().lower() not in ("", "0", "false", "no")
        public = declared or bool(os.environ.get("SPACE_ID")) or not _is_loopback(listening_on)
        optional = {name for name, spec in MODELS.items() if not spec.traits.public}
        voices = tuple(filter(None, map(str.strip, os.environ.get("TOKENMARK_VOICES", "").split(","))))
        host = cls(
            public,
            _offered("TOKENMARK_MODELS", MODELS, optional, public, [*_for_a_gpu(), *_with_voices(voices)]),
            _offered("TOKENMARK_NEURAL_ATTACKS", ATTACKS, _DOWNLOADING_ATTACKS, public),
            voices,
        )
        for name in host.models:
            host.voices(name)  # A mistake in the list shows at the start.
        return host

    def model(self, name: object) -> ModelSpec:
        if not isinstance(name, str) or name not in self.models:
            raise InputError(f"This host offers no model {str(name)[:60]!r}. Choose from {', '.join(self.models)}.")
        return MODELS[name]

    def voices(self, model: str) -> list[Voice]:
        """Those that the host lists, or else the model's usual ones."""
        describe = self.model(model).traits.voices
        return describe(self.listed_voices) if describe else []

    def voice(self, model: str, name: str) -> str:
        """What the engine takes for a visitor's choice. Only a local host without a list takes any other name."""
        offered = {voice.name: voice.source for voice in self.voices(model)}
        if not name or name in offered:
            return offered[name] if name else next(iter(offered.values()), "")
        if offered and (self.public or self.listed_voices or not re.fullmatch(r"[\w#-]+", name)):
            raise InputError(f"This host offers no voice {name[:60]!r}. Choose from {', '.join(offered)}.")
        return name

    def check_attacks(self, steps: Iterable[str]) -> None:
        for attack, _ in parse(*steps):
            if attack.name not in self.attacks:
                raise InputError(f"This host does not offer the attack {attack.name}.")


def check_map(name: object) -> None:
    """The engine would also take a path, which no visitor may name."""
    if name not in (None, PLAIN) and not (isinstance(name, str) and MAP_ID.fullmatch(name)):
        raise InputError(f"A cluster map is named by its id here, or by {PLAIN!r} for plain tokens.")


def address(host: str | None) -> str:
    """Loopback, unless the caller, Gradio's variable or a Space asks for more."""
    return host or os.environ.get("GRADIO_SERVER_NAME") or ("0.0.0.0" if os.environ.get("SPACE_ID") else "127.0.0.1")


def on_zero_gpu() -> bool:
    return os.environ.get("SPACES_ZERO_GPU", "").lower() in ("1", "t", "true")


def _for_a_gpu() -> list[str]:
    """The models that a Space with a GPU offers unasked. Its variables tell, so torch need not be imported."""
    hardware = os.environ.get("ACCELERATOR", "").strip().lower() if os.environ.get("SPACE_ID") else ""
    if not on_zero_gpu() and hardware.partition("-")[0] in ("", "none", "cpu"):
        return []
    return [
        name for name, spec in MODELS.items() if spec.traits.public_with_gpu and spec.status(None).state != "install"
    ]


def _with_voices(listed: Sequence[str]) -> list[str]:
    """The models with named voices, which need no GPU: a host that lists voices offers them, and so does a Space."""
    having = [spec for spec in MODELS.values() if spec.traits.voices]
    on_a_space = bool(os.environ.get("SPACE_ID"))
    return [spec.name for spec in having if listed or (on_a_space and spec.status(None).state != "install")]


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def _offered(
    variable: str, names: Iterable[str], optional: set[str], public: bool, unasked: Sequence[str] = ()
) -> tuple[str, ...]:
    listed = os.environ.get(variable, "").replace(",", " ").split()
    if unknown := [name for name in listed if name not in names]:
        raise InputError(f"{variable} names {unknown[0]!r}. Choose from {', '.join(sorted(optional))}.")
    everything = not listed and not public
    return tuple(name for name in names if everything or name in (listed or unasked) or name not in optional)
