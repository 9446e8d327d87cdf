"""What a Space installs, and what the package asks for on each platform."""

import shutil
import subprocess
import sys
from importlib.metadata import PathDistribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def declared(tmp_path_factory):
    pytest.importorskip("setuptools", minversion="77")
    folder = tmp_path_factory.mktemp("project")
    for name in ("pyproject.toml", "setup.py", "requirements.txt", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    for name in ("wm_core", "assets", "cluster_maps"):
        (folder / name).mkdir()
    build = "from setuptools.build_meta import prepare_metadata_for_build_wheel as prepare; prepare('.')"
    subprocess.run([sys.executable, "-c", build], cwd=folder, check=True, capture_output=True)
    return [Requirement(line) for line in PathDistribution(next(folder.glob("*.dist-info"))).requires]


def names(requirements, extra="", system="linux", machine="x86_64"):
    place = {"extra": extra, "sys_platform": system, "platform_machine": machine}
    return {each.name for each in requirements if not each.marker or each.marker.evaluate(place)}


def test_a_space_gets_the_models_and_the_package_stays_light(declared):
    lines = [line.partition("#")[0] for line in (ROOT / "requirements.txt").read_text().splitlines()]
    space = names([Requirement(line) for line in lines if line])  # A Space sees no other file, so no -r.
    assert space == names(declared, "models")
    assert space - names(declared) == {"torch", "transformers", "piper-tts"}
    assert names(declared, "piper") - names(declared) == {"piper-tts", "huggingface-hub"}


def test_every_extra_has_the_same_bounds_for_torch(declared):
    assert len({each.specifier for each in declared if each.name == "torch"}) == 1


def test_only_platforms_with_wheels_are_asked_for_the_stretcher(declared):
    for system, machine in (("linux", "aarch64"), ("darwin", "x86_64")):
        assert names(declared) - names(declared, "", system, machine) == {"audiomentations", "python-stretch"}
    assert names(declared) == names(declared, "", "darwin", "arm64") == names(declared, "", "win32", "AMD64")
