"""A fit on audio, which needs the codec alone: count confusions, choose clusters and test them on held-out clips."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from wm_core.clusters.confusion import Confusions, RoundTrip
from wm_core.clusters.select import Choice, Pair, Trial, beats_plain_tokens, grid_search, resampled_trial
from wm_core.errors import InputError, TokenmarkWarning
from wm_core.fitting import corpus
from wm_core.fitting.counts import round_trips
from wm_core.fitting.marking import marked_trial
from wm_core.fitting.outcome import Outcome
from wm_core.fitting.pairs import at_pairs
from wm_core.models.protocols import Codec
from wm_core.models.spec import ModelSpec
from wm_core.progress import Progress, part
from wm_core.settings import Settings
from wm_core.watermark import CONTEXTS

_TRIALS = 24


def fit_on_audio(
    spec: ModelSpec,
    codec: Codec,
    origin: str,
    sources: list[corpus.Source],
    disturbances: Sequence[str],
    fixed: list[Pair],
    grid: Sequence[Pair],
    progress: Progress,
) -> Outcome:
    trips = round_trips(codec, sources, disturbances, part(progress, 0.0, 0.6))
    if len(trips) < 3:
        raise InputError("There is too little audio to fit a map: it needs three clips, or 30 seconds, at the least.")
    split = _split(sources, trips)
    joined = {role: RoundTrip.join([trip for _, trip in members]) for role, members in split.items()}
    confusions, scheme = Confusions.of(joined["fit"], codec.vocabulary), Settings.resolve(spec).scheme
    held_out = _trial(spec, codec, split["held out"])
    if fixed:
        choices = dict.fromkeys(CONTEXTS, at_pairs(confusions, fixed))
        if not beats_plain_tokens(confusions, choices["clock"], scheme, *held_out):
            message = "At the pairs given, the clusters did no better than plain tokens on the held-out clips."
            warnings.warn(message, TokenmarkWarning, stacklevel=3)
    else:
        validation = _trial(spec, codec, split["validation"])
        choices = grid_search(confusions, [*grid, None], scheme, *validation, part(progress, 0.6, 0.95))
        for context, choice in choices.items():
            progress(0.95, "Comparing with plain tokens")
            if not beats_plain_tokens(confusions, choice, replace(scheme, context=context), *held_out):
                choices[context] = Choice.plain(confusions)
    about = {
        "corpus": f"{len(trips)} clips of {origin}",
        "frames": {role: t.sent.shape[1] for role, t in joined.items()},
    }
    return Outcome(confusions, choices, None, joined["held out"], about)


def role_of(index: int) -> str:
    return {1: "validation", 2: "held out"}.get(index % 10, "fit")


def _split(
    sources: list[corpus.Source], trips: list[tuple[corpus.Source, RoundTrip]]
) -> dict[str, list[tuple[corpus.Source, RoundTrip]]]:
    """A file's pieces stay together, unless there are too few files for that."""
    by_source = {source: role_of(i) for i, source in enumerate(sources)}
    roles = [by_source[source] for source, _ in trips]
    if len(set(roles)) < 3:
        roles = [role_of(i) for i in range(len(trips))]
    return {role: [t for t, own in zip(trips, roles, strict=True) if own == role] for role in dict.fromkeys(roles)}


def _trial(spec: ModelSpec, codec: Codec, members: list[tuple[corpus.Source, RoundTrip]]) -> tuple[Trial, int]:
    """A trial on these clips, and how many times to run it."""
    if (how := spec.traits.fitting.trial) is None:
        return resampled_trial(RoundTrip.join([trip for _, trip in members])), _TRIALS // 3
    sources = dict.fromkeys(source for source, _ in members)
    clips = list(islice((piece for source in sources for piece in source.pieces(codec.sample_rate)), _TRIALS))
    return marked_trial(codec, clips, how), len(clips)
