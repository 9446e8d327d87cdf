import shutil
import tracemalloc

import numpy as np
import pytest

import wm_core
from wm_core import InputError, Listener
from wm_core.audio import mono
from wm_core.models import registry
from wm_core.shipped import ASSETS
from wm_core.watermark.search import live

RATE = 48_000


def hiss(seconds, seed=0):
    return np.random.default_rng(seed).normal(0, 1e-3, round(seconds * RATE)).astype(np.float32)


def follow(listener, samples, size=RATE // 10):
    return [(listener.feed(samples[i : i + size]), listener.seconds) for i in range(0, len(samples), size)]


@pytest.mark.parametrize(("name", "model"), [("speech", "builtin-speech"), ("spoken", "builtin-lm")])
def test_the_verdict_comes_soon_after_the_sound_and_goes_with_it(request, name, model):
    clip = mono(request.getfixturevalue(name).audio, RATE)
    heard = follow(Listener("k", RATE), np.concatenate([hiss(2.03), clip, hiss(5)]))
    times = [seconds - 2.03 for found, seconds in heard if found.detected]
    assert 0 < times[0] < 3 and len(clip) / RATE - 1 < times[-1] < len(clip) / RATE + 3
    assert {found.model for found, _ in heard if found.detected} == {model}
    assert len(times) > 0.95 * (times[-1] - times[0]) * 10


def test_a_faint_mark_adds_up_over_more_than_five_seconds(speech):
    faint = mono(wm_core.attack(speech.audio, "snr=4"), RATE)
    first = next(found for found, _ in follow(Listener("k", RATE), faint) if found.detected)
    assert first.seconds > 5


@pytest.mark.parametrize("seed", range(3))
def test_a_verdict_that_has_ended_stays_away_while_others_talk(speech, minute, seed):
    talk = mono(minute, RATE)[seed * 10 * RATE :][: 10 * RATE]
    heard = follow(Listener("k", RATE), np.concatenate([mono(speech.audio, RATE), talk]))
    assert np.diff([found.detected for found, _ in heard]).sum() == 2


def test_the_robust_encoder_hears_more_and_weights_without_it_still_listen(spoken, tmp_path):
    shutil.copy(ASSETS / "lm" / "timbre.npz", tmp_path)
    far = mono(wm_core.attack(spoken.audio, "reverb=0.4"), RATE)[: 5 * RATE]
    heard, plain = (Listener("k", RATE, model="builtin-lm", weights=w).feed(far) for w in (None, str(tmp_path)))
    assert heard.log10_p < plain.log10_p - 3 and plain.log10_p < -2


def test_a_message_is_heard(speech):
    marked = mono(wm_core.mark(speech.draft, "k", message="LIVE").audio, RATE)
    assert {found.message for found, _ in follow(Listener(["j", "k"], RATE), marked)} == {None, "LIVE"}


def test_another_key_hears_nothing(speech):
    assert not any(found.detected for found, _ in follow(Listener("other", RATE), mono(speech.audio, RATE)))


def test_an_hour_of_looks_is_paid_for(speech):
    samples = mono(speech.audio, RATE)[: 4 * RATE]
    found, once = Listener("k", RATE).feed(samples), wm_core.detect(speech.audio, "k", "align", scheme="clock")
    looks, codecs = 3600 / live.LOOK_SECONDS * 2 * len(live.WINDOWS), len(registry.tried_unnamed())
    assert found.hypotheses / once.hypotheses == pytest.approx(looks * 0.8 * (codecs + 1) / codecs)  # and the seal


def test_blocks_of_any_size_and_kind_give_a_result(speech):
    samples = mono(speech.audio, RATE)[: 4 * RATE + 2000]
    whole, listener = Listener("k", RATE).feed(samples), Listener("k", RATE)
    assert listener.feed([]).verdict == listener.feed(samples[:1]).verdict == "too little audio to tell"
    stereo = np.repeat((samples[1:] * 32767).astype(np.int16)[:, None], 2, axis=1)
    assert listener.feed(stereo).log10_p == pytest.approx(whole.log10_p, abs=1) and whole.detected
    with pytest.raises(InputError, match="NaN"):
        listener.feed([np.nan])
    with pytest.raises(InputError, match="sample rate"):
        Listener("k", 0)


def test_it_keeps_no_more_than_its_window():
    listener, block = Listener("k", RATE), hiss(20)
    follow(listener, block, 5 * RATE)
    tracemalloc.start()
    sizes = [follow(listener, block, 5 * RATE) and tracemalloc.get_traced_memory()[0] for _ in range(4)]
    tracemalloc.stop()
    assert sizes[-1] - sizes[0] < 300_000  # a second of sound at the reading rate is 48,000 bytes
