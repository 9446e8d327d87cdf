"""Round trips through MP3, Opus, AAC and GSM at a true bit rate."""

import io

import numpy as np

from wm_core.attacks.spec import Context
from wm_core.audio import Samples, resample
from wm_core.audio.buffer import fit_length
from wm_core.audio.encoders import AAC, MP3, OPUS, Encoder

MP3_KBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)


def mp3(samples: Samples, rate: int, kbits: float, context: Context) -> Samples:
    # Each version of MPEG audio has its own sample rates and bit rates, and LAME moves a bit rate that does not fit.
    lowest = 32_000 if kbits > 160 else 16_000 if kbits > 64 else 8000
    highest = 24_000 if kbits < 32 else 48_000
    return _round_trip(MP3, samples, rate, min(max(rate, lowest), highest), kbits)


def opus(samples: Samples, rate: int, kbits: float, context: Context) -> Samples:
    return _round_trip(OPUS, samples, rate, rate, kbits)


def aac(samples: Samples, rate: int, kbits: float, context: Context) -> Samples:
    # The encoder keeps to its bit rate only within a range of bits per sample.
    per_channel = 1000 * kbits / min(samples.shape[1], 2)
    return _round_trip(AAC, samples, rate, min(max(rate, per_channel / 3), per_channel * 2, 48_000), kbits)


def gsm(samples: Samples, rate: int, passes: float, context: Context) -> Samples:
    """GSM 06.10 has one bit rate, 13 kbit/s. A call between two mobile phones is coded twice."""
    import soundfile

    lines = []
    for line in resample(samples, rate, 8000).T:
        for _ in range(round(passes)):
            file = io.BytesIO()
            soundfile.write(file, line.clip(-1, 1), 8000, "GSM610", format="WAV")
            line = soundfile.read(io.BytesIO(file.getvalue()), len(line), dtype="float32")[0]
        lines.append(line)
    return fit_length(resample(np.stack(lines, axis=1), 8000, rate), len(samples))


def _round_trip(encoder: Encoder, samples: Samples, rate: int, coded_rate: float, kbits: float) -> Samples:
    """More than two channels are coded in pairs, each pair at the full bit rate."""
    import av

    coded_rate = encoder.rate_for(coded_rate)
    pairs = []
    for first in range(0, samples.shape[1], 2):
        pair = resample(samples[:, first : first + 2], rate, coded_rate)
        file = io.BytesIO()
        encoder.write(file, fit_length(pair, max(len(pair), coded_rate // 4)), coded_rate, kbits)
        file.seek(0)
        with av.open(file, "r") as container:
            planes = [frame.to_ndarray() for frame in container.decode(audio=0)]
        decoded = np.concatenate(planes, axis=1, dtype=np.float32).T
        pairs.append(fit_length(resample(decoded, coded_rate, rate), len(samples)))
    return np.concatenate(pairs, axis=1)
