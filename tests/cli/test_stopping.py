"""A command that is stopped, or cannot print, ends at once and leaves nothing behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import soundfile

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and /dev/full")

STALLED_RUN = """
import sys, time
from wm_core import cli
from wm_core.files import jobs
from wm_core.storage import atomic_write

class Stalling:
    def __init__(self, *_, **__): pass
    def __call__(self, item, progress):
        with atomic_write(item.out):
            time.sleep(600)

jobs.Marking = Stalling
sys.exit(cli.main(["mark", "in", "-o", "out/", "--key", "k", "--jobs", sys.argv[1]]))
"""


@pytest.mark.parametrize(
    ("jobs", "stop", "status"), [(1, "SIGTERM", 143), (2, "SIGTERM", 143), (2, "SIGINT", 130), (2, "SIGKILL", -9)]
)
def test_a_stopped_folder_run_leaves_no_worker_and_no_file(tmp_path, jobs, stop, status):
    (tmp_path / "in").mkdir()
    for number in range(5):
        soundfile.write(tmp_path / "in" / f"{number}.wav", [0.0] * 99, 8000)
    command = [sys.executable, "-c", STALLED_RUN, str(jobs)]
    env = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    run = subprocess.Popen(
        command,
        cwd=tmp_path,
        env=env,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A job in the background ignores it.
    )
    while run.poll() is None and len(list(tmp_path.glob("out/.*"))) < jobs:
        time.sleep(0.05)
    run.send_signal(getattr(signal, stop))
    said = run.communicate(timeout=120)[1].decode()  # The pipe ends only when every worker has.
    assert (run.returncode, list((tmp_path / "out").iterdir())) == (status, [])
    assert stop == "SIGKILL" or said == "tokenmark: stopped.\n"


def test_output_to_a_full_disk_is_one_sentence():
    with Path("/dev/full").open("wb") as full:
        run = subprocess.run([sys.executable, "-m", "wm_core", "attacks"], stdout=full, stderr=subprocess.PIPE)
    assert (run.returncode, run.stderr) == (2, b"tokenmark: Cannot write the output: no space left on device.\n")
