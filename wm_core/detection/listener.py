"""Detection on sound as it arrives, from a microphone or a stream."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from wm_core.audio import Audio, checked
from wm_core.audio.buffer import checked_rate
from wm_core.detection.detector import Detector
from wm_core.models.reencoding import open_room_reader
from wm_core.settings import Options
from wm_core.watermark import Detection, Tester
from wm_core.watermark.reading import Blur
from wm_core.watermark.search import ALPHA
from wm_core.watermark.search.ledger import Attempts
from wm_core.watermark.search.live import LOOK_SECONDS, LOOKS_AN_HOUR, WINDOWS, Glance
from wm_core.watermark.search.report import report
from wm_core.watermark.search.scan import Scanner

_WATCH_SECONDS = 5.0
"""How much is read as a rule. The longer windows are read too once there is a verdict, or a hint of one."""
_HINT_Z = 4.6
_PROMISING_Z = 5.0
"""From this quick z on, no look is left out. Otherwise every other one is, to save time."""
_AMPLE_Z = 14.0
"""Below it, a codec's second reading is tried too."""


class Listener:
    """Feed it sound, and it tells whether the last seconds carry the mark of `key`. Use it from one thread.

    `alpha` is the chance of any false alarm in an hour of listening. It keeps ten seconds of sound and no more, and
    searches no speeds. The other arguments are those of `detect`.
    """

    def __init__(
        self,
        key: str | Sequence[str],
        sample_rate: int,
        *,
        model: str | None = None,
        alpha: float = ALPHA,
        weights: str | None = None,
        **options: Unpack[Options],
    ) -> None:
        import soxr

        self.sample_rate, self._alpha = checked_rate(sample_rate, "The stream"), alpha
        self._detector = Detector(key, "align", model=model, alpha=alpha, weights=weights, **options)
        self._rate = self._detector.reading_rate
        self._resampler = soxr.ResampleStream(self.sample_rate, self._rate, 1)
        self._step = round(LOOK_SECONDS * self._rate)
        self._kept = np.zeros(0, np.float32)
        self._count = self._due = 0
        self._scanners: dict[tuple[Tester, bool], Scanner] = {}
        self._following: Tester | None = None
        self._hinted = False
        self._settled = 0
        """The count from which the last verdict's sound is in no window."""
        self.seconds = 0.0
        """How much has been fed."""
        self.latest = self._look(np.zeros(self._step, np.float32))
        """What `feed` last gave. Its times count from the start of the seconds that it covers."""

    def feed(self, samples: Any) -> Detection:
        """Add a block of any size, shape (n,) or (n, channels). The result changes up to four times a second."""
        if not np.size(samples):
            return self.latest
        block = checked(Audio(samples, self.sample_rate), "The block").samples
        self.seconds += len(block) / self.sample_rate
        new = self._resampler.resample_chunk(block if block.ndim == 1 else block.mean(axis=1))
        self._count += len(new)
        self._kept = np.concatenate([self._kept, new])[-round(WINDOWS[-1] * self._rate) - self._step :].copy()
        # Looks end on a fixed grid, so that their number in an hour hangs on nothing that was heard.
        look, beyond = divmod(self._count, self._step)
        if look >= self._due:
            self.latest = self._look(self._kept[: len(self._kept) - beyond])
            self._due += look
        return self.latest

    def _look(self, samples: np.ndarray) -> Detection:
        """Sets `_due` to the number of looks until the next."""
        following = self._following
        if following is None:
            self._attempts = Attempts(2, 1 / LOOKS_AN_HOUR)  # half for the first attempts, half for an hour of them
        seconds = WINDOWS[-1] if following or self._hinted else _WATCH_SECONDS
        targets = self._detector.targets(Audio(samples[-round(seconds * self._rate) :], self._rate), open_room_reader)
        lenient = following is not None or self._count >= self._settled
        glances = [
            Glance.take(target.reader, target.frames, self._scanner(tester), lenient)
            for target in targets
            for tester in target.testers
            if following in (None, tester)
        ]
        owners = [glance.tester for glance in glances]
        if max(glance.z for glance in glances) < _AMPLE_Z:
            for first in glances[:]:
                if second := first.again(self._scanner, lenient):
                    glances.append(second)
                    owners.append(first.tester)
        best, tester = max(zip(glances, owners, strict=True), key=lambda pair: pair[0].z)
        self._hinted = best.z >= _HINT_Z
        best, tester = (best, tester) if best.z >= _PROMISING_Z else (glances[0], owners[0])
        survey = best.test(sum(len(target.testers) for target in targets), self._attempts)
        found = report(survey, best.reader, "live", self._alpha, True)
        self._following = tester if found.detected else None
        if found.detected:
            self._settled = self._count + round(WINDOWS[-1] * self._rate)
        self._due = 1 if best.z >= _PROMISING_Z and not found.detected else 2
        return self._detector.named(found, tester)

    def _scanner(self, tester: Tester, blur: Blur | None = None) -> Scanner:
        if (name := (tester, blur is None)) not in self._scanners:
            self._scanners[name] = Scanner(tester if blur is None else tester.blurred(blur))
        return self._scanners[name]
