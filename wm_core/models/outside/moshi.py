"""Moshi: a spoken reply to a spoken prompt. The first four of Mimi's codebooks are marked, and the text is not."""

import itertools
import math
from typing import Any

import numpy as np

from wm_core.audio import Audio, Samples
from wm_core.errors import InputError
from wm_core.models.outside import sampling
from wm_core.models.outside.codecs import ResidualCodec, codec_inside, load_codec_network
from wm_core.models.protocols import Rendering, Request
from wm_core.models.spec import ModelSpec, Status
from wm_core.models.traits import Traits
from wm_core.progress import Progress
from wm_core.watermark import Watermarker
from wm_core.weights import Weights, pretrained

_TITLE = "Moshi"
_CODEBOOKS = 8
_TEXT_PAD = 3  # The text token for "no word starts in this frame".
_TEXT_CUE = 0  # EPAD: "a word starts in the next frame".
_WEIGHTS = Weights(name="moshi", title=_TITLE, hub_id="kmhf/hf-moshiko", gigabytes=16)
_APART = dict.fromkeys(("kmhf/hf-moshiko", "kmhf/hf-moshika"), "kyutai/mimi")

# As in the paper's experiments: Kyutai's settings, but for audio at temperature 1 in place of 0.8.
# Without them a checkpoint may pick audio tokens greedily.
_SAMPLING = {"do_sample": True, "temperature": 0.7, "top_k": 25, "disable_compile": True}
_AUDIO_SAMPLING = {f"depth_decoder_{k}": v for k, v in (_SAMPLING | {"temperature": 1.0, "top_k": 250}).items()}


class Moshi:
    def __init__(self, model: Any, codec: ResidualCodec) -> None:
        self.model, self.codec = model, codec

    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        import torch
        from transformers import LogitsProcessorList

        model, codec = self.model, self.codec
        seconds = sampling.checked_seconds(request, _TITLE, default=10, longest=60)
        sampling.check_marker(marker, codec)
        steps = round(seconds * codec.sample_rate / codec.frame_samples) + 1
        with sampling.seeded(request.seed, model.device, progress):
            question = self._question(request)
            user = codec.codes(question, model.num_codebooks)
            heard = user.shape[-1]
            text = torch.full((1, heard), _TEXT_PAD, device=model.device)
            with sampling.reporting(model.decoder, steps, progress, "Replying"):
                output = model.generate(
                    input_ids=text,
                    attention_mask=torch.ones_like(text),
                    user_audio_codes=user,
                    moshi_audio_codes=codec.codes(np.zeros_like(question), model.num_codebooks),
                    min_new_tokens=steps,
                    max_new_tokens=steps,
                    return_audio_codes=True,
                    return_audio_waveforms=False,
                    logits_processor=LogitsProcessorList([_cue()]),
                    depth_decoder_logits_processor=LogitsProcessorList([self._bias(marker, heard)] if marker else []),
                    **_SAMPLING,
                    **_AUDIO_SAMPLING,
                )
            codes = output.audio_codes[:, :, heard:]
            samples = codec.render(codes)
        progress(1.0, "Replying")
        return Rendering(
            audio=Audio(samples, codec.sample_rate),
            tokens=codes[0, : codec.channels].cpu().numpy(),
            reading="" if request.audio else "Moshi replies to the text, which the built-in voice read to it.",
        )

    def _question(self, request: Request) -> Samples:
        from wm_core.drafts.speech import speak

        audio = request.audio
        if audio is None:
            if not request.prompt.strip():
                raise InputError("Moshi needs something to reply to: record a prompt, upload one, or type it.")
            audio = speak(sampling.checked_text(request.prompt, _TITLE, 300), request.seed)
            audio = Audio(np.pad(audio.samples, (0, audio.sample_rate // 2)), audio.sample_rate)
        samples = sampling.checked_clip(audio, _TITLE, self.codec.sample_rate)
        return np.pad(samples, (0, -len(samples) % self.codec.frame_samples))

    def _bias(self, marker: Watermarker, heard: int) -> Any:
        """A processor for the depth decoder, which picks one step's codebooks in turn and sees no earlier step."""
        from wm_core.models.processor import DeviceBiases

        biases = DeviceBiases(marker)

        def bias(input_ids: Any, scores: Any) -> Any:
            channel = input_ids.shape[1] - 1
            if channel not in marker.scheme.channels:
                return scores
            semantic = self.model.generated_audio_codes[0, 0, 1 + heard :]  # After the start column and the prompt.
            frame = len(semantic) - (channel > 0)  # The acoustic codebooks run one frame late.
            history = semantic[: max(frame, 0)].tolist() if marker.scheme.h else ()
            return biases.add([(channel, frame, history)], scores)

        return bias


def _cue() -> Any:
    """A processor for the text stream that makes Moshi start its reply. Left to itself, it may go on listening."""
    steps = itertools.count()

    def cue(input_ids: Any, scores: Any) -> Any:
        if next(steps):
            return scores
        forced = scores.new_full(scores.shape, -math.inf)
        forced[:, _TEXT_CUE] = 0
        return forced

    return cue


def _codec(network: Any) -> ResidualCodec:
    return ResidualCodec(network, SPEC.codec, SPEC.channels, depth=_CODEBOOKS)


def _load_codec(weights: str | None, progress: Progress) -> ResidualCodec:
    classes = ("MoshiForConditionalGeneration", "MimiModel")
    return _codec(load_codec_network(_WEIGHTS, weights, progress, classes=classes, apart=_APART))


def _load_generator(weights: str | None, progress: Progress) -> Moshi:
    folder = _WEIGHTS.fetch(weights, progress)
    with _WEIGHTS.loading(progress):
        from transformers import MimiModel, MoshiForConditionalGeneration

        # The language model stays in its stored half precision. The sound comes from a float32 copy of its codec.
        model = pretrained(MoshiForConditionalGeneration, folder, dtype="auto")
        return Moshi(model, _codec(codec_inside(MoshiForConditionalGeneration, MimiModel, folder)))


SPEC = ModelSpec(
    name=_WEIGHTS.name,
    title=_TITLE,
    kind="speech",
    prompt_hint="Say or type something in English. Moshi replies in its own words.",
    audio_prompt="optional",
    codec="mimi",
    channels=4,
    delta=2.0,
    paper_pairs=((0.8, 1), (0.8, 10), (0.8, 10), (0.8, 1)),
    licence="CC BY 4.0",
    download_gb=_WEIGHTS.gigabytes,
    declares=Traits(replies=True),
    status=lambda weights: Status(*_WEIGHTS.status(weights)),
    load_codec=_load_codec,
    load_generator=_load_generator,
)
