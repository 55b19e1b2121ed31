import ctypes
import os
import struct
import sys
from types import SimpleNamespace

import pytest

from isl_drivers import HardwareError, InputError, SPIBus
from isl_drivers.transport import spi as _spi


@pytest.fixture
def spidev(dev, monkeypatch):
    """A device as a careless last user left it."""

    class SpiDev:
        mode, bits_per_word, max_speed_hz = 3, 16, 125_000_000
        lsbfirst = loop = no_cs = False
        threewire = cshigh = True

        def open_path(self, path):
            self.fd = os.open(path, os.O_RDWR)
            os.set_inheritable(self.fd, True)

        def fileno(self):
            return self.fd

        def close(self):
            os.close(self.fd)

    def ioctl(descriptor, request, message):
        transfers = struct.iter_unpack("=QQIIHBB4x", message)
        frames = [
            (ctypes.string_at(tx, size), hz, bits, cs) for tx, _, size, hz, _, bits, cs in transfers
        ]
        device.messages.append((request, frames))

    device = SpiDev()
    device.messages, device.path = [], dev / "spidev0.0"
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
    changed = {
        key: value for key, value in vars(spidev).items() if key not in ("fd", "messages", "path")
    }
    assert changed == {
        "threewire": False,
        "cshigh": False,
        "mode": 0,
        "bits_per_word": 8,
        "max_speed_hz": 1e6,
    }
    assert not os.get_inheritable(spidev.fd)


def test_no_node_is_guessed_and_no_speed_is_over_5_mhz():
    for node, speed in (("0", 1e6), ("/dev/spidev0.0", 5.1e6)):
        with pytest.raises(InputError):
            SPIBus(node, speed_hz=speed)


def test_an_old_spidev_is_named(spidev):
    del type(spidev).open_path
    with pytest.raises(HardwareError, match=r"older than 3\.8"):
        SPIBus(spidev.path).write_words([0])
