"""One fit from start to end: check what was asked, run one of the two modes, and store the map."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from wm_core.attacks import parse
from wm_core.clusters.mapfile import ClusterMap
from wm_core.clusters.select import Pair
from wm_core.clusters.store import user_maps
from wm_core.errors import InputError, TokenmarkWarning, check_range
from wm_core.fitting import corpus, generating
from wm_core.fitting.on_audio import fit_on_audio, role_of
from wm_core.fitting.outcome import describe
from wm_core.fitting.pairs import at_pairs, fixed_pairs
from wm_core.fitting.takes import Takes
from wm_core.models import registry
from wm_core.progress import Progress, part, silent
from wm_core.settings import Settings
from wm_core.storage import StrPath, make_folder

DRAFTS = 300
DISTURBANCES = ("shift=0.06,snr=35",)
GRID = [(rho, m) for rho in (0.5, 0.8, 1.0, 1.2, 2.0, 3.0, 6.0) for m in (1, 5, 10)]

_THIN_COVERAGE = 0.5


@dataclass(frozen=True)
class Fitted:
    cluster_map: ClusterMap
    path: Path

    def describe(self) -> str:
        """The map's figures under the clock, a line for each channel."""
        return describe(self.cluster_map)


def fit(
    model: str,
    audio: StrPath | None = None,
    *,
    clips: int | None = None,
    pairs: str | Sequence[Pair] | None = None,
    disturbances: Sequence[str] | None = None,
    codebooks: bool = False,
    generate: bool = False,
    most_cost: float | None = None,
    out: StrPath | None = None,
    weights: str | None = None,
    progress: Progress = silent,
    announce: Callable[[str], None] | None = None,
) -> Fitted:
    """Fit a map on a folder of `audio`, or on `clips` of the model's corpus, and store it under a name of its own.

    `pairs` replaces the grid search: "paper", or one (rho, m) for all channels or for each. A disturbance is a chain
    of attacks such as "shift=0.1,snr=30". `codebooks` refits the built-in codec's codebooks too, into `out`.

    With `generate`, the model's own takes are the audio, and the channels, their weights, delta and the kind of bias
    are chosen too, at a cost to the model of at most `most_cost` nats a token. `announce` is told the time needed.
    """
    spec = registry.model_spec(model)
    recipe, fixed = spec.traits.fitting, fixed_pairs(spec, pairs)
    if disturbances is None:
        usual = generating.DISTURBANCES if generate else DISTURBANCES
        disturbances = usual if recipe.disturbances is None else recipe.disturbances
    for chain in disturbances:
        parse(*chain.split(","))
    if clips is not None:
        check_range("clips", clips, 3, 100_000, whole=True)
    if codebooks and not (recipe.codebooks and out):
        raise InputError("Only the built-in codebooks can be refitted, and they need a folder of their own (--out).")
    if generate and (audio is not None or spec.traits.has_draft):
        raise InputError("A fit that generates is for a language model, and takes no audio: it makes its own.")
    if most_cost is not None:
        check_range("The most cost", most_cost, 0.01, 10)
        if not generate:
            raise InputError("Only a fit that generates can measure what the bias costs: add --generate.")
    folder = make_folder(user_maps() if out is None else Path(out))
    if generate:
        codec = registry.load_codec(model, weights, part(progress, 0.0, 0.01))
        generator = registry.load_generator(model, weights, part(progress, 0.01, 0.02))
        takes = Takes(spec, codec, generator, disturbances, part(progress, 0.02, 1.0))
        limit, clips = most_cost or recipe.most_cost or generating.MOST_COST, clips or generating.CLIPS
        job = generating.GeneratingFit(Settings.resolve(spec), codec, takes, clips, limit)
        if announce:
            announce(job.estimate())
        outcome = job.run(partial(at_pairs, pairs=fixed) if fixed else None)
    else:
        origin, sources = corpus.chosen(spec, audio, clips, DRAFTS)
        if codebooks and recipe.codebooks:
            fitted_on = [source for i, source in enumerate(sources) if role_of(i) == "fit"]
            recipe.codebooks(partial(corpus.every_piece, fitted_on, part(progress, 0, 0.3)), folder)
            weights, progress = str(folder), part(progress, 0.3, 1.0)
        codec = registry.load_codec(model, weights, part(progress, 0.0, 0.02))
        grid = recipe.grid or GRID
        outcome = fit_on_audio(spec, codec, origin, sources, disturbances, fixed, grid, part(progress, 0.02, 1.0))

    about = {
        "created": datetime.now(UTC).isoformat(timespec="microseconds"),
        "model": spec.name,
        "disturbances": list(disturbances),
        "method": "Leiden, directed and weighted, seed 0; " + ("pairs given" if fixed else "pairs by grid search"),
    }
    cluster_map = outcome.as_map(codec, about)
    if 0 < (coverage := min(channel.coverage() for channel in outcome.confusions)) < _THIN_COVERAGE:
        message = (
            f"The audio reached only {coverage:.0%} of one channel's tokens. More varied audio gives a better map."
        )
        warnings.warn(message, TokenmarkWarning, stacklevel=2)
    progress(1.0, "Done")
    return Fitted(cluster_map, cluster_map.save(folder))
