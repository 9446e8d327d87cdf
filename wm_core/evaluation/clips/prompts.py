"""The prompt and the key of each clip. Both are fixed by the clip's index, so that neither can be chosen."""

from wm_core.drafts.corpus import Split, music_prompt, speech_prompt
from wm_core.models.spec import ModelSpec


def prompt_for(spec: ModelSpec, index: int, seconds: float, split: Split = "test") -> str:
    return music_prompt(index, split=split) if spec.kind == "music" else speech_prompt(index, seconds, split=split)


def key_for(*name: object) -> str:
    """A different key for every name."""
    return "evaluation " + "/".join(map(str, name))
