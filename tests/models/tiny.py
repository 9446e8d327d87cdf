"""Tiny random checkpoints of the real classes, laid out as on the Hub. Each builder fills one folder.

Rates and frame sizes are the real ones. Random codecs do not re-encode their own output, so these test hooks and
shapes, never detection from audio.
"""

import json
import string

import torch
import transformers as tf
from safetensors.torch import load_file, save_file
from tokenizers import Tokenizer, models, pre_tokenizers

from wm_core.models import cosyvoice_checkout
from wm_core.models.torchaudio_import import import_torchaudio
from wm_core.weights import without

LETTERS = ["<pad>", "<unk>", *string.printable[:95]]
SMALL = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2}


def _tokenizer(words=LETTERS):
    tokenizer = Tokenizer(models.WordLevel({word: i for i, word in enumerate(words)}, unk_token="<unk>"))
    tokenizer.pre_tokenizer = pre_tokenizers.Split("", "isolated")
    names = ["input_ids", "attention_mask"]
    return tf.PreTrainedTokenizerFast(tokenizer_object=tokenizer, pad_token="<pad>", model_input_names=names)


def _noise(samples):
    """Noise whose level keeps changing, so that its frames differ."""
    return (torch.randn(samples // 160, 160) * torch.rand(samples // 160, 1) * 0.3).reshape(1, 1, -1)


def _spread(codebooks, latents):
    """Fresh codebooks are all zero, and would encode everything to token 0. `latents` has shape (frames, width)."""
    for stage, codebook in enumerate(codebooks):
        codebook.copy_(torch.randn_like(codebook) * latents.std(0) * 0.7**stage + (stage == 0) * latents.mean(0))


def _encodec_config(rate, ratios, bandwidths, size):
    return tf.EncodecConfig(
        sampling_rate=rate,
        upsampling_ratios=ratios,
        target_bandwidths=bandwidths,
        codebook_size=size,
        hidden_size=8,
        num_filters=2,
        num_lstm_layers=1,
    )


def _fill_encodec(model):
    _spread([layer.codebook.embed for layer in model.quantizer.layers], model.encoder(_noise(32_000))[0].T)
    return model


def _mimi_config(size, codebooks):
    widths = {"codebook_dim": 8, "vector_quantization_hidden_dimension": 8, "upsample_groups": 16}
    return tf.MimiConfig(
        **SMALL,
        **widths,
        num_key_value_heads=2,
        intermediate_size=16,
        num_filters=2,
        codebook_size=size,
        num_quantizers=codebooks,
    )


def _fill_mimi(model):
    latents = model.encoder(_noise(96_000)).latents
    for part in model.quantizer.children():
        _spread([layer.codebook.embed_sum for layer in part.layers], part.input_proj(latents)[0].T)
    return model


def musicgen(folder, sides=1):
    size = 256
    decoder = tf.MusicgenDecoderConfig(
        **SMALL,
        vocab_size=size,
        ffn_dim=16,
        pad_token_id=size,
        bos_token_id=size,
        num_codebooks=4 * sides,
        audio_channels=sides,
    )
    text = tf.T5Config(vocab_size=len(LETTERS), d_model=16, d_kv=8, d_ff=16, num_layers=1, num_heads=2)
    codec = _encodec_config(32_000, [8, 5, 4, 4], [1.6], size)
    model = tf.MusicgenForConditionalGeneration(
        tf.MusicgenConfig(text_encoder=text, audio_encoder=codec, decoder=decoder)
    )
    _fill_encodec(model.audio_encoder)
    model.generation_config = tf.GenerationConfig(
        do_sample=True, guidance_scale=3.0, pad_token_id=size, bos_token_id=size, decoder_start_token_id=size
    )
    model.save_pretrained(folder)
    _tokenizer().save_pretrained(folder)


def moshi(folder):
    """Like the published checkpoint, it is in bfloat16 and in shards, with settings for the depth decoder."""
    config = tf.MoshiConfig(
        **SMALL,
        vocab_size=32,
        ffn_dim=16,
        audio_encoder_config=_mimi_config(256, 8).to_dict(),
        depth_decoder_config={**SMALL, "ffn_dim": 16},
    )
    model = tf.MoshiForConditionalGeneration(config)
    _fill_mimi(model.audio_encoder)
    for weight in model.depth_decoder.parameters():
        if weight.ndim == 3:  # As they are made, these give logits in the hundreds, and sampling is all but greedy.
            weight *= 0.1
    model.to(torch.bfloat16).save_pretrained(folder, max_shard_size="300KB")
    cache = {"cache_implementation": "sliding_window"}
    depth = {**cache, "min_length": 9, "max_length": 9}
    settings = {**cache, "pad_token_id": 32, "bos_token_id": 32, "depth_decoder_config": depth}
    (folder / "generation_config.json").write_text(json.dumps(settings))


def bark(folder):
    """The token ids are the real ones, apart from those of the text."""
    small = {"hidden_size": 8, "num_layers": 1, "num_heads": 2}
    config = tf.BarkConfig(
        semantic_config={**small, "input_vocab_size": 10_200, "output_vocab_size": 10_048},
        coarse_acoustics_config={**small, "input_vocab_size": 12_096, "output_vocab_size": 12_096},
        fine_acoustics_config={**small, "input_vocab_size": 1056, "output_vocab_size": 1056},
        codec_config=_encodec_config(24_000, [8, 5, 4, 2], [1.5, 3.0, 6.0], 1024).to_dict(),
    )
    model = tf.BarkModel(config)
    _fill_encodec(model.codec_model)
    sampled = {"do_sample": True, "temperature": 0.7, "top_k": 50}
    model.generation_config = tf.GenerationConfig(
        semantic_config={**sampled, "text_pad_token": 10_195, "semantic_infer_token": 10_199},
        coarse_acoustics_config={**sampled, "max_coarse_history": 30},
        fine_acoustics_config={"temperature": 0.5, "max_fine_input_length": 128, "max_fine_history_length": 64},
        sample_rate=24_000,
        codebook_size=1024,
    )
    model.save_pretrained(folder)
    _tokenizer().save_pretrained(folder)
    # The published checkpoint is in torch's own format, with the older names for weight normalisation.
    tensors = {
        name.replace("parametrizations.weight.original0", "weight_g").replace(
            "parametrizations.weight.original1", "weight_v"
        ): tensor
        for name, tensor in load_file(folder / "model.safetensors").items()
    }
    torch.save(tensors, folder / "pytorch_model.bin")
    (folder / "model.safetensors").unlink()


def spark_tts(folder):
    import_torchaudio()
    from spark_tts_lib.models import bicodec

    size, voice_length = 256, 4
    vocos = {
        "input_channels": 16,
        "vocos_dim": 8,
        "vocos_intermediate_dim": 8,
        "vocos_num_layers": 1,
        "out_channels": 16,
    }
    mel = {"n_fft": 1024, "win_length": 640, "hop_length": 320, "mel_fmin": 10, "mel_fmax": None, "num_mels": 16}
    parts = {
        "encoder": (bicodec.Encoder, vocos),
        "prenet": (bicodec.Decoder, {**vocos, "condition_dim": 16}),
        "postnet": (bicodec.Decoder, vocos),
        "decoder": (
            bicodec.WaveGenerator,
            {"input_channel": 16, "channels": 32, "rates": [8, 5, 4, 2], "kernel_sizes": [16, 11, 8, 4]},
        ),
        "quantizer": (
            bicodec.FactorizedVectorQuantize,
            {"input_dim": 16, "codebook_size": size, "codebook_dim": 8, "commitment": 0.25},
        ),
        "speaker_encoder": (
            bicodec.SpeakerEncoder,
            {"input_dim": 16, "out_dim": 16, "latent_dim": 8, "token_num": voice_length, "fsq_levels": [4, 4]},
        ),
    }
    settings = {"mel_params": {**mel, "sample_rate": 16_000}} | {name: options for name, (_, options) in parts.items()}
    codec = bicodec.BiCodec(settings["mel_params"], **{name: cls(**options) for name, (cls, options) in parts.items()})
    (folder / "BiCodec").mkdir()
    codec.encoder.project.weight *= 50  # Otherwise its bias alone would pick the token.
    codec.speaker_encoder.speaker_encoder.layer1.conv.weight *= 1e4  # And every speaker would get the same voice.
    save_file({name: x.contiguous() for name, x in codec.state_dict().items()}, folder / "BiCodec/model.safetensors")
    (folder / "BiCodec/config.yaml").write_text(json.dumps({"audio_tokenizer": settings}))
    top = {"sample_rate": 16_000, "ref_segment_duration": 1, "latent_hop_length": 320, "volume_normalize": True}
    (folder / "config.yaml").write_text(json.dumps(top))

    features = tf.Wav2Vec2Config(
        **SMALL | {"num_hidden_layers": 17},
        intermediate_size=16,
        conv_dim=[8] * 7,
        num_conv_pos_embedding_groups=2,
        feat_extract_norm="layer",
        do_stable_layer_norm=True,
    )
    tf.Wav2Vec2Model(features).save_pretrained(folder / "wav2vec2-large-xlsr-53")
    tf.Wav2Vec2FeatureExtractor().save_pretrained(folder / "wav2vec2-large-xlsr-53")

    tokenizer = _tokenizer()
    voices = [f"<|bicodec_global_{i}|>" for i in range(16)]
    speech = [f"<|bicodec_semantic_{i}|>" for i in range(size)]
    ends = ["<|end_style_label|>", "<|end_global_token|>"]
    tokenizer.add_tokens([*voices, *speech, *ends])
    config = tf.Qwen2Config(**SMALL, vocab_size=len(tokenizer), intermediate_size=16, num_key_value_heads=2)
    model = tf.Qwen2ForCausalLM(config)
    # Wire in the trained model's grammar: a style, then the voice's tokens, then speech. The rest stays random.
    groups = [ends[:1], *(voices[i::voice_length] for i in range(voice_length)), ends[1:], speech]
    model.lm_head.weight[:, : len(groups)] = 0
    for state, group in enumerate(groups):
        following = groups[min(state + 1, len(groups) - 1)]
        model.model.embed_tokens.weight[tokenizer.convert_tokens_to_ids(group), state] = 1
        model.lm_head.weight[tokenizer.convert_tokens_to_ids(following), state] = 4
    model.save_pretrained(folder / "LLM")
    tokenizer.save_pretrained(folder / "LLM")


class _SpeechTokenizerV3(torch.nn.Module):
    """The published tokenizer and speaker network exist only as ONNX graphs. These two have their signatures."""

    def __init__(self):
        super().__init__()
        self.project = torch.nn.Conv1d(128, 8, 4, stride=4)

    def forward(self, feats, feats_length):
        digits = (self.project(feats) * 3).tanh().round() + 1
        return (digits * 3 ** torch.arange(8.0)[:, None]).sum(1).int() + 0 * feats_length


class _Speaker(torch.nn.Linear):
    def forward(self, fbank):
        return super().forward(fbank.abs().mean(1))


def cosyvoice3(folder):
    """The checkout's own recipe, with small widths."""
    from hyperpyyaml import load_hyperpyyaml

    # The library insists that <|endofprompt|> has the id 151646.
    alphabet = pre_tokenizers.ByteLevel.alphabet()
    words = [*sorted(alphabet), *(f"unused{i}" for i in range(151_643 - len(alphabet))), "<|endoftext|>"]
    tf.Qwen2Tokenizer({word: i for i, word in enumerate(words)}, []).save_pretrained(folder / "CosyVoice-BlankEN")
    config = tf.Qwen2Config(
        **SMALL, vocab_size=151_936, intermediate_size=16, num_key_value_heads=2, tie_word_embeddings=True
    )
    tf.Qwen2ForCausalLM(config).to(torch.bfloat16).save_pretrained(folder / "CosyVoice-BlankEN")

    recipe = (cosyvoice_checkout.checkout() / "examples/libritts/cosyvoice3/conf/cosyvoice3.yaml").read_text()
    for old, new in {
        "put_size: 896": "put_size: 16",
        " channels: 1024": " channels: 16",
        " dim: 1024": " dim: 32",
        "depth: 22": "depth: 1",
        "heads: 16": "heads: 2",
        "dim_head: 64": "dim_head: 16",
        "_channels: 512": "_channels: 16",
    }.items():
        assert old in recipe
        recipe = recipe.replace(old, new)
    (folder / "cosyvoice3.yaml").write_text(recipe)
    with cosyvoice_checkout._importable():
        networks = recipe[: recipe.index("# gan related module")]
        parts = load_hyperpyyaml(networks, overrides={"qwen_pretrain_path": str(folder / "CosyVoice-BlankEN")})
    head = parts["llm"].llm_decoder.weight
    head[6561:] = 0  # Two hundred ids mean "stop". These leave them out of the top 25.
    for name in ("llm", "flow", "hift"):
        torch.save(parts[name].float().state_dict(), folder / f"{name}.pt")

    mel = (torch.zeros(1, 128, 8), torch.tensor([8], dtype=torch.int32))
    for name, network, inputs, names, axis in (
        ("speech_tokenizer_v3", _SpeechTokenizerV3(), mel, ["feats", "feats_length"], 2),
        ("campplus", _Speaker(80, 192), (torch.zeros(1, 8, 80),), ["input"], 1),
    ):
        axes = {names[0]: {axis: "frames"}}
        torch.onnx.export(network, inputs, folder / f"{name}.onnx", input_names=names, dynamic_axes=axes, dynamo=False)


def dac(folder):
    config = tf.DacConfig(
        encoder_hidden_size=2, decoder_hidden_size=32, downsampling_ratios=[2, 4, 5, 8], n_codebooks=12
    )
    model = tf.DacModel(config)
    for module in model.modules():
        if isinstance(module, torch.nn.Conv1d | torch.nn.ConvTranspose1d):  # The default lets no signal through.
            torch.nn.init.kaiming_normal_(module.weight, nonlinearity="linear")
    model.save_pretrained(folder)


def encodec(folder):
    config = _encodec_config(24_000, [8, 5, 4, 2], [1.5, 3.0, 6.0, 12.0, 24.0], 1024)
    _fill_encodec(tf.EncodecModel(config)).save_pretrained(folder)


def mimi(folder):
    _fill_mimi(tf.MimiModel(_mimi_config(2048, 32))).save_pretrained(folder)


def speechtokenizer(folder):
    with without("speechtokenizer.trainer"):
        from speechtokenizer import SpeechTokenizer

    config = {"n_filters": 2, "dimension": 8, "semantic_dimension": 8, "strides": [8, 5, 4, 2], "lstm_layers": 1}
    config |= {"bidirectional": True, "dilation_base": 2, "residual_kernel_size": 3, "n_residual_layers": 1}
    config |= {"activation": "ELU", "sample_rate": 16_000, "n_q": 8, "codebook_size": 1024}
    model = SpeechTokenizer(config)
    _spread([layer._codebook.embed for layer in model.quantizer.vq.layers], model.encoder(_noise(16_000))[0].T)
    (folder / "speechtokenizer_hubert_avg").mkdir()
    (folder / "speechtokenizer_hubert_avg/config.json").write_text(json.dumps(config))
    torch.save(model.state_dict(), folder / "speechtokenizer_hubert_avg/SpeechTokenizer.pt")


def facodec(folder):
    with without("ns3_codec.melspec"):
        from ns3_codec import FACodecDecoder, FACodecEncoder

    heads = dict.fromkeys(("use_gr_x_timbre", "use_gr_residual_f0", "use_gr_residual_phone"), True)
    decoder = FACodecDecoder(upsample_initial_channel=32, vq_dim=256, **heads)
    torch.save(FACodecEncoder(ngf=2, out_channels=256).state_dict(), folder / "ns3_facodec_encoder.bin")
    torch.save(decoder.state_dict(), folder / "ns3_facodec_decoder.bin")
