"""The music recipe at a tiny size, and the numpy networks against the torch ones that they copy."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

import wm_core  # noqa: E402
from training.music import model, sound, transcriber  # noqa: E402
from training.music.recipe import RECIPES  # noqa: E402
from training.music.run import run  # noqa: E402
from wm_core.models import registry  # noqa: E402
from wm_core.models.music import _notes as notes  # noqa: E402
from wm_core.models.music._arrangement import arrange  # noqa: E402
from wm_core.models.music._context import Context  # noqa: E402
from wm_core.models.music._transcriber import Transcription  # noqa: E402

MODEL, TINY = "builtin-music-lm", RECIPES["tiny"]


@pytest.fixture(scope="module")
def weights(tmp_path_factory):
    return run(tmp_path_factory.mktemp("run"), TINY)


def test_a_run_gives_weights_that_play(weights):
    take = wm_core.generate(MODEL, "jazz", seconds=2, weights=str(weights))
    assert take.audio.seconds == 2 and take.audio.samples.any() and take.score


def test_the_numpy_model_samples_from_the_velocities_that_were_trained(weights):
    plan = arrange("funk", 2, 0)
    tokens, choices = registry.load_generator(MODEL, str(weights)).write(plan, None, 0)
    context, bits = Context(plan), []
    for frame in tokens.T.tolist():
        bits.append(context.bits())
        context.add(frame)
    trained = model.fit(weights.parent, TINY).half().float()
    logits = trained(torch.tensor(np.array(bits)).float(), torch.from_numpy(notes.shape_of(tokens.T)))
    theirs = logits[..., 1 + notes.SHAPES :].softmax(2).detach().numpy().transpose(1, 0, 2)[tokens > 0]
    ours = choices.probabilities()[0][tokens > 0][:, 1:].reshape(-1, notes.SHAPES, notes.VELOCITIES).sum(axis=1)
    assert theirs.std() > 0.02
    assert ours / ours.sum(axis=1, keepdims=True) == pytest.approx(theirs, abs=0.005)


def test_the_numpy_transcriber_and_its_gradient_are_the_torch_ones(weights):
    shards = sound.make(weights.parent, TINY)
    pitches, attacks, steps = (each[:40] for each in sound.load(shards, "pitches", "attacks", "steps"))
    heard = [each / np.float32(sound.SCALE) for each in (pitches, attacks)]
    inputs = [torch.from_numpy(each)[None].requires_grad_() for each in heard]
    trained = transcriber.fit_transcriber(weights.parent, TINY, shards).half().float()
    keys, _, drums = trained(*inputs, torch.from_numpy(steps)[None].long(), torch.zeros(1, 40, notes.PITCHED).long())
    (keys.square().sum() + drums.square().sum()).backward()

    ours = registry.load_codec(MODEL, str(weights)).transcriber
    assert ours(*heard, steps).keys == pytest.approx(keys[0].detach().numpy(), abs=1e-3)
    slopes = ours.gradient(*heard, steps, lambda out: Transcription(2 * out.keys, out.details, 2 * out.drums))
    for slope, theirs in zip(slopes, inputs, strict=True):
        assert np.abs(slope - theirs.grad[0].numpy()).max() < 1e-3 * theirs.grad.abs().max()
