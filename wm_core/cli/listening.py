"""`tokenmark listen`: follow a stream, and print a line whenever the verdict changes."""

import json
from argparse import Namespace

from wm_core.cli import pipes
from wm_core.cli.options import WATERMARK, given, keys
from wm_core.cli.terminal import say


def listen(arguments: Namespace) -> None:
    from wm_core.audio.stream import follow
    from wm_core.detection.listener import Listener

    options, secrets = given(arguments, "model", "alpha", *WATERMARK), keys(arguments)
    listener = Listener(secrets, 48_000, **options)  # so that a mistake shows before any sound has come
    shown: tuple[object, ...] = ()
    message, times = None, 0
    with pipes.opened(arguments.file) as file:
        for block in follow(file, "Standard input" if arguments.file == pipes.PIPE else repr(arguments.file)):
            if block.sample_rate != listener.sample_rate:
                listener = Listener(secrets, block.sample_rate, **options)
            found = listener.feed(block.samples)
            message = (found.message or message) if found.detected else None
            state = (found.key_index, found.model, message) if found.detected else ()
            if state != shown:
                times, shown = times + (not shown), state
                line = f"{listener.seconds:7.1f} s  {found.describe() if state else 'The watermark has ended.'}"
                say(json.dumps({"at_s": round(listener.seconds, 2), **found.to_dict()}) if arguments.json else line)
    if not arguments.json:
        heard = f"The watermark was heard {times} time{'s' * (times > 1)}" if times else "No watermark was heard"
        say(f"{heard} in {listener.seconds:.1f} s.")
