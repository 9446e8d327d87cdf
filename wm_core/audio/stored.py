"""How a sound track was stored, which is what writing it back the same way needs."""

from dataclasses import dataclass

FLOAT, DOUBLE = "32-bit float", "64-bit float"
SUBTYPES = {
    "pcm_u8": "PCM_U8",
    "pcm_s8": "PCM_S8",
    "pcm_s16": "PCM_16",
    "pcm_s24": "PCM_24",
    "pcm_s32": "PCM_32",
    "pcm_f32": "FLOAT",
    "pcm_f64": "DOUBLE",
    "pcm_mulaw": "ULAW",
    "pcm_alaw": "ALAW",
    "adpcm_ima_wav": "IMA_ADPCM",
    "adpcm_ms": "MS_ADPCM",
    "gsm_ms": "GSM610",
}
"""libsndfile's name for FFmpeg's codecs, less their byte order."""
DEPTHS = {
    "PCM_U8": "8-bit",
    "PCM_S8": "8-bit",
    "PCM_16": "16-bit",
    "PCM_24": "24-bit",
    "PCM_32": "32-bit",
    "FLOAT": FLOAT,
    "DOUBLE": DOUBLE,
}
_LOSSLESS = ("flac", "alac", "wavpack", "tta", "ape", "truehd", "mlp", "wmalossless", "shorten")
_DECODED_DEPTHS = {"u8": "8-bit", "s16": "16-bit", "s32": "24-bit", "flt": FLOAT}


@dataclass(frozen=True, kw_only=True)
class Stored:
    codec: str = ""
    """FFmpeg's name, or empty for a track that has only a `subtype`."""
    subtype: str = ""
    """libsndfile's name, if it has one."""
    depth: str = ""
    """Such as "16-bit". Empty for a lossy codec."""
    layout: str = ""
    """FFmpeg's name, such as "5.1(side)". Empty if the file does not say where its channels go."""
    bit_rate: int = 0
    variable_rate: bool = False
    timeline: tuple[tuple[int, float], ...] = ()
    """(sample, its time in seconds) for the first sample and after each jump in the timestamps."""
    hides_delay: bool = False
    """Whether the file told the decoder to drop the encoder's delay. If not, the samples begin with it."""
    whole: bool = True
    """False if the file is cut short or damaged."""


def subtype_of(codec: str) -> str:
    return SUBTYPES.get(codec.removesuffix("le").removesuffix("be"), "")


def depth_of(codec: str, sample_format: str) -> str:
    """`sample_format` is what FFmpeg decodes the codec to."""
    if depth := DEPTHS.get(subtype_of(codec)):
        return depth
    lossless = codec in _LOSSLESS or (codec.startswith("pcm_") and not codec.endswith("law"))
    return _DECODED_DEPTHS.get(sample_format.removesuffix("p"), "") if lossless else ""
