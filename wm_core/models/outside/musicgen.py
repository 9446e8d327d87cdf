"""MusicGen: music from a description, in four codebooks of the 32 kHz EnCodec."""

from typing import Any

from wm_core.audio import Audio
from wm_core.errors import InputError
from wm_core.models.outside import sampling
from wm_core.models.outside.codecs import ResidualCodec, load_codec_network
from wm_core.models.protocols import Rendering, Request
from wm_core.models.spec import ModelSpec, Status
from wm_core.models.traits import Traits
from wm_core.progress import Progress
from wm_core.watermark import Watermarker
from wm_core.weights import Weights, pretrained

_TITLE = "MusicGen"
_CODEBOOKS = 4
_WEIGHTS = Weights(
    name="musicgen", title=_TITLE, hub_id="facebook/musicgen-small", gigabytes=2.4, files=("tokenizer_config.json",)
)
# audiocraft's settings. The checkpoints name no top-k, for which transformers would take 50.
_SAMPLING = {"do_sample": True, "top_k": 250}
_APART = {f"facebook/musicgen-{size}": "facebook/encodec_32khz" for size in ("small", "medium", "large")}


class MusicGen:
    def __init__(self, model: Any, tokenizer: Any) -> None:
        if model.decoder.num_codebooks != _CODEBOOKS:
            raise InputError("Stereo MusicGen is not supported, because detection reads mono: name a mono checkpoint.")
        self.model, self.tokenizer, self.codec = model, tokenizer, _codec(model.audio_encoder)

    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        from transformers import LogitsProcessorList

        from wm_core.models.processor import MusicgenWatermarkProcessor

        text = sampling.checked_text(request.prompt, _TITLE, 1000)
        seconds = sampling.checked_seconds(request, _TITLE, default=10, longest=30)
        sampling.refuse_audio(request, _TITLE)
        sampling.check_marker(marker, self.codec)
        model, rate = self.model, self.codec.sample_rate
        steps = round(seconds * rate / self.codec.frame_samples) + _CODEBOOKS - 1
        with (
            sampling.seeded(request.seed, model.device, progress),
            sampling.reporting(model.decoder, steps, progress, "Composing"),
            sampling.recorded(model.audio_encoder, "decode") as codes,
        ):
            audio = model.generate(
                **self.tokenizer([text], return_tensors="pt", return_token_type_ids=False).to(model.device),
                max_new_tokens=steps,
                logits_processor=LogitsProcessorList([MusicgenWatermarkProcessor(marker)] if marker else []),
                **_SAMPLING,
            )
        progress(1.0, "Composing")
        return Rendering(audio=Audio(audio[0, 0].cpu().numpy(), rate), tokens=codes[0][0, 0].cpu().numpy())


def _codec(network: Any) -> ResidualCodec:
    return ResidualCodec(network, SPEC.codec, SPEC.channels, depth=_CODEBOOKS)


def _load_codec(weights: str | None, progress: Progress) -> ResidualCodec:
    classes = ("MusicgenForConditionalGeneration", "EncodecModel")
    return _codec(load_codec_network(_WEIGHTS, weights, progress, classes=classes, apart=_APART))


def _load_generator(weights: str | None, progress: Progress) -> MusicGen:
    folder = _WEIGHTS.fetch(weights, progress)
    with _WEIGHTS.loading(progress):
        from transformers import AutoTokenizer, MusicgenForConditionalGeneration

        model = pretrained(MusicgenForConditionalGeneration, folder)
        return MusicGen(model, AutoTokenizer.from_pretrained(folder, trust_remote_code=False))


SPEC = ModelSpec(
    name=_WEIGHTS.name,
    title=_TITLE,
    kind="music",
    prompt_hint="Describe the music: genre, mood and instruments.",
    codec="encodec-32khz",
    channels=4,
    delta=1.0,
    paper_pairs=((0.8, 1), (0.8, 1), (1.2, 1), (1.2, 1)),
    licence="CC BY-NC 4.0 (non-commercial)",
    download_gb=_WEIGHTS.gigabytes,
    declares=Traits(public_with_gpu=True, gpu_pace=1.5),
    status=lambda weights: Status(*_WEIGHTS.status(weights)),
    load_codec=_load_codec,
    load_generator=_load_generator,
)
