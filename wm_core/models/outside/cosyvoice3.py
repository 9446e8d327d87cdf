"""CosyVoice3: speech from text in a reference voice. Its one stream of speech tokens is marked."""

import functools
import hashlib
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wm_core.audio import Audio, Samples, mono, resample
from wm_core.errors import InputError, UnavailableError
from wm_core.models.outside import sampling
from wm_core.models.outside.codecs import WindowedCodec
from wm_core.models.outside.cosyvoice_checkout import build, checkout
from wm_core.models.protocols import Rendering, Request, Tokens
from wm_core.models.spec import ModelSpec, Status
from wm_core.progress import Progress
from wm_core.watermark import Watermarker
from wm_core.weights import Weights, device, exclusive

_TITLE = "CosyVoice3"
_TOKENIZER = "speech_tokenizer_v3.onnx"
_ENCODER_WEIGHTS = Weights(
    name="cosyvoice3",
    title=_TITLE,
    hub_id="FunAudioLLM/Fun-CosyVoice3-0.5B-2512",
    gigabytes=5.4,
    extra="cosyvoice",
    modules=("whisper", "onnxruntime", "torch"),
    files=(_TOKENIZER,),
    checkpoints=(),
)
_DECODER_WEIGHTS = replace(
    _ENCODER_WEIGHTS,
    modules=(*_ENCODER_WEIGHTS.modules, "hyperpyyaml", "inflect", "omegaconf", "torchaudio", "x_transformers"),
    files=(_TOKENIZER, "cosyvoice3.yaml", "campplus.onnx", "flow.pt", "hift.pt"),
)
_WEIGHTS = replace(_DECODER_WEIGHTS, files=(*_DECODER_WEIGHTS.files, "llm.pt"), checkpoints=("CosyVoice-BlankEN",))

_INSTRUCTION = "You are a helpful assistant.<|endofprompt|>"  # The model was trained with this before every text.
_REFERENCE_TEXT = "The morning train left the station a few minutes late, and nobody seemed to mind."
_VOICE_SECONDS = 6
_JOB = "tokenmark"


class Voice:
    """The library's front end and model, called on our own thread so that errors and cancelling reach the caller."""

    def __init__(self, folder: Path, *, language_model: bool) -> None:
        self.frontend, self.model = build(folder, language_model=language_model)

    def reference(self, samples: Samples) -> dict[str, Any]:
        """What the networks need to know of a voice, given at 24 kHz."""
        import torch

        def load_wav(clip: Audio, rate: int) -> Any:
            return torch.from_numpy(mono(clip, rate))[None]

        frontend, rate = self.frontend, SpeechTokens.sample_rate
        with (
            sampling.patched(sys.modules[type(frontend).__module__], "load_wav", load_wav),
            sampling.patched(frontend, "_extract_text_token", lambda text: (None, None)),
        ):
            return frontend.frontend_zero_shot("", "", Audio(samples, rate), rate, "")

    def render(self, tokens: list[int], reference: dict[str, Any]) -> Samples:
        import torch

        with sampling.patched(self.model, "hift_cache_dict", {_JOB: None}):
            speech = self.model.token2wav(
                token=torch.tensor([tokens]),
                prompt_token=reference["flow_prompt_speech_token"],
                prompt_feat=reference["prompt_speech_feat"],
                embedding=reference["flow_embedding"],
                token_offset=0,
                uuid=_JOB,
                finalize=True,
            )
        return speech[0].cpu().numpy()


class SpeechTokens(WindowedCodec):
    """Encoding needs only the ONNX tokenizer. The first `decode` loads the decoder, from the checkout."""

    name = "cosyvoice3-tokens"
    sample_rate = 24_000
    frame_samples = 960
    channels = 1
    vocabulary = 3**8

    def __init__(self, folder: Path, session: Any, voice: Callable[[], Voice]) -> None:
        self._session, self._voice = session, voice
        with (folder / _TOKENIZER).open("rb") as file:  # Scalar quantization has no codebook: the network is all.
            self.fingerprint = hashlib.file_digest(file, "sha256").hexdigest()[:16]

    def _encode(self, samples: Samples) -> Tokens:
        import whisper

        mel = whisper.log_mel_spectrogram(resample(samples, self.sample_rate, 16_000), n_mels=128).numpy()[None]
        features, length = (entry.name for entry in self._session.get_inputs())
        tokens = self._session.run(None, {features: mel, length: np.array([mel.shape[2]], np.int32)})[0]
        return tokens.reshape(1, -1)

    def _decode(self, tokens: Tokens, like: Samples) -> Samples:
        voice, rate = self._voice(), self.sample_rate
        clip = np.resize(like, np.clip(len(like), rate, _VOICE_SECONDS * rate)).clip(-1, 1)
        with exclusive():
            return voice.render(tokens[0].tolist(), voice.reference(clip))


class CosyVoice3:
    def __init__(self, folder: Path) -> None:
        self.voice = voice = Voice(folder, language_model=True)
        self.codec = SpeechTokens(folder, voice.frontend.speech_tokenizer_session, lambda: voice)

    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        voice, rate = self.voice, self.codec.sample_rate
        text = sampling.checked_text(request.prompt, _TITLE, 1500)
        seconds = sampling.checked_seconds(request, _TITLE, default=sampling.speaking_seconds(text), longest=120)
        sampling.check_marker(marker, self.codec)
        clip, said = _reference(request)
        frames = round(seconds * rate / self.codec.frame_samples)
        tokens: list[int] = []
        sounds = []
        with sampling.seeded(request.seed, voice.model.device, progress):
            pieces = voice.frontend.text_normalize(text) if any(map(str.isalnum, text)) else []
            if not pieces:
                raise InputError("The prompt has nothing to say: it holds only punctuation or symbols.")
            reference = voice.reference(clip)
            for piece in pieces:
                if len(tokens) < frames and (
                    new := self._sample(piece, said, reference, tokens, frames, marker, progress)
                ):
                    sounds.append(voice.render(new, reference))
                    tokens += new
        if not tokens:
            raise InputError("CosyVoice3 stopped before it spoke: try another seed or another text.")
        if len(tokens) == frames:
            sampling.warn_if_cut(request, _TITLE, seconds)
        progress(1.0, "Speaking")
        return Rendering(
            audio=Audio(np.concatenate(sounds), rate),
            tokens=np.array([tokens], np.int64),
            reading="In the voice of the reference clip." if request.audio else "In the built-in voice.",
        )

    def _sample(
        self,
        text: str,
        said: str,
        reference: dict[str, Any],
        earlier: list[int],
        frames: int,
        marker: Watermarker | None,
        progress: Progress,
    ) -> list[int]:
        """The tokens of one piece of a text. The clock runs on from the `earlier` pieces."""
        from wm_core.models.processor import DeviceBiases

        frontend, model = self.voice.frontend, self.voice.model
        sample, biases = model.llm.sampling, DeviceBiases(marker) if marker else None
        kept: list[int] = []  # The library drops long runs of silence after sampling. Only what it keeps is a frame.

        def biased(scores: Any, *args: Any) -> int:
            frame = len(earlier) + len(kept)
            progress(frame / frames, "Speaking")
            if frame == frames:
                return model.llm.eos_token
            return sample(biases.add([(0, frame, earlier + kept)], scores[None])[0] if biases else scores, *args)

        spoken = reference["llm_prompt_speech_token"]
        if said:
            before = _INSTRUCTION + frontend.text_normalize(said, split=False)
        else:  # Without a transcript the language model must not continue the clip, which then gives only the timbre.
            before, text, spoken = "", _INSTRUCTION + text, spoken[:, :0]
        text_ids, before_ids = (frontend._extract_text_token(words)[0] for words in (text, before))
        with (
            sampling.patched(model.llm, "sampling", biased),
            sampling.patched(model, "tts_speech_token_dict", {_JOB: kept}),
        ):
            model.llm_job(text_ids, before_ids, spoken, reference["llm_embedding"], _JOB)
        return kept


def _reference(request: Request) -> tuple[Samples, str]:
    """The clip whose voice is taken, and its transcript if there is one."""
    from wm_core.drafts.speech import speak

    audio, said = (request.audio, request.transcript) if request.audio else (speak(_REFERENCE_TEXT), _REFERENCE_TEXT)
    clip = sampling.checked_clip(audio, _TITLE, SpeechTokens.sample_rate)
    return clip, sampling.checked_text(said, _TITLE, 800) if said.strip() else ""


def _check_runnable(needs: Weights, weights: str | None) -> None:
    """Fail before a long download. Loading runs cosyvoice3.yaml as code, so a request may not name any Hub id."""
    needs.require()
    checkout()
    source = needs.source(weights)
    if source not in (needs.hub_id, needs.source(None)) and not Path(source).expanduser().is_dir():
        raise UnavailableError(
            f"A CosyVoice3 checkpoint runs code when it loads: if you trust {source}, set {needs.variable} to it."
        )


def _status(weights: str | None) -> Status:
    try:
        _check_runnable(_WEIGHTS, weights)
    except UnavailableError as error:
        return Status("install", str(error))
    return Status(*_WEIGHTS.status(weights))


def _load_codec(weights: str | None, progress: Progress) -> SpeechTokens:
    @functools.cache
    def voice() -> Voice:
        _check_runnable(_DECODER_WEIGHTS, weights)
        folder = _DECODER_WEIGHTS.fetch(weights)
        with _DECODER_WEIGHTS.loading():
            return Voice(folder, language_model=False)

    folder = _ENCODER_WEIGHTS.fetch(weights, progress)
    with _ENCODER_WEIGHTS.loading(progress):
        import onnxruntime

        cuda = device().startswith("cuda") and "CUDAExecutionProvider" in onnxruntime.get_available_providers()
        providers = ["CUDAExecutionProvider"] * cuda + ["CPUExecutionProvider"]
        return SpeechTokens(folder, onnxruntime.InferenceSession(str(folder / _TOKENIZER), providers=providers), voice)


def _load_generator(weights: str | None, progress: Progress) -> CosyVoice3:
    _check_runnable(_WEIGHTS, weights)
    folder = _WEIGHTS.fetch(weights, progress)
    with _WEIGHTS.loading(progress):
        return CosyVoice3(folder)


SPEC = ModelSpec(
    name=_WEIGHTS.name,
    title=_TITLE,
    kind="speech",
    prompt_hint="Text to speak. Add a clip, and what is said in it, to borrow its voice.",
    audio_prompt="optional",
    codec=SpeechTokens.name,
    channels=1,
    delta=0.5,
    paper_pairs=((0.8, 1),),
    licence="Apache-2.0",
    download_gb=_WEIGHTS.gigabytes,
    status=_status,
    load_codec=_load_codec,
    load_generator=_load_generator,
)
