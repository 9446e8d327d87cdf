"""What a release offered stays on offer. More may be added. Never regenerate a release's surface.json."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from tests.released.signatures import breaks, look_up, parameters
from tests.released.surface import command_parsers, defaults

HERE = Path(__file__).parent
RELEASES = {path.parent.name: json.loads(path.read_text()) for path in sorted(HERE.glob("*/surface.json"))}
NEEDS_TORCH = {"wm_core.models.processor"}


def each(part):
    cases = [(release, *case) for release, surface in RELEASES.items() for case in surface.get(part, {}).items()]
    assert cases
    return pytest.mark.parametrize(("name", "released"), [pytest.param(n, v, id=f"{r}/{n}") for r, n, v in cases])


@pytest.fixture(scope="module")
def present():
    """From a process of its own, since building the page changes the one that it is built in."""
    command = [sys.executable, "-m", "tests.released.surface", "fields", "routes"]
    return json.loads(subprocess.check_output(command, cwd=HERE.parents[1]))


@each("names")
def test_a_module_keeps_its_names_and_takes_the_same_calls(name, released):
    if name in NEEDS_TORCH:
        pytest.importorskip("transformers")
    module = import_module(name)
    found = {member: look_up(module, member) for member in released}
    problems = {m: breaks(taken, parameters(found[m])) for m, taken in released.items() if taken is not None}
    assert {member: reasons for member, reasons in problems.items() if reasons} == {}


@each("commands")
def test_a_command_keeps_its_flags(name, released):
    command = command_parsers()[name]
    assert set(released) - {""} <= {flag for action in command._actions for flag in action.option_strings}
    for line in released.values():
        command.parse_args(line)


@each("defaults")
def test_a_command_keeps_its_defaults(name, released):
    present = defaults()[name]
    assert {setting: present[setting] for setting in released} == released


@each("fields")
def test_json_keeps_its_fields(name, released, present):
    assert set(released) - set(present["fields"][name]) == set()


@each("routes")
def test_a_route_takes_and_gives_the_same(name, released, present):
    assert breaks(released["takes"], present["routes"][name]["takes"]) == []
    assert present["routes"][name]["gives"] == released["gives"]


@pytest.mark.parametrize(
    ("later", "compatible"),
    [
        (lambda a, b=1, *, c=2, **more: 0, True),
        (lambda a=0, b=1, d=3, c=2, *, e=4, **more: 0, True),
        (lambda a, d=3, b=1, *, c=2, **more: 0, False),
        (lambda renamed, b=1, *, c=2, **more: 0, False),
        (lambda a, *, b=1, c=2, **more: 0, False),
        (lambda a, b, *, c=2, **more: 0, False),
        (lambda a, b=5, *, c=2, **more: 0, False),
        (lambda a, b=1, *, c=2, d, **more: 0, False),
        (lambda a, b=1, *, c=2: 0, False),
        ("no longer a function", False),
    ],
)
def test_only_additions_count_as_compatible(later, compatible):
    assert (breaks(parameters(lambda a, b=1, *, c=2, **more: 0), parameters(later)) == []) == compatible
