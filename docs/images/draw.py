"""Draws the manual's three diagrams, as SVG files beside this script. It needs schemdraw.

Each has a white background, so that it shows on a dark page too.
"""

from html import escape
from itertools import pairwise
from pathlib import Path

import schemdraw
from schemdraw import elements as parts

FONT = "Helvetica, Arial, sans-serif"
INK, GREY, PALE = "#1b1f24", "#667080", "#f1f3f5"
BLUE, GREEN, ORANGE = "#1560bd", "#1a7f37", "#b45309"
CHIP, LAMP = "#dbeafe", "#fef3c7"

Point = tuple[float, float]


class Sheet:
    """An SVG picture of boxes, lines and text. Positions are in pixels from the top left."""

    def __init__(self, width: int, height: int) -> None:
        self.items = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="{FONT}" font-size="14">',
            '<marker id="head" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="6" '
            f'markerHeight="6" orient="auto"><path d="M0 0L10 5L0 10z" fill="{INK}"/></marker>',
            f'<rect width="{width}" height="{height}" fill="white"/>',
        ]

    def text(
        self, x: float, y: float, words: str, colour: str = INK, anchor: str = "middle", **font: str
    ) -> None:
        """Write one line, whose middle is at height `y`. `font` is such as `weight="bold"`."""
        style = "".join(f' font-{name}="{value}"' for name, value in font.items())
        self.items.append(
            f'<text x="{x}" y="{y + 5}" fill="{colour}" text-anchor="{anchor}"{style}>'
            f"{escape(words)}</text>"
        )

    def box(self, x: float, y: float, width: float, height: float, fill: str, *lines: str) -> None:
        """Draw a box around centred lines of text, of which the first is bold."""
        self.items.append(
            f'<rect x="{x}" y="{y}" width="{width}" height="{height}" rx="6" fill="{fill}" '
            f'stroke="{GREY}"/>'
        )
        for row, line in enumerate(lines):
            middle = y + height / 2 + 19 * (row - (len(lines) - 1) / 2)
            self.text(x + width / 2, middle, line, weight="normal" if row else "bold")

    def line(self, path: str, colour: str = INK, *, arrow: bool = False) -> None:
        """Draw a line along an SVG path."""
        head = ' marker-end="url(#head)"' if arrow else ""
        self.items.append(
            f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="2"{head}/>'
        )

    def dot(self, x: float, y: float, radius: float, fill: str) -> None:
        """Draw a filled circle."""
        self.items.append(f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{fill}"/>')

    def svg(self) -> str:
        """The text of the file."""
        return "\n".join([*self.items, "</svg>"])


def panel() -> str:
    """A panel's layers, and the chip that feeds each."""
    sheet = Sheet(820, 500)
    sheet.box(15, 20, 95, 465, PALE, "Linux host", "runs islctl")
    sheet.box(560, 20, 245, 465, PALE)
    sheet.text(682, 42, "The panel", weight="bold")
    sheet.line("M110 50H500V85H580", arrow=True)
    sheet.text(300, 36, "The picture, by HDMI, DSI or DPI")

    sheet.box(
        580, 65, 205, 100, "white", "Source driver", "turns each grey level", "into a voltage"
    )
    sheet.line("M682 165V205", arrow=True)
    sheet.box(580, 205, 205, 40, "white", "Pixel electrodes")
    sheet.box(580, 245, 205, 50, "#e9d5ff", "Liquid crystal")
    sheet.box(580, 295, 205, 40, "white", "Common electrode")
    sheet.box(580, 415, 205, 50, LAMP, "LED strings")
    for x in (622, 662, 702, 742):
        sheet.line(f"M{x} 415V345", arrow=True)
    sheet.text(765, 380, "light")

    chips = [
        (115, "SPI", "EL5625", "gamma buffer, with a VCOM"),
        (215, "I2C", "ISL97649A or ISL78419", "PMIC, with VCOM in EEPROM"),
        (315, "I2C", "ISL24201", "VCOM calibrator, with EEPROM"),
        (440, "I2C", "ISL97635A", "backlight driver"),
    ]
    for y, bus, name, job in chips:
        sheet.line(f"M110 {y}H170", arrow=True)
        sheet.text(136, y - 13, bus)
        sheet.box(170, y - 32, 220, 64, CHIP, name, job)

    sheet.line("M390 110H580", arrow=True)
    sheet.text(475, 124, "18 gamma references")
    sheet.line("M390 200H560", arrow=True)
    sheet.text(492, 187, "supply rails")
    for source in ("M390 140H420V192M420 208V296", "M390 232H402V300L408 306", "M390 315H404"):
        sheet.line(source, BLUE)
    sheet.line("M434 315H580", BLUE, arrow=True)
    sheet.dot(420, 315, 19, BLUE)
    sheet.text(420, 315, "or", "white", weight="bold")
    sheet.text(500, 301, "VCOM", BLUE, weight="bold")
    sheet.text(500, 329, "from one chip", BLUE)
    sheet.line("M390 440H580", arrow=True)
    sheet.text(475, 427, "LED current")
    return sheet.svg()


def wiring() -> str:
    """The wires from a Raspberry Pi's header to the board of examples/board.toml."""
    sheet = Sheet(820, 590)
    top, pitch = 90, 38
    wires = {
        3: (BLUE, "SDA", "SDA of every I2C chip", "i2c = 1"),
        5: (BLUE, "SCL", "SCL of every I2C chip", ""),
        6: (INK, "Ground", "Ground", ""),
        13: (ORANGE, "GPIO27", "EN/PWMI of the ISL97635A", 'enable_gpio = "GPIO27"'),
        15: (ORANGE, "GPIO22", "EN of the PMIC", 'enable_gpio = "GPIO22"'),
        19: (GREEN, "MOSI", "SDI of the EL5625", 'spi = "/dev/spidev0.0"'),
        23: (GREEN, "SCLK", "SCLK of the EL5625", ""),
        24: (GREEN, "CE0", "ENA of the EL5625", ""),
    }
    sheet.text(95, 24, "Raspberry Pi header", weight="bold")
    sheet.text(95, 44, "pin 1 is at the SD card end", GREY, size="13")
    sheet.text(470, 44, "Your board", weight="bold")
    sheet.text(610, 44, "In the board file", anchor="start", weight="bold")
    sheet.box(45, 65, 100, 510, PALE)
    sheet.box(360, 65, 225, 510, CHIP)
    for pin in range(1, 27):
        row, is_even = divmod(pin - 1, 2)
        x, y = 72 + 46 * is_even, top + pitch * row
        fill, figure = "white", GREY
        if pin in wires:
            colour, signal, far_end, key = wires[pin]
            level = y if is_even else y - pitch / 2  # an odd pin's wire passes between two rows
            sheet.line(f"M{x} {y}L{x + 19} {level}H215M295 {level}H360", colour)
            sheet.text(255, level, signal, colour, weight="bold")
            sheet.dot(360, level, 4, colour)
            sheet.text(374, level, far_end, anchor="start")
            if key:
                sheet.text(610, level, key, colour, "start", family="monospace")
            fill, figure = colour, "white"
        sheet.dot(x, y, 13, fill)
        sheet.text(x, y, str(pin), figure, size="13")
    return sheet.svg()


def sensor() -> str:
    """The light sensor's schematic. It matches calibration.md's parts and `sim/_optics.py`."""
    sheet = schemdraw.Drawing(canvas="svg", show=False)
    sheet.config(bgcolor="white", color=INK, font=FONT, fontsize=13, lw=1.6, margin=0.5)

    def wire(*points: Point) -> None:
        for start, end in pairwise(points):
            sheet.add(parts.Line().endpoints(start, end))

    def text(x: float, y: float, words: str, align: str = "center", colour: str = INK) -> None:
        sheet.add(parts.Label().at((x, y)).theta(0).label(words, halign=align, color=colour))

    def dots(*points: Point) -> None:
        for point in points:
            sheet.add(parts.Dot().at(point))

    def ground(x: float, y: float) -> None:
        sheet.add(parts.Ground().at((x, y)).theta(0))

    def supply(x: float, y: float) -> None:
        sheet.add(parts.Vdd().at((x, y)).theta(0).label("3.3 V"))

    def amplifier(x: float, y: float, name: str, *pins: str) -> tuple[Point, Point, Point]:
        half = sheet.add(parts.Opamp().at((x, y)).theta(0))
        ends = half.in1, half.in2, half.out
        for pin, (pin_x, pin_y), shift in zip(pins, ends, (-0.3, -0.3, 0.2), strict=True):
            text(pin_x + shift, pin_y + 0.2, pin, colour=BLUE)
        text(x + 1.2, y - 1.1, f"{name}\nMCP6002", "left")
        return ends

    # The amplifier, its feedback and the photodiode.
    minus, plus, out = amplifier(8, 0, "U1A", "2", "3", "1")
    wire((0, minus[1]), minus)
    wire((7, minus[1]), (7, 4))
    wire(out, (14, 0))
    wire((11.5, 0), (11.5, 4))
    sheet.add(parts.Resistor().endpoints((7, 2.2), (11.5, 2.2)).label("R1  10 MΩ"))
    sheet.add(parts.Capacitor().endpoints((7, 4), (11.5, 4)).label("C1  47 pF"))
    dots((7, minus[1]), (7, 2.2), (11.5, 2.2), (11.5, 0))
    sheet.add(parts.Photodiode().endpoints((0, -2.4), (0, minus[1])))
    text(-1.2, -0.9, "D1\nBPW34,\nin a tube", "right")
    text(0.2, 0.05, "cathode", "left", BLUE)
    ground(0, -2.4)

    # The bias of 0.1 V.
    wire(plus, (7, plus[1]), (7, -4), (4, -4))
    supply(4, -1.5)
    sheet.add(parts.Resistor().endpoints((4, -1.5), (4, -4)))
    sheet.add(parts.Resistor().endpoints((4, -4), (4, -6.5)))
    sheet.add(parts.Capacitor().endpoints((7, -4), (7, -6.5)))
    text(3.5, -2.7, "R2\n33 kΩ", "right")
    text(3.5, -5.2, "R3\n1 kΩ", "right")
    text(6.4, -5.2, "C2\n100 nF", "right")
    text(5.5, -3.75, "0.1 V")
    dots((4, -4), (7, -4))
    ground(4, -6.5)
    ground(7, -6.5)

    # The package's unused half, as a follower of the bias.
    minus, plus, out = amplifier(10, -4.625, "U1B, unused", "6", "5", "7")
    wire((7, -4), (8.2, -4), (8.2, plus[1]), plus)
    wire(minus, (9.1, minus[1]), (9.1, -2.8), (13, -2.8), (13, out[1]), out)

    # The package's supply.
    supply(1, 4.6)
    sheet.add(parts.Capacitor().endpoints((1, 4.6), (1, 2.6)))
    text(0.4, 3.6, "C3\n100 nF", "right")
    ground(1, 2.6)
    dots((1, 4.6), (1, 2.6))
    for y, pin in ((4.6, "8"), (2.6, "4")):
        wire((1, y), (2.5, y))
        text(2.7, y - 0.05, f"U1 pin {pin}", "left", BLUE)

    # The ADC.
    wire((14, 1.6), (18, 1.6), (18, -1.6), (14, -1.6), (14, 1.6))
    text(16, 0.1, "U2\nADS1115")
    text(14.15, -0.05, "A0", "left", BLUE)
    text(16, 1.2, "VDD", colour=BLUE)
    wire((16, 1.6), (16, 2))
    supply(16, 2)
    for x, pin in ((15.2, "GND"), (16.8, "ADDR")):
        text(x, -1.35, pin, colour=BLUE)
        ground(x, -1.6)
    for y, pin, header in ((0.7, "SDA", 3), (-0.7, "SCL", 5)):
        text(17.7, y - 0.05, pin, "right", BLUE)
        wire((18, y), (18.8, y))
        text(19, y - 0.05, f"Pi pin {header}", "left")
    text(16, -5.6, "3.3 V is the Pi's pin 1.\nGround is its pin 9.", "left")
    return str(sheet.get_imagedata("svg").decode())


if __name__ == "__main__":
    for draw in (panel, wiring, sensor):
        Path(__file__).with_name(f"{draw.__name__}.svg").write_text(draw() + "\n", encoding="utf-8")
