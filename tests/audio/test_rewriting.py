"""A file that is written again differs in its sound alone, or a note names what else."""

import io

import av
import mutagen.apev2
import mutagen.id3
import numpy as np
import pytest
import soundfile

from tests.fixtures.media import CHAPTERS, about, again, as_played, cover, tagged_mp3, write_media
from wm_core.audio import Audio, load, resample
from wm_core.audio.tracks import load_tracks
from wm_core.errors import InputError

RATE = 32_000


@pytest.fixture
def clip(sweep):
    return Audio(sweep(RATE, 1), RATE)


@pytest.mark.parametrize(
    ("ending", "subtype", "endian"),
    [
        *((".wav", subtype, "FILE") for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW")),
        (".wav", "PCM_16", "BIG"),
        (".aiff", "PCM_24", "FILE"),
        (".aiff", "PCM_16", "LITTLE"),
        (".caf", "PCM_16", "FILE"),
        (".au", "PCM_16", "FILE"),
        (".w64", "PCM_16", "FILE"),
    ],
)
def test_an_uncompressed_file_keeps_every_other_byte(clip, tmp_path, ending, subtype, endian):
    source, expected = tmp_path / f"a{ending}", tmp_path / f"expected{ending}"
    soundfile.write(source, np.stack([clip.samples, clip.samples[::-1]], axis=1), RATE, subtype, endian)
    soundfile.write(expected, np.zeros((RATE, 2)), RATE, subtype, endian)
    if ending == ".wav":
        source.write_bytes(source.read_bytes() + b"mine\4\0\0\0abcd")
    out, notes = again(source)
    old, new = source.read_bytes(), out.read_bytes()
    sound = 2 * RATE * {"PCM_U8": 1, "ULAW": 1, "PCM_16": 2, "PCM_24": 3, "DOUBLE": 8}.get(subtype, 4)
    header = expected.stat().st_size - sound
    assert (new[:header], new[header + sound :], notes) == (old[:header], old[header + sound :], "")
    np.testing.assert_allclose(soundfile.read(out)[0][:, 0], -0.5 * clip.samples, atol=0.02 if "U" in subtype else 4e-5)


@pytest.mark.parametrize(
    ("source", "subtype", "ending", "kept", "note"),
    [
        ("a.wav", "PCM_16", ".flac", "PCM_16", ""),
        ("a.flac", "PCM_16", ".wav", "PCM_16", ""),
        ("a.flac", "PCM_24", ".flac", "PCM_24", ""),
        ("a.flac", "PCM_S8", ".flac", "PCM_S8", ""),
        ("a.wav", "FLOAT", ".aiff", "FLOAT", ""),
        ("a.wav", "IMA_ADPCM", ".wav", "IMA_ADPCM", ""),
        ("a.wav", "FLOAT", ".flac", "PCM_24", "'new.flac' has 24-bit samples, because its format has no 32-bit float"),
    ],
)
def test_the_sample_format_is_kept_or_named(clip, tmp_path, source, subtype, ending, kept, note):
    soundfile.write(tmp_path / source, clip.samples, RATE, subtype)
    out, notes = again(tmp_path / source, ending)
    assert (soundfile.info(out).subtype, notes.removesuffix(" samples.")) == (kept, note)


def test_an_mp3_keeps_its_tags_as_they_are_and_its_bit_rate_and_level(clip, tmp_path):
    source = tagged_mp3(tmp_path / "a.mp3", clip)
    out, notes = again(source)
    old, new = mutagen.File(source), mutagen.File(out)
    assert (dict(new.tags), new.tags.version, notes) == (dict(old.tags), (2, 3, 0), "")
    assert out.read_bytes()[-128:] == source.read_bytes()[-128:]
    assert about(out)["bit_rate"] == 96_000
    np.testing.assert_allclose(load(out).samples[2000:-2000], -0.5 * load(source).samples[2000:-2000], atol=0.005)


@pytest.mark.parametrize("ending", [".flac", ".ogg", ".opus", ".m4a", ".mka", ".wav", ".aiff"])
def test_tags_cover_and_chapters_go_to_another_format_stay_in_it_and_come_back(clip, tmp_path, ending):
    there, notes = again(tagged_mp3(tmp_path / "a.mp3", clip), ending)
    assert notes == ("" if ending in (".wav", ".aiff") else f"'new{ending}' cannot hold the tag POPM of the original.")
    same, notes = again(there.rename(there.with_stem("b")))
    back, more_notes = again(same, ".mp3")
    assert notes + more_notes == ""
    for found in map(about, (same, back)):
        tags = [found["tags"].get(name) for name in ("title", "copyright", "track", "mood")]
        assert tags == ["Tïtle 曲", "2026 Us", "3/12", "calm"]
        assert (found["pictures"], found["chapters"]) == ([cover()], CHAPTERS)


def test_rare_tags_stay_and_the_old_encoders_delay_goes(clip, tmp_path):
    source = write_media(tmp_path / "a.m4a", [clip], "aac")
    file, kept = mutagen.File(source), {"tmpo": [120], "stik": [2], "----:com.serato.dj:markers": [b"\xff\0\xfe"]}
    file.update(kept | {"----:com.apple.iTunes:iTunSMPB": [b" 00000000 00000400 00000000 0000000000007D00"]})
    file.save()
    out, notes = again(source)
    assert ({k: v for k, v in mutagen.File(out).items() if k != "©too"}, notes) == (kept, "")


def test_tags_after_an_mp3_and_before_a_flac_file_stay(clip, tmp_path):
    mp3 = write_media(tmp_path / "a.mp3", [clip], "libmp3lame")
    appended = mutagen.apev2.APEv2()
    appended["Mood"] = "calm"
    appended.save(mp3)
    mp3.write_bytes(mp3.read_bytes() + b"TAG" + b"Caf\xe9".ljust(124, b"\0") + b"\xff")
    out, notes = again(mp3)
    assert (str(mutagen.apev2.APEv2(out)["Mood"]), out.read_bytes()[-128:-121], notes) == ("calm", b"TAGCaf\xe9", "")
    assert about(again(mp3, ".flac")[0])["tags"]["title"] == "Café"

    flac, leading = write_media(tmp_path / "a.flac", [clip], "flac"), mutagen.id3.ID3()
    leading.add(mutagen.id3.TIT2(encoding=3, text="Title"))
    leading.save(flac)
    assert mutagen.File(again(flac)[0])["title"] == ["Title"]


def test_what_a_format_cannot_hold_is_named_or_refused(clip, tmp_path):
    source = tagged_mp3(tmp_path / "a.mp3", clip)
    assert "cannot hold the cover art, the chapters and the tags title, " in again(source, ".ac3")[1]
    with pytest.raises(InputError, match="was left as it is, since it would lose the tag POPM"):
        again(source, ".flac", whole=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.mp3", "new.ac3"]


@pytest.mark.parametrize(
    ("layout", "ending", "kept"),
    [
        *((layout, ending, True) for layout in ("2.1", "5.1", "5.1(side)") for ending in (".flac", ".wav")),
        ("2.1", ".aiff", True),
        ("2.1", ".m4a", False),
        *(("5.1", ending, True) for ending in (".m4a", ".ogg", ".opus")),
        ("2.1", ".ogg", False),
        ("2.1", ".opus", False),
    ],
)
def test_the_layout_is_kept_or_named(likeness, tmp_path, layout, ending, kept):
    channels = av.AudioLayout(layout).nb_channels
    tones = 0.3 * np.sin(2 * np.pi * np.arange(12_000)[:, None] / 48_000 * (50 + 8 * np.arange(channels)))
    source = write_media(
        tmp_path / "a.wv", [Audio(tones.astype(np.float32), 48_000)], "wavpack", layout=layout, format="s16p"
    )
    out, notes = again(source, ending)
    assert (about(out)["layout"] == layout, f"cannot hold the channel layout {layout}" in notes) == (kept, not kept)
    assert likeness(load(out).samples.ravel(), -tones.ravel()) > 0.98


def test_a_channel_that_is_filtered_as_the_lfe_is_named(tmp_path):
    tones = 0.3 * np.sin(np.arange(9600)[:, None] * np.linspace(0.2, 0.5, 6))
    soundfile.write(tmp_path / "a.wav", tones, 48_000)
    assert again(tmp_path / "a.wav", ".m4a")[1] == "'new.m4a' has lost most of the sound of channel 4."


@pytest.mark.parametrize("ending", [".wav", ".flac", ".mp3", ".m4a", ".ogg"])
def test_a_master_peaks_no_higher_than_it_did(tmp_path, ending):
    noise = resample(np.random.default_rng(0).normal(0, 0.3, 4000).astype(np.float32), 8000, RATE)
    soundfile.write(tmp_path / "a.wav", noise.clip(-0.89, 0.89), RATE, "PCM_16")
    out, notes = again(tmp_path / "a.wav", ending, lambda samples: 1.1 * samples)
    old, new = load(tmp_path / "a.wav").samples, load(out).samples
    assert (np.abs(new).max() <= np.abs(old).max(), notes) == (True, "")
    assert new.std() > 0.8 * old.std()


def test_the_wave_between_the_samples_rises_no_higher_either(tmp_path):
    def tone(phase):  # At a quarter of the rate, the samples either hit each crest or miss it by 3 dB.
        return (np.hanning(8000) * np.sin(np.pi / 2 * np.arange(8000) + phase)).astype(np.float32)

    soundfile.write(tmp_path / "a.wav", 0.7 * tone(0), RATE, "FLOAT")
    out, _ = again(tmp_path / "a.wav", change=lambda _: 0.95 * tone(np.pi / 4))
    assert np.abs(resample(load(out).samples, RATE, 8 * RATE)).max() == pytest.approx(0.7, abs=0.01)


@pytest.mark.parametrize(
    ("name", "codec", "picture", "timing", "ending"),
    [
        ("a.mp4", "aac", "libx264", {}, None),
        ("a.mp4", "aac", "mpeg4", {"start": 0.5}, None),
        ("a.mp4", "aac", "libx264", {"start": 0.5}, ".mkv"),
        ("a.mkv", "ac3", "libx264", {"gap": 0.3}, None),
        ("a.mkv", "aac", "libx264", {}, ".mp4"),
        ("a.webm", "libopus", "libvpx", {}, None),
        ("a.avi", "libmp3lame", "mpeg4", {}, None),
        ("a.ts", "aac", "libx264", {}, None),
    ],
)
def test_a_video_keeps_its_picture_and_stays_in_step(sweep, tmp_path, name, codec, picture, timing, ending):
    clip = Audio(sweep(48_000, 1), 48_000)
    source = write_media(tmp_path / name, [clip], codec, picture=picture, tags={"title": "Film"}, **timing)
    out, notes = again(source, ending)
    old, new = about(source), about(out)
    assert (new["pictures"], new["chapters"], new["codec"], notes) == (
        old["pictures"],
        old["chapters"],
        old["codec"],
        "",
    )
    assert new["tags"].get("title") == old["tags"].get("title")
    before, after = as_played(source), as_played(out)
    for part in (slice(None, 24_000 + int(48_000 * timing.get("start", 0))), slice(-200_000, None)):
        match = np.fft.irfft(np.fft.rfft(-after[part]) * np.fft.rfft(before[part]).conj())
        assert min(match.argmax(), len(match) - match.argmax()) <= 48  # a millisecond, the clock of Matroska


@pytest.mark.parametrize("ending", [".mp4", ".mkv"])
def test_every_track_is_replaced_and_keeps_its_name(clip, likeness, tmp_path, ending):
    clips = [clip, Audio(clip.samples[::-1].copy(), RATE)]
    source = write_media(tmp_path / f"a{ending}", clips, "aac", picture="mpeg4")
    tracks = list(load_tracks(again(source)[0]))
    assert [track.name for track in tracks] == ["", "Commentary, fra"]
    assert all(likeness(track.audio.samples, -old.samples) > 0.95 for track, old in zip(tracks, clips, strict=True))
    assert "cannot hold the picture and sound track 2 of the original" in again(source, ".flac")[1]


def test_a_streamed_wav_gets_a_true_header(clip, tmp_path):
    file = io.BytesIO()
    soundfile.write(file, clip.samples, RATE, "PCM_16", format="WAV")
    data = bytearray(file.getvalue())
    data[4:8] = data[40:44] = b"\xff" * 4
    (tmp_path / "a.wav").write_bytes(data)
    assert again(tmp_path / "a.wav")[0].read_bytes()[:44] == file.getvalue()[:44]
