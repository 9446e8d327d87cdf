import json
import subprocess
import sys
from types import SimpleNamespace

import pytest

import wm_core
from wm_core.cli import main

KEY = "a well kept secret"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, speech):
    monkeypatch.chdir(tmp_path)
    # On a busy machine, a line of progress would fall due and join what is compared.
    monkeypatch.setattr("wm_core.cli.terminal.time", SimpleNamespace(monotonic=lambda: 0.0))
    wm_core.save(speech.draft, "draft.wav")

    def run(*arguments):
        status = main(arguments)
        printed = capsys.readouterr()
        assert KEY not in printed.out + printed.err
        return status, printed.out, printed.err

    return run


def test_generate_attack_and_detect(run, monkeypatch):
    assert (
        run("generate", "--model", "builtin-music", "--prompt", "rock", "--key", KEY, "--seconds", "6", "-o", "a.wav")[
            0
        ]
        == 0
    )
    assert run("attack", "a.wav", "speed=1.1", "mp3=64", "-o", "b.flac")[0] == 0
    monkeypatch.setenv("TOKENMARK_KEY", KEY)
    status, out, _ = run("detect", "b.flac", "draft.wav", "--json")
    marked, unmarked = map(json.loads, out.splitlines())
    assert (status, marked["file"], marked["detected"], unmarked["detected"]) == (0, "b.flac", True, False)
    assert marked["speed"] == pytest.approx(1.1, abs=0.002)
    assert {"z", "green", "scored"} <= set(marked["channels"][0])
    assert set(marked["segments"][0]) >= {"start_s", "end_s", "log10_p"}
    assert marked["paper"]["z"] > 6 < marked["z"]


def test_mark_with_a_receipt(run):
    run(
        "mark", "draft.wav", "--key", KEY, "--scheme", "h2", "--channels", "0,2,3", "--receipt", "r.json", "-o", "m.mp3"
    )
    assert "Watermark detected" in run("detect", "m.mp3", "--key", KEY, "--receipt", "r.json")[1]


def test_a_key_is_the_same_under_an_ascii_locale(run):
    run("mark", "draft.wav", "--key", "clé", "-o", "m.wav")
    assert "Watermark detected" in run("detect", "m.wav", "--key", "clé".encode().decode("ascii", "surrogateescape"))[1]


def test_one_bad_file_does_not_stop_the_others(run, tmp_path):
    (tmp_path / "bad\x1b[31m.wav").write_text("not audio")
    status, out, err = run("detect", "bad\x1b[31m.wav", "draft.wav", "--key", KEY, "--search", "align")
    assert status == 2
    assert "bad" in err
    assert "\x1b" not in err + out
    assert "draft.wav: No watermark found" in out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("detect draft.wav", "TOKENMARK_KEY"),
        ("detect draft.wav --key=", "key is empty"),
        ("detect draft.wav --key k --search deep", "Unknown search"),
        ("detect draft.wav --key k --alpha 2", "alpha"),
        ("detect draft.wav --key k --receipt draft.wav", "receipt"),
        ("generate --prompt Привет -o a.wav", "script"),
        ("generate -o a.wav", "prompt is empty"),
        ("generate --prompt Hi -o a.txt", "must end in"),
        ("generate --prompt Hi -o nowhere/a.wav", "folder"),
        ("generate --model musicgen --prompt rock -o a.wav", "MusicGen"),
        ("mark draft.wav --key k -o a.wav --receipt draft.wav", "overwrite"),
        ("mark absent.wav --key k -o a.wav", "does not exist"),
        ("attack draft.wav lowpas=3 -o a.wav", "did you mean lowpass"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(run, tmp_path, line, cause):
    status, out, err = run(*line.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert cause in err
    assert [path.name for path in tmp_path.iterdir()] == ["draft.wav"]


def test_the_lists(run):
    models = {entry["name"]: entry for entry in map(json.loads, run("models", "--json")[1].splitlines())}
    outside = ["musicgen", "moshi", "spark-tts", "cosyvoice3", "bark", "piper"]
    assert list(models) == [
        "builtin-lm",
        "builtin-music-lm",
        "builtin-speech",
        "builtin-music",
        "builtin-lm-plain",
        *outside,
    ]
    assert models["builtin-music"]["state"] == "ready"
    assert run("models")[1].count("non-commercial") == 2
    assert "lowpass=3000" in run("attacks")[1]
    assert json.loads(run("attacks", "--json")[1].splitlines()[0])["unit"] == "ms"


@pytest.mark.parametrize(("arguments", "heavy"), [(["--help"], "numpy"), (["models"], "torch"), (["models"], "gradio")])
def test_commands_import_only_what_they_need(arguments, heavy):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "wm_core", *arguments], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "argparse" in imported, heavy in imported) == (0, True, False)
