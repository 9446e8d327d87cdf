import ast
import shutil
import subprocess
import sys
import zipfile
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from wm_core.models.registry import MODELS
from wm_core.moved import present_path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "wm_core"
LAYERS = [
    {"errors", "progress", "limits", "storage", "shipped", "moved"},
    {"watermark", "audio", "weights"},
    {"drafts"},
    {"models", "attacks"},
    {"clusters"},
    {"receipt", "settings", "catalogue", "api", "detection", "fitting"},
    {"files", "evaluation"},
    {"ui"},
    {"cli"},
]
DEPTH = {name: level for level, names in enumerate(LAYERS) for name in names}
NODES = [
    (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), f"{path.relative_to(PACKAGE)}:{node.lineno}", node)
    for path in PACKAGE.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    if hasattr(node, "lineno")
]


def imports():
    """(layer, place, full name) for everything that the package imports from itself."""
    for own, place, node in NODES:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((own, place, prefix + a.name) for a in node.names if (prefix + a.name).startswith("wm_core."))


def test_imports_point_one_way():
    found = [(own, place, name.split(".")[1]) for own, place, name in imports() if not own.startswith("__")]
    assert [place for own, place, other in found if DEPTH.get(other, 0) > DEPTH[own]] == []


def test_drafts_know_no_watermark():
    assert [place for own, place, name in imports() if own == "drafts" and name.startswith("wm_core.watermark")] == []


def test_the_package_uses_no_old_path():
    assert [place for _, place, name in imports() if present_path(name) != name] == []


def test_nothing_outside_models_imports_a_family():
    families = tuple(f"wm_core.models.{path.parent.name}." for path in PACKAGE.glob("models/*/__init__.py"))
    assert [place for own, place, name in imports() if own != "models" and f"{name}.".startswith(families)] == []


def test_nothing_above_models_asks_which_model_it_has():
    def asks(node):
        return (isinstance(node, ast.Attribute) and node.attr == "builtin") or (
            isinstance(node, ast.Constant) and node.value in MODELS
        )

    assert [place for own, place, node in NODES if DEPTH.get(own, 0) > DEPTH["models"] and asks(node)] == []


def test_the_wheel_holds_every_file_of_the_package_and_its_data(tmp_path):
    pytest.importorskip("setuptools", minversion="77")
    homes = {"wm_core": "", "assets": "wm_core/", "cluster_maps": "wm_core/"}
    for name in homes:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "setup.py", "requirements.txt", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    files = [(home, path) for name, home in homes.items() for path in (tmp_path / name).rglob("*") if path.is_file()]
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert held == {home + path.relative_to(tmp_path).as_posix() for home, path in files}


def test_no_modules_of_the_models_import_each_other_in_a_circle():
    needs = defaultdict(set)
    for own, place, name in imports():
        if own == "models" and "__init__" not in place:
            needs["wm_core." + place.partition(".py")[0].replace("/", ".")] |= {name, name.rpartition(".")[0]}
    TopologicalSorter(needs).prepare()
    assert "wm_core.models.protocols" in needs["wm_core.models.spec"]
