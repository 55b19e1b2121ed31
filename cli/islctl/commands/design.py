"""`islctl design`: work out component values. It needs no hardware.

The arithmetic is in `isl_drivers.circuits.design`, which has a function for each subcommand.
"""

import os
import tomllib

import click

from isl_drivers import InputError
from isl_drivers.board import read_board
from isl_drivers.board.outputs import only_one
from isl_drivers.chips.catalogue import chip_name, entry
from isl_drivers.chips.device import DeviceConfig
from isl_drivers.circuits import design as designs
from isl_drivers.circuits.parts import PMICS, SHARES
from isl_drivers.circuits.series import SERIES
from isl_drivers.messages import unknown
from isl_drivers.units import format_si
from islctl.core import render
from islctl.core.parsing import AnyCase, Command, Decorator, Group, Quantity, given, joined, option
from islctl.core.results import in_si, show_findings
from islctl.core.session import Session

_METAVARS = {"V": "volts", "A": "amps", "Ω": "ohms", "F": "farads", "H": "henries", "s": "time"}
_METAVARS |= {"Hz": "hertz", "%": "percent", "C": "celsius"}
# Factors from an option's unit (V/us, %) to the library's (V/s, a fraction).
_TO_SI = {"gpm_slew": 1e6, "brightness": 0.01, "pwmi_duty": 0.01, "tolerance": 0.01}
# The chips of each topic that is not for the PMICs alone.
_CHIPS = {"vcom": [*SHARES], "boost": [*PMICS, "ISL97635A"]}
_CHIPS |= {"backlight": ["ISL97635A"], "thermal": ["EL5625"]}
_NEEDS_CHIP = ("vcom", "boost")  # their chips differ too much for one to be the default


def _value(names: str, unit: str, text: str, *, required: bool = False) -> Decorator:
    """An option that takes a quantity. `names` is its flag, then its keyword if that differs."""
    kind = Quantity(unit, _METAVARS.get(unit, unit))
    return option(names, text, type=kind, required=required)


_series = option(
    "--series",
    "The series of standard values to pick resistors from [E96]. Capacitors are always E24.",
    type=AnyCase(SERIES),
)
_frequency = _value("--frequency", "Hz", "The switching frequency: 600kHz or 1.2MHz [1.2MHz].")
_power_stage = joined(
    _value("--inductor", "H", "The boost converter's inductor [10uH]."),
    _value(
        "--capacitor", "F", "The output capacitance that is left at the working voltage [10uF]."
    ),
    _value("--esr", "Ω", "The output capacitor's series resistance, in ohms [0]."),
    _frequency,
)
_r_lower = _value(
    "--r-lower", "Ω", "The feedback divider's lower resistor, if you have already chosen it."
)
_tolerance = _value("--tolerance", "%", "The resistors' tolerance, for the worst case [0%].")


class Topic(Command):
    """A subcommand that calls the library's function of the same name, with its options and --chip.

    The subcommand's own function only carries its options and its help. An option that was left
    out is not passed, so the library's defaults are the only ones.
    """

    def invoke(self, ctx: click.Context) -> None:
        session, topic = ctx.ensure_object(Session), str(self.name)
        values = given(ctx.params)
        for name in values.keys() & _TO_SI:
            values[name] *= _TO_SI[name]
        chips = _CHIPS.get(topic, [*PMICS])
        takes_chip = len(chips) > 1
        if session.chip is not None:
            chips = [designs.known_chip(chip_name(session.chip), chips)]
        needs_chip = topic in _NEEDS_CHIP and session.chip is None
        device = _device(session, chips, needs_chip)
        if needs_chip and not device:
            raise InputError(
                "this design depends on the chip.",
                "Name it, as in --chip isl97649a, or give -b a board file that has one.",
            )
        if takes_chip:
            values["chip"] = device.chip if device else chips[0]
        sheet = getattr(designs, topic)(**values)
        _show(session, sheet)
        _show_lines(session, sheet, device)


def _device(session: Session, chips: list[str], needs_chip: bool) -> DeviceConfig | None:
    """The device with one of these chips, from -b or, if it `needs_chip`, from $ISLCTL_BOARD."""
    path = session.board_file or (needs_chip and os.environ.get("ISLCTL_BOARD"))
    if not path:
        return None
    devices = read_board(path).devices
    if session.device is None:
        fitting = [name for name, device in devices.items() if device.chip in chips]
        return devices[only_one(fitting)] if fitting else None
    device = devices.get(session.device.lower())
    if device is None:
        raise unknown("device", session.device, devices)
    if device.chip not in chips:
        raise InputError(f"{device.name} is an {device.chip}.", f"This is for {', '.join(chips)}.")
    return device


@click.group(cls=Group)
def design(session: Session) -> None:
    """Work out component values from the datasheets' equations.

    Each subcommand prints the exact values, the nearest standard parts that stay within the chip's
    limits, what the circuit does with those parts, and the limits themselves. It exits 3 if a limit
    is broken.

    \b
    Example:
      islctl design ldo --vin 3.3V --vout 2.5V --load 200mA
    """


@design.command(cls=Topic)
@_value("--avdd", "V", "AVDD, the panel's analogue supply voltage.", required=True)
@_value("--min lowest", "V", "The lowest VCOM voltage that you need.", required=True)
@_value("--max highest", "V", "The highest VCOM voltage that you need.", required=True)
@_value(
    "--r-set",
    "Ω",
    "RSET, the resistor that sets the full-scale sink current [the value that gives 100 uA].",
)
@_series
@_tolerance
def vcom() -> None:
    """Choose the divider and RSET for a VCOM range. Needs --chip or -b.

    \b
    Example:
      islctl design vcom --chip isl24201 --avdd 15V --min 6.5V --max 8.5V --r-set 7.5k
    """


@design.command(cls=Topic)
@_value("--vin", "V", "The lowest input voltage.", required=True)
@_value("--vout", "V", "The output voltage.", required=True)
@_value("--load", "A", "The output current.", required=True)
@_power_stage
@_r_lower
@_series
@_tolerance
def boost() -> None:
    """Design the boost converter of a PMIC or the ISL97635A. Needs --chip or -b.

    \b
    Example:
      islctl design boost --chip isl97649a --vin 3.3V --vout 8V --load 150mA
    """


@design.command(cls=Topic)
@_value("--vin", "V", "The input voltage.", required=True)
@_value("--vout", "V", "The output voltage.", required=True)
@_value("--load", "A", "The output current.", required=True)
@_value(
    "--ambient",
    "C",
    "The ambient temperature, from which the junction's is worked out [the highest "
    "that the chip is rated for].",
)
@_r_lower
@_series
@_tolerance
def ldo() -> None:
    """Design a PMIC's linear regulator for the logic supply.

    \b
    Example:
      islctl design ldo --vin 3.3V --vout 2.5V --load 200mA
    """


@design.command(cls=Topic)
@_value("--avdd", "V", "AVDD, the boost converter's output voltage.", required=True)
@_value("--vgh", "V", "The gate-on voltage.")
@_value("--vgl", "V", "The gate-off voltage, which is negative.")
@_value("--vgh-load", "A", "The current drawn from VGH [10mA].")
@_value("--vgl-load", "A", "The current drawn from VGL [10mA].")
@_value("--diode", "V", "One diode's highest forward drop [0.4V].")
@_frequency
def pump() -> None:
    """Design the charge pumps for the gate voltages, VGH and VGL.

    \b
    Example:
      islctl design pump --avdd 8V --vgh 21V --vgl -6V
    """


@design.command(cls=Topic)
@_value("--soft-start", "s", "The boost converter's soft-start time.")
@_value("--reset-threshold", "V", "The supply voltage below which RESET goes low.")
@_value("--reset-delay", "s", "The delay from the supply becoming good to RESET rising.")
@_value("--gpm-enable-delay", "s", "The delay from power-up to the gate pulse modulator starting.")
@_value("--gpm-delay", "s", "The delay from the VFLK input falling to the VGHM output falling.")
@_value("--gpm-slew", "V/us", "How fast VGHM falls, in volts per microsecond.")
@_value("--gpm-load", "F", "The capacitance on VGHM.")
@_series
@_tolerance
def timing() -> None:
    """Time a PMIC's soft-start, reset and gate pulse modulator. Give any of the options.

    \b
    Example:
      islctl design timing --soft-start 6.8ms --reset-threshold 2.8V --reset-delay 12ms
    """


@design.command(cls=Topic)
@_value("--current", "A", "The full-scale current of each LED string.", required=True)
@_value("--ovp", "V", "The overvoltage protection threshold [just above what the LEDs need].")
@_value("--ovp-r-upper", "Ω", "The upper resistor of the overvoltage divider [1M].")
@_value("--pwm-frequency", "Hz", "The chip's own dimming frequency [200Hz].")
@_value("--pwmi-frequency", "Hz", "The frequency of the signal on the PWMI pin, for dpst mode.")
@option(
    "--current-code",
    "The code in the DC current register, BRTDC, for working out the average currents [255].",
    type=int,
)
@_value("--brightness", "%", "The PWM duty that the brightness register sets [100%].")
@_value("--pwmi-duty", "%", "The duty of the signal on the PWMI pin [100%].")
@_value("--pwmo", "V", "The voltage on PWMO, for analog dimming [0.21V].")
@option("--leds", "The number of LEDs in each string. Needs --vf.", type=int)
@_value("--vf", "V", "An LED's highest forward voltage.")
@_value(
    "--vf-min", "V", "An LED's lowest forward voltage, for checking the mismatch between strings."
)
@_value(
    "--short-threshold",
    "V",
    "The voltage on a string's IIN pin above which the string counts as shorted: 3.1V or 8V [8V].",
)
@option("--strings", "How many strings are fitted [6].", type=int)
@_value(
    "--vin",
    "V",
    "The lowest input voltage. Give it to design the boost converter too. Needs --leds.",
)
@_power_stage
@_series
@_tolerance
def backlight() -> None:
    """Choose the ISL97635A's parts, and check its LED strings.

    It also gives the average LED currents and, with --vin, designs the boost converter.

    \b
    Example:
      islctl design backlight --current 20mA --strings 6 --leds 9 --vf 3.3V --vin 12V
    """


@design.command(cls=Topic)
@_value("--supply", "V", "The supply voltage, VS.", required=True)
@_value("--gamma-load", "A", "The load current on each of the 18 gamma outputs [0].")
@_value("--vcom-load", "A", "The load current on the VCOM output [0].")
@_value("--gamma-volts", "V", "The voltage of the gamma outputs [half the supply].")
@_value("--vcom-volts", "V", "The voltage of the VCOM output [half the supply].")
@_value("--ambient", "C", "The ambient temperature, in degrees Celsius [85].")
@_value("--theta-ja", "C/W", "The package's thermal resistance on your board.")
def thermal() -> None:
    """Check the EL5625's dissipation against its package's limit.

    \b
    Example:
      islctl design thermal --supply 15V --gamma-load 2mA --vcom-load 30mA --theta-ja 35
    """


def _show(session: Session, sheet: designs.Sheet) -> None:
    """Print the parts, what they give, and the limits."""
    session.document.update(
        chip=sheet.chip,
        parts={name: part._asdict() for name, part in sheet.parts.items()},
        results={
            name: dict(zip(figure._fields, in_si(*figure), strict=True))
            for name, figure in sheet.results.items()
        },
        board_lines=sheet.board_lines,
        settings_lines=sheet.settings_lines,
    )
    if sheet.parts:
        rows = [
            (name, format_si(exact, unit), format_si(standard, unit), series or "given")
            for name, (exact, standard, unit, series) in sheet.parts.items()
        ]
        session.say(render.table([("part", "exact", "standard", ""), *rows]) + "\n\nThese give:")
    results = [(name, format_si(*figure)) for name, figure in sheet.results.items()]
    session.say(render.table(results) + "\n")
    show_findings(session, sheet.findings)


def _show_lines(session: Session, sheet: designs.Sheet, device: DeviceConfig | None) -> None:
    """Print the lines to paste into a board file, less those that the `device` has already.

    Every device has a `chip`. With no board file, the tables are named as `islctl init` names them.
    """
    kind, present = entry(sheet.chip), device.keys if device else {}
    lines = []
    for line in sheet.board_lines:
        ((key, value),) = tomllib.loads(line).items()
        if key in present and present[key] != kind.KEYS[key](value):
            lines.append(f"{line}  # in place of the present {key}")
        elif key not in (*present, "chip"):
            lines.append(line)
    name = device.name if device else kind.NAME
    for table, rows in (("devices", lines), ("settings", sheet.settings_lines)):
        if rows:
            session.say("\n".join(["", f"# For the board file, under [{table}.{name}]:", *rows]))
