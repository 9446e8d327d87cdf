from dataclasses import dataclass

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import wm_core
from wm_core.clusters.mapfile import ClusterMap
from wm_core.shipped import CLUSTER_MAPS
from wm_core.watermark.schemes import KINDS, Clock


@given(st.sampled_from(list(KINDS.values())), st.lists(st.integers(0, 30), max_size=40), st.integers(0, 99))
def test_marking_and_detection_agree_on_every_context(kind, first, phase):
    distinct, index = kind.contexts(np.array(first, np.intp), phase, 32)
    marked = [kind.context(phase + t, first[t - kind.h : t], 32) for t in range(kind.h, len(first))]
    assert [distinct[i] for i in index] == marked
    assert len(set(distinct)) == len(distinct)


@dataclass(frozen=True, kw_only=True)
class Backwards(Clock):
    def context(self, frame, earlier, period):
        return (period - 1 - frame % period,)

    def contexts(self, first, phase, period):
        distinct, index = super().contexts(first, phase, period)
        return distinct[::-1], index


def test_a_new_scheme_is_one_line_in_the_table_and_breaks_no_map(monkeypatch, speech):
    monkeypatch.setitem(KINDS, "backwards", Backwards(title="Backwards", stream="backwards", partition="clock"))
    assert all(ClusterMap.load(path).id == path.stem for path in CLUSTER_MAPS.glob("*.npz"))
    marked = wm_core.mark(speech.draft, "k", scheme="backwards").audio
    found = wm_core.detect(wm_core.attack(marked, "speed=1.1"), "k")
    assert (found.scheme, found.speed) == ("backwards", 1.1)
    assert not wm_core.detect(marked, "k", "align", scheme="clock").detected
