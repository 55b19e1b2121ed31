"""One boot with the exported program in the initramfs, after first-boot.sh."""

import json
from pathlib import Path

from tests.kernel.panel import burns, eventually, log, shell, state


def before_systemd():
    return json.loads(Path("/var/log/state-before-systemd").read_text())


def test_the_panel_is_lit_before_systemd_starts():
    early = before_systemd()
    assert [early["backlight"][name] for name in ("ctl", "brt", "dc")] == [5, 102, 200]
    assert (early["dcp10"]["wr"], early["spi_gamma"]["words"]) == (119, 19)
    assert (early["lines"]["PMIC_EN"], early["lines"]["BL_EN"]) == (1, 1)


def test_the_service_takes_over_with_no_blink():
    eventually(lambda: shell("systemctl is-active islctl.service", None) == "active\n")
    early, now = before_systemd(), state()
    since = log()[len(Path("/var/log/log-before-systemd").read_text().splitlines()) :]
    assert now["spi_gamma"]["words"] > early["spi_gamma"]["words"]  # so the service has restored
    # No enable line moves, and the backlight is told nothing but its strings, which cannot be read.
    assert {line for line in since if "_EN" in line or "w2@0x2c" in line} <= {
        "i2c-10 w2@0x2c 0x09 0x1f"
    }
    for chip in ("dcp10", "dcp11", "sink10", "backlight", "lines"):
        assert now[chip] == early[chip]
    assert (now["backlight"]["peak"], burns(), now["violations"]) == (102 * 200, 0, 0)
