"""Each attack does what its value says."""

import io

import av
import numpy as np
import pytest
from scipy.signal import correlate

from wm_core.attacks import PAPER_SUITE, attack
from wm_core.attacks.background import background
from wm_core.audio import Audio, mono
from wm_core.audio.encoders import Encoder

RATE = 24_000
HISS = 0.1 * np.random.default_rng(1).standard_normal(2 * RATE, dtype=np.float32)
CLICK = np.eye(1, RATE, dtype=np.float32)[0]


def run(samples, step, **options):
    return attack(Audio(samples, RATE), step, **options).samples


def tone(hertz):
    return 0.3 * np.sin(2 * np.pi * hertz * np.arange(2 * RATE) / RATE)


def db(samples, reference):
    return 10 * np.log10(np.mean(samples**2) / np.mean(reference**2) + 1e-30)


def response(step, hertz):
    return db(run(tone(hertz), step)[RATE // 2 : -RATE // 2], tone(hertz))


def pitch_of(samples):
    return np.abs(np.fft.rfft(samples)).argmax() * RATE / len(samples)


def test_smooth_is_the_papers():
    expected = np.pad(np.convolve(HISS, np.ones(80) / 80, "valid"), (0, 79))
    np.testing.assert_allclose(run(HISS, PAPER_SUITE["Smooth"]), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("step", "kept", "removed"),
    [
        ("lowpass=3000", 2500, 3600),
        ("highpass=1000", 1200, 830),
        ("resample=8000", 3400, 4200),
        ("telephone", 400, 200),
        ("telephone", 3000, 3800),
    ],
)
def test_filters_are_steep(step, kept, removed):
    assert abs(response(step, kept)) < 0.2
    assert response(step, removed) < -49


def test_eq_boosts_and_cuts():
    gains = [response("eq=12", hertz) for hertz in np.geomspace(63, 6300, 7)]
    assert 8 < max(gains) < 18
    assert -18 < min(gains) < -8


def test_telephone_has_the_noise_of_mu_law():
    middle = slice(RATE // 2, -RATE // 2)
    assert -43 < db((run(tone(1013), "telephone") - tone(1013))[middle], tone(1013)) < -34


def test_levels():
    assert (run(HISS, "noise=0.01") - HISS).std() == pytest.approx(0.01, rel=0.02)
    assert db(HISS, run(HISS, "snr=15") - HISS) == pytest.approx(15, abs=0.1)
    assert db(run(HISS, "gain=20"), HISS) == pytest.approx(20, abs=0.01)
    np.testing.assert_allclose(run(tone(100), "clip=20"), tone(100).clip(-0.03, 0.03), atol=1e-6)


def test_crop_and_shift():
    ramp = np.arange(1000, dtype=np.float32)
    kept = run(ramp, "crop=0.3")
    np.testing.assert_array_equal(kept, kept[0] + ramp[:300])
    np.testing.assert_array_equal(run(HISS, "shift=1/8"), np.pad(HISS[:-240], (240, 0)))
    np.testing.assert_array_equal(run(HISS, "shift=1/2", frame_seconds=0.02), run(HISS, "shift=1/8"))


@pytest.mark.parametrize(
    ("step", "factor", "hertz"), [("speed=1.1", 1.1, 484), ("stretch=0.9", 0.9, 440), ("pitch=12", 1, 880)]
)
def test_time_and_pitch(step, factor, hertz):
    note = tone(440) * (np.abs(np.arange(2 * RATE) / RATE - 1.3) < 0.3)
    result = run(note, step)
    assert pitch_of(result) == pytest.approx(hertz, rel=0.015)
    assert np.average(np.arange(len(result)), weights=result**2) / RATE == pytest.approx(1.3 / factor, abs=0.01)


def test_echo():
    np.testing.assert_allclose(run(CLICK, "echo=0.25"), CLICK + 0.5 * np.roll(CLICK, RATE // 4))


def test_reverb_has_its_decay_and_half_the_energy():
    energy = run(CLICK, "reverb=0.4").astype(float) ** 2
    assert energy[0] == pytest.approx(energy[1:].sum(), rel=1e-3)
    remaining = 10 * np.log10(energy[RATE // 20 :].sum() / energy[RATE // 4 :].sum())
    assert 60 * 0.2 / remaining == pytest.approx(0.4, rel=0.05)


@pytest.mark.parametrize("other", [None, Audio(np.stack([tone(500), -tone(500)], axis=1)[:4800], 48_000)])
def test_mix_and_splice(other):
    added = run(HISS, "mix=-6", other=other) - HISS
    assert db(HISS, added) == pytest.approx(-6, abs=0.01)
    spliced = run(HISS, "splice=5", other=other)
    start = correlate(spliced, HISS, "valid").argmax()
    np.testing.assert_array_equal(spliced[start : start + len(HISS)], HISS)
    around = np.delete(spliced, np.s_[start : start + len(HISS)])
    assert len(around) == 5 * RATE
    if other:
        assert pitch_of(added) == pitch_of(around) == pytest.approx(1000)
    else:
        assert db(around, HISS) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("rate", "channels"), [(16_000, 1), (44_100, 2)])
@pytest.mark.parametrize("step", ["mp3=16", "mp3=64", "mp3=320", "opus=8", "opus=16", "opus=96", "aac=16", "aac=64"])
def test_codecs_keep_their_bit_rate_and_add_no_delay(monkeypatch, step, rate, channels):
    files, write = [], Encoder.write
    monkeypatch.setattr(Encoder, "write", lambda self, file, *rest: (write(self, file, *rest), files.append(file)))
    bands = [mono(background(4, np.random.default_rng(seed)), rate) for seed in range(channels)]
    audio = Audio(np.stack(bands, axis=1), rate)
    before, after = mono(audio, rate), mono(attack(audio, step), rate)
    with av.open(io.BytesIO(files[0].getvalue())) as container:
        kbits = sum(packet.size for packet in container.demux()) * 8 / 1000 / audio.seconds
    assert kbits == pytest.approx(float(step.partition("=")[2]), rel=0.15)
    assert abs(correlate(after, before).argmax() - (len(before) - 1)) / rate < 0.0002
    assert -90 < db(after - before, before) < -3


def test_gsm_is_narrow_lossy_on_time_and_worse_with_each_pass():
    audio = Audio(mono(background(2, np.random.default_rng(0)), 16_000), 16_000)
    line, once, twice = (mono(attack(audio, step), 16_000) for step in ("resample=8000", "gsm", "gsm=2"))
    assert correlate(once, line).argmax() == len(line) - 1
    assert -30 < db(once - line, line) < db(twice - line, line) < -3
    power = np.abs(np.fft.rfft(once)) ** 2
    assert power[len(power) * 43 // 80 :].sum() < 1e-5 * power.sum()
