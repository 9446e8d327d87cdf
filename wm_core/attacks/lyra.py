"""A round trip through Lyra v2, Google's neural speech codec."""

import os
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from wm_core.attacks.spec import Context
from wm_core.audio import Samples, resample
from wm_core.audio.buffer import fit_length
from wm_core.errors import UnavailableError

STAGES = {3.2: 16, 6.0: 30, 9.2: 46}  # By kbit/s: a quantizer stage is 4 bits in each of 50 frames a second.

_FILES = ("soundstream_encoder.tflite", "quantizer.tflite", "lyragan.tflite")
_REPOSITORY, _SUBFOLDER = "rocca/lyra-v2-soundstream", "tflite/1.3.0"
_RATE, _FRAME = 16_000, 320
_REMEDY = f"set TOKENMARK_LYRA to a folder with {', '.join(_FILES)} (lyra/model_coeffs in google/lyra)."


def status() -> str | None:
    """Looks only at this machine, so a Hub that cannot be reached shows on first use."""
    if not (find_spec("ai_edge_litert") and find_spec("huggingface_hub")):
        return 'Lyra needs the lyra extra: run pip install ".[lyra]" in the Tokenmark folder.'
    if paths := _in_folder():
        return None if all(map(Path.is_file, paths)) else f"Lyra's weights are not all in the folder given: {_REMEDY}"
    if os.environ.get("HF_HUB_OFFLINE", "").upper() in ("1", "ON", "YES", "TRUE") and not _in_cache():
        return f"Lyra's weights are not here and HF_HUB_OFFLINE is set: {_REMEDY}"
    return None


def lyra(samples: Samples, rate: int, kbits: float, context: Context) -> Samples:
    """Each channel is coded on its own. The decoder lines its frames up with the input, so there is no delay."""
    paths = _weights()
    channels = [_round_trip(channel, STAGES[kbits], paths) for channel in resample(samples, rate, _RATE).T]
    return fit_length(resample(np.stack(channels, axis=1), _RATE, rate), len(samples))


def _round_trip(channel: Samples, stages: int, paths: tuple[Path, ...]) -> Samples:
    from ai_edge_litert.interpreter import Interpreter

    # The encoder and the decoder keep state between frames, so every clip gets its own.
    try:
        encoder, quantizer, decoder = (Interpreter(model_path=str(path), num_threads=1) for path in paths)
        encode, decode = encoder.get_signature_runner(), decoder.get_signature_runner()
        quantize, restore = quantizer.get_signature_runner("encode"), quantizer.get_signature_runner("decode")
    except ValueError as error:
        raise UnavailableError(f"Lyra's weights are damaged: {_REMEDY}") from error
    count = -(-len(channel) // _FRAME)
    frames = fit_length(np.clip(channel, -1, 1), count * _FRAME).reshape(count, 1, _FRAME)
    for frame in frames:
        latent = encode(input_audio=frame)["output_0"]
        indices = quantize(input_frames=latent, num_quantizers=np.array(stages, dtype=np.int32))["output_0"]
        indices[stages:] = -1
        frame[:] = decode(input_audio=restore(encoding_indices=indices)["output_0"])["output_0"]
    return frames.reshape(-1)[: len(channel)]


def _weights() -> tuple[Path, ...]:
    return _in_folder() or _in_cache() or _from_hub()


def _in_folder() -> tuple[Path, ...]:
    folder = os.environ.get("TOKENMARK_LYRA")
    return tuple(Path(folder).expanduser() / name for name in _FILES) if folder else ()


def _in_cache() -> tuple[Path, ...]:
    from huggingface_hub import try_to_load_from_cache

    found = [try_to_load_from_cache(_REPOSITORY, f"{_SUBFOLDER}/{name}") for name in _FILES]
    paths = tuple(Path(path) for path in found if isinstance(path, str))
    return paths if len(paths) == len(_FILES) else ()


def _from_hub() -> tuple[Path, ...]:
    from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url

    try:
        # A download retries for minutes when the Hub is out of reach. This request does not.
        get_hf_file_metadata(hf_hub_url(_REPOSITORY, _FILES[0], subfolder=_SUBFOLDER), timeout=3)
        return tuple(Path(hf_hub_download(_REPOSITORY, name, subfolder=_SUBFOLDER)) for name in _FILES)
    except Exception as error:  # The Hub client's errors depend on its version and its HTTP library.
        raise UnavailableError(f"Lyra's weights could not be fetched from the Hub: {_REMEDY}") from error
