"""Spark-TTS: speech from text, in a new voice or a given one. BiCodec's one stream of semantic tokens is marked."""

import io
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from wm_core.audio import Audio, Samples
from wm_core.errors import InputError
from wm_core.models.outside import sampling
from wm_core.models.outside.codecs import WindowedCodec, fingerprint
from wm_core.models.protocols import Rendering, Request, Tokens
from wm_core.models.spec import ModelSpec, Status
from wm_core.progress import Progress
from wm_core.watermark import Watermarker
from wm_core.weights import Weights, device, exclusive
from wm_core.weights.torchaudio_import import import_torchaudio

_TITLE = "Spark-TTS"
_CODEC_WEIGHTS = Weights(
    name="spark-tts",
    title=_TITLE,
    hub_id="SparkAudio/Spark-TTS-0.5B",
    gigabytes=3.9,
    extra="spark",
    modules=("spark_tts_lib", "torch", "torchaudio", "transformers"),
    files=("config.yaml", "BiCodec/config.yaml", "BiCodec/model.safetensors"),
    checkpoints=("wav2vec2-large-xlsr-53",),
)
_WEIGHTS = replace(_CODEC_WEIGHTS, checkpoints=(*_CODEC_WEIGHTS.checkpoints, "LLM"))
_SAMPLING = {"do_sample": True, "temperature": 0.8, "top_k": 50, "top_p": 0.95}  # The authors' settings.
_SPARE_STEPS = 8  # For the pitch, the speed and the separators that come before the speech.
_OVERHANG = 80  # wav2vec2 reads 400 samples every 320, so without these the last frame is lost.


class BiCodec(WindowedCodec):
    name = "bicodec"
    channels = 1

    def __init__(self, tokenizer: Any) -> None:
        self.tokenizer, self.network = tokenizer, tokenizer.model
        self.sample_rate, self.frame_samples = tokenizer.config["sample_rate"], tokenizer.config["latent_hop_length"]
        self.vocabulary = self.network.quantizer.codebook_size
        self.fingerprint = fingerprint([self.network.quantizer.codebook.weight])

    def render(self, tokens: Tokens, voice: Any) -> Samples:
        """`voice` holds the global tokens, shape (1, count)."""
        import torch

        return self.tokenizer.detokenize(voice, torch.from_numpy(tokens).to(voice.device))

    def _encode(self, samples: Samples) -> Tokens:
        with exclusive():  # wav2vec2 draws a random number in each layer, even when it is not training.
            features = self.tokenizer.extract_wav2vec2_features(np.pad(samples, (0, _OVERHANG)))
        return self.network.quantizer.tokenize(self.network.encoder(features.transpose(1, 2))).cpu().numpy()

    def _decode(self, tokens: Tokens, like: Samples) -> Samples:
        _, clip = self.tokenizer.process_audio(_wav(like, self.sample_rate))
        mel = self.network.mel_transformer(clip.to(self.tokenizer.device))
        return self.render(tokens, self.network.speaker_encoder.tokenize(mel.transpose(1, 2))[0])


class SparkTTS:
    def __init__(self, library: Any) -> None:
        self.library, self.codec = library, BiCodec(library.audio_tokenizer)
        ids = library.tokenizer.get_vocab()
        self._offset = ids["<|bicodec_semantic_0|>"]
        if any(ids[f"<|bicodec_semantic_{i}|>"] != self._offset + i for i in range(self.codec.vocabulary)):
            raise ValueError("its semantic tokens are not numbered in order")
        prefix = "<|bicodec_global_"
        self._voice_codes = {i: int(name[len(prefix) : -2]) for name, i in ids.items() if name.startswith(prefix)}
        self._voice_length = len(self.codec.network.speaker_encoder.perceiver_sampler.latents)

    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        import torch
        from transformers import LogitsProcessorList

        library, codec = self.library, self.codec
        text = sampling.checked_text(request.prompt, _TITLE, 800)
        seconds = sampling.checked_seconds(request, _TITLE, default=sampling.speaking_seconds(text), longest=60)
        sampling.check_marker(marker, codec)
        frames = round(seconds * codec.sample_rate / codec.frame_samples)
        with sampling.seeded(request.seed, library.device, progress):
            prompt, voice, reading = self._prompt(request, text)
            inputs = library.tokenizer([prompt], return_tensors="pt").to(library.device)
            width = inputs.input_ids.shape[1]
            to_choose = self._voice_length if voice is None else 0
            steps = frames + to_choose + _SPARE_STEPS
            with sampling.reporting(library.model, steps, progress, "Speaking"):
                processors = LogitsProcessorList([self._bias(marker, width, to_choose)] if marker else [])
                output = library.model.generate(
                    **inputs, max_new_tokens=steps, logits_processor=processors, **_SAMPLING
                )
            written = output[0, width:].tolist()
            start = self._speech_start(written, to_choose)
            ids = np.array([] if start is None else written[start:], np.int64) - self._offset
            tokens = ids[None, (ids >= 0) & (ids < codec.vocabulary)][:, :frames]
            if not tokens.size:
                raise InputError("Spark-TTS stopped before it spoke: try another seed or another text.")
            if voice is None:
                chosen = [self._voice_codes[i] for i in written[:start] if i in self._voice_codes]
                voice = torch.tensor([chosen], device=library.device)
            samples = codec.render(tokens, voice)
        if tokens.shape[1] == frames:
            sampling.warn_if_cut(request, _TITLE, seconds)
        progress(1.0, "Speaking")
        return Rendering(audio=Audio(samples, codec.sample_rate), tokens=tokens, reading=reading)

    def _prompt(self, request: Request, text: str) -> tuple[str, Any, str]:
        """The model's prompt, the voice's tokens if a clip gives them, and words for the user."""
        if request.audio is None:
            gender = ("female", "male")[request.seed % 2]
            prompt = self.library.process_prompt_control(gender, "moderate", "moderate", text)
            return prompt, None, f"A new {gender} voice, picked by the seed."
        rate = self.codec.sample_rate
        clip = _wav(sampling.checked_clip(request.audio, _TITLE, rate), rate)
        said = sampling.checked_text(request.transcript, _TITLE, 800) + " " if request.transcript.strip() else None
        prompt, voice = self.library.process_prompt(text, clip, said)
        return prompt, voice[0], "In the voice of the reference clip."

    def _speech_start(self, written: list[int], to_choose: int) -> int | None:
        """Without a reference the model first writes a voice. The place after that, once it is complete."""
        ends = [0] + [place + 1 for place, i in enumerate(written) if i in self._voice_codes]
        return ends[to_choose] if to_choose < len(ends) else None

    def _bias(self, marker: Watermarker, width: int, to_choose: int) -> Any:
        """No bias until the voice is chosen, so a marked take and its unmarked twin have the same speaker."""
        from wm_core.models.processor import StreamWatermarkProcessor

        processor = None

        def bias(input_ids: Any, scores: Any) -> Any:
            nonlocal processor
            if processor is None:
                start = self._speech_start(input_ids[0, width:].tolist(), to_choose)
                if start is None:
                    return scores
                processor = StreamWatermarkProcessor(marker, prompt_length=width + start, token_offset=self._offset)
            return processor(input_ids, scores)

        return bias


def _wav(samples: Samples, sample_rate: int) -> io.BytesIO:
    """The library reads a voice from a file only."""
    import soundfile

    file = io.BytesIO()
    soundfile.write(file, samples, sample_rate, format="WAV", subtype="FLOAT")
    file.seek(0)
    return file


def _load_codec(weights: str | None, progress: Progress) -> BiCodec:
    folder = _CODEC_WEIGHTS.fetch(weights, progress)
    with _CODEC_WEIGHTS.loading(progress):
        import_torchaudio()
        from spark_tts_lib.models.audio_tokenizer import BiCodecTokenizer

        with redirect_stdout(sys.stderr):  # The library prints, and stdout may be carrying JSON.
            return BiCodec(BiCodecTokenizer(folder, device=device()))


def _load_generator(weights: str | None, progress: Progress) -> SparkTTS:
    folder = _WEIGHTS.fetch(weights, progress)
    with _WEIGHTS.loading(progress):
        import_torchaudio()
        import spark_tts_lib
        from transformers import AutoModelForCausalLM

        # The tensors are in float32 and the config says bfloat16, which the authors' transformers 4 did not obey.
        in_float32 = SimpleNamespace(from_pretrained=partial(AutoModelForCausalLM.from_pretrained, dtype="float32"))
        with (
            sampling.patched(sys.modules[spark_tts_lib.SparkTTS.__module__], "AutoModelForCausalLM", in_float32),
            redirect_stdout(sys.stderr),  # The library prints, and stdout may be carrying JSON.
        ):
            return SparkTTS(spark_tts_lib.SparkTTS(folder, device=device()))


SPEC = ModelSpec(
    name=_WEIGHTS.name,
    title=_TITLE,
    kind="speech",
    prompt_hint="English or Chinese text to speak. Add a clip to borrow its voice.",
    audio_prompt="optional",
    codec=BiCodec.name,
    channels=1,
    delta=2.0,
    paper_pairs=((1.0, 10),),
    licence="CC BY-NC-SA 4.0 (non-commercial)",
    download_gb=_WEIGHTS.gigabytes,
    status=lambda weights: Status(*_WEIGHTS.status(weights)),
    load_codec=_load_codec,
    load_generator=_load_generator,
)
