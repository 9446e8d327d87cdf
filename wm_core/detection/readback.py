"""Every marked take is read back, so that a mark too weak to find is never handed over in silence."""

from wm_core.audio import Audio
from wm_core.clusters.mapfile import ClusterMap
from wm_core.models.protocols import ChecksItself, Codec
from wm_core.models.reencoding import open_reader
from wm_core.settings import Settings
from wm_core.watermark import Tester, search
from wm_core.watermark.message import to_number
from wm_core.watermark.result import format_p

_SEARCH_COST = 1e4
"""About what a detector pays that does not know where the clip starts, nor its model."""


def shortcoming(
    settings: Settings, codec: Codec, cluster_map: ClusterMap | None, audio: Audio, tester: Tester, message: str | None
) -> str | None:
    """What is wrong with the mark and what to do about it, or None if it and its message can be read."""
    own_check = codec.weakness if isinstance(codec, ChecksItself) else None
    if own_check and (weakness := own_check(audio, tester)):
        return weakness
    if own_check and not to_number(message):
        return None
    # A codec that checks itself may have moved its frames. Any other is read once, where it was written.
    how, alpha = ("align", search.ALPHA) if own_check else ("none", search.ALPHA / _SEARCH_COST)
    found = search.detect(open_reader(codec, audio), [tester], how, alpha)
    if not found.detected:
        return (
            f"The watermark is too weak to be detected in this take (p = {format_p(found.log10_p)} before any search). "
            + _remedy(settings, cluster_map, audio)
        )
    if to_number(message) not in (None, to_number(found.message)):
        return f"The watermark can be detected, but its message cannot be read. {_remedy(settings, cluster_map, audio)}"
    return None


def _remedy(settings: Settings, cluster_map: ClusterMap | None, audio: Audio) -> str:
    spec = settings.spec
    if not (spec.traits.ships or spec.traits.has_draft or (cluster_map and cluster_map.tuning)):
        return f"Let the model choose its settings with: tokenmark fit --model {spec.name} --generate"
    back = ", or go back to the default settings" if settings.given else ""
    other = "raise the strength" if spec.traits.has_strength else "raise delta"
    if spec.traits.channel_names:  # Its bias already takes nearly every choice there is.
        other = "ask for a faster piece with a fuller band"
    return f"Make it longer than its {audio.seconds:.1f} s or {other}{back}."
