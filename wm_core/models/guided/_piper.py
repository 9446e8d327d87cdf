"""`piper`: one of Piper's voices speaks the draft, and the draft-guided engine marks it."""

import json
import re
import threading
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wm_core.audio import Audio
from wm_core.errors import InputError, UnavailableError
from wm_core.limits import limits
from wm_core.models.drafting import as_draft
from wm_core.models.guided import _piper_voices as voices
from wm_core.models.guided.generators import SPEECH, load_codec
from wm_core.models.protocols import Rendering, Request
from wm_core.models.spec import Status
from wm_core.progress import Progress, part
from wm_core.watermark import Watermarker
from wm_core.weights.causes import cause

_PAUSE_SECONDS = 0.25
_MOST_PHONEMES = 400
"""A longer sentence is said in parts, since the network's memory grows with the square of its length."""
_SEEDING = threading.Lock()


@dataclass(frozen=True)
class PiperGenerator:
    weights: str | None
    """A Hub id or a folder that is laid out like Piper's own."""

    def generate(self, request: Request, marker: Watermarker | None, progress: Progress) -> Rendering:
        from wm_core.drafts.script import read_aloud, read_as_typed

        name, speaker = voices.split_speaker(request.voice)
        path = voices.fetch(name, self.weights, part(progress, 0.0, 0.4))
        progress(0.4, "Loading the voice")
        voice = _load(path, request.seed)
        english = voice.config.espeak_voice.partition("-")[0] == "en"
        script = read_aloud(request.prompt) if english else read_as_typed(request.prompt)
        spoken = _speak(voice, _speaker_id(voice.config, speaker), script.parts, part(progress, 0.45, 0.9))
        progress(0.9, "Sampling tokens")
        marked = load_codec().mark(
            as_draft(spoken, request.seconds), marker, request.seed, request.strength, fresh=True
        )
        return replace(marked, reading=script.reading, voice=voices.short_name(request.voice))


def _load(path: Path, seed: int) -> Any:
    """The network draws its noise from the seed that was set when its session began, so each take gets a new one."""
    try:
        import onnxruntime
        from piper import PiperConfig, PiperVoice

        config = PiperConfig.from_dict(json.loads(Path(f"{path}.json").read_text("utf-8")))
        options = onnxruntime.SessionOptions()
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        with _SEEDING:
            onnxruntime.set_seed(seed)
            session = onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])
        return PiperVoice(session=session, config=config)
    except Exception as error:
        why = cause(error).replace(str(path), path.name)
        raise UnavailableError(
            f"The voice {path.name} could not be loaded ({why}): check that it and its .onnx.json are whole."
        ) from error


def _speaker_id(config: Any, speaker: str) -> int | None:
    known = {str(number): number for number in range(config.num_speakers)} | dict(config.speaker_id_map)
    if speaker and speaker not in known:
        some = ", ".join(list(config.speaker_id_map or known)[:8])
        raise InputError(f"The voice has no speaker {speaker[:40]!r}. It has {config.num_speakers}, such as: {some}.")
    return known.get(speaker)


def _speak(voice: Any, speaker: int | None, parts: list[tuple[str, float]], progress: Progress) -> Audio:
    """`parts` are stretches of text, each with the seconds of silence after it."""
    from piper import SynthesisConfig

    plan: list[list[str] | float] = []
    for text, pause in parts:
        steps = [step for phrase in _phonemes(voice, text) for step in (phrase, _PAUSE_SECONDS)]
        plan += [*steps[:-1], pause]
    if not any(isinstance(step, list) for step in plan):
        raise InputError("The prompt has nothing that this voice can say.")
    rate, settings, pieces = voice.config.sample_rate, SynthesisConfig(speaker_id=speaker), []
    for done, step in enumerate(plan):
        progress(done / len(plan), "Speaking")
        if isinstance(step, list):
            pieces.append(voice.phoneme_ids_to_audio(voice.phonemes_to_ids(step), settings))
        else:
            pieces.append(np.zeros(round(step * rate), np.float32))
        limits().check_audio(sum(map(len, pieces)), rate, 1, "The speech")
    return Audio(np.concatenate(pieces), rate)


def _phonemes(voice: Any, text: str) -> list[list[str]]:
    """By the voice's own front end, a phrase at a time."""
    text = "".join(" " if unicodedata.category(char) in ("Cc", "Cs") and char != "\n" else char for char in text)
    try:
        sentences = voice.phonemize(re.sub(r"\[{2,}", "[", text))  # It would take what follows [[ for phonemes.
    except ImportError as error:
        raise UnavailableError(
            f"This voice's language needs {error.name}, which is not installed: install piper-tts with its extra for "
            "that language, such as zh, ja or th."
        ) from error
    except RuntimeError as error:
        raise UnavailableError(f"Piper cannot read {voice.config.espeak_voice!r}: {cause(error)}.") from error
    known = voice.config.phoneme_id_map
    return [phrase for sentence in sentences for phrase in _phrases([p for p in sentence if p in known])]


def _phrases(phonemes: list[str]) -> Iterator[list[str]]:
    """A sentence in parts that end at a comma or else between words, less those that hold only punctuation."""
    while phonemes:
        end = len(phonemes)
        if end > _MOST_PHONEMES:
            late = range(_MOST_PHONEMES // 2, _MOST_PHONEMES)
            end = 1 + max(late, key=lambda i: (phonemes[i] in ",;:", phonemes[i] == " ", i))
        if any(map(str.isalpha, phonemes[:end])):
            yield phonemes[:end]
        phonemes = phonemes[end:]


SPEC = replace(
    SPEECH,
    name="piper",
    title="Piper voices",
    prompt_hint="Text to say, in the voice's language",
    licence="GPL-3.0, and each voice's own",
    download_gb=voices.WEIGHTS.gigabytes,
    builtin=False,
    declares=replace(SPEECH.traits, ships=False, public=False, summary="", voices=voices.describe),
    status=lambda weights: Status(*voices.needs(voices.DEFAULT).status(weights)),
    load_codec=lambda weights, progress: load_codec(),
    load_generator=lambda weights, progress: PiperGenerator(weights),
)
