"""The toy of docs/plug-ins.md is built into a wheel and run, just as that page has it."""

import os
import re
import subprocess
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from wm_core import TokenmarkWarning
from wm_core.models import registry

ROOT = Path(__file__).parents[2]
SESSION = """
import sys
from wm_core.cli import main
from wm_core.progress import silent
from wm_core.ui import engine
from wm_core.ui.server.host import Host
from wm_core.ui.visit import Order

for command in sys.argv[1:]:
    assert not main(command.split()), command
work = engine.produce(Host.from_environment("127.0.0.1"), Order(model="beeps", prompt="a", seconds=4), silent)[0]
assert work.found.detected and work.receipt.cluster_map and not work.found_unmarked.detected
assert "beeps" not in Host.from_environment("0.0.0.0").models
"""


def test_the_toy_in_the_docs_works_in_the_commands_and_the_page(tmp_path):
    pytest.importorskip("setuptools", minversion="77")
    page = (ROOT / "docs" / "plug-ins.md").read_text("utf-8")
    for name, text in re.findall(r"```\w+\n# (\S+)\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(text)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    folder = tmp_path / "dist"
    paths = os.pathsep.join(map(str, [ROOT, *folder.glob("*.whl")]))
    run = subprocess.run(
        [sys.executable, "-c", SESSION, *re.findall(r"^tokenmark (.*)", page, re.MULTILINE)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths, "TOKENMARK_HOME": str(tmp_path / "data")},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert "\nPassed." in run.stdout
    assert "beeps" in (folder / "bench-report" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("target", "cause"),
    [("no_such_package:SPEC", "No module named"), ("math:pi", "not a float"), (f"{__name__}:TAKEN", "already a model")],
)
def test_a_broken_plug_in_is_left_out_with_its_cause(monkeypatch, target, cause):
    before = dict(registry.MODELS)
    taken = registry.ModelSpec(**vars(before["bark"]) | {"title": "Another"})
    monkeypatch.setattr(sys.modules[__name__], "TAKEN", taken, raising=False)
    monkeypatch.setattr(registry, "entry_points", lambda group: [EntryPoint("toy", target, group)])
    with pytest.warns(TokenmarkWarning, match=cause):
        registry._add_plug_ins()
    assert before == registry.MODELS
