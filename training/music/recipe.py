"""Every size and duration of a run."""

from dataclasses import dataclass

from training.recipe import Scaled


@dataclass(frozen=True)
class MusicRecipe(Scaled):
    scores: int = 9000
    """Pieces for the language model, of 5 s to two minutes."""
    shards: int = 28
    shard_pieces: int = 500
    """Pieces of about 15 s, played and damaged, for the beat tracker and the transcriber."""
    model_steps: int = 11_000
    beat_steps: int = 5000
    transcriber_steps: int = 15_000


RECIPES = {
    "full": MusicRecipe(),
    "tiny": MusicRecipe(
        width=0.15, batch=0.25, scores=8, shards=1, shard_pieces=3, model_steps=20, beat_steps=10, transcriber_steps=10
    ),
}
