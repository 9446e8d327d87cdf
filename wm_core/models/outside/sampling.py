"""What every outside generator does around its library's own sampling: checks, seeds, hooks and progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from wm_core.audio import Audio, Samples, mono
from wm_core.errors import InputError, _tell, check_range
from wm_core.models.protocols import Codec, Request
from wm_core.progress import Progress
from wm_core.watermark import Watermarker
from wm_core.weights import exclusive

_SHORTEST_S = 0.5
_LONGEST_PROMPT_S = 30


def checked_text(text: str, title: str, longest: int) -> str:
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"The prompt is empty: {title} needs some text.")
    text = " ".join(text.encode(errors="ignore").decode().split())
    if len(text) > longest:
        raise InputError(f"{title} takes at most {longest:,} characters at a time, not {len(text):,}.")
    if "<|" in text and "|>" in text:
        raise InputError(f"{title} would read <|...|> as a control token: take it out of the text.")
    return text


def checked_seconds(request: Request, title: str, default: float, longest: float) -> float:
    if request.seconds is None:
        return min(default, longest)
    check_range(f"The length in seconds for {title}", request.seconds, _SHORTEST_S, longest)
    return request.seconds


def checked_clip(audio: Audio, title: str, sample_rate: int) -> Samples:
    """A spoken prompt or a reference voice, as mono at the model's rate."""
    if not _SHORTEST_S <= audio.seconds <= _LONGEST_PROMPT_S:
        raise InputError(
            f"{title} takes a clip of {_SHORTEST_S} to {_LONGEST_PROMPT_S} seconds, not {audio.seconds:.2f}."
        )
    if not np.isfinite(audio.samples).all():
        raise InputError(f"The clip for {title} has samples that are not numbers.")
    if not audio.samples.any():
        raise InputError(f"The clip for {title} is silent.")
    return np.clip(mono(audio, sample_rate), -1, 1).astype(np.float32)


def refuse_audio(request: Request, title: str) -> None:
    if request.audio is not None:
        raise InputError(f"{title} takes text only: remove the audio prompt.")


def check_marker(marker: Watermarker | None, codec: Codec) -> None:
    if marker and (marker.vocabulary != codec.vocabulary or max(marker.scheme.channels) >= codec.channels):
        raise InputError(
            f"The watermark's clusters do not fit {codec.name}, which has {codec.vocabulary} tokens in each of its "
            f"channels 0 to {codec.channels - 1}."
        )


def speaking_seconds(text: str) -> float:
    """Ample time to say a text. Counting bytes gives more to scripts that have a syllable in each character."""
    return 4 + 0.13 * len(text.encode())


def warn_if_cut(request: Request, title: str, seconds: float) -> None:
    """For a voice that was still speaking at its limit. The bias lowers the odds of stopping."""
    if request.seconds is None:
        message = f"{title} had not finished after {seconds:.0f} seconds, so the speech is cut there."
        _tell(message)


@contextmanager
def seeded(seed: int, device: Any, progress: Progress) -> Iterator[None]:
    """One generation at a time, from a known seed. The caller's random state is put back afterwards."""
    import torch

    check_range("The seed", seed, -(2**63), 2**64 - 1, whole=True)
    device = torch.device(device)
    others = [] if device.type == "cpu" else [device]
    with exclusive(progress), torch.random.fork_rng(others, device_type=device.type), torch.inference_mode():
        torch.manual_seed(int(seed))
        yield


@contextmanager
def patched(owner: Any, name: str, replacement: Any) -> Iterator[None]:
    """Replace one attribute of one object for the length of a generation."""
    own = vars(owner)
    had, original = name in own, own.get(name)
    own[name] = replacement
    try:
        yield
    finally:
        if had:
            own[name] = original
        else:
            del own[name]


@contextmanager
def recorded(owner: Any, method: str) -> Iterator[list[Any]]:
    """Collect the first argument of each call, such as the codes that a decoder is given."""
    seen: list[Any] = []
    original: Callable[..., Any] = getattr(owner, method)

    def record(first: Any, *args: Any, **kwargs: Any) -> Any:
        seen.append(first)
        return original(first, *args, **kwargs)

    with patched(owner, method, record):
        yield seen


@contextmanager
def reporting(module: Any, steps: int, progress: Progress, words: str) -> Iterator[None]:
    """Report each pass through a network as one of `steps`."""
    done = 0

    def report(*_: Any) -> None:
        nonlocal done
        progress(min(1.0, done / steps), words)
        done += 1

    with module.register_forward_pre_hook(report):
        yield
