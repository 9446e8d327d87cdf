"""Every attack, and the named sets of them."""

from operator import add, mul, truediv

from wm_core.attacks import codecs, filters, levels, lyra, scenes, timing
from wm_core.attacks._cover import COVER
from wm_core.attacks.enemies import ENEMIES
from wm_core.attacks.neural import NEURAL_ATTACKS
from wm_core.attacks.spec import Attack

# fmt: off
_ATTACKS = (
    Attack(name="smooth", title="Smooth", group="Filters", run=filters.smooth,
           parameter="window", unit="ms", low=0.1, high=10, default=3.33, step=0.01, stronger="higher",
           description="Replaces each sample by the mean of a short window."),
    Attack(name="lowpass", title="Low-pass", group="Filters", run=filters.lowpass,
           parameter="cutoff", unit="Hz", low=200, high=20_000, default=3000, step=50, stronger="lower",
           description="Removes everything above the cutoff with a steep filter."),
    Attack(name="highpass", title="High-pass", group="Filters", run=filters.highpass,
           parameter="cutoff", unit="Hz", low=20, high=8000, default=1000, step=10, stronger="higher",
           description="Removes everything below the cutoff with a steep filter."),
    Attack(name="eq", title="Equaliser", group="Filters", run=filters.eq,
           parameter="boost or cut", unit="dB", low=0, high=24, default=6, step=0.5, stronger="higher",
           description="Boosts or cuts each of seven bands, chosen at random, by this much."),
    Attack(name="resample", title="Resample", group="Filters", run=filters.through_rate,
           parameter="sample rate", unit="Hz", low=2000, high=96_000, default=16_000, step=50, stronger="lower",
           description="Converts to another sample rate and back."),
    Attack(name="telephone", title="Telephone", group="Filters", run=filters.telephone,
           parameter="depth", unit="bits", low=4, high=8, default=8, step=1, stronger="lower", choices=(4, 5, 6, 7, 8),
           description="Keeps 300 to 3400 Hz and codes it as 8 kHz mu-law; a landline has 8 bits."),

    Attack(name="noise", title="Noise", group="Noise and level", run=levels.noise,
           parameter="sigma", unit="of full scale", low=0, high=0.5, default=0.01, step=0.001, stronger="higher",
           description="Adds white Gaussian noise of a fixed standard deviation."),
    Attack(name="snr", title="Noise by SNR", group="Noise and level", run=levels.snr,
           parameter="signal-to-noise ratio", unit="dB", low=-20, high=60, default=20, step=1, stronger="lower",
           description="Adds white Gaussian noise this far below the level of the clip."),
    Attack(name="gain", title="Gain", group="Noise and level", run=levels.gain,
           parameter="gain", unit="dB", low=-60, high=30, default=-12, step=1, stronger="either",
           description="Changes the volume, without clipping."),
    Attack(name="clip", title="Clip", group="Noise and level", run=levels.clip,
           parameter="ceiling below the peak", unit="dB", low=0, high=40, default=12, step=1, stronger="higher",
           description="Flattens the waveform at a ceiling this far below its peak."),

    Attack(name="crop", title="Crop", group="Time and pitch", run=timing.crop, seconds=mul,
           parameter="part kept", unit="of the clip", low=0.01, high=1, default=0.5, step=0.01, stronger="lower",
           description="Keeps one span, which starts at a random sample."),
    Attack(name="shift", title="Shift", group="Time and pitch", run=timing.shift,
           parameter="delay", unit="of a frame", low=0, high=1, default=0.5, step=0.005, stronger="higher",
           description="Delays the sound by part of a codec frame and keeps the length; half a frame is the worst."),
    Attack(name="speed", title="Speed", group="Time and pitch", run=timing.speed, seconds=truediv,
           parameter="factor", unit="times", low=0.5, high=2, default=1.1, step=0.01, stronger="either",
           description="Plays faster or slower by resampling, so the pitch moves too."),
    Attack(name="stretch", title="Time stretch", group="Time and pitch", run=timing.stretch, seconds=truediv,
           parameter="rate", unit="times", low=0.55, high=2, default=0.9, step=0.01, stronger="either",
           description="Plays faster or slower at the same pitch."),
    Attack(name="pitch", title="Pitch shift", group="Time and pitch", run=timing.pitch,
           parameter="interval", unit="semitones", low=-12, high=12, default=1, step=0.1, stronger="either",
           description="Moves the pitch and keeps the timing."),

    Attack(name="echo", title="Echo", group="Rooms and other audio", run=scenes.echo,
           parameter="delay", unit="s", low=0.01, high=1, default=0.3, step=0.01, stronger="higher",
           description="Adds one delayed copy at half the amplitude, and restores the peak."),
    Attack(name="reverb", title="Reverb", group="Rooms and other audio", run=scenes.reverb,
           parameter="RT60", unit="s", low=0.05, high=3, default=0.4, step=0.05, stronger="higher",
           description="Plays the clip in a room whose reverberation carries as much energy as the direct sound."),
    Attack(name="mix", title="Mix", group="Rooms and other audio", run=scenes.mix,
           parameter="level over the other audio", unit="dB", low=-20, high=40, default=6, step=1, stronger="lower",
           description="Mixes the clip with other audio; below 0 dB the other audio is the louder."),
    Attack(name="splice", title="Splice", group="Rooms and other audio", run=scenes.splice, seconds=add,
           parameter="other audio", unit="s", low=1, high=300, default=20, step=1, stronger="higher",
           description="Inserts the clip at a random point of this much other audio."),

    Attack(name="mp3", title="MP3", group="Codecs", run=codecs.mp3, choices=codecs.MP3_KBITS,
           parameter="bit rate", unit="kbit/s", low=8, high=320, default=64, step=8, stronger="lower",
           description="Encodes as MP3 at a constant bit rate, and decodes."),
    Attack(name="opus", title="Opus", group="Codecs", run=codecs.opus,
           parameter="bit rate", unit="kbit/s", low=6, high=256, default=16, step=1, stronger="lower",
           description="Encodes as Opus, the codec of calls and voice messages, and decodes."),
    Attack(name="aac", title="AAC", group="Codecs", run=codecs.aac,
           parameter="bit rate", unit="kbit/s", low=16, high=192, default=64, step=4, stronger="lower",
           description="Encodes as AAC, the codec of most video, and decodes."),
    Attack(name="gsm", title="GSM", group="Codecs", run=codecs.gsm, choices=(1, 2, 3, 4),
           parameter="passes", unit="times", low=1, high=4, default=1, step=1, stronger="higher",
           description="Encodes as GSM full rate, the 13 kbit/s codec of older mobile calls, and decodes."),
    Attack(name="lyra", title="Lyra", group="Neural codecs", run=lyra.lyra, status=lyra.status,
           parameter="bit rate", unit="kbit/s", low=3.2, high=9.2, default=6, step=0.2, stronger="lower",
           choices=tuple(lyra.STAGES), description="Resynthesises the clip with Lyra v2, a neural speech codec."),
)
# fmt: on

ATTACKS: dict[str, Attack] = {attack.name: attack for attack in (*_ATTACKS, *NEURAL_ATTACKS, *ENEMIES, COVER)}

PRESETS: dict[str, tuple[str, ...]] = {
    "voice-message": ("highpass=100", "snr=30", "resample=16000", "opus=16"),
    "social-video": ("crop=0.8", "mix=12", "eq=3", "clip=3", "aac=64"),
    "phone-call": ("snr=25", "telephone=8", "opus=12"),
    "podcast": ("highpass=80", "eq=3", "clip=3", "mp3=96"),
    "re-recording": ("highpass=200", "eq=6", "reverb=0.3", "snr=25", "aac=64"),
}

# Each step is applied alone.
PAPER_SUITE: dict[str, str] = {
    "Smooth": "smooth=3.33",
    "Low-pass": "lowpass=3000",
    "High-pass": "highpass=1000",
    "Noise": "noise=0.01",
    "MP3": "mp3=64",
    "Crop": "crop=0.5",
    "Shift 1/8": "shift=0.125",
    "Shift 1/2": "shift=0.5",
    "Speed": "speed=1.1",
}
