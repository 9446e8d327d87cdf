import io

import av
import numpy as np
import pytest
import soundfile


@pytest.fixture(autouse=True)
def no_unexpected_warnings(recwarn):
    yield
    assert [str(caught.message) for caught in recwarn if "Tokenmark" in caught.category.__name__] == []


@pytest.fixture(scope="session")
def sweep():
    """A rising tone, which matches itself at one alignment only."""

    def make(rate=48_000, seconds=2.0):
        times = np.arange(round(rate * seconds)) / rate
        return (0.4 * np.sin(2 * np.pi * (200 * times + 600 * times**2 / seconds))).astype(np.float32)

    return make


@pytest.fixture(scope="session")
def likeness():
    """The correlation of two signals over their common length, with no search for a lag."""

    def measure(first, second):
        frames = min(len(first), len(second))
        return np.corrcoef(first[:frames], second[:frames])[0, 1]

    return measure


@pytest.fixture(scope="session")
def by_soundfile():
    def write(samples, rate, format="WAV", subtype=None):
        file = io.BytesIO()
        soundfile.write(file, samples, rate, subtype, format=format)
        return file.getvalue()

    return write


@pytest.fixture(scope="session")
def by_ffmpeg():
    """Mono samples, or None, in any container, with a picture if a codec is named for it."""

    def write(samples, rate, container, codec, picture=None, encoder=None, **options):
        file = io.BytesIO()
        with av.open(file, "w", container, container_options=options) as output:
            if picture:
                video = output.add_stream(picture, 1, width=64, height=64)
            if samples is not None:
                sound = output.add_stream(codec, rate, encoder, layout="mono")
                frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
                frame.sample_rate, frame.pts = rate, 0
                output.mux(sound.encode(frame) + sound.encode(None))
            if picture:
                image = av.VideoFrame.from_ndarray(np.zeros((64, 64, 3), np.uint8), "rgb24")
                output.mux(video.encode(image) + video.encode(None))
        return file.getvalue()

    return write
