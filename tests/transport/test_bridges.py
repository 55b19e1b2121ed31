"""USB bridges, whose names are those of the kernel's drivers."""

import pytest

from isl_drivers import HardwareError, I2CBus, InputError
from isl_drivers.transport import sysfs

CP2112 = "CP2112 SMBus Bridge"


@pytest.mark.parametrize(
    ("given", "present"),
    [
        (CP2112, f"{CP2112} on hidraw3"),
        (f"{CP2112} on hidraw0".lower(), f"{CP2112} on hidraw12"),
        (f"{CP2112} on hidrawN", f"{CP2112} on hidraw1"),
        ("MCP2221 usb-i2c bridge on hidraw0", "MCP2221 usb-i2c bridge"),  # a newer kernel
        ("i2c-tiny-usb", "i2c-tiny-usb at bus 001 device 007"),
        ("i2c-tiny-usb at bus 001", "i2c-tiny-usb at bus 001 device 007"),
        ("i2c-tiny-usb at bus 001 device 004", "i2c-tiny-usb at bus 003 device 007"),
    ],
)
def test_a_name_matches_without_its_plug_counter(adapter, given, present):
    adapter(1, "SMBus I801 adapter at efa0"), adapter(7, present)
    assert sysfs.find_i2c(given).endswith("/i2c-7")


@pytest.mark.parametrize(
    ("given", "present"),
    [
        ("i2c-1-mux (chan_id 0)", "i2c-3-mux (chan_id 0)"),
        ("AMDGPU DM i2c hw bus 0", "AMDGPU DM i2c hw bus 1"),
        ("CP2112", f"{CP2112} on hidraw0"),
    ],
)
def test_no_other_difference_is_passed_over(adapter, given, present):
    adapter(7, present)
    with pytest.raises(HardwareError, match="no I2C adapter"):
        sysfs.find_i2c(given)


def test_of_two_bridges_only_a_whole_name_picks_one(adapter):
    adapter(7, f"{CP2112} on hidraw0"), adapter(8, f"{CP2112} on hidraw1")
    assert sysfs.find_i2c(f"{CP2112} on hidraw1").endswith("/i2c-8")
    for vague in (CP2112, f"{CP2112} on hidraw2"):
        with pytest.raises(InputError, match="several"):
            sysfs.find_i2c(vague)


def test_a_bridge_does_not_stand_in_for_its_unplugged_twin(adapter):
    adapter(7, "twin on hidraw0")
    left, right = I2CBus("twin on hidraw0"), I2CBus("twin on hidraw1")
    with pytest.raises(HardwareError, match="no I2C adapter"):
        right.write_byte(0x28, 0)
    assert adapter.requests == []
    left.read_byte(0x28)
    assert left.name.endswith("/i2c-7")
