import errno
import fcntl
import gc
import os
import sys
import threading

import pytest
from smbus2.smbus2 import I2C_FUNCS, I2C_SLAVE, I2C_SMBUS

from isl_drivers import ISL78419, BusError, HardwareError, I2CBus, InputError
from isl_drivers.transport import locks
from tests.fake_linux import open_nodes


def kind_of(call):
    with pytest.raises(HardwareError) as caught:
        call()
    return caught.value.kind


def test_only_smbus_transfers_are_used_and_no_address_is_forced(adapter, transfers):
    adapter(1)
    with I2CBus(1, trace=transfers.append) as bus:
        assert adapter.requests == []
        (
            bus.read_byte(0x4F),
            bus.write_byte(0x4F, 1),
            bus.read_register(0x28, 2),
            bus.write_register(0x28, 2, 0x80),
        )
    assert {request for _, request in adapter.requests} == {I2C_FUNCS, I2C_SLAVE, I2C_SMBUS}
    assert str(transfers[-1]) == "i2c-1 w2@0x28 0x02 0x80"


@pytest.mark.parametrize(
    ("number", "kind", "words"),
    [
        *(
            (number, "no-answer", "no answer at 0x28")
            for number in (errno.EREMOTEIO, errno.ENXIO, errno.EIO, errno.ETIMEDOUT)
        ),
        (errno.EAGAIN, "bus-error", "Arbitration"),
        (errno.ESHUTDOWN, "bus-error", "suspended"),
    ],
)
def test_each_errno_is_translated(adapter, number, kind, words):
    adapter(1)
    adapter.errors[I2C_SMBUS] = number
    with pytest.raises(BusError, match=words) as caught:
        I2CBus(1).read_byte(0x28)
    assert caught.value.kind == kind


def test_a_kernel_owned_address_names_the_driver(adapter, dev):
    adapter(1)
    client = dev.parent / "sys/bus/i2c/devices/1-0028"
    client.mkdir(parents=True)
    (client / "driver").symlink_to("../drivers/ds1803")
    adapter.errors[I2C_SLAVE] = errno.EBUSY
    with pytest.raises(HardwareError, match="kernel driver ds1803 owns 0x28"):
        ISL78419(I2CBus(1)).get_code()


@pytest.mark.parametrize("arguments", [(0x28, 0, 256), (0x28, -1, 0), (0x80, 0, 0), (0x28, 0, 1.0)])
def test_values_are_not_wrapped(adapter, arguments):
    with pytest.raises(InputError):
        I2CBus(1).write_register(*arguments)


def test_a_bus_is_found_by_number_path_or_name_and_no_other_is_opened(adapter, dev):
    adapter(1, "HDMI"), adapter(3, "Panel bus")
    for spec in (3, "3", "i2c-3", dev / "i2c-3", "panel BUS"):
        with I2CBus(spec) as bus:
            bus.read_byte(0x28)
    assert {node for node, _ in adapter.requests} == {"i2c-3"}


def test_an_ambiguous_name_is_refused(adapter):
    adapter(1, "twin"), adapter(2, "twin")
    with pytest.raises(InputError, match=r"i2c-1.*i2c-2"):
        I2CBus("twin").read_byte(0x28)


def test_a_missing_node_or_name_says_what_there_is(adapter):
    adapter(1, "HDMI")
    assert kind_of(lambda: I2CBus(7).read_byte(0x28)) == "missing-node"
    with pytest.raises(HardwareError, match="'HDMI'"):
        I2CBus("panel").read_byte(0x28)


def test_a_node_that_is_no_adapter_leaks_no_descriptor():
    gc.collect()  # or an earlier test's bus may close meanwhile
    before = len(os.listdir("/proc/self/fd"))
    assert kind_of(lambda: I2CBus("/dev/null").read_byte(0x28)) == "wrong-node"
    assert len(os.listdir("/proc/self/fd")) == before


def test_a_bus_that_moves_is_found_again(adapter, dev):
    adapter(3, "usb")
    bus = I2CBus("usb")
    bus.read_byte(0x28)
    adapter.errors[I2C_SMBUS] = errno.ENODEV
    assert kind_of(lambda: bus.read_byte(0x28)) == "bus-error"
    adapter.errors.clear(), adapter(3, "other"), adapter(4, "usb")
    bus.read_byte(0x28)
    assert bus.name == str(dev / "i2c-4")


def test_the_lock_keeps_out_threads_and_processes_up_to_a_deadline(adapter, dev, monkeypatch):
    adapter(1)
    monkeypatch.setattr(locks, "LOCK_TIMEOUT_S", 0.01)
    bus, kinds = I2CBus(1), []
    with open(dev / "i2c-1") as other_process:
        with bus.lock():
            with pytest.raises(BlockingIOError):
                fcntl.flock(other_process, fcntl.LOCK_EX | fcntl.LOCK_NB)
            thread = threading.Thread(
                target=lambda: kinds.append(kind_of(lambda: bus.read_byte(1)))
            )
            thread.start(), thread.join()
        fcntl.flock(other_process, fcntl.LOCK_EX | fcntl.LOCK_NB)
        kinds.append(kind_of(lambda: bus.read_byte(1)))
    assert kinds == ["lock-timeout"] * 2


def test_two_handles_in_one_thread_do_not_deadlock(adapter, dev):
    adapter(1)
    with I2CBus(1).lock():
        assert I2CBus(dev / "i2c-1").read_byte(0x28) == 0


def test_a_forked_child_does_not_share_the_lock(adapter, monkeypatch):
    adapter(1)
    monkeypatch.setattr(locks, "LOCK_TIMEOUT_S", 0.01)
    bus = I2CBus(1)
    with bus.lock():
        if not (child := os.fork()):
            try:
                os._exit(kind_of(lambda: bus.read_byte(1)) == "lock-timeout")
            finally:
                os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 1


def test_a_missing_library_stops_only_what_needs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "smbus2", None)
    assert kind_of(lambda: I2CBus(1).read_byte(0x28)) == "missing-library"


def test_a_bus_that_is_dropped_closes_its_node(adapter):
    adapter(1)
    bus = I2CBus(1)
    bus.read_byte(0x28)
    assert open_nodes() == ["i2c-1"]
    del bus
    assert open_nodes() == []
