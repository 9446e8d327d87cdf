"""The `tokenmark` command. Exit status is 0 when the job ran, whatever the verdict, and 2 for bad input."""

import errno
import os
import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from wm_core.cli.arguments import parser
from wm_core.cli.terminal import complain
from wm_core.errors import InputError, TokenmarkWarning
from wm_core.storage import reason

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    from wm_core.cli import commands

    if arguments.command == "serve":  # the page shows its visitors' warnings itself
        return _run(commands.serve, arguments)
    with warnings.catch_warnings(), _stopping_tidily():
        warnings.simplefilter("always", TokenmarkWarning)
        warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
        return _run(getattr(commands, arguments.command), arguments)


def _run(command: Callable[[Namespace], int | None], arguments: Namespace) -> int:
    try:
        return command(arguments) or 0
    except InputError as error:
        complain(str(error))
        return 2
    except KeyboardInterrupt as stop:
        complain("stopped.")
        return 128 + (stop.args[0] if isinstance(stop, _Stopped) else signal.SIGINT)
    except BrokenPipeError:  # whoever read the output, such as head, has had enough
        _drop_output()
        return 0
    except OSError as error:
        with suppress(OSError):
            sys.stdout.flush()
        _drop_output()
        subject = "Cannot write the output" if error.errno in _NO_ROOM else "Input or output failed"
        subject = f"Cannot use {error.filename!r}" if error.filename else subject
        complain(f"{subject}: {reason(error)}.")
        return 2


def _drop_output() -> None:
    """Python would try again to write what is buffered when it exits."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Stopped(KeyboardInterrupt):
    """By the signal whose number is its argument."""


@contextmanager
def _stopping_tidily() -> Iterator[None]:
    """`kill` and a closed terminal stop the work as Ctrl+C does, so that unfinished files are removed."""

    def stop(number: int, _: object) -> None:
        raise _Stopped(number)

    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    in_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in known if in_main and signal.getsignal(number) == signal.SIG_DFL]  # not under nohup
    for number in taken:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
