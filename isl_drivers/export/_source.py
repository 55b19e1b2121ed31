"""Filling in the C templates beside this file."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template
from typing import NamedTuple

from ..board import DeviceConfig
from ..chips.chip import RETRY_DELAYS_S
from ..errors import InputError
from ..keys import THREE_WIRES
from ..transport.gpio import HELD_HIGH
from ..transport.locks import LOCK_TIMEOUT_S
from ..transport.specs import DEFAULT_SPEED_HZ, split_line
from ._script import Op, Row

_MOST_NODES = 256  # a step has one byte for its node


class _Node(NamedTuple):
    """A bus or a line of one device."""

    constant: str  # its name in C
    number: int  # which devices share if the board file spells the bus or line alike
    spec: str  # as in the board file


_Nodes = dict[tuple[str, str], _Node]  # by device name and key


def header(devices: Sequence[DeviceConfig]) -> str:
    """The text of the header, which has a constant for each of these devices' buses and lines."""
    constants = (
        f"{node.constant} = {node.number}, /* {_text(node.spec)} */"
        for node in _nodes(devices).values()
    )
    return _template("panel.h.in").substitute(constants=_indented(constants))


def source(devices: Sequence[DeviceConfig], steps: Sequence[Row], header_name: str) -> str:
    """The text of the C file: the table of steps, its player, and the Linux program."""
    nodes = _nodes(devices)
    rows = [_row(step, nodes) for step in steps]
    width = max(map(len, rows))
    table = []
    for number, (row, step) in enumerate(zip(rows, steps, strict=True), 1):
        comment = ": ".join(filter(None, (step.device, step.comment)))
        table.append(f"{row:{width}} /* {f'{number} {_text(comment)}'.strip()} */")
    by_name = {device.name: device for device in devices}
    places: dict[int, str] = {}
    for (name, key), node in nodes.items():
        place = f"[{node.constant}] = {{{_place(by_name[name], key, nodes)}}},"
        places.setdefault(node.number, place)
    return _template("panel.c.in", "linux.c.in").substitute(
        devices=_text(", ".join(device.label for device in devices)),
        header=header_name,
        steps=_indented(table),
        retry_us=", ".join(str(round(delay * 1e6)) for delay in RETRY_DELAYS_S),
        node_count=len(places),
        held_high=HELD_HIGH,
        lock_timeout_s=round(LOCK_TIMEOUT_S),
        nodes=_indented(places.values()),
    )


def _nodes(devices: Sequence[DeviceConfig]) -> _Nodes:
    nodes: _Nodes = {}
    numbers: dict[tuple[str, str], int] = {}
    for device in devices:
        wiring = list(device.nodes())
        if wires := [device.keys[key] for key in THREE_WIRES if key in device.keys]:
            wiring.append(("spi", "wires", f"bit-banged on {', '.join(wires)}"))
        for key, kind, spec in sorted(wiring):
            constant = re.sub("[^A-Z0-9]", "_", f"ISL_{device.name}_{key}".upper())
            while any(node.constant == constant for node in nodes.values()):
                constant += "_"  # as for the devices a-b and a_b
            number = numbers.setdefault((kind, spec.lower()), len(numbers))
            nodes[device.name, key] = _Node(constant, number, spec)
    if len(numbers) > _MOST_NODES:
        raise InputError(
            f"an export has room for {_MOST_NODES} buses and lines, and this needs {len(numbers)}.",
            "Export one device at a time, with -d.",
        )
    return nodes


def _row(step: Row, nodes: _Nodes) -> str:
    """A step as the initialiser of a `struct step`."""
    node = nodes[step.device, step.key].constant if step.key else "0"
    if step.register:
        chip, address = step.register.chip, step.register.address
        register = "NONE" if address is None else f"0x{address:02x}"
        rest = f"0x{chip:02x}, {register}, 0x{step.mask:02x}, 0x{step.value:02x}"
    else:
        rest = f"0, 0, 0, 0x{step.value:04x}" if step.op == Op.WORD else f"0, 0, 0, {step.value:d}"
    return f"{{DO_{step.op.name + ',':8} {node}, {rest}}},"


def _place(device: DeviceConfig, key: str, nodes: _Nodes) -> str:
    """Where Linux has a bus or a line, as the members of a `struct node`."""
    spec = nodes[device.name, key].spec
    name = f'.name = "{_text(spec)}"'
    if key == "i2c":
        return f"{name}, .is_i2c = 1"
    if key == "spi" and key in device.keys:
        return f"{name}, .speed_hz = {int(device.keys.get('spi_speed', DEFAULT_SPEED_HZ))}"
    if key == "spi":
        wires = (f".{wire[:-5]} = {nodes[device.name, wire].constant}" for wire in THREE_WIRES)
        return ", ".join([name, *wires])
    path, label, offset = split_line(spec)
    if offset is None:
        return name
    chip = f'.path = "{_text(path)}"' if path else f'.label = "{_text(label)}"'
    return f"{name}, {chip}, .offset = {offset}"


def _text(text: str) -> str:
    """Escape text so that it cannot end a C string or comment, or form a trigraph."""
    return re.sub(rb'[^ -~]|["\\*?]', lambda byte: b"\\%03o" % byte[0][0], text.encode()).decode()


def _indented(lines: Iterable[str]) -> str:
    return "\n".join(f"    {line}" for line in lines)


def _template(*names: str) -> Template:
    return Template("\n".join(Path(__file__).with_name(name).read_text() for name in names))
