"""Five neural codecs, each reduced to one function: encode with some of the codebooks, and decode."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wm_core.weights import device, pretrained, without


@dataclass(frozen=True)
class Network:
    """`round_trip(x, codebooks)` takes a tensor of whole frames, shape (1, 1, n), and returns about n samples."""

    sample_rate: int
    frame_samples: int
    codebook_size: int
    codebooks: int
    round_trip: Callable[[Any, int], Any]

    @property
    def codebook_kbits(self) -> float:
        return math.log2(self.codebook_size) * self.sample_rate / self.frame_samples / 1000


def dac(folder: Path) -> Network:
    from transformers import DacModel

    model = pretrained(DacModel, folder)
    config = model.config

    def round_trip(x: Any, codebooks: int) -> Any:
        return model.decode(audio_codes=model.encode(x, n_quantizers=codebooks).audio_codes).audio_values

    hop = math.prod(config.downsampling_ratios)
    return Network(config.sampling_rate, hop, config.codebook_size, config.n_codebooks, round_trip)


def encodec(folder: Path) -> Network:
    from transformers import EncodecModel

    model = pretrained(EncodecModel, folder)
    config = model.config
    if config.audio_channels != 1 or config.chunk_length_s:
        raise ValueError("only the mono models are supported")

    def round_trip(x: Any, codebooks: int) -> Any:
        codes, scales, _ = model.encode(x, bandwidth=max(config.target_bandwidths), return_dict=False)
        return model.decode(codes[:, :, :codebooks], scales).audio_values

    return Network(config.sampling_rate, config.hop_length, config.codebook_size, config.num_quantizers, round_trip)


def mimi(folder: Path) -> Network:
    from transformers import MimiModel

    model = pretrained(MimiModel, folder)
    config = model.config

    def round_trip(x: Any, codebooks: int) -> Any:
        return model.decode(model.encode(x, num_quantizers=codebooks).audio_codes).audio_values

    return Network(config.sampling_rate, config.frame_size, config.codebook_size, config.num_quantizers, round_trip)


SPEECHTOKENIZER_FILES = ("speechtokenizer_hubert_avg/config.json", "speechtokenizer_hubert_avg/SpeechTokenizer.pt")


def speechtokenizer(folder: Path) -> Network:
    with without("speechtokenizer.trainer"):  # It imports packages that are not among the declared dependencies.
        from speechtokenizer import SpeechTokenizer

    model = SpeechTokenizer.load_from_checkpoint(*(folder / name for name in SPEECHTOKENIZER_FILES))
    model.to(device()).eval()

    def round_trip(x: Any, codebooks: int) -> Any:
        return model.decode(model.encode(x, n_q=codebooks))

    return Network(model.sample_rate, int(model.downsample_rate), model.quantizer.bins, model.n_q, round_trip)


FACODEC_FILES = ("ns3_facodec_encoder.bin", "ns3_facodec_decoder.bin")


def facodec(folder: Path) -> Network:
    import torch

    with without("ns3_codec.melspec"):  # Only the voice-conversion classes use it, and it needs pyworld.
        from ns3_codec import FACodecDecoder, FACodecEncoder

    # The checkpoints carry no config: the layout is the published one, and the widths are read from the tensors.
    encoder_tensors, decoder_tensors = (torch.load(folder / name, "cpu", weights_only=True) for name in FACODEC_FILES)
    encoder = FACodecEncoder(ngf=len(encoder_tensors["block.0.bias"]), up_ratios=[2, 4, 5, 5], out_channels=256)
    decoder = FACodecDecoder(
        in_channels=256,
        upsample_initial_channel=len(decoder_tensors["model.0.bias"]),
        up_ratios=[5, 5, 4, 2],
        vq_num_q_p=1,
        vq_num_q_c=2,
        vq_num_q_r=3,
        vq_dim=256,
        codebook_dim=8,
        use_gr_x_timbre=True,
        use_gr_residual_f0=True,
        use_gr_residual_phone=True,
    )
    for network, tensors in ((encoder, encoder_tensors), (decoder, decoder_tensors)):
        network.load_state_dict(tensors)
        network.to(device()).eval()

    def round_trip(x: Any, codebooks: int) -> Any:
        _, codes, _, _, speaker = decoder(encoder(x), eval_vq=False, vq=True)
        return decoder.inference(decoder.vq2emb(codes, use_residual_code=codebooks > 3), speaker)

    return Network(16_000, 200, 1024, 6, round_trip)
