import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from wm_core.attacks import ATTACKS, PAPER_SUITE, PRESETS, attack, parse, warm_up
from wm_core.audio import Audio
from wm_core.errors import InputError, UnavailableError

PLAIN = [name for name, spec in ATTACKS.items() if spec.group != "Neural codecs" and name != "cover"]  # it needs notes


def hiss(*shape, rate=24_000):
    return Audio(0.1 * np.random.default_rng(1).standard_normal(shape, dtype=np.float32), rate)


def _other(step):
    return hiss(30_000) if step in ATTACKS and ATTACKS[step].needs_other else None


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize(
    ("rate", "shape"),
    [(8000, (1,)), (8000, (2001, 6)), (11_025, (40, 1)), (44_100, (9001, 2)), (96_000, (3, 3)), (192_000, (20_001,))],
)
def test_any_rate_shape_and_value(name, rate, shape):
    spec, audio = ATTACKS[name], hiss(*shape, rate=rate)
    audio.samples.flags.writeable = False
    for value in (spec.low, spec.default, spec.high)[: 1 if name == "splice" else 3]:
        result = attack(audio, f"{name}={value}", other=audio if _other(name) else None)
        assert (result.sample_rate, result.samples.shape[1:]) == (rate, shape[1:])
        assert abs(len(result.samples) - spec.seconds(audio.seconds, value) * rate) <= 1
        assert result.samples.dtype == np.float32
        assert np.abs(result.samples).max() < 30
        assert not np.shares_memory(result.samples, audio.samples)


@pytest.mark.parametrize("name", PLAIN)
def test_only_noise_adds_sound_to_silence(name):
    result = attack(Audio(np.zeros((9000, 2), np.float32), 24_000), name, other=_other(name))
    assert (np.abs(result.samples).max() < 1e-3) == (name != "noise")


def test_seeds_repeat_across_threads_and_spare_the_global_generators():
    warm_up()
    audio = hiss(22_051, rate=22_050)
    audio.samples[4000:16_000] = 0
    steps = [*PLAIN, *PRESETS, f"stretch={ATTACKS['stretch'].low}"]
    before = random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]  # noqa: NPY002
    expected = [attack(audio, step, seed=7, other=_other(step)).samples for step in steps]
    with ThreadPoolExecutor(20) as pool:
        results = pool.map(lambda step: attack(audio, step, seed=7, other=_other(step)).samples, steps * 3)
    for step, result, wanted in zip(steps * 3, results, expected * 3, strict=True):
        assert np.array_equal(result, wanted), step
    assert before == (random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2])  # noqa: NPY002


@pytest.mark.parametrize("name", ["noise", "snr", "crop", "eq", "reverb", "mix", "splice"])
def test_the_seed_matters(name):
    assert not np.array_equal(attack(hiss(9000), name, seed=0).samples, attack(hiss(9000), name, seed=1).samples)


def test_repeated_steps_draw_fresh_noise():
    twice = attack(Audio(np.zeros(50_000), 8000), "noise=0.1", "noise=0.1")
    assert twice.samples.std() == pytest.approx(0.1 * 2**0.5, rel=0.02)


def test_spellings():
    assert parse(" MP3 ") == parse("mp3 = 64") == [(ATTACKS["mp3"], 64)]
    assert parse("shift=1/8") == parse("shift=0.125")
    assert parse("Voice message") == parse("voice-message") == parse(*PRESETS["voice-message"])
    assert len(parse(*PAPER_SUITE.values())) == len(PAPER_SUITE)


def test_every_default_is_allowed():
    for name, spec in ATTACKS.items():
        assert parse(f"{name}={spec.default}") == parse(name)
        assert all(spec.low <= choice <= spec.high for choice in spec.choices)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("lowpas=3000", "did you mean lowpass"),
        ("", "choose from smooth"),
        ("lowpass=5", r"from 200 to 20000 \(cutoff, Hz\), not '5'"),
        *((f"noise={text}", "takes a number") for text in ("", "loud", "nan", "inf", "1/0")),
        ("mp3=65", "one of 8, 16"),
        ("podcast=2", "takes no value"),
        (3, "must be text"),
        ("splice=300", "After splice=300 .*TOKENMARK_MAX_SECONDS"),
        ("social-video", "TOKENMARK_MAX_ATTACK_STEPS"),
    ],
)
def test_a_bad_chain_is_refused_before_it_starts(monkeypatch, step, cause):
    monkeypatch.setenv("TOKENMARK_MAX_SECONDS", "300")
    monkeypatch.setenv("TOKENMARK_MAX_ATTACK_STEPS", "5")
    monkeypatch.setitem(ATTACKS, "gain", replace(ATTACKS["gain"], run=lambda *_: pytest.fail("A step ran.")))
    with pytest.raises(InputError, match=cause):
        attack(hiss(9000), "gain", step)


def test_an_unavailable_attack_gives_its_remedy(monkeypatch):
    monkeypatch.setitem(ATTACKS, "gain", replace(ATTACKS["gain"], status=lambda: "Install it."))
    with pytest.raises(UnavailableError, match="Install it"):
        attack(hiss(99), "gain")


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"seed": -1}, "seed"), ({"seed": 0.5}, "seed"), ({"frame_seconds": 0}, "frame"), ({"other": "a"}, "other audio")],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        attack(hiss(99), "gain", **options)
