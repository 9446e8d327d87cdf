"""`tokenmark mark`: one file, a pipe, or many files into a folder."""

import os
from argparse import Namespace
from pathlib import Path

from wm_core.cli import many, outputs, pipes
from wm_core.cli.options import MARKING, given, listed, one_key
from wm_core.cli.terminal import progress_line, say
from wm_core.errors import InputError
from wm_core.storage import make_folder


def mark(arguments: Namespace) -> int:
    if getattr(arguments, "stream", False) or getattr(arguments, "raw", None) is not None:
        from wm_core.cli._streaming import mark_stream

        mark_stream(arguments)
        return 0
    inputs, out = listed(arguments.input), arguments.out
    to_folder = out != pipes.PIPE and (out.endswith(("/", os.sep)) or _is_folder(out))
    if to_folder or len(inputs) > 1 or _is_folder(inputs[0]):
        _check_folder(inputs, out, to_folder)
        return _mark_many(inputs, arguments)
    _mark_one(inputs[0], arguments)
    return 0


def _mark_one(name: str, arguments: Namespace) -> None:
    from wm_core.files import mark_file

    out, format_name = arguments.out, getattr(arguments, "format", None)
    if out == pipes.PIPE:
        pipes.check_stdout()
    outputs.check_receipt(arguments, [name, out])
    key, options = one_key(arguments), given(arguments, *MARKING)
    with pipes.destination(out) as path, progress_line() as progress:
        format_name = format_name or ("same" if out == pipes.PIPE else None)
        marked = mark_file(pipes.source(name), path, key, format=format_name, progress=progress, **options)
    outputs.tell(outputs.wrote(out, marked.take.audio.seconds, _state(marked.tracks)), arguments)
    outputs.save_receipt(marked.take.receipt, arguments)


def _mark_many(inputs: list[str], arguments: Namespace) -> int:
    from wm_core.files.folders import find_files, place
    from wm_core.files.jobs import Marking
    from wm_core.files.marking import named_ending

    format_name = arguments.format or "same"
    ending = None if format_name == "same" else named_ending(format_name)
    work = Marking(one_key(arguments), format_name, **given(arguments, *MARKING))
    listing = find_files(inputs, leave_out=arguments.out)
    items = place(listing.items, arguments.out, ending, arguments.overwrite)
    if not all(item.problem for item in items):
        make_folder(Path(arguments.out))
        outputs.check_receipt(arguments, (path for item in items for path in (item.source, item.out)))
    many.mention_passed_over(listing)
    done = 0
    for outcome in many.outcomes(work, items, arguments):
        if marked := outcome.result:
            say(outputs.wrote(outcome.item.out, marked.receipt.seconds, _state(marked.tracks)))
            done += 1
            if done == 1:  # The settings are the same for all.
                outputs.save_receipt(marked.receipt, arguments)
    if len(items) > 1:
        say(f"Marked {done} of {len(items)} files.")
    return 0 if done == len(items) else 2


def _check_folder(inputs: list[str], out: str, surely_folder: bool) -> None:
    from wm_core.audio.rewrite import ENDINGS

    if pipes.PIPE in inputs:
        raise InputError("Standard input has no name to keep in a folder: mark it alone, with -o FILE or -o -.")
    if out == pipes.PIPE or not out:
        raise InputError("Several files need a folder to go to, such as -o marked/.")
    if not surely_folder and (os.path.lexists(out) or Path(out).suffix.lower() in ENDINGS):
        raise InputError(f"Several files need a folder to go to, such as -o marked/, but {out!r} names a file.")


def _is_folder(name: str) -> bool:
    return name != pipes.PIPE and os.path.isdir(name)  # noqa: PTH112, since Path.is_dir raises on a name that is too long


def _state(tracks: tuple[int, ...]) -> str:
    if tracks == (1,):
        return "marked"
    return f"sound track {tracks[0]} marked" if len(tracks) == 1 else f"{len(tracks)} sound tracks marked"
