"""A cover version, which a model whose tokens are notes can play."""

from wm_core.attacks.enemies import GROUP
from wm_core.attacks.spec import Attack, Context
from wm_core.audio import Audio, Samples


def cover(samples: Samples, rate: int, band: float, context: Context) -> Samples:
    from wm_core.models import registry

    name, play = next((spec.name, spec.traits.cover) for spec in registry.MODELS.values() if spec.traits.cover)
    return play(registry.load_codec(name), Audio(samples, rate), int(band) - 1).samples


COVER = Attack(
    name="cover",
    title="Cover",
    group=GROUP,
    run=cover,
    parameter="band",
    unit="of three",
    low=1,
    high=3,
    default=1,
    step=1,
    stronger="neither",
    choices=(1, 2, 3),
    description="Writes down the music's notes, and has other instruments play them. Nothing of the sound is kept.",
)
