"""The fit that generates, on a model whose first channel survives, whose second blurs, and whose third is lost."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

import wm_core
from wm_core import Audio, InputError, TokenmarkWarning
from wm_core.clusters.mapfile import ClusterMap, Tuning
from wm_core.clusters.select import Choice
from wm_core.clusters.store import find_map
from wm_core.fitting import generating, ladder, on_audio
from wm_core.models import registry
from wm_core.models.choices import Choices
from wm_core.models.protocols import Rendering
from wm_core.models.registry import MODELS
from wm_core.models.spec import ModelSpec, Status
from wm_core.models.traits import FitRecipe, Traits

pytestmark = pytest.mark.filterwarnings("ignore:The audio reached")


class Toy:
    name = fingerprint = "toy"
    sample_rate, frame_samples, channels, vocabulary = 8000, 256, 3, 32
    made = 0

    def encode(self, samples):
        frames = samples[: len(samples) // 256 * 256].reshape(-1, 256)
        return np.abs(np.fft.rfft(frames))[:, 8:104].reshape(-1, 3, 32).argmax(axis=2).T

    def decode(self, tokens, like=None):
        rng = np.random.default_rng(tokens.sum())
        heard = [
            tokens[0],
            tokens[1] // 4 * 4 + rng.integers(4, size=len(tokens[1])),
            rng.integers(32, size=len(tokens[2])),
        ]
        bins = 8 + 32 * np.arange(3)[:, None] + heard
        return (0.1 * np.sin(2 * np.pi * bins[..., None] * np.arange(256) / 256).sum(axis=0)).astype("f4").ravel()

    def generate(self, request, marker, progress):
        Toy.made += 1
        rng, history = np.random.default_rng(request.seed), []
        logits, noise = rng.normal(0, 1.5, (3, 64, 32)), rng.gumbel(size=(3, 64, 32))
        bias = np.zeros_like(logits)
        for t in range(64 if marker else 0):
            bias[:, t] = [marker.bias(channel, t, history) for channel in range(3)]
            history.append(int((logits + noise + bias)[0, t].argmax()))
        tokens = (logits + noise + bias).argmax(axis=2)
        return Rendering(audio=Audio(self.decode(tokens), 8000), tokens=tokens, choices=Choices(logits, bias, tokens))


@pytest.fixture(scope="module", autouse=True)
def toy(tmp_path_factory):
    spec = ModelSpec(
        name="toy",
        title="Toy",
        kind="music",
        prompt_hint="",
        codec="toy",
        channels=3,
        delta=0.3,
        licence="None",
        declares=Traits(light=True, fitting=FitRecipe(grid=[(1.0, 2)], disturbances=("snr=30",))),
        status=lambda weights: Status("ready", "Ready."),
        load_codec=lambda weights, progress: Toy(),
        load_generator=lambda weights, progress: Toy(),
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(registry.MODELS, "toy", spec)
        patch.setenv("TOKENMARK_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(scope="module")
def fitted():
    with pytest.warns(TokenmarkWarning) as before:
        wm_core.generate("toy", "la", "k")
    assert "fit --model toy --generate" in str(before[-1].message)
    return wm_core.fit("toy", generate=True, most_cost=1.0)


def test_it_chooses_what_survives(fitted):
    tuning, clusters = fitted.cluster_map.tuning, fitted.cluster_map.clusters["clock"]
    assert tuning.channels == (0, 1) and "unmarked" in fitted.describe()
    assert len(set(clusters[0])) == 32
    assert fitted.cluster_map.about["held_out"]["clock"]["map"][0] > 20


def test_the_choice_becomes_the_default_and_the_papers_stays_on_offer(fitted):
    take = wm_core.generate("toy", "la", "k")
    assert (take.warnings, take.receipt.delta, take.receipt.channels) == ((), fitted.cluster_map.tuning.delta, (0, 1))
    assert wm_core.detect(take.audio, "k", "align", model="toy").detected
    with pytest.warns(TokenmarkWarning, match="too weak"):
        paper = wm_core.generate("toy", "la", "k", delta="paper", bias="plain")
    assert paper.receipt.delta == 0.3 and np.unique(paper.choices.bias) == pytest.approx([0, 0.3])


def test_the_cost_that_it_states_is_the_divergence_from_the_models_logits(fitted):
    choices = [wm_core.generate("toy", "la", f"key {seed}", seed).choices for seed in range(6)]
    before, after = (softmax(np.array([(c.logits + k * c.bias)[:2] for c in choices]), axis=-1) for k in (0, 1))
    stated = fitted.cluster_map.about["cost"]["nats"]
    assert 0.3 < stated <= 1.0
    assert (after * np.log(after / before)).sum(axis=-1).mean() == pytest.approx(stated, abs=0.2)


def test_it_states_its_time_first_and_resumes(fitted):
    told, Toy.made = [], 0
    again = wm_core.fit("toy", generate=True, most_cost=1.0, announce=lambda text: told.append((text, Toy.made)))
    assert "minute" in told[0][0] and told[0][1] == Toy.made == 2
    assert again.cluster_map.id == fitted.cluster_map.id


def test_the_tuning_is_stored_and_covered_by_the_id(fitted, tmp_path):
    assert ClusterMap.load(fitted.path).tuning == fitted.cluster_map.tuning
    with np.load(fitted.path) as stored:
        header = stored["header"].tobytes().replace(b'"channels": [0, 1]', b'"channels": [0, 2]')
        np.savez(tmp_path / "edited.npz", **dict(stored) | {"header": np.frombuffer(header, np.uint8)})
    with pytest.raises(InputError, match="damaged"):
        ClusterMap.load(tmp_path / "edited.npz")


def test_clusters_that_only_win_on_the_validation_clips_are_not_kept(monkeypatch, tmp_path):
    useless = Choice([(1.0, 1)] * 3, np.zeros((3, 32), np.intp))
    for module in (generating, on_audio):
        monkeypatch.setattr(module, "grid_search", lambda *a, **k: dict.fromkeys(("clock", "h0", "h1", "h2"), useless))
    monkeypatch.setitem(registry.MODELS, "toy", replace(registry.MODELS["toy"], delta=4.0))
    for i in range(4):
        tokens = np.random.default_rng(i).integers(32, size=(3, 300))
        wm_core.save(Audio(Toy().decode(tokens), 8000), tmp_path / f"{i}.wav")
    for options in ({"generate": True, "clips": 30}, {"audio": tmp_path}):
        clusters = wm_core.fit("toy", out=tmp_path / ".maps", **options).cluster_map.clusters
        assert [len(set(each[0])) for each in clusters.values()] == [32] * 4


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("toy", {"generate": True, "audio": "."}, "takes no audio"),
        ("builtin-speech", {"generate": True}, "language model"),
        ("toy", {"most_cost": 1}, "--generate"),
    ],
)
def test_bad_options_name_their_cause(model, options, cause):
    with pytest.raises(InputError, match=cause):
        wm_core.fit(model, **options)


@pytest.mark.parametrize(("alone", "channels", "delta"), [(40.0, (0,), 9.0), (2.0, (0, 1), 4.5)])
def test_channels_are_left_unmarked_only_if_the_others_do_without_them(monkeypatch, alone, channels, delta):
    def rung(delta, found, cost_of_all):
        tuning = Tuning(channels=(0,), weights=(1.0, 0.05), delta=delta, bias="informed")
        return ladder.Rung(tuning, 0.5, np.array([found]), cost_of_all)

    monkeypatch.setattr(ladder, "evidence", lambda tried: np.array([alone]))
    chosen = ladder.confirmed([rung(4.5, 20.0, 0.9), rung(9.0, 40.0, 3.0)], lambda tuning: [], 1.0).tuning
    assert (chosen.channels, chosen.delta) == (channels, delta)


def test_sharpened_origins_are_stored_and_apply_under_the_clock_alone(tmp_path):
    shipped = find_map(MODELS["builtin-lm"].released_map)
    sharp = ClusterMap.load(replace(shipped, tuning=replace(shipped.tuning, sharp=True)).save(tmp_path))
    assert sharp.tuning.sharp and sharp.id != shipped.id
    assert sharp.membership_for("clock").share[..., 0].mean() > shipped.membership_for("clock").share[..., 0].mean()
    assert np.array_equal(sharp.membership_for("h1").share, shipped.membership_for("h1").share)
