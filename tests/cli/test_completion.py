"""Tab completion, with the words as each shell passes them."""

import os
import pty
import subprocess
from pathlib import Path

import pytest

from tests.cli.test_processes import read_until
from tests.support import ISLCTL, board_file


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("--chip=isl7", "--chip=isl78419"),
        ("--board=board.toml --device=", "--board=board.toml --device=mine"),
        ("--board=bo", "--board=board.toml"),
        ("--i2c=usb:1 vcom tu", "--i2c=usb:1 vcom tune"),
    ],
)
def test_bash_completes_after_an_equals_sign(typed, completed):
    board_file('devices.mine = { chip = "ISL78419", i2c = 1 }')
    Path("rc").write_text(f'PATH={Path(ISLCTL).parent}:$PATH; eval "$(islctl completion bash)"; PS1=ready; unset HISTFILE')  # fmt: skip
    terminal, line = pty.openpty()
    command = ["setsid", "--ctty", "bash", "--rcfile", "rc"]
    with subprocess.Popen(command, stdin=line, stdout=line, stderr=line) as shell:
        try:
            read_until(terminal, "ready")
            os.write(
                terminal, f"islctl {typed}\t\x01echo >line \n".encode()
            )  # Ctrl-A: go to the start
            os.write(terminal, b"echo $((6 * 7))nd\n")
            read_until(terminal, "42nd")
        finally:
            shell.kill()
    assert Path("line").read_text() == f"islctl {completed}\n"


@pytest.mark.parametrize("shell", ["zsh", "fish"])
@pytest.mark.parametrize(("typed", "rest"), [("--chip=isl7", "8419"), ("--board=bo", "ard.toml")])
def test_zsh_and_fish_are_offered_the_whole_word(monkeypatch, shell, typed, rest):
    board_file("")
    monkeypatch.setenv("_ISLCTL_COMPLETE", f"{shell}_complete")
    monkeypatch.setenv("COMP_WORDS", f"islctl {typed}")
    monkeypatch.setenv("COMP_CWORD", "1" if shell == "zsh" else typed)
    assert f"{typed}{rest}\n" in subprocess.check_output([ISLCTL], text=True)
