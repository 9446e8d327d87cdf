import io

import numpy as np
import pytest
import soundfile
from mutagen.ogg import OggPage

import wm_core
from tests.fixtures.media import about, cover, tagged_mp3, write_media
from wm_core import Audio, InputError, TokenmarkWarning


@pytest.fixture
def clip(speech):
    return Audio(speech.draft.samples[:96_000], speech.draft.sample_rate)


def test_a_tagged_mp3_is_marked_onto_itself(clip, tmp_path):
    path = tagged_mp3(tmp_path / "a.mp3", clip)
    marked = wm_core.mark_file(path, path, "k", scheme="h1", seed=3)
    assert (marked.warnings, marked.take.receipt.scheme, marked.take.receipt.seed) == ((), "h1", 3)
    assert (about(path)["tags"]["copyright"], about(path)["pictures"]) == ("2026 Us", [cover()])
    assert wm_core.detect(path, "k", "align", receipt=marked.take.receipt).detected


def test_an_ogg_file_with_its_headers_twice_is_read_and_marked(clip, tmp_path):
    soundfile.write(sound := tmp_path / "sound.ogg", clip.samples, clip.sample_rate)
    file, pages = io.BytesIO(sound.read_bytes()), []
    while not (pages and pages[-1].last):
        pages.append(OggPage(file))
    pages[2].packets[:0] = OggPage.to_packets(pages[:2])
    (path := tmp_path / "a.ogg").write_bytes(b"".join(page.write() for page in pages))
    np.testing.assert_allclose(wm_core.load(path).samples, wm_core.load(sound).samples, atol=1e-4)
    with pytest.warns(TokenmarkWarning, match="is cut short"):
        wm_core.load(path.read_bytes()[:-100])
    marked = wm_core.mark_file(path, path, "k")
    assert (marked.ending, marked.warnings) == (".ogg", ())
    assert wm_core.detect(path, "k", "align").detected


def test_every_sound_track_of_a_video_is_marked(clip, tmp_path):
    source = write_media(tmp_path / "a.mp4", [clip, clip], "aac", picture="mpeg4")
    assert wm_core.mark_file(source, tmp_path / "b.mp4", "k").tracks == (1, 2)
    assert [track.detected for track in wm_core.detect(tmp_path / "b.mp4", "k", "align").tracks] == [True, True]


def test_a_misnamed_video_marked_onto_itself_stays_a_video(clip, tmp_path):
    path = write_media(tmp_path / "a.mp4", [clip], "aac", picture="mpeg4").rename(tmp_path / "a.mp3")
    pictures = about(path)["pictures"]
    assert wm_core.mark_file(path, path, "k").ending == ".mp4"
    assert about(path)["pictures"] == pictures


def test_a_file_is_not_replaced_by_one_that_holds_less(clip, tmp_path):
    path = tagged_mp3(tmp_path / "a.mp3", clip)
    before = path.read_bytes()
    with pytest.raises(InputError, match="was left as it is"):
        wm_core.mark_file(path, path, "k", format="flac")
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_mark_that_the_sample_format_rounds_away_is_reported(tmp_path):
    noise = np.random.default_rng(0).integers(-1, 2, 96_000) / 128
    soundfile.write(tmp_path / "a.wav", noise, 24_000, "PCM_U8")
    with pytest.warns(TokenmarkWarning, match="too weak to be detected in 'b.wav'"):
        wm_core.mark_file(tmp_path / "a.wav", tmp_path / "b.wav", "k")


def test_sound_that_is_too_quiet_for_its_samples_is_called_that(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).integers(-1, 2, 72_000).astype(np.int16), 24_000)
    with pytest.warns(TokenmarkWarning, match="too quiet"):
        wm_core.mark_file(tmp_path / "a.wav", tmp_path / "b.wav", "k")


def test_a_long_tone_is_too_steady_and_not_too_short():
    tone = 0.5 * np.sin(2 * np.pi / 48 * np.arange(8 * 48_000))
    with pytest.warns(TokenmarkWarning, match="too steady"):
        wm_core.mark(Audio(np.rint(tone * 2**23) / 2**23, 48_000), "k")


def test_marking_leaves_the_seams_and_a_receipt_has_the_strength_used(clip):
    middle = Audio(clip.samples[12_000:84_000], clip.sample_rate)
    once = wm_core.mark(middle, "k").audio
    np.testing.assert_array_equal(once.samples[np.r_[-40:40]], middle.samples[np.r_[-40:40]])
    with pytest.warns(TokenmarkWarning, match="at a strength of at least 1"):
        assert wm_core.mark(once, "k", strength=0.5).receipt.strength == 1


@pytest.mark.parametrize(
    ("limit", "call"),
    [
        ("KEY_CHARACTERS", lambda clip: wm_core.mark(clip, "k" * 100_001)),
        ("KEYS", lambda clip: wm_core.detect(clip, list(map(str, range(1001))))),
        ("ATTACK_STEPS", lambda clip: wm_core.attack(clip, *[None] * 10**6)),
        ("SAMPLES", lambda clip: wm_core.attack(clip, "resample=96000")),
    ],
)
def test_too_much_of_anything_is_refused_by_name(monkeypatch, limit, call):
    monkeypatch.setenv("TOKENMARK_MAX_SAMPLES", "100000")
    with pytest.raises(InputError, match=f"TOKENMARK_MAX_{limit} "):
        call(Audio(np.zeros((8000, 8), np.float32), 8000))
