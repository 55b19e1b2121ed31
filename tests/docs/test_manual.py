import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from isl_drivers.board.config import DEFAULT_PATH
from isl_drivers.chips.catalogue import entries
from tests.docs.cli_reference import commands, help_parts, reference
from tests.stable import MEMBERS, NAMES
from tests.support import ISLCTL, ROOT

BAD_INPUT = 2
PAGES = {
    str(path.relative_to(ROOT)): path.read_text()
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


def blocks(page, *kinds):
    return [
        (kind, text)
        for kind, text in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", PAGES[page])
        if kind in kinds
    ]


def run(*command, status=0):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == status, done.stdout
    return done.stdout


@pytest.fixture(autouse=True)
def checkout(isolated, monkeypatch):
    shutil.copytree(ROOT / "examples", "examples")
    monkeypatch.setenv("PATH", f"{Path(ISLCTL).parent}:{os.environ['PATH']}")
    if os.path.exists(DEFAULT_PATH):
        monkeypatch.setenv("ISLCTL_BOARD", str(ROOT / "isl_drivers/board/demo.toml"))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "console", "python")]
)
def test_what_needs_no_hardware_runs_and_prints_what_is_shown(page):
    for kind, text in blocks(page, "sh", "console", "python"):
        if kind == "console":
            for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", text):
                status = BAD_INPUT if shown.startswith("Error:") else 0
                assert run("bash", "-c", command, status=status) == shown
        else:
            run(*(("bash", "-ec") if kind == "sh" else (sys.executable, "-c")), text)


def test_the_commands_for_hardware_work_on_the_simulator_or_at_least_parse(islctl):
    lines = [
        line for page in PAGES for _, text in blocks(page, "bash") for line in text.splitlines()
    ]
    shutil.copy("examples/board.toml", "board.toml")
    for line in filter(None, (re.match(r"(sudo )?islctl ([^>]*)", line) for line in lines)):
        simulated = re.sub(r"(--meter|--display) (iio:\S+|fb)", r"\1 sim", line[2])
        words = shlex.split(simulated, comments=True)
        extra = "--help" if "tune" in words else "--dry-run" if "install" in words else "--sim"
        assert islctl(extra, *words).status == 0, line[0]


def test_the_examples_in_the_help_run(islctl):
    shutil.copy("examples/vt-synthetic.csv", "vt.csv")
    islctl("--sim apply"), islctl("--sim gamma export gamma.csv")
    for _, command in commands():
        words = shlex.split(help_parts(command)[1])
        if words[0] == "islctl" and "tune" not in words:
            bounded = ["--count", "1"] if "monitor" in words else []
            assert islctl("--sim", *words[1:], *bounded).status == 0, words
            islctl("--sim backlight channels all")  # or a later calibration is rightly refused


def test_the_example_script_runs():
    assert "faults: none" in run(sys.executable, "examples/bring_up.py", "--sim")


def test_the_command_reference_is_current():
    assert PAGES["docs/cli.md"] == reference(), "run `make docs`"


def test_the_python_reference_asks_for_exactly_the_stable_names_and_members():
    asked = {}
    for path, options in re.findall(r"(?m)^::: (\S+)\n((?: .*\n)*)", PAGES["docs/reference.md"]):
        listed = re.search(r"members: \[([^]]*)", options)
        asked[path] = re.findall(r"\w+", listed[1]) if listed else []
    stable = {module: [] for module in NAMES}
    for module, names in NAMES.items():
        stable |= {f"{module}.{name}": MEMBERS.get(name, "").split() for name in names.split()}
    assert asked == stable


def test_the_sites_menu_has_every_page():
    listed = re.findall(r"(?m)\S+\.md$", (ROOT / "mkdocs.yml").read_text())
    assert {"README.md", *(f"docs/{page}" for page in listed)} == set(PAGES)


def test_every_key_is_listed():
    keys = {key for entry in entries() for key in (*entry.KEYS, *entry.SETTINGS)}
    assert [key for key in keys if f"`{key}`" not in PAGES["docs/board-file.md"]] == []


@pytest.mark.parametrize("page", ["README.md", "CHANGELOG.md"])
def test_links_from_outside_the_site_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        target = ROOT / (path or page)
        assert target.exists(), path
        if anchor:
            headings = re.findall("#+ (.*)", target.read_text().replace("'", ""))
            assert anchor in [each.lower().replace(" ", "-") for each in headings]
