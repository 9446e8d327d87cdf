"""What each command does. Each imports only what it needs."""

import json
import os
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import wm_core
from wm_core.cli.terminal import complain, progress_line, say
from wm_core.errors import InputError
from wm_core.storage import check_writable

if TYPE_CHECKING:
    from wm_core.api import Take
    from wm_core.watermark import Detection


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
    _check_outputs(arguments)
    request = _given(arguments, "model", "prompt", "seconds", "audio", "transcript", *_MARKING)
    with progress_line() as progress:
        take = wm_core.generate(key=_key(arguments, required=False), progress=progress, **request)
    _write(take, arguments)


def mark(arguments: Namespace) -> None:
    _check_outputs(arguments)
    _write(wm_core.mark(arguments.input, _key(arguments), **_given(arguments, *_MARKING)), arguments)


def attack(arguments: Namespace) -> None:
    _check_outputs(arguments)
    other = None if arguments.other is None else wm_core.load(arguments.other)
    worn = wm_core.attack(wm_core.load(arguments.input), *arguments.steps, seed=arguments.seed, other=other)
    wm_core.save(worn, arguments.out)
    say(f"Wrote {arguments.out} ({worn.seconds:.1f} s).")


def detect(arguments: Namespace) -> int:
    from wm_core.api import Detector

    status = 0
    with progress_line() as progress:
        options = _given(arguments, "model", "receipt", "search", "alpha", "budget", *_WATERMARK)
        detector = Detector(_key(arguments), progress=progress, **options)
    for file in arguments.files:
        try:
            with progress_line() as progress:
                found = detector.detect(file, progress)
        except InputError as error:
            status = 2
            complain(str(error))
            if arguments.json:
                say(json.dumps({"file": file, "error": str(error)}))
            continue
        for line in [json.dumps({"file": file, **found.to_dict()})] if arguments.json else _lines(file, found):
            say(line)
    return status


def fit(arguments: Namespace) -> None:
    options = _given(arguments, "model", "audio", "clips", "pairs", "codebooks", "out", "weights")
    with progress_line() as progress:
        fitted = wm_core.fit(disturbances=arguments.disturb, progress=progress, **options)
    for line in [*fitted.describe().splitlines(), f"Stored as {fitted.path}"]:
        say(line)


def check(arguments: Namespace) -> None:
    from wm_core.evaluation.check import check_model

    with progress_line() as progress:
        result = check_model(progress=progress, **_given(arguments, "model", "clips", "seconds", *_WATERMARK))
    for line in [json.dumps(asdict(result))] if arguments.json else result.describe().splitlines():
        say(line)


def bench(arguments: Namespace) -> None:
    from wm_core.evaluation.bench import run_bench

    options = _given(arguments, "model", "weights", "quick", "only", "clips", "audio")
    with progress_line() as progress:
        written = run_bench(Path(arguments.out), progress=progress, **options)
    for path in written:
        say(f"Wrote {path}")


_WATERMARK = ("scheme", "gamma", "delta", "channels", "cluster_map", "weights")
_MARKING = ("seed", "strength", *_WATERMARK)


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _key(arguments: Namespace, required: bool = True) -> Any:
    key = os.environ.get("TOKENMARK_KEY") if arguments.key is None else arguments.key
    if key is None and required:
        raise InputError("A key is needed: pass --key, or set TOKENMARK_KEY.")
    # Under an ASCII locale, Python hands over the bytes of other letters undecoded. They are still the same key.
    return key and key.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")


def _check_outputs(arguments: Namespace) -> None:
    """Before the work, so that none is lost to a typing error."""
    from wm_core.audio.writing import check_destination

    check_destination(arguments.out)
    if receipt := getattr(arguments, "receipt", None):
        check_writable(receipt)
        audio = (arguments.out, getattr(arguments, "input", None), getattr(arguments, "audio", None))
        if os.path.realpath(receipt) in (os.path.realpath(path) for path in audio if path):
            raise InputError("The receipt would overwrite the audio: give --receipt a name of its own.")


def _write(take: "Take", arguments: Namespace) -> None:
    wm_core.save(take.audio, arguments.out)
    if take.reading:
        say(take.reading)
    state = "marked" if take.receipt.marked else "unmarked, as no key was given"
    say(f"Wrote {arguments.out} ({take.audio.seconds:.1f} s, {state}).")
    if arguments.receipt:
        take.receipt.save(arguments.receipt)
        say(f"Wrote {arguments.receipt}.")


def _lines(file: str, found: "Detection") -> list[str]:
    from wm_core.watermark.result import format_p

    channels = "  ".join(f"{channel.z:.1f}" for channel in found.channels)
    return [
        f"{file}: {found.describe()}",
        f"  z = {found.z:.1f}, where {found.z_threshold:.1f} is needed. By channel: {channels}",
        *(f"  Marked from {s.start_s:.1f} to {s.end_s:.1f} s (p = {format_p(s.log10_p)})" for s in found.segments),
        f"  The paper's count, not calibrated: z = {found.paper.z:.1f}, p = {format_p(found.paper.log10_p)}",
    ]
