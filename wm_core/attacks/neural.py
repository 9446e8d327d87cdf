"""Round trips through DAC, EnCodec, Mimi, SpeechTokenizer and FACodec, at a bit rate."""

import functools
import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from wm_core.attacks import neural_codecs
from wm_core.attacks.neural_codecs import Network
from wm_core.attacks.spec import Attack, Context
from wm_core.audio import Samples, resample
from wm_core.errors import InputError
from wm_core.weights import Weights, device

_KEPT = 2
_PIECE_S = 20
_MARGIN_S = 1

_loading = threading.Lock()


@functools.lru_cache(maxsize=_KEPT)
def _network(weights: Weights, build: Callable[[Path], Network], folder: Path) -> tuple[Network, str]:
    with weights.loading():
        return build(folder), device()


def _run(
    weights: Weights, build: Callable[[Path], Network], samples: Samples, rate: int, kbits: float, context: Context
) -> Samples:
    folder = weights.fetch(None)
    with _loading:
        network, place = _network(weights, build, folder)
    step = network.codebook_kbits
    codebooks = round(kbits / step)
    if not 1 <= codebooks <= network.codebooks:
        most = step * network.codebooks
        raise InputError(f"These {weights.title} weights run from {step:.3g} to {most:.3g} kbit/s, not {kbits:g}.")
    result = np.empty_like(samples)
    for channel, signal in enumerate(samples.T):
        # The silence covers what resampling rounds away, and the last samples that some decoders lose.
        signal = np.pad(resample(np.ascontiguousarray(signal), rate, network.sample_rate), (0, network.frame_samples))
        coded = _in_pieces(network, place, signal, codebooks)
        result[:, channel] = resample(coded, network.sample_rate, rate)[: len(result)]
    return result


def _in_pieces(network: Network, place: str, signal: Samples, codebooks: int) -> Samples:
    """Memory stays bounded: each piece is coded with a margin on both sides, and fades in over one frame."""
    import torch

    hop = network.frame_samples
    piece, margin = (seconds * network.sample_rate // hop * hop for seconds in (_PIECE_S, _MARGIN_S))
    signal = np.pad(signal, (0, -len(signal) % hop))
    result = np.zeros_like(signal)
    for start in range(0, len(signal), piece):
        low = max(0, start - margin)
        with torch.inference_mode():
            x = torch.from_numpy(signal[low : start + piece + margin]).to(place)
            coded = network.round_trip(x[None, None], codebooks).flatten()[start - low : len(x)].cpu().numpy()
        if start:
            fade = np.linspace(0, 1, min(hop, len(coded)), dtype=np.float32)
            coded[: len(fade)] = fade * coded[: len(fade)] + (1 - fade) * result[start : start + len(fade)]
        result[start : start + len(coded)] = coded
    return result


def _status(weights: Weights) -> str | None:
    """A codec that is installed can run: it downloads its weights on first use."""
    state, detail = weights.status(None)
    return detail if state == "install" else None


def _attack(
    weights: Weights, build: Callable[[Path], Network], kbits: tuple[float, ...], default: float, kind: str
) -> Attack:
    return Attack(
        name=weights.name,
        title=weights.title,
        group="Neural codecs",
        parameter="bit rate",
        unit="kbit/s",
        low=kbits[0],
        high=kbits[-1],
        default=default,
        step=kbits[0],
        choices=kbits,
        stronger="lower",
        description=f"Resynthesises the clip with {weights.title}, {kind}. The first use downloads its weights.",
        run=functools.partial(_run, weights, build),
        status=functools.partial(_status, weights),
        on_disk=lambda: weights.status(None)[0] == "ready",
    )


NEURAL_ATTACKS: tuple[Attack, ...] = (
    _attack(
        Weights(name="dac", title="DAC", hub_id="descript/dac_16khz", gigabytes=0.3),
        neural_codecs.dac,
        kbits=(1, 2, 3, 4, 5, 6),
        default=6,
        kind="a 16 kHz codec for speech and music",
    ),
    _attack(
        Weights(name="encodec", title="EnCodec", hub_id="facebook/encodec_24khz", gigabytes=0.1),
        neural_codecs.encodec,
        kbits=(1.5, 3, 6, 12, 24),
        default=6,
        kind="a 24 kHz codec for speech and music",
    ),
    _attack(
        Weights(name="mimi", title="Mimi", hub_id="kyutai/mimi", gigabytes=0.4),
        neural_codecs.mimi,
        kbits=(0.55, 1.1, 2.2, 4.4),
        default=1.1,
        kind="the 24 kHz speech codec of Moshi",
    ),
    _attack(
        Weights(
            name="speechtokenizer",
            title="SpeechTokenizer",
            hub_id="fnlp/SpeechTokenizer",
            gigabytes=0.5,
            extra="speechtokenizer",
            modules=("speechtokenizer", "torch"),
            files=neural_codecs.SPEECHTOKENIZER_FILES,
            checkpoints=(),
        ),
        neural_codecs.speechtokenizer,
        kbits=(1, 2, 3, 4),
        default=4,
        kind="a 16 kHz speech codec",
    ),
    _attack(
        Weights(
            name="facodec",
            title="FACodec",
            hub_id="amphion/naturalspeech3_facodec",
            gigabytes=0.4,
            extra="facodec",
            modules=("ns3_codec", "einops", "torch"),
            files=neural_codecs.FACODEC_FILES,
            checkpoints=(),
            install_also=", then pip install --no-deps git+https://github.com/lifeiteng/naturalspeech3_facodec@aac16b7",
        ),
        neural_codecs.facodec,
        kbits=(2.4, 4.8),
        default=4.8,
        kind="a 16 kHz speech codec that separates content, prosody and timbre",
    ),
)
