"""The music model that ships, with its trained weights. The benchmarks have the medians over many pieces."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wm_core
from wm_core import Audio, InputError, Listener, TokenmarkWarning, attack, detect
from wm_core.attacks.enemies import ENEMY_KEY
from wm_core.audio import mono
from wm_core.drafts.corpus import music_prompt
from wm_core.drafts.music.styles import STYLES
from wm_core.models import registry
from wm_core.models._cost import Costs
from wm_core.models.music import _notes as notes
from wm_core.models.music._arrangement import arrange
from wm_core.settings import Settings
from wm_core.shipped import ASSETS
from wm_core.watermark import Key, Watermarker

MODEL = "builtin-music-lm"


def play(prompt="mellow jazz", key="k", **more):
    return wm_core.generate(MODEL, prompt, key, **more)


def marker(key="k", **options):
    chosen, codec = Settings.resolve(registry.MODELS[MODEL], options), registry.load_codec(MODEL)
    return chosen.marker(Key(key), codec, chosen.maps(codec)[0])


def write(prompt, seed, own=None, seconds=15):
    plan = arrange(prompt, seconds, seed)
    return plan, *registry.load_generator(MODEL).write(plan, own, seed)


def test_it_is_found_with_the_key_alone_and_named(piece):
    found = detect(piece.audio, "k")
    assert (found.model, found.scheme, piece.draft) == (MODEL, "clock", None)
    assert found.log10_p < -25 and len(found.channels) == notes.CHANNELS
    assert (piece.audio.seconds, piece.audio.channels) == (15, 2)
    assert np.corrcoef(piece.audio.samples.T)[0, 1] < 0.98
    assert not detect(piece.audio, "other").detected and not detect(play(key=None).audio, "k").detected


@pytest.mark.parametrize(
    "step",
    ["mp3", "noise", "highpass", "crop", "speed=1.1", "stretch=0.9", "pitch=-3", "reverb", "phone-call", "cover"],
)
def test_the_mark_survives(piece, step):
    found = detect(attack(piece.audio, step), "k")
    assert (found.detected, found.model) == (True, MODEL)


@pytest.mark.parametrize("style", STYLES)
def test_every_style_carries_the_mark(style):
    assert not play(style, f"key of {style}").warnings  # a take that cannot be detected is warned of


@pytest.mark.filterwarnings("ignore:The watermark is too weak")  # which allows for a longer search
@pytest.mark.parametrize("scheme", ["base", "h0", "h1", "h2"])
def test_the_paper_s_schemes_work(scheme):
    assert detect(play("funk", scheme=scheme, seconds=30).audio, "k", "align", model=MODEL, scheme=scheme).detected


def test_the_key_reaches_the_sound_through_the_logits_alone(monkeypatch):
    unmarked = play(key=None, seconds=4)
    monkeypatch.setattr(Watermarker, "bias", lambda self, *position: np.zeros(notes.VOCABULARY, np.float32))
    with pytest.warns(TokenmarkWarning, match="too weak.*longer"):
        assert np.array_equal(play(seconds=4).audio.samples, unmarked.audio.samples)


@settings(max_examples=10)
@given(st.integers(0, 500), st.integers(0, 2**31), st.floats(1, 9))
def test_the_bias_changes_which_note_and_never_whether_there_is_one(index, seed, seconds):
    plan, tokens, choices = write(music_prompt(index), seed, marker(), seconds)
    before, after = choices.probabilities()
    assert tokens.shape == (notes.CHANNELS, plan.frames)
    assert after[..., notes.REST] == pytest.approx(before[..., notes.REST], abs=0.01)


def test_marked_tunes_keep_to_the_chords_and_end_at_home():
    fitting, endings = [], []
    for index in range(15):
        plan, tokens, _ = write(music_prompt(index), index, marker(str(index)))
        tune = {frame: notes.pitch_of(notes.MELODY, token) % 12 for frame, token in enumerate(tokens[0]) if token}
        fitting += [pitch in plan.place(frame).chord.tones for frame, pitch in tune.items() if frame % 4 == 0]
        endings.append(tune[max(tune)] == plan.tonic)
    assert np.mean(fitting) > 0.95 and np.mean(endings) > 0.9


def test_leiden_joined_the_velocities_of_a_note_and_kept_the_pitches_apart():
    used = np.unique(np.concatenate([write(music_prompt(i), i)[1][notes.BASS] for i in range(15)]))[1:]
    named = (marker().clusters[notes.BASS, used], notes.shape_of(used), notes.pitch_of(notes.BASS, used))
    together, same_shape, same_pitch = (np.equal.outer(each, each) for each in named)
    assert together[same_shape].mean() > 0.9 and together[~same_pitch].mean() < 0.01


@pytest.mark.filterwarnings("ignore:The watermark is too weak")
def test_plain_tokens_at_the_same_cost_give_less_than_half(piece):
    costs = Costs(piece.choices, notes.REST)
    delta = costs.delta_for(costs.of(marker()), marker(cluster_map="none"))
    assert costs.of(marker(cluster_map="none", delta=delta)) == pytest.approx(costs.of(marker()), rel=0.02)
    plain = play(cluster_map="none", delta=delta)
    found = [detect(take.audio, "k", "none", receipt=take.receipt).log10_p for take in (piece, plain)]
    assert found[0] < 2 * found[1] < -2


def test_a_message_is_read_or_the_user_is_told():
    assert detect(play("funk", seconds=40, message="BAND 7").audio, "k").message == "BAND 7"
    with pytest.warns(TokenmarkWarning, match="longer"):
        play("slow piano ballad", seconds=8, message="BAND 7")


def test_the_listener_hears_it(piece):
    listener = Listener("k", piece.audio.sample_rate)
    heard = [listener.feed(block) for block in np.array_split(piece.audio.samples[: 10 * 48_000], 10)]
    assert heard[-1].model == MODEL and not heard[0].detected


def test_sound_without_a_beat_has_no_notes(spoken):
    codec = registry.load_codec(MODEL)
    for samples in (mono(spoken.audio, codec.sample_rate), np.zeros(50, np.float32), np.zeros(50_000, np.float32)):
        assert codec.encode(samples).shape == (notes.CHANNELS, 0)
        assert not detect(Audio(samples, codec.sample_rate), "k", model=MODEL).detected
    assert detect(spoken.audio, "k", model=MODEL).verdict == "no watermark found"
    with pytest.raises(InputError, match="steady beat"):
        attack(spoken.audio, "cover")


def test_a_cover_keeps_the_notes_and_nothing_of_the_sound(piece):
    codec, covered = registry.load_codec(MODEL), attack(piece.audio, "cover=2")
    assert (covered.samples.shape, covered.sample_rate) == (piece.audio.samples.shape, piece.audio.sample_rate)
    assert abs(np.corrcoef(covered.samples[:, 0], piece.audio.samples[:, 0])[0, 1]) < 0.4
    sent, read = piece.tokens[notes.BASS], codec.encode(mono(covered, codec.sample_rate))[notes.BASS]
    frames = np.flatnonzero(sent[: len(read)])
    assert np.mean(notes.pitch_of(notes.BASS, sent[frames]) == notes.pitch_of(notes.BASS, read[frames])) > 0.85


def test_enemies_without_the_key(piece, minute):
    assert not detect(attack(piece.audio, "erase"), "k").detected
    overwritten = detect(attack(piece.audio, "overwrite"), ["k", ENEMY_KEY], "align")
    assert [span.key_index for span in overwritten.segments] == [1]
    victim = Audio(minute.samples[: 8 * minute.sample_rate], minute.sample_rate)
    assert detect(attack(victim, "forge", other=piece.audio), "k", "align", model=MODEL).detected


def test_it_plays_and_is_found_without_torch_on_small_weights():
    code = (
        "import sys; sys.modules['torch'] = None\nimport wm_core as w\n"
        f"assert w.detect(w.generate('{MODEL}', 'funk', 'k', seconds=8).audio, 'k', 'align').detected"
    )
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[3], check=True)
    assert sum(path.stat().st_size for path in (ASSETS / "music").iterdir()) < 10e6


@pytest.mark.parametrize("python", [sys.executable, "no such program"])
def test_a_thread_gets_the_same_sound_from_a_process_of_its_own_or_else_from_this_one(monkeypatch, python):
    def made():
        return wm_core.generate(MODEL, "funk", None, seconds=3).audio.samples

    expected = made()
    monkeypatch.setattr(sys, "executable", python)
    if python != "no such program":
        monkeypatch.setattr("midirenderer.render_wave_from", lambda *_: pytest.fail("It was played in this process."))
    with ThreadPoolExecutor(1) as pool:
        assert np.array_equal(pool.submit(made).result(), expected)
