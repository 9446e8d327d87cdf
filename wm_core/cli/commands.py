"""What each command does. Each imports only what it needs."""

import json
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

import wm_core
from wm_core.cli import outputs, pipes
from wm_core.cli.detecting import detect
from wm_core.cli.listening import listen
from wm_core.cli.marking import mark
from wm_core.cli.options import MARKING, WATERMARK, given, one_key
from wm_core.cli.terminal import progress_line, say

__all__ = ["attack", "attacks", "bench", "check", "detect", "fit", "generate", "listen", "mark", "models", "serve"]


def serve(arguments: Namespace) -> None:
    from wm_core.ui import launch

    launch(host=arguments.host, port=arguments.port, open_browser=arguments.open)


def models(arguments: Namespace) -> None:
    from wm_core.catalogue import catalogue

    for entry in catalogue():
        if arguments.json:
            say(json.dumps(asdict(entry)))
        else:
            say(f"{entry.name:<15} {entry.state:<9} {entry.title} ({entry.kind}). Licence: {entry.licence}.")
            say(f"{'':<25} {entry.detail}" + ("" if entry.maps else " No cluster map yet: it runs on plain tokens."))


def attacks(arguments: Namespace) -> None:
    from wm_core.attacks import ATTACKS, PRESETS

    for spec in ATTACKS.values():
        facts = spec.facts()
        values = ", ".join(f"{value:g}" for value in spec.choices) or f"{spec.low:g} to {spec.high:g}"
        line = f"{f'{spec.name}={spec.default:g}':<20} {spec.description} {spec.parameter}: {values} {spec.unit}."
        say(json.dumps(facts) if arguments.json else f"{line} {facts['needs'] or ''}".rstrip())
    for name, steps in PRESETS.items():
        say(json.dumps({"name": name, "steps": steps}) if arguments.json else f"{name:<20} {' '.join(steps)}")


def generate(arguments: Namespace) -> None:
    outputs.check_audio_output(arguments)
    outputs.check_receipt(arguments, [arguments.out, arguments.audio])
    request = given(arguments, "model", "prompt", "seconds", "audio", "transcript", "voice", *MARKING)
    if arguments.audio == pipes.PIPE:
        request["audio"] = wm_core.load(pipes.source(pipes.PIPE))
    with progress_line() as progress:
        take = wm_core.generate(key=one_key(arguments, required=False), progress=progress, **request)
    outputs.save_audio(take.audio, arguments)
    if take.reading and take.reading.split() != arguments.prompt.split():
        outputs.tell(take.reading, arguments)
    state = "marked" if take.receipt.marked else "unmarked, as no key was given"
    outputs.tell(outputs.wrote(arguments.out, take.audio.seconds, state), arguments)
    outputs.save_receipt(take.receipt, arguments)


def attack(arguments: Namespace) -> None:
    outputs.check_audio_output(arguments)
    pipes.check_one_reader(arguments.input, arguments.other)
    other = None if arguments.other is None else wm_core.load(pipes.source(arguments.other))
    audio = wm_core.load(pipes.source(arguments.input))
    worn = wm_core.attack(audio, *arguments.steps, seed=arguments.seed, other=other)
    outputs.save_audio(worn, arguments)
    outputs.tell(outputs.wrote(arguments.out, worn.seconds), arguments)


def fit(arguments: Namespace) -> None:
    options = given(
        arguments, "model", "audio", "clips", "pairs", "codebooks", "generate", "most_cost", "out", "weights"
    )
    with progress_line() as progress:
        fitted = wm_core.fit(disturbances=arguments.disturb, progress=progress, announce=say, **options)
    for line in [*fitted.describe().splitlines(), f"Stored as {fitted.path}"]:
        say(line)


def check(arguments: Namespace) -> None:
    from wm_core.evaluation.check import check_model

    with progress_line() as progress:
        result = check_model(progress=progress, **given(arguments, "model", "clips", "seconds", *WATERMARK))
    for line in [json.dumps(asdict(result))] if arguments.json else result.describe().splitlines():
        say(line)


def bench(arguments: Namespace) -> None:
    from wm_core.evaluation.bench import run_bench

    options = given(arguments, "model", "weights", "quick", "only", "clips", "audio")
    with progress_line() as progress:
        written = run_bench(Path(arguments.out), progress=progress, **options)
    for path in written:
        say(f"Wrote {path}")
