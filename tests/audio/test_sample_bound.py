"""What depends on the samples stays true, or the user is told and the original stays."""

import hashlib
import struct

import mutagen
import numpy as np
import pytest
import soundfile
from mutagen import apev2, id3

from tests.fixtures.media import about, again, write_media
from wm_core.audio import Audio, load
from wm_core.errors import InputError, TokenmarkWarning

RATE = 44_100
MANIFEST = b"\0\0\0\x20jumb\0\0\0\x18jumdc2pa and a signature"
ID3V1 = b"TAG" + b"Song".ljust(124, b"\0") + b"\xff"
LYRICS = b"LYRICSBEGININD0000210LYR00900" + b"la " * 300
LYRICS += b"%06dLYRICS200" % len(LYRICS)


@pytest.fixture
def clip(sweep):
    return Audio(sweep(RATE, 0.5), RATE)


def wav_with(path, clip, name, body):
    soundfile.write(path, clip.samples, RATE, "PCM_16")
    data = path.read_bytes()
    body = body(data[44:]) if callable(body) else body
    data += name + struct.pack("<I", len(body)) + body
    path.write_bytes(b"RIFF" + struct.pack("<I", len(data) - 8) + data[8:])
    return path


def with_id3(path, frame):
    tags = id3.ID3()
    tags.add(frame)
    tags.save(path)
    return path


def signed(path, clip):
    if path.suffix == ".wav":
        return wav_with(path, clip, b"C2PA", MANIFEST)
    write_media(path, [clip], {".mp3": "libmp3lame", ".flac": "flac", ".m4a": "aac"}[path.suffix])
    if path.suffix != ".m4a":
        return with_id3(path, id3.GEOB(encoding=3, mime="application/c2pa", desc="store", data=MANIFEST))
    box = b"uuid" + bytes.fromhex("d8fec3d61b0e483c92975828877ec481") + MANIFEST
    path.write_bytes(path.read_bytes() + struct.pack(">I", len(box) + 4) + box)
    return path


@pytest.mark.parametrize("name", ["a.wav", "a.mp3", "a.flac", "a.m4a"])
def test_content_credentials_are_named_and_not_left_stale(clip, tmp_path, name):
    source = signed(tmp_path / name, clip)
    for ending in (None, ".aiff"):
        out, notes = again(source, ending)
        assert notes.startswith(f"{out.name!r} has no Content Credentials")
        assert (notes.endswith("sign it after marking."), b"c2pa" in out.read_bytes().lower()) == (True, False)
        assert len(load(out).samples) == len(load(source).samples)
    with pytest.raises(InputError, match=r"was left as it is.*Content Credentials"):
        again(source, whole=True)


def test_a_signed_cover_is_no_signed_file(clip, tmp_path):
    source = write_media(tmp_path / "a.mp3", [clip], "libmp3lame")
    assert again(with_id3(source, id3.APIC(mime="image/jpeg", data=MANIFEST)), whole=True)[1] == ""


@pytest.mark.parametrize("order", [1, -1])
def test_the_md5_of_a_broadcast_wav_stays_true(clip, tmp_path, order):
    source = wav_with(tmp_path / "a.wav", clip, b"MD5 ", lambda sound: hashlib.md5(sound).digest()[::order])
    new = again(source, whole=True)[0].read_bytes()
    assert new[-16:] == hashlib.md5(new[44:-24]).digest()[::order] != source.read_bytes()[-16:]


def tagged_flac(path, clip, **tags):
    file = mutagen.File(write_media(path, [clip], "flac"))
    file.update(tags)
    file.save()
    return path


def test_a_checksum_tag_goes_and_is_named(clip, tmp_path):
    out, notes = again(tagged_flac(tmp_path / "a.flac", clip, ACCURATERIPCRC="1a2b3c4d"))
    assert ("accurateripcrc" in about(out)["tags"], "checksum tag accurateripcrc" in notes.lower()) == (False, True)


@pytest.mark.parametrize(("ending", "loop"), [(".opus", ["4800", "12000"]), (".ogg", ["4410", "11025"])])
def test_loop_tags_count_at_the_new_rate(clip, tmp_path, ending, loop):
    out, notes = again(tagged_flac(tmp_path / "a.flac", clip, LOOPSTART="4410", LOOPLENGTH="11025"), ending)
    assert (mutagen.File(out)["LOOPSTART"] + mutagen.File(out)["LOOPLENGTH"], notes) == (loop, "")


@pytest.mark.parametrize("ending", [".flac", ".wav"])
def test_the_ends_and_the_loop_points_keep_their_samples(clip, tmp_path, ending):
    if ending == ".wav":
        source = wav_with(tmp_path / "a.wav", clip, b"smpl", struct.pack("<36x8x2I8x", 5000, 14_999))
    else:
        source = tagged_flac(tmp_path / "a.flac", clip, LOOPSTART="5000", LOOPLENGTH="10000")
    change = load(again(source, seams=True)[0]).samples - load(source).samples
    near = [np.abs(change[max(0, at - 80) : at + 80]).max() for at in (0, 5000, 15_000, len(change), 10_000)]
    assert near == [0, 0, 0, 0, pytest.approx(0.6, abs=0.01)]


@pytest.mark.parametrize("delay", [576, 1105])
def test_itunes_gapless_data_is_applied_to_an_mp3(clip, by_ffmpeg, likeness, tmp_path, delay):
    (source := tmp_path / "a.mp3").write_bytes(by_ffmpeg(clip.samples, RATE, "mp3", "libmp3lame", write_xing="0"))
    length = len(clip.samples)
    text = f" 00000000 {delay:08X} {len(load(source).samples) - delay - length:08X} {length:016X}"
    with_id3(source, id3.COMM(encoding=0, lang="eng", desc="iTunSMPB", text=text))
    new = load(again(source, whole=True)[0]).samples
    assert (len(load(source).samples), len(new), likeness(new, -clip.samples) > 0.99) == (length, length, True)


def test_itunes_gapless_data_is_applied_to_an_m4a_without_an_edit_list(clip, by_ffmpeg, likeness, tmp_path):
    (source := tmp_path / "a.m4a").write_bytes(by_ffmpeg(clip.samples, RATE, "ipod", "aac", use_editlist="0"))
    file, length = mutagen.File(source), len(clip.samples) - 500
    file["----:com.apple.iTunes:iTunSMPB"] = [f" 00000000 00000400 000001F4 {length:016X}".encode()]
    file.save()
    new = load(again(source, whole=True)[0]).samples
    assert (len(new), likeness(new, -clip.samples) > 0.99) == (length, True)


@pytest.mark.parametrize("trailer", [LYRICS, b"LYRICSBEGIN" + b"la " * 300 + b"LYRICSEND"], ids=["v2", "v1"])
@pytest.mark.parametrize("ape", [False, True])
def test_lyrics3_is_no_damage_and_stays(clip, tmp_path, trailer, ape):
    source = write_media(tmp_path / "a.mp3", [clip], "libmp3lame")
    if ape:
        appended = apev2.APEv2()
        appended["Mood"] = "calm"
        appended.save(source)
    source.write_bytes(source.read_bytes() + trailer + ID3V1)
    out, notes = again(source, whole=True)
    assert (out.read_bytes().endswith(trailer + ID3V1), len(load(out).samples)) == (True, len(clip.samples))
    assert (b"calm" in out.read_bytes(), notes) == (ape, "")
    out, notes = again(source, ".flac")
    assert (mutagen.File(out)["LYRICS"], mutagen.File(out)["TITLE"]) == (["la " * 300], ["Song"])


@pytest.mark.parametrize("format", ["CAF", "W64", "RF64", "NIST"])
def test_a_cut_file_is_reported_and_not_replaced(clip, by_soundfile, tmp_path, format):
    data = by_soundfile(clip.samples, RATE, format, "PCM_16")
    assert len(load(data).samples) == len(clip.samples)
    (source := tmp_path / "a.wav").write_bytes(data[:-4000])
    with pytest.warns(TokenmarkWarning, match="is cut short"), pytest.raises(InputError, match="not be read whole"):
        again(source, whole=True)


def test_a_chunk_that_a_compressed_wav_would_lose_is_named(clip, tmp_path):
    soundfile.write(source := tmp_path / "a.wav", clip.samples, RATE, "IMA_ADPCM")
    source.write_bytes(source.read_bytes() + b"mine\4\0\0\0abcd")
    with pytest.raises(InputError, match="would lose the chunk mine"):
        again(source, whole=True)


def test_an_editors_xmp_box_stays_or_is_named(clip, tmp_path):
    source = write_media(tmp_path / "a.mp4", [clip], "aac", picture="mpeg4")
    box = b"\0\0\0\x1cuuid" + bytes.fromhex("be7acfcb97a942e89c71999491e3afac") + b"<x/>"
    source.write_bytes(source.read_bytes() + box)
    assert again(source, whole=True)[0].read_bytes().endswith(box)
    assert "cannot hold the tag XMP" in again(source, ".mkv")[1]


@pytest.mark.parametrize(("format", "at", "sizes"), [("RF64", 20, bytes(24)), ("W64", 16, b"\xff" * 8)])
def test_a_file_that_was_never_given_its_sizes_is_read_whole(clip, by_soundfile, format, at, sizes):
    data = bytearray(by_soundfile(clip.samples, RATE, format, "PCM_16"))
    data[at : at + len(sizes)] = sizes
    np.testing.assert_allclose(load(data).samples, clip.samples, atol=1e-4)
