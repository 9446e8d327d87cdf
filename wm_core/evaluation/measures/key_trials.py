"""One unmarked clip under many keys: the paper's p beside the calibrated one."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from wm_core.audio import Audio, checked
from wm_core.errors import check_range
from wm_core.models import registry
from wm_core.models.reencoding import open_reader
from wm_core.progress import Progress, part, silent
from wm_core.settings import Options, Settings
from wm_core.watermark import Key, Tester
from wm_core.watermark.cells import Cells
from wm_core.watermark.reading import Warp
from wm_core.watermark.result import PaperCount
from wm_core.watermark.search.ledger import plain_cost
from wm_core.watermark.search.report import paper_count


@dataclass(frozen=True, eq=False)
class KeyTrials:
    """log10 p for each key, both of shape (keys,). A true p is at most alpha for at most a share alpha of keys."""

    paper: NDArray[np.float64]
    calibrated: NDArray[np.float64]

    def shares(self, alpha: float = 0.01) -> tuple[float, float]:
        """The share of keys with p <= alpha: by the paper's count, and by the calibrated test."""
        limit = np.log10(alpha)
        return float(np.mean(self.paper <= limit)), float(np.mean(self.calibrated <= limit))


def over_keys(
    audio: Audio,
    keys: int = 200,
    *,
    model: str = registry.DEFAULT_MODEL,
    seed: int = 0,
    weights: str | None = None,
    progress: Progress = silent,
    **options: Unpack[Options],
) -> KeyTrials:
    """Read a clip once, with no search, and test it under `keys` keys that `seed` fixes.

    `options` are those of `detect`. The paper's count goes wrong most plainly with scheme="h0".
    """
    check_range("keys", keys, 1, 1_000_000, whole=True)
    settings = Settings.resolve(registry.model_spec(model), options)
    audio = checked(audio)
    codec = registry.load_codec(model, weights, part(progress, 0.0, 0.1))
    cluster_map, frames = settings.maps(codec)[0], open_reader(codec, audio).read(Warp(), 1)
    tokens, reliability = frames.tokens[0], frames.reliability[0]
    paper, calibrated = np.zeros(keys), np.zeros(keys)
    for i in range(keys if tokens.size else 0):
        progress(0.1 + 0.9 * i / keys, "Trying keys")
        tester = settings.tester(Key(f"false alarm {seed}/{i}"), codec, cluster_map)
        paper[i] = count_as_the_paper(tester, tokens).log10_p
        score = Cells.join(tester.cells(tokens, reliability)).score(settings.scheme.gamma)
        calibrated[i] = min(0.0, score.log10_p + plain_cost(settings.scheme))
    return KeyTrials(paper, calibrated)


def count_as_the_paper(tester: Tester, tokens: NDArray[np.integer]) -> PaperCount:
    """The paper's detector on (channels, frames) tokens as they come: every frame counts, and nothing is searched."""
    hits = tester.hits(tokens)[:, tester.scheme.h :]
    return paper_count(int(hits.sum()), hits.size, tester.scheme.gamma)
