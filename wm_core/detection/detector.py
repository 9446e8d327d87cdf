"""Detection for many clips: which models, schemes, maps and keys are tried, and which of them was found."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack, cast

from wm_core.audio import Audio, checked
from wm_core.audio.source import Source, is_source
from wm_core.audio.tracks import Track, load_tracks
from wm_core.detection._clip import Clip
from wm_core.errors import InputError, check_range
from wm_core.limits import limits
from wm_core.models import registry
from wm_core.models.protocols import Codec
from wm_core.models.reencoding import BUDGET, open_reader, reading_rate
from wm_core.models.spec import ModelSpec
from wm_core.progress import Progress, part, silent
from wm_core.receipt import Receipt
from wm_core.settings import PLAIN, Options, Settings, receipt_options
from wm_core.storage import StrPath
from wm_core.watermark import Detection, Key, Tester
from wm_core.watermark.reading import Reader
from wm_core.watermark.result import TrackScore
from wm_core.watermark.schemes import KINDS
from wm_core.watermark.search import ALPHA, Target, check_search
from wm_core.watermark.search._marks import combined
from wm_core.watermark.search.stages import detect_each

Opener = Callable[[Codec, Audio, int], Reader]


@dataclass(frozen=True)
class _Candidate:
    """A codec, with a tester for each key, map and scheme that a clip of it may have been made with."""

    model: str
    codec: Codec
    likely: list[Tester]
    unlikely: list[Tester]
    origins: dict[Tester, tuple[int, str]]
    """The index of each tester's key, and its scheme."""


class Detector:
    """`detect` for many clips: the settings are checked and the codecs are loaded once. Use it from one thread."""

    def __init__(
        self,
        key: str | Sequence[str],
        search: str = "full",
        *,
        model: str | None = None,
        receipt: Receipt | StrPath | bytes | dict | None = None,
        alpha: float = ALPHA,
        budget: int = BUDGET,
        weights: str | None = None,
        progress: Progress = silent,
        shortcuts: bool = True,
        **options: Unpack[Options],
    ) -> None:
        limits().check_keys(len(key) if isinstance(key, list | tuple) else 1)
        secrets = [Key(text) for text in key] if isinstance(key, list | tuple) else [Key(cast(str, key))]
        if not secrets:
            raise InputError("The list of keys is empty.")
        check_search(search, alpha)
        check_range("budget", budget, 1, 1_000_000, whole=True)
        if receipt is not None and not isinstance(receipt, Receipt):
            receipt = Receipt.load(receipt)
        specs = _models(model or (receipt.model if receipt else None), weights, options)
        self._candidates = [_candidate(spec, secrets, receipt, weights, options, progress) for spec in specs]
        self._search, self._alpha, self._budget, self._keys = search, alpha, budget, len(secrets)
        self._shortcuts, self._screens = shortcuts, shortcuts and len(specs) > 1
        self.reading_rate = max(reading_rate(candidate.codec) for candidate in self._candidates)

    def detect(self, audio: Audio | Source, progress: Progress = silent) -> Detection:
        """The result for the sound track with the strongest evidence."""
        results, scores = [], []
        for track in load_tracks(audio) if is_source(audio) else [Track(checked(cast(Audio, audio)))]:
            step = part(progress, (track.number - 1) / track.count, track.number / track.count)
            found = self._detect(Clip(track.audio), step, track.count)
            if track.count == 1:
                return found
            results.append(replace(found, track=track.number))
            scores.append(TrackScore(track.number, track.name, found.detected, found.log10_p, found.key_index))
        return replace(min(results, key=_rank), tracks=scores)

    def _detect(self, clip: Clip, progress: Progress = silent, tracks: int = 1) -> Detection:
        targets = self._targets(clip, self._screens)
        marks = detect_each(targets, self._search, self._alpha, progress, tracks, self._shortcuts)
        return combined([self.named(*mark) for mark in marks])

    def targets(self, audio: Audio, opener: Opener = open_reader) -> list[Target]:
        """What to look for in a clip, for each codec. They share the work of reading it."""
        return self._targets(Clip(audio, opener), screened=False)

    def _targets(self, clip: Clip, screened: bool) -> list[Target]:
        return [
            clip.target(each.codec, each.likely, each.unlikely, self._budget, screened) for each in self._candidates
        ]

    def named(self, found: Detection, tester: Tester) -> Detection:
        """The result of one of the targets' testers, with its key's index, its model and its scheme."""
        if not found.detected:
            return replace(found, keys=self._keys)
        winner = next(candidate for candidate in self._candidates if tester in candidate.origins)
        key_index, scheme = winner.origins[tester]
        origin: dict = {"key_index": key_index, "model": winner.model, "scheme": scheme}
        return replace(found, keys=self._keys, segments=[replace(s, **origin) for s in found.segments], **origin)


def detect_apart(audio: Audio, keys: Iterable[str], search: str, **options: Any) -> list[Detection]:
    """What a `Detector` gives for each key by itself, with the clip read once."""
    clip = Clip(checked(audio))
    return [Detector(key, search, **options)._detect(clip) for key in keys]


def _rank(found: Detection) -> tuple[float, bool]:
    """Among tracks without any evidence, one with enough sound to tell speaks for the file."""
    return found.log10_p, found.verdict == "too little audio to tell"


def _models(named: str | None, weights: str | None, options: Options) -> list[ModelSpec]:
    if named:
        return [registry.model_spec(named)]
    if weights:
        return [registry.model_spec(registry.DEFAULT_MODEL)]
    specs = registry.tried_unnamed()
    if isinstance(scheme := options.get("scheme"), str) and scheme in KINDS:
        specs = [spec for spec in specs if spec.offers(scheme)]
    if options.get("channels") is not None:
        highest = max(Settings.resolve(specs[0], options).scheme.channels)
        specs = [spec for spec in specs if highest < spec.channels]
    if options.get("cluster_map") in (None, PLAIN):
        return specs
    # A map belongs to one codec. If that is none of these, the default model refuses it by name.
    codec = Settings.resolve(specs[0], options).named_map().codec
    return [spec for spec in specs if spec.codec == codec] or specs[:1]


def _candidate(
    spec: ModelSpec, keys: list[Key], receipt: Receipt | None, weights: str | None, options: Options, progress: Progress
) -> _Candidate:
    if receipt and receipt.codec != spec.codec:
        raise InputError(f"The receipt names the codec {receipt.codec!r}, but {spec.name} uses {spec.codec!r}.")
    settings = Settings.resolve(spec, receipt_options(receipt) if receipt else {}, options)
    codec = registry.load_codec(spec.name, weights, progress)
    if receipt and receipt.codec_fingerprint != codec.fingerprint:
        raise InputError(f"The receipt was made with other weights of the codec {codec.name} than those loaded here.")
    others = (
        [] if "scheme" in settings.given else [name for name in KINDS if name != settings.name and spec.offers(name)]
    )
    maps = settings.maps(codec)
    origins = {
        each.tester(key, codec, cluster_map): (index, each.name)
        for each in [settings, *(Settings.resolve(spec, options, {"scheme": name}) for name in others)]
        for cluster_map in maps
        for index, key in enumerate(keys)
    }
    likely = [tester for tester, (_, scheme) in origins.items() if scheme == settings.name or KINDS[scheme].clocked]
    return _Candidate(spec.name, codec, likely, [tester for tester in origins if tester not in likely], origins)
