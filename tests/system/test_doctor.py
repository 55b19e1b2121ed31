import pytest

from isl_drivers.board import read_board
from isl_drivers.system.doctor import diagnose
from tests.support import board_file

LIGHT = 'devices.light = { chip = "ISL97635A", i2c = 1, enable_gpio = "EN" }'


@pytest.fixture
def broken(dev, gpiod):
    def look(**sysfs):
        for path, content in sysfs.items():
            file = dev.parent / "sys" / path
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
        findings = diagnose(lambda: read_board(board_file(LIGHT)))
        return "\n".join(
            f"{each.message} {each.fix}" for each in findings if each.status == "broken"
        )

    return look


def test_fixes_are_in_raspberry_pi_terms_only_on_a_pi(broken):
    report = broken()
    assert all(
        words in report for words in ("modprobe i2c-dev", "device tree", "no GPIO line 'EN'")
    )
    assert "raspi-config" not in report
    assert "dtparam=i2c_arm=on" in broken(**{"firmware/devicetree/base/model": b"Raspberry Pi 5\0"})


@pytest.mark.parametrize(("hertz", "too_fast"), [(100_000, False), (400_000, True)])
def test_the_adapters_clock_and_abilities_are_checked(broken, adapter, hertz, too_fast):
    adapter(1)
    report = broken(**{"bus/i2c/devices/i2c-1/of_node/clock-frequency": hertz.to_bytes(4, "big")})
    assert ("I2C clock is 400 kHz" in report, "lacks SMBus byte transfers" in report) == (
        too_fast,
        True,
    )
