"""A chip's state and a bus's lock follow the bus, whatever its node is called."""

import errno
import fcntl
import struct

import pytest
from smbus2.smbus2 import I2C_SLAVE

from isl_drivers import HardwareError, I2CBus
from isl_drivers.transport import locks, topology
from tests.support import BRIDGE


def save_state(bus, **values):
    with bus.lock():
        bus.memory(0x28).prepare(), bus.memory(0x28).save(values)


def load_state(bus):
    with bus.lock():
        return bus.memory(0x28).load()


def test_state_follows_its_bridge_and_not_the_next_owner_of_its_number(plug):
    unplug = plug(7, "CP2112 on hidraw0", BRIDGE.format(port=2, plug=1))
    save_state(I2CBus(7), vcom=77), unplug()
    plug(7, "CP2112 on hidraw0", BRIDGE.format(port=3, plug=2))
    plug(8, "CP2112 on hidraw1", BRIDGE.format(port=2, plug=3))
    assert (load_state(I2CBus(7)), load_state(I2CBus(8))) == ({}, {"vcom": 77})


def test_a_running_process_carries_the_state_to_another_port(plug):
    unplug, bus = plug(7, "bridge", BRIDGE.format(port=2, plug=1)), I2CBus("bridge")
    save_state(bus, vcom=77), unplug(), plug(8, "bridge", BRIDGE.format(port=3, plug=2))
    assert (load_state(bus), bus.name[-5:]) == ({"vcom": 77}, "i2c-8")
    assert load_state(bus) == {"vcom": 77}  # though nothing has been saved at the new port


def test_adapters_that_look_alike_have_state_of_their_own(plug):
    plug(3, "twin", "platform/gpu"), plug(12, "twin", "platform/gpu")
    save_state(I2CBus(3), vcom=1)
    assert load_state(I2CBus(12)) == {}


@pytest.mark.parametrize(
    ("bus", "blocked"), [(1, True), (20, True), (2, False), ("unknown", True)], ids=str
)
def test_one_lock_covers_a_mux_tree_and_a_bus_of_unknown_place(
    plug, dev, monkeypatch, bus, blocked
):
    plug(1, "a", "platform/a"), plug(2, "b", "platform/b"), plug(20, "mux", "platform/a/i2c-1")
    (dev / "i2c-99").touch()
    monkeypatch.setattr(locks, "LOCK_TIMEOUT_S", 0.01)
    I2CBus(1).read_byte(0x28)
    with open("state/run/i2c.lock", "w") as other_process:
        fcntl.fcntl(
            other_process, fcntl.F_OFD_SETLK, struct.pack("hhqqi0q", fcntl.F_WRLCK, 0, 1, 1, 0)
        )
        try:
            kind = I2CBus(99 if bus == "unknown" else bus).read_byte(0x28)
        except HardwareError as error:
            kind = error.kind
    assert kind == ("lock-timeout" if blocked else 0)


@pytest.mark.parametrize(("client", "found"), [(1, True), (20, True), (30, True), (21, False)])
def test_a_kernel_driver_is_found_up_and_down_a_mux_tree(plug, dev, client, found):
    plug(1, "a", "a"), plug(20, "m", "a/i2c-1"), plug(21, "m", "a/i2c-1")
    plug(30, "m", "a/i2c-1/i2c-20")
    (folder := dev.parent / f"sys/bus/i2c/devices/{client}-0028").mkdir(parents=True)
    (folder / "driver").symlink_to("../drivers/lm75")
    expected = ("lm75", f"i2c-{client}", f"{client}-0028") if found else None
    assert topology.i2c_owner(str(dev / "i2c-20"), 0x28) == expected


def test_the_kernel_is_asked_about_the_address_in_every_sequence(adapter):
    adapter(1)
    (bus := I2CBus(1)).read_byte(0x28)
    adapter.errors[I2C_SLAVE] = errno.EBUSY
    with pytest.raises(HardwareError) as caught:
        bus.read_byte(0x28)
    assert caught.value.kind == "address-busy"
