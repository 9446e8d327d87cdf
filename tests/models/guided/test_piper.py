"""Piper, on a real voice."""

import json

import numpy as np
import pytest

import wm_core
from wm_core.errors import InputError, UnavailableError
from wm_core.models.guided import _piper, _piper_voices
from wm_core.receipt import Receipt
from wm_core.weights import hub

piper = pytest.importorskip("piper")

TEXT = "Your order of $12.50 has left the warehouse, and it will arrive before noon."


@pytest.fixture
def changed(piper_voice, tmp_path):
    """The real network under other settings, as a file of the user's."""

    def make(**settings):
        path = tmp_path / "own.onnx"
        path.symlink_to(piper_voice)
        usual = json.loads(piper_voice.with_suffix(".onnx.json").read_text("utf-8"))
        path.with_suffix(".onnx.json").write_text(json.dumps(usual | settings))
        return path

    return make


def test_a_take_is_found_by_its_key_alone_and_repeats_with_its_seed(piper_voice, monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(piper_voice.parents[7]))  # and still offline
    take = wm_core.generate("piper", TEXT, "k", voice=piper_voice.stem, message="PIPER")
    assert "twelve dollars" in take.reading and 3 < take.audio.seconds < 9 and not take.warnings
    assert wm_core.detect(wm_core.attack(take.audio, "mp3"), "k").message == "PIPER"
    assert not wm_core.detect(take.draft, "k", "align").detected
    receipt = Receipt.load(take.receipt.to_json().encode())
    assert receipt.voice == piper_voice.stem and wm_core.detect(take.audio, "k", receipt=receipt).detected
    same, other = (wm_core.generate("piper", TEXT, seed=seed, voice=piper_voice).draft.samples for seed in (0, 1))
    assert np.array_equal(same, take.draft.samples) and not np.array_equal(other, same)


def test_another_language_goes_to_the_voices_own_front_end(changed, monkeypatch):
    said, to_ids = [], piper.PiperVoice.phonemes_to_ids
    monkeypatch.setattr(piper.PiperVoice, "phonemes_to_ids", lambda self, p: said.extend(p) or to_ids(self, p))
    path = changed(espeak={"voice": "de"})
    take = wm_core.generate("piper", '<speak>Es sind 3 Bücher.\0 <break time="2s"/> [[Haus]]</speak>', voice=path)
    assert np.count_nonzero(take.draft.samples == 0) >= 2 * take.draft.sample_rate
    assert take.reading.startswith("Es sind 3 Bücher.") and take.receipt.voice == "own"
    plain = "".join(said).replace("\u02c8", "")
    assert "dra\u026a" in plain and "ha\u028as" in plain  # drei, and Haus as a word


def test_a_long_sentence_is_said_in_parts_and_nothing_is_lost():
    sentence = list("wan tu, " * 300 + "x" * 900)
    parts = list(_piper._phrases(sentence))
    assert max(map(len, parts)) <= 400 and parts[0][-1] == "," and [p for part in parts for p in part] == sentence


def test_a_voice_is_downloaded_with_its_card_and_nothing_else(piper_voice, monkeypatch):
    folder = "pl/pl_PL/gosia/medium"
    files = [f"{folder}/MODEL_CARD", f"{folder}/pl_PL-gosia-medium.onnx.json", f"{folder}/pl_PL-gosia-medium.onnx"]
    asked = []
    monkeypatch.setattr(hub, "listing", lambda *_: dict.fromkeys([*files, f"{folder}/samples/0.mp3", "a/b.onnx"], 1))
    monkeypatch.setattr(hub, "download", lambda source, name, *_: asked.append(name))
    monkeypatch.setattr(_piper_voices, "on_disk", lambda *_: piper_voice if asked else None)
    with pytest.raises(InputError, match="Did you mean pl_PL-gosia-medium"):
        wm_core.generate("piper", "Tak.", voice="pl_PL-gosja-medium")
    assert wm_core.generate("piper", "Yes.", voice="pl_PL-gosia-medium").audio.seconds > 0.2
    assert asked == files


def test_without_a_network_one_sentence_gives_the_remedy():
    with pytest.raises(
        UnavailableError, match=r"The voice en_US-ljspeech-medium needs .* cannot be reached: go online"
    ):
        wm_core.generate("piper", "Hello.")


def test_bad_input_is_named(piper_voice, changed, tmp_path):
    (tmp_path / "cut.onnx").write_bytes(b"not a network")
    (tmp_path / "cut.onnx.json").symlink_to(piper_voice.with_suffix(".onnx.json"))
    for model, text, voice, cause in (
        ("piper", "Hello.", "john", "no Piper voice"),
        ("piper", "Hello.", tmp_path / "absent.onnx", "no file .*absent.onnx"),
        ("piper", "Hello.", tmp_path / "cut.onnx", "cut.onnx could not be loaded"),
        ("piper", "Hello.", f"{piper_voice}#7", "no speaker '7'"),
        ("piper", "… ?", changed(espeak={"voice": "fr"}), "nothing that this voice can say"),
        ("builtin-speech", "Hello.", piper_voice.stem, "no named voices.*piper"),
    ):
        with pytest.raises((InputError, UnavailableError), match=cause):
            wm_core.generate(model, text, voice=voice)
