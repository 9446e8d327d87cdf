"""`python -m training.testbed` is the `tokenmark` command with `testbed`, the earlier name of `builtin-lm-plain`."""

from dataclasses import replace

from wm_core.models import registry
from wm_core.models.lm import _plain
from wm_core.models.lm._plain import CHANNELS, MOST_COST, PlainCodec, PlainGenerator
from wm_core.models.traits import Traits

__all__ = ["CHANNELS", "MOST_COST", "SPEC", "PlainCodec", "PlainGenerator", "register"]

SPEC = replace(
    _plain.SPEC,
    name="testbed",
    title="Test bed",
    released_map=None,
    declares=Traits(fitting=_plain.SPEC.traits.fitting),
)


def register() -> None:
    registry.MODELS[SPEC.name] = SPEC


if __name__ == "__main__":
    from wm_core.cli import main

    register()
    raise SystemExit(main())
