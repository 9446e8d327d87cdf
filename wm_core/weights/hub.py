"""Calls to the Hugging Face Hub that report progress, can be cancelled and never hang the program."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

from wm_core.errors import UnavailableError
from wm_core.progress import Progress
from wm_core.weights.causes import cause

_HUB_TIMEOUT_S = 5.0


def listing(source: str, title: str, variable: str, progress: Progress) -> dict[str, int]:
    """The size of each file. `title` and `variable` are for the remedy when the Hub is out of reach."""
    from huggingface_hub import HfApi, errors

    progress(0.0, f"Looking up {source}")
    # The client's own timeout does not cover a name look-up that hangs.
    answer = _in_background(lambda: HfApi().model_info(source, files_metadata=True, timeout=_HUB_TIMEOUT_S))
    try:
        return {file.rfilename: file.size or 0 for file in answer.result(_HUB_TIMEOUT_S).siblings or ()}
    except (errors.RepositoryNotFoundError, errors.HFValidationError) as error:
        raise UnavailableError(
            f"{source} is neither a folder nor a Hub model open to you: check the name, or run hf auth login."
        ) from error
    except Exception as error:
        raise UnavailableError(
            f"{title} needs {source} and the Hugging Face Hub cannot be reached: go online, or set "
            f"{variable} to a folder with the weights."
        ) from error


def download(source: str, name: str, done: int, total: int, progress: Progress) -> None:
    """One file into the cache. `done` of the `total` bytes came before it."""
    from huggingface_hub import hf_hub_download
    from tqdm import tqdm

    bars: list[Any] = []  # Xet makes two for one file: bytes received, and bytes written.
    cancelled = False

    class Counter(tqdm):
        def __init__(self, *args: Any, initial: int = 0, **kwargs: Any) -> None:
            super().__init__(disable=True)
            self.received, self.thread = 0, threading.get_ident()
            bars.append(self)
            self.update(initial)

        def update(self, n: float | None = 1) -> None:
            if cancelled and threading.get_ident() == self.thread:  # On Xet's thread, it would only be printed.
                raise InterruptedError
            self.received += int(n or 0)

    # The client counts bytes on threads of its own, and `progress` belongs to the caller's thread.
    job = _in_background(lambda: hf_hub_download(source, name, tqdm_class=Counter))
    size = f"{total / 1e6:.0f} MB" if 1e6 <= total < 2e8 else f"{total / 1e9:.1f} GB"
    try:
        while not job.done():
            received = max((bar.received for bar in bars), default=0)
            progress(min(1.0, (done + received) / total), f"Downloading {source} ({size})")
            wait([job], timeout=0.25)
    finally:
        cancelled = True
        if len(bars) > 1 and not job.done():
            _stop_xet()
    if error := job.exception():
        raise UnavailableError(
            f"The download of {source} stopped ({cause(error)}): check the connection, the free disk space and "
            "your access to the model, then try again."
        ) from error


def _stop_xet() -> None:
    """End every Xet transfer of the process, as the client does on Ctrl+C. It has no public way, nor one for a file."""
    with suppress(ImportError):
        from huggingface_hub.utils._xet import abort_xet_session

        abort_xet_session()


def _in_background(work: Callable[[], Any]) -> Future[Any]:
    """Run on a daemon thread, so that a call that hangs cannot keep the program from ending."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:  # An aborted Xet transfer can raise KeyboardInterrupt.
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
