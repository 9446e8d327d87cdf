"""Keeping the places where sound is joined to other sound: the ends of an album's tracks, and a loop's wrap."""

from collections.abc import Iterable

import numpy as np

from wm_core.audio.buffer import Audio

_KEPT_SECONDS, _FADE_SECONDS = 0.002, 0.008


def keep_seams(changed: Audio, original: Audio, loop_points: Iterable[int] = ()) -> None:
    """Fade `changed`, in place, back to `original` at both ends and around each loop point, so that no join clicks."""
    frames, rate = len(original.samples), original.sample_rate
    new, old = (audio.samples.reshape(frames, -1) for audio in (changed, original))
    reach = round((_KEPT_SECONDS + _FADE_SECONDS) * rate)
    for seam in sorted({0, frames, *(point for point in loop_points if 0 < point < frames)}):
        start, stop = max(0, seam - reach), min(frames, seam + reach)
        way = (np.abs(np.arange(start, stop) + 0.5 - seam) / rate - _KEPT_SECONDS) / _FADE_SECONDS
        share = np.sin(np.pi / 2 * way.clip(0, 1))[:, None] ** 2
        new[start:stop] = old[start:stop] + share * (new[start:stop] - old[start:stop])
