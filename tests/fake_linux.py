"""Stand-ins for /dev, /sys and the bus libraries. tests/kernel covers the real ones."""

import enum
import errno
import glob
import os
import shutil
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

from isl_drivers.transport import sysfs


@pytest.fixture
def dev(tmp_path, monkeypatch):
    for name in ("DEV", "SYS"):
        (tmp_path / name.lower()).mkdir()
        monkeypatch.setattr(sysfs, name, str(tmp_path / name.lower()))
    (tmp_path / "sys/class").mkdir()
    return tmp_path / "dev"


def open_nodes():
    """The names of the I2C nodes that this process has open in the present test's /dev."""
    paths = [Path(link).resolve() for link in glob.glob("/proc/self/fd/*")]
    return [path.name for path in paths if path.match(f"{sysfs.DEV}/i2c-*")]


@pytest.fixture
def adapter(dev, monkeypatch):
    """Makes I2C nodes. The real smbus2 runs on them, with its ioctl replaced."""
    from smbus2 import smbus2

    def make(number, name="adapter"):
        (dev / f"i2c-{number}").touch()
        folder = dev.parent / f"sys/class/i2c-dev/i2c-{number}"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "name").write_text(f"{name}\n")

    def ioctl(descriptor, request, argument):
        make.requests.append(
            (os.path.basename(os.readlink(f"/proc/self/fd/{descriptor}")), request)
        )
        if number := make.errors.get(request):
            raise OSError(number, os.strerror(number))

    make.requests, make.errors = [], {}
    monkeypatch.setattr(smbus2, "ioctl", ioctl)
    return make


@pytest.fixture
def plug(adapter, dev):
    def make(number, name, place):
        adapter(number)
        entry = dev.parent / f"sys/class/i2c-dev/i2c-{number}"
        home = f"devices/{place}/i2c-{number}/i2c-dev/i2c-{number}"
        shutil.rmtree(entry), (dev.parent / "sys" / home).mkdir(parents=True)
        entry.symlink_to(f"../../{home}")
        (entry / "name").write_text(name)

        def unplug():
            entry.unlink(), (dev / f"i2c-{number}").unlink()

        return unplug

    return make


class FakeGpiod:
    """gpiod 2. `steps` lists each request and each set, as {line name: level}."""

    line = SimpleNamespace(
        Direction=enum.Enum("Direction", "INPUT OUTPUT"),
        Value=enum.Enum("Value", "INACTIVE ACTIVE"),
    )
    LineSettings = SimpleNamespace

    def __init__(self, dev):
        self.dev, self.chips, self.steps = dev, {}, []
        self.persist, self.denied, self.on_step = False, set(), lambda: None

    def add(self, node, label, names):
        (self.dev / node).touch()
        lines = [
            SimpleNamespace(
                name=name,
                offset=offset,
                used=False,
                consumer="",
                high=False,
                direction=self.line.Direction.INPUT,
            )
            for offset, name in enumerate(names)
        ]
        self.chips[str(self.dev / node)] = label, lines
        return lines

    def Chip(self, path):
        if path in self.denied:
            raise PermissionError(errno.EACCES, "Permission denied")
        if path not in self.chips:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        label, lines = self.chips[path]
        info = SimpleNamespace(label=label, num_lines=len(lines))
        return nullcontext(SimpleNamespace(get_info=lambda: info, get_line_info=lines.__getitem__))

    def request_lines(self, path, config, consumer):
        lines, values = self.chips[path][1], self.line.Value
        if None in config.values():  # as they are
            return nullcontext()
        if any(lines[offset].used for offset in config):
            raise OSError(errno.EBUSY, "Device or resource busy")

        def set_values(levels):
            for offset, value in levels.items():
                lines[offset].high = value is values.ACTIVE
            self.steps.append({lines[offset].name: lines[offset].high for offset in levels})
            self.on_step()

        def release():
            for offset in config:
                lines[offset].used, lines[offset].consumer = False, ""
                if not self.persist:
                    lines[offset].direction = self.line.Direction.INPUT

        for offset, settings in config.items():
            vars(lines[offset]).update(used=True, consumer=consumer, direction=settings.direction)
        outputs = [offset for offset in config if lines[offset].direction.name == "OUTPUT"]
        set_values(
            {offset: getattr(config[offset], "output_value", values.INACTIVE) for offset in outputs}
        )
        return SimpleNamespace(
            set_values=set_values,
            get_value=lambda offset: values.ACTIVE if lines[offset].high else values.INACTIVE,
            release=release,
            fd=-1,
        )


@pytest.fixture
def gpiod(dev, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", fake := FakeGpiod(dev))
    return fake
