"""Every size and duration of a training run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scaled:
    """What the recipes of all models have."""

    seed: int = 0
    width: float = 1.0
    """Scales every layer."""
    batch: float = 1.0
    """Scales every batch."""

    def wide(self, width: int) -> int:
        return max(8, round(width * self.width))

    def many(self, batch: int) -> int:
        return max(2, round(batch * self.batch))


@dataclass(frozen=True)
class Recipe(Scaled):
    shards: int = 24
    shard_seconds: float = 600
    """Of speech. The last of `shards` is held out."""
    more_shards: int = 72
    """For the language model and the decoder's last stage, which would learn the first ones by heart."""
    components: int = 128
    """How many principal components of the teacher's spectra the decoder predicts."""
    codec_steps: int = 4500
    decoder_steps: int = 8000
    """The decoder goes on alone, once the tokens are settled."""
    timbre_passes: int = 2
    """How many damaged versions of the speech the timbre encoder sees."""
    timbre_steps: int = 6000
    model_steps: int = 10_000
    robust_shards: int = 12
    robust_steps: int = 6000


RECIPES = {
    "full": Recipe(),
    "tiny": Recipe(
        shards=2,
        more_shards=1,
        shard_seconds=15,
        components=16,
        width=0.1,
        batch=0.25,
        codec_steps=30,
        decoder_steps=10,
        timbre_passes=1,
        timbre_steps=30,
        model_steps=30,
        robust_shards=1,
        robust_steps=10,
    ),
}
