"""Bark: speech from text. Its coarse stage samples the first two codebooks of the 24 kHz EnCodec, which are marked."""

from collections.abc import Callable
from typing import Any

from wm_core.audio import Audio
from wm_core.errors import InputError
from wm_core.models.outside import sampling
from wm_core.models.outside.codecs import ResidualCodec, load_codec_network
from wm_core.models.protocols import Rendering, Request
from wm_core.models.spec import ModelSpec, Status
from wm_core.progress import Progress, part
from wm_core.watermark import Watermarker
from wm_core.weights import Weights, pretrained

_TITLE = "Bark"
_CODEBOOKS = 8
_MIN_EOS_P = 0.2
"""Speech ends once its end is this likely, as in Suno's code. transformers leaves it unset, and Bark runs on."""
_WEIGHTS = Weights(name="bark", title=_TITLE, hub_id="suno/bark-small", gigabytes=1.7, files=("tokenizer_config.json",))
_APART = dict.fromkeys(("suno/bark-small", "suno/bark"), "facebook/encodec_24khz")


class Bark:
    def __init__(self, model: Any, processor: Any) -> None:
        from transformers.models.bark.generation_configuration_bark import BarkSemanticGenerationConfig

        self.model, self.processor, self.codec = model, processor, _codec(model.codec_model)
        self._semantic = BarkSemanticGenerationConfig(**model.generation_config.semantic_config)

    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        text = sampling.checked_text(request.prompt, _TITLE, 300)
        seconds = sampling.checked_seconds(request, _TITLE, default=15, longest=15)
        sampling.refuse_audio(request, _TITLE)
        sampling.check_marker(marker, self.codec)
        model, rate, width = self.model, self.codec.sample_rate, self._semantic.max_input_semantic_length
        steps = round(seconds * self._semantic.semantic_rate_hz)
        with (
            sampling.seeded(request.seed, model.device, progress),
            sampling.reporting(model.semantic, steps, part(progress, 0, 0.25), "Reading the text"),
            sampling.recorded(model.coarse_acoustics, "generate") as semantic,
            sampling.patched(
                model.coarse_acoustics,
                "_get_logits_processor",
                self._coarse_processors(marker, semantic, part(progress, 0.25, 0.9)),
            ),
            sampling.reporting(model.fine_acoustics.layers[0], 6, part(progress, 0.9, 1), "Adding detail"),
            sampling.recorded(model, "codec_decode") as codes,
        ):
            inputs = self.processor(text, max_length=width).to(model.device)
            if inputs["input_ids"].shape[1] > width:
                raise InputError(f"Bark reads at most {width} word pieces at a time: shorten the text.")
            audio = model.generate(
                **inputs,
                semantic_do_sample=True,
                coarse_do_sample=True,
                semantic_min_new_tokens=2,  # With none, the later stages fail.
                semantic_max_new_tokens=steps,
                min_eos_p=_MIN_EOS_P,
            )
        if semantic[0].shape[1] >= steps:
            sampling.warn_if_cut(request, _TITLE, seconds)
        progress(1.0, "Adding detail")
        tokens = codes[0][0, : self.codec.channels].long().cpu().numpy()
        return Rendering(audio=Audio(audio[0].cpu().numpy(), rate), tokens=tokens)

    def _coarse_processors(self, marker: Watermarker | None, semantic: list[Any], progress: Progress) -> Callable:
        """Bark accepts no processor for this stage, so ours joins the list that it builds for each of its windows."""
        from wm_core.models.processor import DeviceBiases

        build, codec, offset = (
            self.model.coarse_acoustics._get_logits_processor,
            self.codec,
            self._semantic.semantic_vocab_size,
        )
        per_semantic = 2 * codec.sample_rate / codec.frame_samples / self._semantic.semantic_rate_hz
        biases = DeviceBiases(marker) if marker else None
        history: list[int] = []
        calls = 0

        def bias(input_ids: Any, scores: Any) -> Any:
            nonlocal calls
            # The codebooks alternate. Each window crops `input_ids`, so only a count of the calls gives the frame.
            frame, channel = divmod(calls, 2)
            progress(min(1.0, calls / (semantic[0].shape[1] * per_semantic)), "Speaking")
            calls += 1
            if biases is None:
                return scores
            if channel == 1:
                history.append(int(input_ids[0, -1]) - offset)
            return biases.add([(channel, frame, history[:frame])], scores, offset + channel * codec.vocabulary)

        return lambda *args, logits_processor, **kwargs: build(
            *args, logits_processor=[*logits_processor, bias], **kwargs
        )


def _codec(network: Any) -> ResidualCodec:
    return ResidualCodec(network, SPEC.codec, SPEC.channels, depth=_CODEBOOKS)


def _load_codec(weights: str | None, progress: Progress) -> ResidualCodec:
    return _codec(load_codec_network(_WEIGHTS, weights, progress, classes=("BarkModel", "EncodecModel"), apart=_APART))


def _load_generator(weights: str | None, progress: Progress) -> Bark:
    folder = _WEIGHTS.fetch(weights, progress)
    with _WEIGHTS.loading(progress):
        from transformers import AutoTokenizer, BarkModel, BarkProcessor

        model = pretrained(BarkModel, folder)
        return Bark(model, BarkProcessor(AutoTokenizer.from_pretrained(folder, trust_remote_code=False)))


SPEC = ModelSpec(
    name=_WEIGHTS.name,
    title=_TITLE,
    kind="speech",
    prompt_hint="A sentence or two to speak. The seed picks the voice.",
    codec="encodec-24khz",
    channels=2,
    delta=2.0,
    licence="MIT",
    download_gb=_WEIGHTS.gigabytes,
    status=lambda weights: Status(*_WEIGHTS.status(weights)),
    load_codec=_load_codec,
    load_generator=_load_generator,
)
