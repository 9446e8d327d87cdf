"""The stages of a run, in order. Each keeps what it has made in the run's folder, and skips what is there."""

from pathlib import Path

from training.export import export
from training.music import model, sound, transcriber
from training.music.recipe import MusicRecipe
from wm_core.models.music._codec import BEAT_FILE, TRANSCRIBER_FILE
from wm_core.models.music._generator import MODEL_FILE
from wm_core.storage import make_folder


def run(folder: Path, recipe: MusicRecipe) -> Path:
    """Returns the folder of weights, which `--weights` takes."""
    weights = make_folder(folder / "weights")
    export(model.fit(folder, recipe), weights / MODEL_FILE)
    shards = sound.make(folder, recipe)
    export(transcriber.fit_beat(folder, recipe, shards), weights / BEAT_FILE)
    export(transcriber.fit_transcriber(folder, recipe, shards), weights / TRANSCRIBER_FILE)
    return weights
