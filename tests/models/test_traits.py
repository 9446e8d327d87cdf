"""A model that ships and has no draft is added with one registry entry, and every layer follows what it declares."""

import math
from dataclasses import replace

import numpy as np
import pytest

import wm_core
from wm_core import Audio, InputError, TokenmarkWarning
from wm_core.models import registry
from wm_core.models.protocols import Rendering, marking
from wm_core.models.spec import ModelSpec, Status
from wm_core.models.traits import Corpus, FitRecipe, MarkingTrial, Traits
from wm_core.ui import engine
from wm_core.ui.server.host import Host
from wm_core.ui.tabs import form


class Tones:
    """A codec and its generator. A token is one of sixteen tones."""

    name, fingerprint = "tones", "0123456789abcdef"
    sample_rate, frame_samples, channels, vocabulary = 8000, 160, 1, 16

    def encode(self, samples):
        frames = samples[: len(samples) // 160 * 160].reshape(-1, 160)
        return np.abs(np.fft.rfft(frames))[:, 4:68:4].argmax(axis=1)[None]

    def decode(self, tokens, like=None):
        return (0.3 * np.sin(2 * np.pi * 4 * (tokens[0, :, None] + 1) * np.arange(160) / 160)).astype("f4").ravel()

    def sample(self, marker, seed):
        history = []
        for frame, noise in enumerate(np.random.default_rng(seed).gumbel(size=(200, 16))):
            history.append(int((noise + (marker.bias(0, frame, history) if marker else 0)).argmax()))
        return np.array([history])

    def generate(self, request, marker, progress):
        tokens = self.sample(marker, request.seed)
        return Rendering(audio=Audio(self.decode(tokens), 8000), tokens=tokens)


@pytest.fixture
def register(monkeypatch, tmp_path):
    monkeypatch.setenv("TOKENMARK_HOME", str(tmp_path))

    def add(builtin=False, **traits):
        spec = ModelSpec(
            name="tones",
            title="Tones",
            kind="music",
            prompt_hint="Anything",
            codec="tones",
            channels=1,
            delta=8.0,
            licence="None",
            builtin=builtin,
            declares=Traits(**traits) if traits else None,
            status=lambda weights: Status("ready", "Ready."),
            load_codec=lambda weights, progress: Tones(),
            load_generator=lambda weights, progress: Tones(),
        )
        monkeypatch.setitem(registry.MODELS, spec.name, spec)
        return spec

    return add


def test_builtin_is_short_for_the_guided_engines_traits_unless_others_are_declared(register):
    spec = register(builtin=True)
    assert spec.builtin and spec.traits.has_draft and spec.traits == registry.MODELS["builtin-music"].traits
    assert replace(spec, builtin=False).traits == Traits()
    assert register(builtin=True, ships=True).traits == Traits(ships=True)


def test_a_codec_that_is_tried_unnamed_is_found_and_paid_for(register, speech):
    before = len(registry.tried_unnamed())
    register(light=True)
    with pytest.warns(TokenmarkWarning, match="no cluster map"):
        take = wm_core.generate("tones", "la", key="k")
    assert take.draft is None and not wm_core.detect(take.audio, "k", "align").detected

    register(light=True, tried_unnamed=True)
    for audio, model in ((take.audio, "tones"), (speech.audio, "builtin-speech")):
        named, unnamed = (wm_core.detect(audio, "k", "align", model=name) for name in (model, None))
        assert unnamed.detected and unnamed.log10_p == pytest.approx(named.log10_p + math.log10(before + 1))
    assert not wm_core.detect(take.audio, "another key", "align").detected
    assert wm_core.detect(speech.audio, "k", "align", channels=[3, 4]).detected
    for address, offered in (("127.0.0.1", True), ("0.0.0.0", False)):
        assert engine.detect(Host.from_environment(address), take.audio, "k", "align").detected == offered


def test_the_host_and_the_page_follow_each_trait_alone(register):
    register(ships=True)
    assert "tones" not in Host.from_environment("0.0.0.0").models
    assert ("Tones", "tones") in form.model_choices(Host.from_environment("127.0.0.1"))
    register(public=True, summary="Sixteen tones.")
    assert ("Tones (ready)", "tones") in form.model_choices(Host.from_environment("0.0.0.0"))
    assert "Sixteen tones." in form.about_model("tones")


def test_a_fit_follows_the_recipe(register):
    tones, seeds = Tones(), set()

    def mark(codec, clip, marker, seed):
        seeds.add(seed)
        return codec.decode(codec.sample(marker, seed))

    recipe = FitRecipe(
        grid=[(7.0, 2)],
        disturbances=("snr=20",),
        corpus=Corpus(name="tunes", clip=lambda index: Audio(tones.decode(tones.sample(None, index)), 8000)),
        trial=MarkingTrial(mark=mark, conditions=("snr=10",)),
    )
    register(light=True, fitting=recipe)
    steps = set()
    about = wm_core.fit("tones", clips=4, progress=lambda done, step: steps.add(step)).cluster_map.about
    assert (about["corpus"], about["disturbances"]) == ("4 clips of tunes", ["snr=20"])
    assert {step for step in steps if step.startswith("Scoring")} == {"Scoring rho 7, m 2", "Scoring plain tokens"}
    assert seeds == {0}


def test_what_a_model_does_not_declare_is_refused(register, tmp_path):
    register(ships=True, light=True)
    with pytest.raises(InputError, match="codebooks"):
        wm_core.fit("tones", codebooks=True, out=tmp_path)
    with pytest.raises(InputError, match="cannot mark a recording"):
        marking(registry.load_codec("tones"))
