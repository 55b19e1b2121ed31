import ctypes
import os
import struct
import sys
from types import SimpleNamespace

import pytest

from isl_drivers import HardwareError, InputError, SPIBus
from isl_drivers.transport import spi as _spi

SPI_IOC_WR_MODE = 0x40016B01  # linux/spi/spidev.h
SPI_CS_HIGH = 0x04


@pytest.fixture
def spidev(dev, monkeypatch):
    """A device as a careless last user left it, behind what every version of the library has."""

    class SpiDev:
        bits_per_word, max_speed_hz, fd = 16, 125_000_000, None

        def open(self, bus, select):
            self.fd = os.open(dev / f"spidev{bus}.{select}", os.O_RDWR)
            os.set_inheritable(self.fd, True)

        def fileno(self):
            return self.fd

        def close(self):
            if self.fd is not None:
                os.close(self.fd)
            self.fd = None

    def ioctl(descriptor, request, message):
        device.reached = os.readlink(f"/proc/self/fd/{descriptor}")
        device.inheritable = os.get_inheritable(descriptor)
        if request == SPI_IOC_WR_MODE:
            [device.mode] = message
            return
        transfers = struct.iter_unpack("=QQIIHBB4x", message)
        frames = [
            (ctypes.string_at(tx, size), hz, bits, cs) for tx, _, size, hz, _, bits, cs in transfers
        ]
        device.messages.append((request, frames))

    device = SpiDev()
    device.mode, device.messages, device.path = 0x7F, [], dev / "spidev1.2"
    device.path.touch()
    monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=lambda: device))
    monkeypatch.setattr(_spi.fcntl, "ioctl", ioctl)
    return device


def test_an_update_is_one_system_call_with_cs_change_on_all_but_the_last(spidev):
    SPIBus(spidev.path, speed_hz=2e6).write_words([0x07D0, 0x8828])
    assert spidev.messages == [
        (0x40406B00, [(b"\x07\xd0", 2_000_000, 8, 1), (b"\x88\x28", 2_000_000, 8, 0)])
    ]


def test_a_message_holds_32_transfers_at_most(spidev):
    SPIBus(spidev.path).write_words(range(33))
    assert [len(frames) for _, frames in spidev.messages] == [32, 1]


def test_the_last_users_mode_is_undone_and_children_inherit_nothing(spidev):
    SPIBus(spidev.path).write_words([0])
    assert (spidev.mode, spidev.bits_per_word, spidev.max_speed_hz) == (0, 8, 1e6)
    assert not spidev.inheritable


@pytest.mark.parametrize("left", [0x00, 0x7F])
def test_the_device_trees_active_high_select_is_kept_or_put_back(spidev, dev, left):
    described = dev.parent / "sys/dev/char/0:0/device/of_node"  # a plain file's device number
    described.mkdir(parents=True)
    (described / "spi-cs-high").touch()
    spidev.mode = left
    SPIBus(spidev.path).write_words([0])
    assert spidev.mode == SPI_CS_HIGH


def test_a_link_leads_to_its_node(spidev, dev):
    (dev / "gamma").symlink_to(spidev.path.name)
    SPIBus(dev / "gamma").write_words([0])
    assert (spidev.reached, len(spidev.messages)) == (str(spidev.path), 1)


@pytest.mark.parametrize("name", ["gamma", "copies/spidev1.2", "spidev01.2"])
def test_a_copy_of_a_node_is_itself_opened_and_closed(spidev, dev, name):
    (dev / "copies").mkdir()
    (dev / name).touch()
    before = os.listdir("/proc/self/fd")
    with SPIBus(dev / name) as bus:
        bus.write_words([0x1234])
    assert (spidev.reached, spidev.mode, spidev.inheritable) == (str(dev / name), 0, False)
    assert spidev.messages[0][1] == [(b"\x12\x34", 1_000_000, 8, 0)]
    assert len(os.listdir("/proc/self/fd")) <= len(before)


@pytest.mark.parametrize("name", ["spidev9.9", "gamma"])
def test_a_missing_node_is_named_and_not_created(spidev, dev, name):
    with pytest.raises(HardwareError, match=f"{name} does not exist"):
        SPIBus(dev / name).write_words([0])
    assert not (dev / name).exists()


def test_no_node_is_guessed_and_no_speed_is_over_5_mhz():
    for node, speed in (("0", 1e6), ("/dev/spidev0.0", 5.1e6)):
        with pytest.raises(InputError):
            SPIBus(node, speed_hz=speed)
