"""How a model describes itself to the registry."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from wm_core.models.guided.traits import TRAITS as GUIDED_TRAITS
from wm_core.models.protocols import Codec, Generator
from wm_core.models.traits import Traits
from wm_core.progress import Progress
from wm_core.watermark.schemes import KINDS


@dataclass(frozen=True)
class Status:
    """Whether a model can run now. `detail` is one sentence, with the remedy where one is needed."""

    state: Literal["ready", "download", "install"]
    detail: str


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """A registry entry. Making one imports nothing heavy.

    The callables take `weights`: a Hub id, a local folder, or None for the model's default.
    """

    name: str
    title: str
    kind: Literal["speech", "music"]
    prompt_hint: str
    audio_prompt: Literal["none", "optional", "required"] = "none"
    codec: str
    channels: int
    delta: float
    gamma: float = 0.25
    period: int = 32
    """Of the clock, in frames. A longer one has more coins, and more phases to search."""
    paper_pairs: tuple[tuple[float, int], ...] = ()
    """The paper's (rho, m) for each channel."""
    licence: str
    download_gb: float = 0.0
    builtin: bool = False
    """Short for declaring all that the draft-guided engine does."""
    declares: Traits | None = None
    """What the model can do, which wins over `builtin`. Read it as `traits`."""
    released_map: str | None = None
    """The id of the map that stays the default for ever, so that old clips are found without a receipt."""
    status: Callable[[str | None], Status]
    load_codec: Callable[[str | None, Progress], Codec]
    load_generator: Callable[[str | None, Progress], Generator]

    @property
    def traits(self) -> Traits:
        return self.declares or (GUIDED_TRAITS if self.builtin else Traits())

    def offers(self, scheme: str) -> bool:
        return self.traits.seals or not KINDS[scheme].sealed
