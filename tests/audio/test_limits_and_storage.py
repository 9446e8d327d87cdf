import errno
import os

import pytest

from wm_core.errors import InputError
from wm_core.limits import Limits, check_prompt, limits
from wm_core.storage import atomic_write, data_dir, read_json


def test_defaults_allow_real_use():
    Limits().check_audio(20 * 60 * 96_000, 96_000, 2)
    Limits().check_audio(10 * 60 * 48_000, 48_000, 8)
    with pytest.raises(InputError):
        Limits().check_audio(3 * 3600 * 8000, 8000, 1)


def test_limits_follow_the_environment(monkeypatch):
    monkeypatch.setenv("TOKENMARK_MAX_QUEUE", " 1e3 ")
    monkeypatch.setenv("TOKENMARK_MAX_SECONDS", "")
    assert limits() == Limits(queue=1000)


@pytest.mark.parametrize("text", ["many", "0", "-3", "2.5", "nan", "inf"])
def test_a_bad_setting_is_named(monkeypatch, text):
    monkeypatch.setenv("TOKENMARK_MAX_QUEUE", text)
    with pytest.raises(InputError, match="TOKENMARK_MAX_QUEUE must be"):
        limits()


def test_prompts(monkeypatch):
    monkeypatch.setenv("TOKENMARK_MAX_PROMPT_CHARACTERS", "5")
    assert check_prompt(" Hello\n") == "Hello"
    for prompt, cause in [(" \n", "empty"), (None, "must be text"), ("Hello!", "TOKENMARK_MAX_PROMPT_CHARACTERS")]:
        with pytest.raises(InputError, match=cause):
            check_prompt(prompt)


def test_atomic_write_shows_nothing_until_the_end(tmp_path):
    path = tmp_path / ("n" * 250)
    with atomic_write(path) as file:
        file.write(b"new")
        assert not path.exists()
    assert path.read_bytes() == b"new"
    (tmp_path / "plain").touch()
    assert path.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_replacing_keeps_the_mode_and_the_link(tmp_path):
    (tmp_path / "private").touch(0o600)
    (tmp_path / "link").symlink_to("private")
    with atomic_write(tmp_path / "link") as file:
        file.write(b"new")
    assert (tmp_path / "private").read_bytes() == b"new"
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("raised", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left"), InputError)],
)
def test_a_failed_write_keeps_the_old_file(tmp_path, raised, seen):
    (tmp_path / "map").write_bytes(b"old")
    with pytest.raises(seen), atomic_write(tmp_path / "map") as file:
        file.write(b"half")
        raise raised
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"map": b"old"}


def test_only_plain_files_are_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path, tmp_path / "pipe"):
        with pytest.raises(InputError, match="a folder or a device"), atomic_write(path):
            pass


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_encodings(tmp_path, encoding):
    data = '{"prompt": "声"}'.encode(encoding)
    (tmp_path / "r.json").write_bytes(data)
    assert read_json(data, "receipt") == read_json(tmp_path / "r.json", "receipt") == {"prompt": "声"}


@pytest.mark.parametrize("data", [b"", b'{"a": ', b"\xff\xfe\xfd", b"[" * 200_000], ids=["empty", "cut", "raw", "deep"])
def test_damaged_json(data):
    with pytest.raises(InputError, match=r"^The receipt is (empty|damaged)"):
        read_json(data, "receipt")


def test_missing_json(tmp_path):
    with pytest.raises(InputError, match=r"^The map 'm\.json' cannot be read: no such file"):
        read_json(tmp_path / "m.json", "map")


def test_data_dir(monkeypatch, tmp_path):
    monkeypatch.setenv("TOKENMARK_HOME", str(tmp_path))
    assert data_dir() == tmp_path
    monkeypatch.delenv("TOKENMARK_HOME")
    assert data_dir().name == "tokenmark"
