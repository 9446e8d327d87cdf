"""How many seconds of GPU each job asks for. ZeroGPU refuses a call that asks for more than its visitor has left.

These are estimates with room to spare. docs/hosting.md says what they come to.
"""

from wm_core.models.spec import ModelSpec

_START = 6.0
"""For moving the networks to the GPU."""
_LOADING = 24.0
"""A neural-codec attack loads its weights on first use."""
_CODING_PACE = 0.4
"""For each second of a clip that is searched or coded."""
_USUAL_LENGTH = 10.0
_BYTES_PER_SECOND = 12
"""Of text, in slow speech."""
_MOST = 200.0
"""With ZeroGPU's own margin, all that a free account has in a day."""


def generating(spec: ModelSpec, prompt: str, length: float | None, takes: int = 1) -> float:
    """For takes of at most `length` seconds, each read back."""
    if spec.kind == "speech" and not spec.traits.replies:
        spoken = 2 + len(prompt.encode(errors="replace")) / _BYTES_PER_SECOND
        length = min(spoken, length or spoken)
    return min(_START + takes * spec.traits.gpu_pace * (length or _USUAL_LENGTH), _MOST)


def detecting(length: float) -> float:
    return min(_START + _CODING_PACE * length, _MOST)


def attacking(length: float) -> float:
    return min(_START + _LOADING + _CODING_PACE * length, _MOST)
