"""The pins of a DPI panel, in device trees laid out as Raspberry Pi's kernels have them."""

import struct

import pytest

from isl_drivers.system._pi import Header
from tests.support import BRIDGE, doctor

RGB666, RGB888 = range(22), range(28)
PADDED = [*range(10), *range(12, 18), *range(20, 26)]  # the overlay's rgb666-padhi


def cells(*numbers):
    return struct.pack(f">{len(numbers)}I", *numbers)


@pytest.fixture
def pi(dev, gpiod):
    """Makes a Pi with a DPI panel on some pins. `pi.write` adds files to /sys."""

    def write(folder, **files):
        (path := dev.parent / "sys" / folder).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (path / name).write_bytes(content)

    def make(pins, model=4, status=b"okay\0"):
        tree = "firmware/devicetree/base"
        write(tree, model=f"Raspberry Pi {model} Model B\0".encode())
        listed = {"brcm,pins": cells(*pins)}
        if model == 5:
            listed = {"pins": b"".join(b"gpio%d\0" % pin for pin in pins)}
        write(f"{tree}/soc/gpio@7e200000/dpi_gpio0", phandle=cells(7), **listed)
        write(f"{tree}/soc/gpio@7e200000/i2c1", phandle=cells(8), **{"brcm,pins": cells(10, 11)})
        write(f"{tree}/soc/dpi@7e208000", status=status, **{"pinctrl-0": cells(7)})
        write(f"{tree}/soc/i2c@7e804000", **{"pinctrl-0": cells(8)})
        return Header()

    gpiod.add("gpiochip0", "pinctrl-bcm2711", [f"GPIO{offset}" for offset in range(28)])
    gpiod.add("gpiochip1", "raspberrypi-exp-gpio", ["BT_ON"])
    make.write = write
    return make


@pytest.mark.parametrize("model", [4, 5])
@pytest.mark.parametrize(
    ("pins", "kind", "spec", "needs", "fix"),
    [
        (RGB666, "i2c", "/dev/i2c-1", "2, 3", "i2c_gpio_sda=23,i2c_gpio_scl=24"),
        (PADDED, "i2c", "/dev/i2c-1", "2, 3", "i2c_gpio_sda=26,i2c_gpio_scl=27"),
        (RGB888, "i2c", "/dev/i2c-1", "2, 3", "USB bridge"),
        (RGB666, "spi", "/dev/spidev0.0", "8, 9, 10, 11", "sclk_gpio"),
        (RGB666, "gpio", "GPIO21", "21", "22, 23, 24, 25, 26, 27."),
        (RGB888, "gpio", "GPIO22", "22", "USB bridge"),
    ],
)
def test_a_bus_or_line_on_the_panels_pins_is_broken(pi, model, pins, kind, spec, needs, fix):
    finding = pi(pins, model).panel_conflict("pmic", kind, spec)
    assert finding.status == "broken"
    assert f"needs GPIO {needs}, which the DPI" in finding.message
    assert fix in finding.fix


@pytest.mark.parametrize(
    ("pins", "line"), [(RGB666, "GPIO22"), (PADDED, "GPIO10"), (RGB888, "BT_ON")]
)
def test_a_line_that_the_panel_leaves_is_free(pi, pins, line):
    assert pi(pins).panel_conflict("pmic", "gpio", line) is None


def test_a_dpi_output_that_is_switched_off_takes_nothing(pi):
    assert not pi(RGB888, status=b"disabled\0").panel_pins


def test_a_bus_is_judged_by_the_pins_that_it_really_has(pi, plug):
    pi.write("bus/i2c/devices/i2c-3/of_node", gpios=cells(6, 23, 0, 6, 24, 0))
    pi.write("bus/i2c/devices/i2c-1/of_node", **{"pinctrl-0": cells(8)})
    plug(20, "i2c-3-mux (chan_id 0)", "platform/3.i2c/i2c-3")
    plug(0, "CP2112", BRIDGE.format(port=2, plug=1))
    assert pi(RGB666).panel_conflict("pmic", "i2c", "/dev/i2c-3") is None
    assert pi(PADDED).panel_conflict("pmic", "i2c", "/dev/i2c-1") is None
    assert pi(RGB888).panel_conflict("pmic", "i2c", "/dev/i2c-0") is None
    assert "GPIO 23, 24" in pi(RGB888).panel_conflict("pmic", "i2c", "/dev/i2c-20").message


def test_a_connector_alone_gives_a_warning_and_only_on_a_pi(pi):
    pi.write("class/drm/card1-DPI-1")
    assert not Header().panel_pins
    assert pi([]).panel_conflict("pmic", "i2c", "/dev/i2c-1").status == "warning"


@pytest.mark.parametrize("bus", [1, 3])
def test_doctor_reports_the_pins_and_never_advises_the_headers_bus(pi, bus):
    pi(RGB666)
    light = f'devices.light = {{ chip = "ISL97635A", i2c = {bus}, enable_gpio = "GPIO17" }}'
    report = str(doctor(light))
    assert "line GPIO17 needs GPIO 17" in report
    assert "dtoverlay=i2c-gpio" in report
    assert "raspi-config" not in report
    assert "is free" not in report


@pytest.mark.parametrize("command", ["backlight on", "doctor"])
def test_the_hint_for_a_missing_bus_is_to_load_the_module(pi, islctl, command):
    pi(RGB666)
    result = islctl(f"--chip isl97635a --i2c 3 {command}")
    said = result.out + result.err
    assert ("modprobe i2c-dev" in said, "raspi-config" in said) == (True, False)
