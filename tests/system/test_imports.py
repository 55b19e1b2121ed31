"""The warning about code that an ordinary user can edit."""

import os
import re
import sys
import tomllib
from pathlib import Path

import pytest

from isl_drivers.system import _imports
from isl_drivers.system._program import find_program
from tests.support import ROOT

SITE = "venv/lib/python3.11/site-packages"
SERVICE_FILES = [
    "venv/bin/python",
    "venv/pyvenv.cfg",
    f"{SITE}/click/core.py",
    f"{SITE}/smbus2/__pycache__/smbus2.cpython-311.pyc",
    f"{SITE}/spidev.cpython-311-aarch64-linux-gnu.so",
    f"{SITE}/sitecustomize.py",
    f"{SITE}/__editable___other_finder.py",
    f"{SITE}/other.pth",
    "checkout/gpiod/line.py",
]

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="it needs files that root owns")


@pytest.fixture
def exposed(tmp_path):
    for file in map(Path, [*SERVICE_FILES, "venv/bin/islctl", f"{SITE}/numpy/core.py"]):
        file.parent.mkdir(parents=True, exist_ok=True), file.touch()
    Path(SITE, "other.pth").write_text(f"# a comment\nimport os\n{tmp_path}/checkout\n")
    return lambda: find_program(Path("/"), str(tmp_path / "venv/bin/islctl")).editable_by_users()


@as_root
@pytest.mark.parametrize("path", [*SERVICE_FILES, SITE, "checkout"])
def test_all_that_the_service_imports_is_covered(exposed, tmp_path, path):
    os.chown(f"{SITE}/numpy/core.py", 1000, 1000)
    assert exposed() is None
    os.chown(path, 1000, 1000)
    assert exposed() == tmp_path / path


@as_root
def test_a_folder_that_anyone_could_make_is_covered(exposed, tmp_path):
    Path("public").mkdir(), Path("public").chmod(0o1777)
    Path(SITE, "other.pth").write_text(f"{tmp_path}/public/gone\n")
    assert exposed() == tmp_path / "public"


def test_the_running_program_is_searched_as_the_service_would_import(monkeypatch, tmp_path):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    code = _imports.running_code()
    files = {*code, *_imports.files_in(code)}
    for module in ("click.testing", "smbus2.smbus2", "gpiod.line", "tomli_w", "isl_drivers.units"):
        assert Path(pytest.importorskip(module).__file__) in files
    assert (Path(os.__file__).with_name("socket.py") in files, tmp_path in files) == (True, False)


def test_every_dependency_is_listed():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {re.match(r"[\w-]+", requirement)[0].replace("-", "_") for requirement in needed} <= {
        *_imports.PACKAGES
    }
