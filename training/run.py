"""The stages of a run, in order. Each keeps what it has made in the run's folder, and skips what is there."""

from pathlib import Path

import numpy as np
import torch

from training import codec, model, robust, speech, timbre, tokens
from training.export import export
from training.recipe import Recipe
from wm_core.models.lm import _robust
from wm_core.models.lm.codec import SPEECH_FILE, TIMBRE_FILE, LmCodec
from wm_core.models.lm.generator import MODEL_FILE
from wm_core.storage import make_folder


def run(folder: Path, recipe: Recipe, text: Path) -> Path:
    """Returns the folder of weights, which `--weights` takes."""
    weights = make_folder(folder / "weights")
    speech.make(folder, recipe, text)
    export(timbre.fit(folder, recipe), weights / TIMBRE_FILE)
    speech_codec = codec.fit(folder, recipe)

    words = [speech_codec.tokens(mel) for mel in speech.load(folder, recipe, "mel")]
    both = [np.hstack(pair) for pair in zip(words, tokens.timbre_tokens(folder, recipe, LmCodec(weights)), strict=True)]
    training, held_out = model.passages(folder, recipe, both)
    language_model = model.fit(folder, recipe, tokens.joint_codes(speech_codec.quantizer.codes), training)
    export(language_model, weights / MODEL_FILE)
    with torch.no_grad():
        print(f"Held-out loss: {language_model.losses(held_out)['tokens']:.3f} nats a token")

    codec.refine_decoder(folder, recipe, speech_codec, words[0])
    with np.load(folder / "basis.npz") as basis:
        export(speech_codec, weights / SPEECH_FILE, expand=basis["expand"], mean=basis["mean"])
    export(robust.fit(folder, recipe, weights, text), weights / _robust.FILE)
    return weights
