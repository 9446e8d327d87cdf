"""The paper's comparison on the test bed: Base, a codec fine-tuned for idempotence as in WMAR, and clusters.

    python -m training.comparison

Fine-tuning needs the checkpoints of a full run. It trains the encoder alone, as no gradient passes the synthesiser.
"""

import argparse
import shutil
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn import functional
from tqdm import tqdm

import wm_core
from training import codec, speech
from training.export import export
from training.loop import Losses, excerpts, train
from training.recipe import RECIPES, Recipe
from wm_core.audio import Audio
from wm_core.drafts.corpus import speech_prompt
from wm_core.evaluation.clips.prompts import key_for
from wm_core.evaluation.measures.key_trials import count_as_the_paper
from wm_core.evaluation.scorers import SCORERS
from wm_core.fitting.pairs import at_pairs
from wm_core.models.lm import _plain, generator, vocoder
from wm_core.models.lm.codec import SPEECH_FILE
from wm_core.progress import silent
from wm_core.settings import Settings
from wm_core.storage import make_folder
from wm_core.watermark import Key

_CLIPS, _CLIP_FRAMES, _STEPS = 240, 200, 1500
_DISTURBANCES = ("gain=0", "snr=35", "mp3=64")
_CONDITIONS = {"clean": (), "MP3": ("mp3=64",)}


def idempotent_weights(folder: Path, recipe: Recipe) -> Path:
    """A copy of the run's weights whose encoder has learned to give back the latents that were decoded."""
    weights, network = make_folder(folder / "idempotent"), codec.fit(folder, recipe)
    plain, rng = _plain.PlainCodec(folder / "weights"), np.random.default_rng(recipe.seed)
    mel = speech.load(folder, recipe, "mel", more=False)[0]
    rows = excerpts(rng, len(mel), _CLIPS, _CLIP_FRAMES * vocoder.FRAME_HOPS, vocoder.FRAME_HOPS)
    tokens, heard = network.tokens(mel[rows.ravel()]), []
    for index, clip in enumerate(tqdm(np.split(tokens, _CLIPS), "Decoding")):
        audio = Audio(plain.decode(clip.T), vocoder.RATE)
        heard.append(vocoder.log_mel(wm_core.attack(audio, _DISTURBANCES[index % len(_DISTURBANCES)]).samples))
    by_frame = torch.from_numpy(np.concatenate(heard)).view(len(tokens), vocoder.FRAME_HOPS, -1)
    latents = network.quantizer.codes[torch.arange(codec.CHANNELS), torch.from_numpy(tokens)].sum(dim=1)

    def losses(rng: np.random.Generator, step: int) -> Losses:
        frames = excerpts(rng, len(tokens), 12, 48)
        return {"loss": functional.mse_loss(network.encode(by_frame[frames].flatten(1, 2)), latents[frames])}

    train(network.encoder, losses, folder / "idempotent.pt", steps=_STEPS, rate=3e-4, seed=recipe.seed)
    with np.load(folder / "weights" / SPEECH_FILE) as stored:
        arrays = {name: stored[name] for name in stored.files if not name.startswith("encoder.")}
    export(network, weights / SPEECH_FILE, **arrays)
    shutil.copy(folder / "weights" / generator.MODEL_FILE, weights)
    return weights


def clustered_map(folder: Path) -> str:
    """The fitted map with Leiden clusters in every channel, whether or not its grid search kept any."""
    fitted = Settings.resolve(_plain.SPEC).maps(_plain.SPEC.load_codec(None, silent))[0]
    pair = _plain.SPEC.traits.compared_pair
    assert fitted and pair
    clusters = at_pairs(fitted.confusions, [pair] * _plain.CHANNELS).clusters
    return str(replace(fitted, clusters=dict.fromkeys(fitted.clusters, clusters)).save(folder))


def row(title: str, clips: int, weights: str | None, options: Any) -> str:
    """Medians: Distill-MOS, then the true evidence and the paper's count under each condition."""
    found = []
    for index in range(clips):
        key = key_for("testbed", index)
        marking = None if title == "Unmarked" else key
        take = wm_core.generate(
            _plain.SPEC.name, speech_prompt(index, split="test"), marking, index, weights=weights, **options
        )
        settings, plain = Settings.resolve(_plain.SPEC, options), _plain.SPEC.load_codec(weights, silent)
        tester, figures = settings.tester(Key(key), plain, settings.maps(plain)[0]), []
        for steps in _CONDITIONS.values():
            worn = wm_core.attack(take.audio, *steps)
            true = wm_core.detect(worn, key, receipt=take.receipt, weights=weights, **options).log10_p
            figures += [abs(true), abs(count_as_the_paper(tester, plain.encode(worn.samples)).log10_p)]
        found.append([SCORERS["distillmos"].score(take.audio, take.audio), *figures])
    quality, *evidence = np.median(np.array(found, float), axis=0)
    return f"| {title} | {quality:.2f} | " + " | ".join(f"{value:.1f}" for value in evidence) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.comparison", description=__doc__)
    parser.add_argument("--run", type=Path, default=Path("checkpoints/full"))
    parser.add_argument("--clips", type=int, default=20)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", wm_core.TokenmarkWarning)
    paper = {"delta": "paper", "bias": "plain", "channels": range(4)}
    base = paper | {"scheme": "base", "cluster_map": "none"}
    clustered = {"cluster_map": clustered_map(make_folder(arguments.run))}
    rows = {
        "Unmarked": (None, paper | {"scheme": "h0"}),
        "Base": (None, base),
        "Base, idempotent encoder": (str(idempotent_weights(arguments.run, RECIPES["full"])), base),
        "h = 0, clusters": (None, paper | clustered | {"scheme": "h0"}),
        "Clock, no map": (None, paper | {"cluster_map": "none"}),
        "Clock, as the fit chose": (None, {}),
        "The same on clusters": (None, clustered),
    }
    print("| | Distill-MOS | " + " | ".join(f"{name}: true | count" for name in _CONDITIONS) + " |")
    for title, (weights, options) in rows.items():
        print(row(title, arguments.clips, weights, options), flush=True)


if __name__ == "__main__":
    main()
