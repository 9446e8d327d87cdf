"""The whole recipe at a tiny size, and the numpy networks against the torch ones that they copy."""

import shutil

import numpy as np
import pytest

torch = pytest.importorskip("torch")
pytest.importorskip("onnx")

import wm_core  # noqa: E402
from training import codec, loop, model, speech, testbed, timbre, tokens  # noqa: E402
from training.optimiser import Soap  # noqa: E402
from training.recipe import RECIPES  # noqa: E402
from training.run import run  # noqa: E402
from training.sentences import read_phrases  # noqa: E402
from wm_core.drafts.corpus import speech_prompt  # noqa: E402
from wm_core.models import registry  # noqa: E402
from wm_core.models.lm import alignment, generator, layers, network  # noqa: E402

TINY = RECIPES["tiny"]


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "lines.txt"
    path.write_text("\n".join(speech_prompt(index, 2) for index in range(20)))
    return path


@pytest.fixture(scope="module")
def weights(tmp_path_factory, text):
    return run(tmp_path_factory.mktemp("run"), TINY, text)


def rounded(trained):
    """As it was exported."""
    return trained.half().float()


@pytest.mark.filterwarnings("ignore::wm_core.TokenmarkWarning")
def test_a_run_gives_weights_that_speak_and_take_the_bias(weights, monkeypatch):
    monkeypatch.setitem(registry.MODELS, "builtin-lm", generator.SPEC)
    take = wm_core.generate("builtin-lm", "Hello there.", "k", weights=str(weights), delta=20, cluster_map="none")
    assert take.audio.seconds == pytest.approx(take.tokens.shape[1] * 0.05) and take.audio.samples.any()
    assert (np.take_along_axis(take.choices.bias, take.tokens[..., None], axis=2) == 20).mean() > 0.95


def test_a_run_that_is_stopped_ends_with_the_same_weights(weights, text, tmp_path, monkeypatch):
    for path in weights.parent.glob("*.np[yz]"):
        shutil.copy(path, tmp_path)
    steps, step = [], Soap.step

    def stopping(self):
        steps.append(1)
        if len(steps) == TINY.timbre_steps + TINY.codec_steps // 2:
            raise KeyboardInterrupt
        step(self)

    monkeypatch.setattr(loop, "SAVE_SECONDS", -1)
    monkeypatch.setattr(Soap, "step", stopping)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, TINY, text)
    monkeypatch.setattr(loop, "SAVE_SECONDS", 60)
    resumed = run(tmp_path, TINY, text)
    stages = (TINY.timbre_steps, TINY.codec_steps, TINY.model_steps, TINY.decoder_steps, TINY.robust_steps)
    assert len(steps) == sum(stages) + 1
    for path in weights.iterdir():
        first, second = layers.Parameters.load(path), layers.Parameters.load(resumed / path.name)
        assert [name for name in first if not np.array_equal(first[name], second[name])] == []


def test_the_numpy_stack_is_the_torch_one_also_across_its_blocks(weights):
    features = np.random.default_rng(0).standard_normal((2100, 144), np.float32)
    theirs = rounded(timbre.fit(weights.parent, TINY))(torch.from_numpy(features)[None])[0].detach().numpy()
    assert layers.Stack(layers.Parameters.load(weights / "timbre.npz"))(features) == pytest.approx(theirs, abs=1e-4)


def test_the_numpy_model_gives_step_by_step_the_logits_that_were_trained(weights, monkeypatch):
    folder, rng = weights.parent, np.random.default_rng(0)
    frames = [len(f0) // 4 for f0 in speech.load(folder, TINY, "f0")]
    training, passage = model.passages(folder, TINY, [rng.integers(256, size=(count, 13)) for count in frames])
    trained = model.fit(folder, TINY, tokens.joint_codes(codec.fit(folder, TINY).quantizer.codes), training)
    theirs = rounded(trained)(passage)[0].detach().numpy()

    monkeypatch.setattr(alignment, "paced", lambda *arguments: passage.steps)
    ours = network.LanguageModel(layers.Parameters.load(weights / "model.npz"))
    decoding, logits = network.Decoding(ours), np.zeros_like(theirs)
    for frame, words in enumerate(ours.read(np.split(passage.ids, np.cumsum(passage.lengths)[:-1]), rng)):
        decoding.begin(words)
        for channel, token in enumerate(passage.tokens[frame]):
            logits[channel, frame] = decoding.logits(channel)
            decoding.accept(channel, token)
    assert theirs.std() > 0.1
    assert np.abs(logits - theirs).max() < 1e-3 * np.abs(theirs).max()


def test_the_optimiser_solves_a_regression():
    torch.manual_seed(0)
    inputs, layer, truth = torch.randn(256, 16), torch.nn.Linear(16, 4), torch.randn(16, 4)
    optimiser = Soap(layer.parameters(), decay=0)
    for step in range(300):
        optimiser.param_groups[0]["lr"] = 0.1 * (1 - step / 300)
        optimiser.zero_grad()
        (layer(inputs) - inputs @ truth).square().mean().backward()
        optimiser.step()
    assert (layer.weight.T - truth).abs().max() < 0.01


def test_a_missing_text_names_the_remedy(tmp_path):
    with pytest.raises(wm_core.InputError, match="wordnet-base"):
        read_phrases(tmp_path)


def test_the_test_bed_warns_until_a_fit_has_chosen_its_settings(weights, monkeypatch, tmp_path):
    monkeypatch.setenv("TOKENMARK_HOME", str(tmp_path))
    monkeypatch.setitem(registry.MODELS, "testbed", testbed.SPEC)
    with pytest.warns(wm_core.TokenmarkWarning) as told:
        take = wm_core.generate("testbed", speech_prompt(0, 4), "k", delta=0.5, weights=str(weights))
    assert any("too weak" in note and "fit --model testbed --generate" in note for note in take.warnings)
    assert {str(warning.message) for warning in told} == set(take.warnings)
