"""Every marked take is read back, so that a mark too weak to find is never handed over in silence."""

from wm_core.attacks import attack
from wm_core.audio import Audio, mono
from wm_core.clusters.mapfile import ClusterMap
from wm_core.models.protocols import ChecksItself, Codec
from wm_core.models.reencoding import open_reader
from wm_core.settings import Settings
from wm_core.watermark import Tester, search
from wm_core.watermark.message import to_number
from wm_core.watermark.reading import Reader
from wm_core.watermark.result import format_p

_SEARCH_COST = 1e4
"""About what a detector pays that does not know where the clip starts, nor its model."""
_UNTOLD = 20
"""The part of that which is not for the start."""
_SHORT_SECONDS = 4.0
"""A reshaped utterance under this length is also read back through a phone line."""


def shortcoming(
    settings: Settings,
    codec: Codec,
    cluster_map: ClusterMap | None,
    audio: Audio,
    tester: Tester,
    message: str | None,
    reader: Reader | None = None,
) -> str | None:
    """What is wrong with the mark and what to do about it, or None if it and its message can be read.

    `reader` is one of this audio, if the caller has opened it.
    """
    own_check = codec.weakness if isinstance(codec, ChecksItself) else None
    if own_check and (weakness := own_check(audio, tester)):
        return weakness
    if own_check and not to_number(message):
        return _too_short(settings, codec, audio, tester, message)
    # A codec that checks itself may have moved its frames. Any other is read once, where it was written.
    how, alpha = ("align", search.ALPHA) if own_check else ("none", search.ALPHA / _SEARCH_COST)
    found = search.detect(reader or open_reader(codec, audio), [tester], how, alpha)
    if not found.detected:
        return (
            f"The watermark is too weak to be detected in this take (p = {format_p(found.log10_p)} before any search). "
            + _remedy(settings, cluster_map, audio)
        )
    if to_number(message) not in (None, to_number(found.message)):
        return f"The watermark can be detected, but its message cannot be read. {_remedy(settings, cluster_map, audio)}"
    return _too_short(settings, codec, audio, tester, message)


def _too_short(settings: Settings, codec: Codec, audio: Audio, tester: Tester, message: str | None) -> str | None:
    if audio.seconds >= _SHORT_SECONDS or not settings.spec.traits.has_draft:
        return None
    worn = attack(Audio(mono(audio, 8000), 8000), "telephone")
    found = search.detect(open_reader(codec, worn), [tester], "align", search.ALPHA / _UNTOLD)
    if found.detected and to_number(message) in (None, to_number(found.message)):
        return None
    remedy = "Make it longer" + (", or leave the message out" if to_number(message) else "")
    return (
        f"At {audio.seconds:.1f} s this audio is short for its {'message' if found.detected else 'watermark'}, which "
        f"can be read as it is, but not after a phone line. {remedy}."
    )


def _differ_from_defaults(settings: Settings, cluster_map: ClusterMap | None) -> bool:
    """An option may be given and still have its default value, as the page's are. Sealing is as usual as not."""
    usual = Settings.resolve(settings.spec, {"scheme": settings.name if settings.kind.clocked else None})
    own, usual = settings.under(cluster_map), usual.under(cluster_map)
    other_map = settings.cluster_map not in (None, settings.spec.released_map)
    return other_map or (own.name, own.scheme, own.bias) != (usual.name, usual.scheme, usual.bias)


def _remedy(settings: Settings, cluster_map: ClusterMap | None, audio: Audio) -> str:
    spec = settings.spec
    if not (spec.traits.ships or spec.traits.has_draft or (cluster_map and cluster_map.tuning)):
        return f"Let the model choose its settings with: tokenmark fit --model {spec.name} --generate"
    back = ", or go back to the default settings" if _differ_from_defaults(settings, cluster_map) else ""
    other = "raise the strength" if spec.traits.has_strength else "raise delta"
    if spec.traits.channel_names:  # Its bias already takes nearly every choice there is.
        other = "ask for a faster piece with a fuller band"
    return f"Make it longer than its {audio.seconds:.1f} s or {other}{back}."
