"""A server in a process of its own on loopback, for the page's benchmarks and tests. Its gauges need Linux."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

APP = Path(__file__).resolve().parent.parent / "app.py"


@dataclass(frozen=True)
class Server:
    url: str
    process: subprocess.Popen
    start_seconds: float
    log: Path
    files: Path
    """Where its temporary files go."""

    def megabytes(self, field: str = "VmRSS") -> float:
        """Resident memory now, or its peak with "VmHWM"."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        """What all its threads have used so far."""
        user, system = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def wait_until_warm(self) -> None:
        while "The examples are ready" not in self.log.read_text():
            if self.process.poll() is not None:
                raise RuntimeError(f"The server has stopped:\n{self.log.read_text()}")
            time.sleep(0.2)


def chromium() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def serve(*python_arguments: str, **environment: str) -> Iterator[Server]:
    """Run app.py, or another Gradio program, and wait until its page answers."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = int(environment.get("GRADIO_SERVER_PORT") or probe.getsockname()[1])
    url = f"http://127.0.0.1:{port}/"
    with tempfile.TemporaryDirectory() as folder, httpx.Client(trust_env=False) as client:
        log, files = Path(folder, "log"), Path(folder, "files")
        settings = {
            "GRADIO_SERVER_NAME": "127.0.0.1",
            "GRADIO_SERVER_PORT": str(port),
            "GRADIO_TEMP_DIR": str(files),
            "GRADIO_ANALYTICS_ENABLED": "False",
            "HF_HUB_OFFLINE": "1",
            "TOKENMARK_HOME": str(Path(folder, "home")),
        }
        started = time.perf_counter()
        with log.open("w") as output:
            command = [sys.executable, *(python_arguments or [str(APP)])]
            process = subprocess.Popen(command, env=os.environ | settings | environment, stdout=output, stderr=output)
        try:
            while not _answers(client, url):
                if process.poll() is not None or time.perf_counter() - started > 180:
                    raise RuntimeError(f"The server did not start:\n{log.read_text()}")
                time.sleep(0.03)
            yield Server(url, process, time.perf_counter() - started, log, files)
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


def _answers(client: httpx.Client, url: str) -> bool:
    try:
        return client.get(url, timeout=30).is_success
    except httpx.TransportError:
        return False
