"""Print what the Tokenmark on the path offers, as JSON. With no argument, that is a new release's surface.json.

python -m tests.released.surface [names] [commands] [defaults] [fields] [routes]
"""

import contextlib
import functools
import io
import json
import os
import sys
import tempfile
import warnings
from pathlib import Path

from tests.released.signatures import public_names
from wm_core.cli import main
from wm_core.cli.arguments import parser


def command_parsers():
    return next(action.choices for action in parser()._actions if action.dest == "command")


def commands():
    """For each command, its shortest line under "", and under each flag a line that uses it."""
    found = {}
    for name, command in command_parsers().items():
        actions = [action for action in command._actions if action.dest != "help"]
        shortest = [word for action in actions if action.required for word in _words(action, action.option_strings[:1])]
        lines = {flag: shortest + _words(action, [flag]) for action in actions for flag in action.option_strings}
        found[name] = {"": shortest} | lines
    return found


def defaults():
    """For each command, what its shortest line leaves each setting at."""
    return {name: vars(command_parsers()[name].parse_args(lines[""])) for name, lines in commands().items()}


def _words(action, flag):
    value = "1:1" if action.dest == "pairs" else "1"
    return [*flag, *[value] * {0: 0, "+": 2, "*": 2}.get(action.nargs, 1)]


def fields():
    """The path of every field in what the commands and the routes give as JSON."""

    def printed(line):
        with contextlib.redirect_stdout(io.StringIO()) as text:
            main(line.split())
        return [json.loads(row) for row in text.getvalue().splitlines() if row.startswith("{")]

    printed("generate --model builtin-music --prompt jazz --seconds 5 --key k -o a.wav --receipt a.json")
    printed("bench --model builtin-music --quick --clips 1 --only theory --out .")
    route = {function.api_name: function.fn for function in _page().fns.values()}
    clip, generated = route["generate"]("jazz", "k", "builtin-music", 0, 5)
    documents = {
        "receipt": json.loads(Path("a.json").read_text()),
        "results.json": json.loads(Path("results.json").read_text()),
        "models": printed("models --json"),
        "attacks": printed("attacks --json"),
        "detect": printed("detect a.wav absent.wav --key k --json"),
        "check": printed("check --model builtin-music --clips 1 --seconds 4 --json"),
        "/generate": generated,
        "/attack": route["attack"](clip, "noise")[1],
        "/detect": route["detect"](clip, "k"),
    }
    return {name: sorted(set(_paths(document))) for name, document in documents.items()}


def _paths(value, prefix=""):
    if isinstance(value, dict):
        for name, inner in value.items():
            yield prefix + name
            yield from _paths(inner, f"{prefix}{name}.")
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _paths(inner, prefix)


def routes():
    """Parameters in the form that `signatures.breaks` compares, and the kinds of the results."""

    def parameter(about):
        default = [repr(about["parameter_default"])] * about["parameter_has_default"]
        return [about["parameter_name"], "POSITIONAL_OR_KEYWORD", *default]

    return {
        name: {"takes": [*map(parameter, about["parameters"])], "gives": [r["component"] for r in about["returns"]]}
        for name, about in _page().get_api_info()["named_endpoints"].items()
    }


@functools.cache
def _page():
    from wm_core.ui import build

    return build()


def _as_text(value, indent=""):
    """A line for each name, so that a difference can be read."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value)
    rows = (f"{indent} {json.dumps(name)}: {_as_text(inner, indent + ' ')}" for name, inner in value.items())
    return "{\n" + ",\n".join(rows) + f"\n{indent}}}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"names": public_names, "commands": commands, "defaults": defaults, "fields": fields, "routes": routes}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ["TOKENMARK_HOME"] = folder
        print(_as_text({name: parts[name]() for name in sys.argv[1:] or parts}))
