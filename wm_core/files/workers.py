"""Working through many files on every core, so that no one file can stop the rest."""

import gc
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from wm_core import storage
from wm_core.errors import InputError, TokenmarkWarning
from wm_core.files.folders import Item
from wm_core.progress import Progress, part, silent

T = TypeVar("T")
Work = Callable[[Item, Progress], T]

_MOST_WORKERS = 8
_AHEAD = 32  # Files handed out beyond the one whose turn it is. This bounds memory, however long the list.
_WORTH_FILES, _WORTH_BYTES = 8, 8_000_000  # Starting the workers takes about as long as this much work.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_KEPT_HEAP = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
"""glibc would hand each file's arrays back to the system, and fault them in again for the next."""
_work: Any = None
_current = Item("")


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """Either `result` or `error`, and the warnings on the way."""

    item: Item
    result: T | None = None
    error: str = ""
    warnings: tuple[str, ...] = ()


def worker_count(items: Sequence[Item]) -> int:
    from joblib import cpu_count

    if len(items) < _WORTH_FILES and sum(_size(item.source) for item in items) < _WORTH_BYTES:
        return 1
    return min(cpu_count(), _MOST_WORKERS)


def each_file(work: Work[T], items: Sequence[Item], workers: int, progress: Progress = silent) -> Iterator[Outcome[T]]:
    """The outcomes in the order of `items`. `work` is sent to each worker once, through a pipe."""
    if min(workers, len(items)) > 1:
        yield from _in_workers(work, items, min(workers, len(items)), progress)
        return
    for done, item in enumerate(items):
        step = part(progress, done / len(items), (done + 1) / len(items))
        yield _attempt(work, item, step if len(items) == 1 else _counting(step, done, len(items)))


def _counting(progress: Progress, done: int, count: int) -> Progress:
    return lambda share, _: progress(share, f"{done} of {count} files")


def _attempt(work: Work[T], item: Item, progress: Progress) -> Outcome[T]:
    result, error = None, item.problem
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TokenmarkWarning)
        try:
            result = None if error else work(item, progress)
        except InputError as refusal:
            error = str(refusal)
        except Exception as failure:  # Its words are not shown: they might hold anything, even a key.
            error = f"{Path(item.source).name!r} could not be processed ({type(failure).__name__})."
    return Outcome(item, result, error, tuple(dict.fromkeys(str(warning.message) for warning in caught)))


def _in_workers(work: Work[T], items: Sequence[Item], workers: int, progress: Progress) -> Iterator[Outcome[T]]:
    pool, futures = _Pool(work, workers), deque[Future]()
    try:
        for done, item in enumerate(items):
            progress(done / len(items), f"{done} of {len(items)} files")
            futures.extend(pool.submit(later) for later in items[done + len(futures) : done + _AHEAD])
            try:
                outcome = futures.popleft().result()
            except BrokenExecutor:  # A worker died, as for lack of memory. Alone, the file shows if it was the cause.
                pool.close()
                outcome, pool = _alone(work, item), _Pool(work, workers)
                futures = deque(
                    pool.submit(later) if future.exception() else future
                    for later, future in zip(items[done + 1 :], futures, strict=False)
                )
            yield outcome
    except BaseException:
        pool.close(kill=True)
        raise
    pool.close()


def _alone(work: Work[T], item: Item) -> Outcome[T]:
    pool = _Pool(work, 1)
    try:
        return pool.submit(item).result()
    except BrokenExecutor:
        return Outcome(item, error=f"{Path(item.source).name!r} ended the process that worked on it.")
    finally:
        pool.close(kill=True)


class _Pool:
    def __init__(self, work: Work, workers: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        start = (work, os.getpid(), storage._run_id)
        self._executor = ProcessPoolExecutor(workers, initializer=_start, initargs=start, env=_ONE_THREAD | _KEPT_HEAP)
        self._outs: list[str] = []

    def submit(self, item: Item) -> Future:
        self._outs.append(item.out)
        try:
            return self._executor.submit(_run, item)
        except BrokenExecutor as error:
            failed: Future = Future()
            failed.set_exception(error)
            return failed

    def close(self, kill: bool = False) -> None:
        """A worker that is killed, here or by the system, leaves the file that it was writing."""
        self._executor.shutdown(kill_workers=kill)
        storage._remove_unfinished(self._outs)


def _start(work: Work, parent: int, run_id: str) -> None:
    global _work
    _work, storage._run_id = work, run_id
    gc.freeze()  # The pool collects garbage every second, and need not walk the imports.
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches the parent too, which ends its workers.
    if os.name == "posix":  # Elsewhere a process keeps the id of a parent that has ended.
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed outright cannot end its workers, so they watch for that."""
    while os.getppid() == parent:
        time.sleep(0.1)
    storage._remove_unfinished([_current.out])
    os._exit(1)


def _run(item: Item) -> Outcome:
    global _current
    _current = item
    return _attempt(_work, item, silent)


def _size(name: str) -> int:
    with suppress(OSError, ValueError):
        return Path(name).stat().st_size
    return 0
