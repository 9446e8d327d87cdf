"""With delta 0 each generator gives what its library gives when loaded and called in the library's own way."""

import numpy as np
import pytest

from wm_core.audio import resample
from wm_core.models.outside import cosyvoice_checkout
from wm_core.models.outside.sampling import recorded
from wm_core.models.protocols import Request
from wm_core.progress import silent
from wm_core.watermark import Scheme, Watermarker
from wm_core.weights import without

torch = pytest.importorskip("torch")
tf = pytest.importorskip("transformers")

TEXT, SEED = "Good morning.", 5


@pytest.fixture
def ours(generator_of):
    def generate(name, **request):
        generator = generator_of(name)
        codec = generator.codec
        scheme = Scheme(delta=0, channels=tuple(range(codec.channels)))
        marker = Watermarker.on_tokens("k", scheme, codec.channels, codec.vocabulary)
        return generator.generate(Request(prompt=TEXT, seed=SEED, **request), marker, silent)

    return generate


def assert_same(take, tokens, audio):
    np.testing.assert_array_equal(take.tokens, tokens)
    np.testing.assert_allclose(take.audio.samples, audio, atol=1e-5)


def test_musicgen(tiny_checkpoint, ours):
    folder = tiny_checkpoint("musicgen")
    model = tf.MusicgenForConditionalGeneration.from_pretrained(folder)
    inputs = tf.AutoTokenizer.from_pretrained(folder)([TEXT], return_tensors="pt")
    torch.manual_seed(SEED)
    with recorded(model.audio_encoder, "decode") as codes:
        audio = model.generate(**inputs, max_new_tokens=28, top_k=250)  # audiocraft's top-k
    assert_same(ours("musicgen", seconds=0.5), codes[0][0, 0], audio[0, 0])


def test_moshi(tiny_checkpoint, ours, noise):
    """The paper's authors force the text token 0 on the reply's first frame, and sample audio at temperature 1."""
    folder, clip = tiny_checkpoint("moshi"), noise(0.56)
    model = tf.MoshiForConditionalGeneration.from_pretrained(folder)
    mimi = tf.MoshiForConditionalGeneration.from_pretrained(folder, dtype=torch.float32).audio_encoder
    x = torch.from_numpy(clip.samples)[None, None]
    allowed = iter([[0], *[range(32)] * 7])
    torch.manual_seed(SEED)
    output = model.generate(
        input_ids=torch.full((1, 7), 3),
        user_audio_codes=mimi.encode(x).audio_codes,
        moshi_audio_codes=mimi.encode(0 * x).audio_codes,
        max_new_tokens=8,
        return_audio_codes=True,
        prefix_allowed_tokens_fn=lambda *_: list(next(allowed)),
        **{"do_sample": True, "temperature": 0.7, "top_k": 25},
        **{"depth_decoder_do_sample": True, "depth_decoder_temperature": 1.0, "depth_decoder_top_k": 250},
    )
    assert output.sequences[0, -8] == 0
    codes = output.audio_codes[:, :, 7:]
    assert_same(ours("moshi", audio=clip, seconds=0.56), codes[0, :4], mimi.decode(codes).audio_values[0, 0].detach())


def test_bark(tiny_checkpoint, ours):
    folder = tiny_checkpoint("bark")
    model = tf.BarkModel.from_pretrained(folder)
    inputs = tf.BarkProcessor.from_pretrained(folder)(TEXT)
    torch.manual_seed(SEED)
    with recorded(model, "codec_decode") as codes:
        audio = model.generate(**inputs, semantic_max_new_tokens=30, min_eos_p=0.2)
    assert_same(ours("bark", seconds=0.6), codes[0][0, :2], audio[0])


def test_bark_ends_as_soon_as_its_end_is_likely(generator_of):
    bark = generator_of("bark")
    logits = torch.full((10_048,), -1e4)
    logits[[0, 1, 2, 10_000]] = 0  # The last is the end, which sampling alone would pass over three times in four.
    with (
        bark.model.semantic.lm_head.register_forward_hook(lambda _, inputs, output: logits.expand_as(output)),
        recorded(bark.model.coarse_acoustics, "generate") as semantic,
    ):
        for seed in range(3):
            bark.generate(Request(prompt=TEXT, seed=seed, seconds=0.6), None, silent)
    assert [tokens.shape[1] for tokens in semantic] == [3, 3, 3]


def test_spark_tts(tiny_checkpoint, ours):
    folder = tiny_checkpoint("spark-tts")
    from spark_tts_lib import SparkTTS

    library = SparkTTS(folder, "cpu")
    # The version of transformers that the library was written for loads float32, whatever the config says.
    library.model = tf.AutoModelForCausalLM.from_pretrained(folder / "LLM", dtype="float32")
    generate = library.model.generate  # A random model never stops, and the library would go on for a minute.
    library.model.generate = lambda **options: generate(**options | {"max_new_tokens": 4 + 1 + 30})
    torch.manual_seed(SEED)
    with recorded(library.audio_tokenizer.model, "detokenize") as codes:
        audio = library.inference(TEXT, gender="male", pitch="moderate", speed="moderate")
    assert_same(ours("spark-tts", seconds=0.6), codes[0], audio)


def test_spark_tts_keeps_the_precision_of_its_tensors(tiny_checkpoint, generator_of):
    from safetensors.torch import load_file

    stored = load_file(tiny_checkpoint("spark-tts") / "LLM/model.safetensors")["lm_head.weight"]
    torch.testing.assert_close(generator_of("spark-tts").library.model.lm_head.weight, stored, rtol=0, atol=0)


def test_cosyvoice3(tiny_checkpoint, ours, noise, monkeypatch):
    """The library has two repairs here, without which it does not work beside today's torchaudio and transformers."""
    folder, clip = tiny_checkpoint("cosyvoice3"), noise(1)
    with cosyvoice_checkout._importable(), without("modelscope", "pyarrow", "pyarrow.parquet", "pyworld"):
        from cosyvoice.cli import cosyvoice, frontend

        library = cosyvoice.CosyVoice3(str(folder))
    monkeypatch.setattr(frontend, "load_wav", lambda _, rate: torch.tensor(resample(clip.samples, 24_000, rate))[None])
    library.model.llm.float().load_state_dict(torch.load(folder / "llm.pt"))
    cosyvoice_checkout._mend_attention_mask(library.model.llm.llm)

    codes, render = [], library.model.token2wav
    library.model.token2wav = lambda **options: codes.append(options["token"]) or render(**options)
    torch.manual_seed(SEED)
    (output,) = library.inference_zero_shot(TEXT, "You are a helpful assistant.<|endofprompt|>Hello.", "clip")
    assert_same(ours("cosyvoice3", audio=clip, transcript="Hello.", seconds=60), codes[0], output["tts_speech"][0])


def test_cosyvoice_steps_agree_with_a_full_pass(generator_of):
    encoder = generator_of("cosyvoice3").voice.model.llm.llm
    x = torch.randn(1, 6, 16, generator=torch.Generator().manual_seed(0)) * 0.02
    with torch.no_grad():
        _, cache = encoder.forward_one_step(x[:, :5], torch.ones(1, 5, 5, dtype=torch.bool))
        step, _ = encoder.forward_one_step(x[:, 5:], torch.ones(1, 1, 1, dtype=torch.bool), cache)
        torch.testing.assert_close(step[:, -1], encoder(x, torch.tensor([6]))[0][:, -1])
