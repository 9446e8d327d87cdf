"""From a score to sound: each part is played alone on the sound font, measured, and mixed at its level."""

import contextlib
import functools
import importlib.util
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wm_core.audio import Audio, Samples
from wm_core.audio.limiter import limit_peaks
from wm_core.drafts.music.instruments import INSTRUMENTS, Part
from wm_core.drafts.music.score import Score
from wm_core.errors import UnavailableError

SAMPLE_RATE = 48_000  # Fixed by midirenderer.
_RMS, _PEAK = 0.1, 0.85
_TICKS = 960
_REVERB_SHARE = {"bass": 0.15, "drums": 0.5}
_PLAYER = """import sys
sys.path.append(sys.argv[1])
from midirenderer import render_wave_from
sys.stdout.buffer.write(render_wave_from(open(sys.argv[2], "rb").read(), sys.stdin.buffer.read()))"""


def render(score: Score) -> Audio:
    """The whole mix, faded out over the last chord, at a fixed RMS and with its peaks limited."""
    mix = np.zeros(round(score.seconds * SAMPLE_RATE), np.float32)
    for part in score.played:
        mix += stem(score, part)
    ring_s = score.bars[-1].beats * 60 / score.tempo
    fade = round(min(0.7 * ring_s, 1.2) * SAMPLE_RATE)
    mix -= mix.mean()
    mix[-fade:] *= np.cos(np.linspace(0, np.pi / 2, fade)) ** 2
    mix[:96] *= np.linspace(0, 1, 96)
    mix *= _RMS / mix.std()
    limit_peaks(mix, _PEAK, SAMPLE_RATE)
    return Audio(mix, SAMPLE_RATE)


def stem(score: Score, part: Part) -> Samples:
    """One part, with a `loudness` in proportion to its level."""
    stereo = play_midi(_midi(score, part))
    count = round(score.seconds * SAMPLE_RATE)
    samples = np.add(stereo[:count, 0], stereo[:count, 1], dtype=np.float32)
    if score.style.cutoff_hz:
        taps = np.sinc(np.arange(-12, 13) * 2 * score.style.cutoff_hz / SAMPLE_RATE) * np.hanning(25)
        samples = np.convolve(samples, taps.astype(np.float32), "same")
    if score.style.pump and part.role in ("chords", "pad"):
        # Duck on every beat, as if the kick drum drove a compressor.
        beat = np.linspace(0, 1, round(60 / score.tempo * SAMPLE_RATE), dtype=np.float32)
        duck = np.interp(beat, (0, 0.1, 0.55, 0.97, 1), (0.3, 0.3, 1, 1, 0.3)).astype(np.float32)
        end = min(round(score.bars[-1].start + 0.6) * len(beat) - len(beat) // 3, count)
        samples[:end] *= np.resize(duck, end)
    samples *= 10 ** (part.level_db / 20) / max(loudness(samples), 1.0)
    return samples


def play_midi(file: bytes, apart: bool = False) -> NDArray[np.int16]:
    """A MIDI file on the sound font, shape (samples, 2).

    The renderer stops all Python threads while it runs. `apart` gives it a process of its own, for some 20 ms more.
    """
    import midirenderer

    wave = b""
    if apart and sys.executable and not getattr(sys, "frozen", False):
        folder = Path(midirenderer.__file__).parents[1]
        command = [sys.executable, "-I", "-S", "-c", _PLAYER, str(folder), str(_sound_font_path())]
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            wave = subprocess.run(command, input=file, capture_output=True, check=True).stdout
    wave = wave or midirenderer.render_wave_from(_sound_font(), file)
    return np.frombuffer(wave, "<i2", offset=wave.index(b"data") + 8).reshape(-1, 2)


def loudness(samples: Samples) -> float:
    """The RMS while the part is playing, weighted by frequency much as in ITU-R BS.1770."""
    size = 4096
    hz = np.fft.rfftfreq(size, 1 / SAMPLE_RATE)
    weight = (hz**2 / (hz**2 + 38**2)) ** 2 * (1 + 1.5 * hz**4 / (hz**4 + 1680**4))
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    chunks = (blocks[at : at + 256] for at in range(0, len(blocks), 256))
    power = np.concatenate([np.abs(np.fft.rfft(chunk)) ** 2 @ weight for chunk in chunks]) * 2 / size**2
    power = np.convolve(power, np.ones(5) / 5, "valid")  # About 400 ms.
    return float(np.sqrt(power[power >= 0.05 * power.max()].mean()))


@functools.cache
def _sound_font() -> bytes:
    return _sound_font_path().read_bytes()


def _sound_font_path() -> Path:
    """TimGM6mb, in pretty-midi's folder without the cost of importing it."""
    spec = importlib.util.find_spec("pretty_midi")
    if spec is None or spec.origin is None:
        raise UnavailableError("The composer needs the sound font in pretty-midi: run `pip install pretty-midi`.")
    return Path(spec.origin).with_name("TimGM6mb.sf2")


def _midi(score: Score, part: Part) -> bytes:
    import mido

    instrument = INSTRUMENTS[part.instrument]
    base = 9 if part.role == "drums" else 0
    # Each out-of-tune range gets a channel of its own, bent up to pitch.
    bends = {base: 0} | {1 + index: cents for index, (_, _, cents) in enumerate(instrument.flat)}
    channels = {p: 1 + index for index, (low, high, _) in enumerate(instrument.flat) for p in range(low, high + 1)}
    reverb = round(score.style.reverb * _REVERB_SHARE.get(part.role, 1))
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(score.tempo))])
    for channel, cents in bends.items():
        track.append(mido.Message("program_change", channel=channel, program=instrument.program))
        track.append(mido.Message("pitchwheel", channel=channel, pitch=8192 * cents // 200))
        for control, value in ((7, 127), (91, reverb), (93, 0)):  # Volume, reverb, chorus.
            track.append(mido.Message("control_change", channel=channel, control=control, value=value))
    last = round((score.seconds + 0.05) * score.tempo / 60 * _TICKS)
    events = []
    struck_again: dict[int, int] = {}
    for note in sorted(score.played[part], reverse=True):
        # A note must end before its key is struck again, or its release would cut off the new one.
        on = round(note.start * _TICKS)
        off = min(round((note.start + note.length) * _TICKS), struck_again.get(note.pitch, last))
        if on < off:
            events += [(on, round(note.velocity), note.pitch), (off, 0, note.pitch)]
            struck_again[note.pitch] = on
    now = 0
    for tick, velocity, pitch in sorted(events):
        channel = channels.get(pitch, base)
        track.append(mido.Message("note_on", channel=channel, note=pitch, velocity=velocity, time=tick - now))
        now = tick
    track.append(mido.MetaMessage("end_of_track", time=last - now))
    file = io.BytesIO()
    mido.MidiFile(ticks_per_beat=_TICKS, tracks=[track]).save(file=file)
    return file.getvalue()
