"""The `tokenmark` command. Exit status is 0 when the job ran, whatever the verdict, and 2 for bad input."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence

from wm_core.cli.arguments import parser
from wm_core.cli.terminal import complain
from wm_core.errors import InputError, TokenmarkWarning


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    from wm_core.cli import commands

    if arguments.command == "serve":  # the page shows its visitors' warnings itself
        return _run(commands.serve, arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("always", TokenmarkWarning)
        warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
        return _run(getattr(commands, arguments.command), arguments)


def _run(command: Callable[[Namespace], int | None], arguments: Namespace) -> int:
    try:
        return command(arguments) or 0
    except InputError as error:
        complain(str(error))
        return 2
    except KeyboardInterrupt:
        complain("stopped.")
        return 130
    except BrokenPipeError:  # whoever read the output, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
