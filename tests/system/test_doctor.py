import pytest

from isl_drivers.system import _state_checks
from tests.support import BRIDGE, doctor

LIGHT = 'devices.light = { chip = "ISL97635A", i2c = 1, enable_gpio = "EN" }'


@pytest.fixture
def broken(dev, gpiod):
    def run_doctor(**sysfs):
        for path, content in sysfs.items():
            file = dev.parent / "sys" / path
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
        findings = doctor(LIGHT)
        return "\n".join(
            f"{finding.message} {finding.fix}" for finding in findings if finding.status == "broken"
        )

    return run_doctor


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


def found(text, status):
    findings = doctor(text)
    return "\n".join(
        f"{finding.message} {finding.fix}" for finding in findings if finding.status == status
    )


@pytest.mark.parametrize("bus", [7, 20], ids=["direct", "through a mux"])
@pytest.mark.parametrize(
    ("name", "too_fast", "programs"),
    [
        ("MCP2221 usb-i2c bridge", True, True),
        ("FT260 usb-i2c bridge on hidraw1", False, True),
        ("CP2112 SMBus Bridge on hidraw1", False, False),
    ],
)
def test_a_bridges_quirks_are_checked_against_its_chips(plug, bus, name, too_fast, programs):
    place = BRIDGE.format(port=2, plug=1)
    plug(7, name, place), plug(20, "i2c-7-mux (chan_id 0)", f"{place}/i2c-7")
    light, sink = (
        f'devices.d = {{ chip = "{chip}", i2c = {bus} }}' for chip in ("ISL97635A", "ISL24201")
    )
    assert ["400 kHz" in found(text, "broken") for text in (light, sink)] == [too_fast, False]
    assert ["i2cdetect" in found(text, "warning") for text in (light, sink)] == [False, programs]


@pytest.mark.parametrize(
    ("bus", "bridges", "fix"),
    [
        ("7", 1, 'i2c = "CP2112"'),
        ('"CP2112"', 1, None),
        ('"CP2112 on hidraw0"', 2, "a link in /dev"),
    ],
)
def test_a_bus_that_a_replug_would_lose_is_warned_of(plug, bus, bridges, fix):
    for index in range(bridges):
        plug(7 + index, f"CP2112 on hidraw{index}", BRIDGE.format(port=index, plug=index))
    report = found(f'devices.d = {{ chip = "ISL78419", i2c = {bus} }}', "warning")
    assert fix in report if fix else "after a replug" not in report


def test_an_unplugged_bridge_is_not_blamed_on_the_device_tree(adapter):
    adapter(1, "SMBus I801")
    assert "The adapters are 'SMBus I801'" in found(
        'devices.d = { chip = "ISL78419", i2c = "CP2112" }', "broken"
    )


@pytest.mark.parametrize(
    ("label", "pin", "spi_on", "status"),
    [
        ("pinctrl-bcm2711", 3, False, "broken"),  # SCL of the board's own bus
        ("pinctrl-rp1", 11, True, "warning"),  # SCLK of a bus that is merely on
        ("pinctrl-rp1", 11, False, None),
        ("pinctrl-bcm2711", 22, True, None),
        ("raspberrypi-exp-gpio", 3, True, None),
    ],
)
def test_a_gpio_key_on_a_pis_bus_pin_is_found(adapter, gpiod, dev, label, pin, spi_on, status):
    adapter(1), gpiod.add("gpiochip0", label, [f"GPIO{offset}" for offset in range(28)])
    if spi_on:
        (dev.parent / "sys/class/spidev/spidev0.0").mkdir(parents=True)
    text = LIGHT.replace('"EN"', f'"GPIO{pin}"')
    statuses = [level for level in ("broken", "warning") if "takes the pin" in found(text, level)]
    assert statuses == ([status] if status else [])


def test_a_busy_line_and_an_owned_address_are_explained_as_a_command_would(
    broken, adapter, gpiod, dev
):
    adapter(1)
    (line,) = gpiod.add("gpiochip0", "pinctrl", ["EN"])
    line.used, line.consumer = True, "neighbour"
    (client := dev.parent / "sys/bus/i2c/devices/1-002c").mkdir(parents=True)
    (client / "driver").symlink_to("../drivers/lm78")
    report = broken()
    for words in ("in use by 'neighbour'", "lm78 owns 0x2c", "echo 1-002c | sudo tee"):
        assert words in report


def test_a_state_folder_apart_from_the_services_is_warned_of(dev, gpiod, monkeypatch, tmp_path):
    monkeypatch.setattr(_state_checks, "SHARED_FOLDER", str(tmp_path / "run"))
    assert "not shared" not in found(LIGHT, "warning")
    (tmp_path / "run").mkdir()
    assert "Unset ISLCTL_STATE_DIR" in found(LIGHT, "warning")


def test_a_connector_that_is_not_there_is_named_with_those_that_are(dev):
    (dev.parent / "sys/class/drm/card1-DPI-1").mkdir(parents=True)
    light = 'devices.light = {{ chip = "ISL97635A", i2c = 1, follow = "{}" }}'
    assert "DPI-1 is there" in found(light.format("DPI-1"), "ok")
    assert "The connectors are: card1-DPI-1." in found(light.format("DSI-1"), "warning")
