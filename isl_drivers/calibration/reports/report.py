"""The calibration report: one self-contained HTML page about a panel."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from isl_drivers.chips.calibrator import EEPROM
from isl_drivers.errors import InputError
from isl_drivers.files import StrPath, check_output, write_atomically
from isl_drivers.messages import EXTRA, require
from isl_drivers.scale import Scale
from isl_drivers.version import __version__

from ..analysis.greys import GreyScale
from ..analysis.targets import target_name
from ..checks import BenchCheck, BenchError
from ..displays.patterns import Picture
from ..meters.replies import Reading
from ..procedures.gamma import GammaCalibration
from ..procedures.panel import PanelCalibration
from ..procedures.vcom import VcomSearch
from ._charts import error_chart, flicker_chart, minimum_chart, response_chart
from ._page import Markup, facts, page, pair, table, tag
from .wording import cause_of, check_title, sentence, without_hints

_TITLE = "Panel calibration report"
_SPACE = "\N{NO-BREAK SPACE}"  # keeps a number by its unit
_MARKS = {True: tag("strong", "PASS", kind="PASS"), False: tag("strong", "FAIL", kind="FAIL")}
_OFF_THE_CURVE = "The reading before was taken with the earlier gamma, so it may be off the curve."


@dataclass
class Particulars:
    """What a report says besides the measurements.

    Attributes:
        serial: The panel's serial number.
        model: The panel's model.
        station: The name of the fixture. By default, the host's name.
        meter: A description of the meter.
        display: A description of how the pictures were shown.
        is_sensor: Whether flicker was worked out from a sensor's samples, not read from a meter.
        is_simulated: Whether the panel was simulated, which the report then says at the top.
        is_saved: Whether the settings were saved for start-up.
        boot_vcom: The VCOM code that `restore` will set at boot, or "eeprom". None if not known.
        table_file: The file that the gamma table was written to, if any.
    """

    serial: str
    model: str
    station: str
    meter: str = "The station's own meter"
    display: str = "From the station's own program"
    is_sensor: bool = False
    is_simulated: bool = False
    is_saved: bool = False
    boot_vcom: int | str | None = None
    table_file: str | None = None


def check_report(path: StrPath, serial: str, force: bool) -> None:
    """Check that a report can be written to `path`, before a long measurement is spent on it.

    It replaces only an earlier report of the same serial number, unless it is forced.
    """
    if not os.fspath(path).lower().endswith((".html", ".htm")):
        raise InputError("a report is an HTML page.", "End the name in .html.")
    require("matplotlib", EXTRA)
    title = str(tag("title", f"{_TITLE} {serial}".strip())).encode(errors="replace")
    kind = f"a report of {serial}" if serial else "a report with no serial number"
    check_output(path, kind, lambda data: title in data, force=force)


def write_report(
    path: StrPath,
    outcome: PanelCalibration | BaseException,
    about: Particulars,
    warnings: list[str],
) -> None:
    """Write a panel's calibration as one HTML file, with its charts inside.

    The page is for a customer, so it gives errors and warnings without their hints.

    Args:
        outcome: What was found, or the exception that ended the measurement. An error gets a
            page too, so that an earlier report is never left in its place.

    Raises:
        HardwareError: The file cannot be written, or matplotlib is missing.
    """
    when = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    station = about.station or os.uname().nodename
    known = {"Model": about.model, "Serial number": about.serial, "Date": when, "Station": station}
    lead = (tag("div", tag("dt", name), tag("dd", text)) for name, text in known.items() if text)
    parts = [tag("h1", _TITLE), tag("dl", *lead), _verdict(outcome)]
    notes = [sentence(text) for text in map(without_hints, warnings) if text]
    if about.is_simulated:
        notes.insert(0, "This panel is simulated. Its figures are synthetic, and from no real one.")
    parts += [tag("p", note, kind="note") for note in notes]
    if isinstance(outcome, PanelCalibration) and not outcome.fault:
        parts += _sections(outcome, about)
    elif isinstance(outcome, BenchError):
        parts += _bench_checks(outcome.checks)
    parts.append(tag("footer", f"Made by islctl {__version__}."))
    write_atomically(path, page(f"{_TITLE} {about.serial}".strip(), parts))


def _verdict(outcome: PanelCalibration | BaseException) -> Markup:
    if isinstance(outcome, BaseException):
        cause = sentence(f"the calibration did not finish: {cause_of(outcome)}")
        word, text = "ERROR", f"{cause}\nThe panel has neither passed nor failed."
    elif outcome.passed:
        word, text = "PASS", "The panel passes each check below."
    else:
        word, text = "FAIL", "\n".join(map(sentence, outcome.failures))
    return tag("div", tag("strong", word), tag("span", text), kind=f"verdict {word}")


def _sections(result: PanelCalibration, about: Particulars) -> Iterator[Markup]:
    vcom, gamma, greys = result.vcom, result.gamma, result.greys
    yield table(("Check", "Before", "After", "Limit", "Result"), _checks(result), "summary")
    if vcom:
        yield tag("h2", "Flicker against VCOM")
        yield pair(flicker_chart(vcom), minimum_chart(vcom))
        if len(vcom.searches) > 1:
            yield tag("p", _OFF_THE_CURVE, kind="caption")
    if greys:
        yield tag("h2", "Gamma")
        yield pair(response_chart(greys, gamma.before if gamma else None), error_chart(greys))
    yield tag("h2", "Settings")
    yield facts(dict(_settings(result, about)))
    if gamma:
        yield tag("h2", "Gamma reference voltages")
        yield _references(gamma)
    if greys:
        yield tag("h2", "Measured greys")
        yield _greys(greys)
        yield from _bench_checks(greys.checks)
    yield tag("h2", "Method")
    yield facts({"Meter": about.meter, "Pictures": about.display, "Readings": result.readings})
    if vcom:
        yield tag("p", tag("strong", "Flicker. "), _flicker_method(vcom, about))
    if greys:
        yield tag("p", tag("strong", "Gamma. "), _gamma_method(greys, gamma))


def _checks(result: PanelCalibration) -> Iterator[tuple[object, ...]]:
    """Yield the rows of the summary table, one for flicker and one for gamma."""

    if vcom := result.vcom:
        last = vcom.searches[-1]
        limit = _flicker(last.limit, exact=True) if last.limit else ""
        limit += " (this project's choice)" if last.is_default_limit else ""
        before, after = _flicker(vcom.first_reading), _flicker(last.reading)
        yield "Flicker", before, after, limit, _MARKS[last.passed]
    if greys := result.greys:
        before = f"{abs(result.gamma.before.worst.error):.1f} levels" if result.gamma else ""
        after = f"{abs(greys.worst.error):.1f} ± {greys.uncertainty or 0:.1f} levels"
        name = f"Worst grey against {target_name(greys.tone.target)}"
        levels = f"{greys.limit:g} level{'s' * (greys.limit != 1)}"
        yield name, before, after, levels, _MARKS[greys.passed]


def _bench_checks(checks: Sequence[BenchCheck]) -> Iterator[Markup]:
    yield tag("h2", "Checks of the test equipment")
    rows = [(check_title(check.check), _outcome(check), sentence(check.detail)) for check in checks]
    yield table(("Check", "Result", "What was seen"), rows, "checks")


def _outcome(check: BenchCheck) -> Markup:
    if check.result == "failed":
        return tag("strong", "Failed", kind="FAIL")
    word = "Remark" if check.is_warning else "Passed"
    return tag("span", "Not made" if check.result == "skipped" else word)


def _settings(result: PanelCalibration, about: Particulars) -> Iterator[tuple[str, object]]:
    if vcom := result.vcom:
        scale, code = vcom.output.scale, vcom.searches[-1].code
        yield "VCOM", f"{_code(scale, code)}; it was {_code(scale, vcom.first_code)}"
        yield "VCOM chip", vcom.output.CHIP
        if not (stored := result.stored):
            yield "EEPROM", "Not written"
        elif not stored.written:
            yield "EEPROM", "Already held this code"
        else:
            unread = "Written; this chip's cannot be read back"
            yield "EEPROM", "Written and verified" if stored.verified else unread
        if about.boot_vcom == EEPROM:
            yield "VCOM at start-up", "From the chip's EEPROM"
        elif isinstance(about.boot_vcom, int):
            yield "VCOM at start-up", f"Set by software to {_code(scale, about.boot_vcom)}"
    yield "Saved in software", "Yes" if about.is_saved else "No"
    yield "Gamma table", _where_the_table_went(result, about)
    if gamma := result.gamma:
        centre = "" if gamma.centre is None else f", centred on {gamma.centre:.3f}{_SPACE}V"
        yield "Gamma chip", f"{gamma.chip.CHIP}{centre}"
        yield "Panel", "Normally black" if gamma.normally_black else "Normally white"


def _where_the_table_went(result: PanelCalibration, about: Particulars) -> str:
    if not result.greys:
        return "Not measured"
    places = ["saved on the computer that calibrated it"] if about.is_saved else []
    places += [f"written to {os.path.basename(about.table_file)}"] if about.table_file else []
    if not result.gamma:
        return "; ".join(["The one that it starts up with, unchanged", *places])
    return f"Fitted to this panel, and {' and '.join(places) or 'not kept'}"


def _references(gamma: GammaCalibration) -> Markup:
    scale, rows = gamma.chip.scale, []
    for name, code in gamma.codes.items():
        volts = f"{scale.amount(code):.3f}" if scale.has_units else "–"
        rows.append((name, gamma.greys[name], gamma.first_codes[name], code, volts))
    return _side_by_side(("Reference", "Grey", "Code before", "Code", "Volts"), rows)


def _greys(scale: GreyScale) -> Markup:
    rows = [
        (grey, f"{light:#.4g}", "–" if gamma is None else f"{gamma:.2f}", f"{error:+z.2f}")
        for grey, light, error, gamma in scale.points
    ]
    light = f"Light ({scale.unit.replace('m2', 'm²')})" if scale.unit else "Light"
    return _side_by_side(("Grey", light, "Gamma", "Error (levels)"), rows)


def _side_by_side(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> Markup:
    """Return a long table as two halves, next to each other."""
    half = (len(rows) + 1) // 2
    return pair(table(headings, rows[:half], "figures"), table(headings, rows[half:], "figures"))


def _flicker_method(vcom: VcomSearch, about: Particulars) -> str:
    figure = "The figure is the meter's own."
    if about.is_sensor:
        figure = "The figure is for the light's ripple at half the frame rate: " + (
            "its root mean square against the mean light, in decibels, weighted for the eye's "
            "sensitivity as in the JEITA method. More negative is better."
            if vcom.searches[-1].reading.unit == "dB"
            else "its swing from darkest to brightest, as a percentage of the mean light."
        )
    again = " The search was repeated after gamma was set." * (len(vcom.searches) > 1)
    return (
        "VCOM is the voltage on the panel's common electrode, and the panel flickers if it is too "
        "high or too low. It is set in steps, called codes. The panel showed the "
        f"{vcom.pattern} inversion pattern at grey {Picture.grey}, which brings out any flicker. A "
        "V-shaped curve was fitted to readings at several codes, and a fresh reading at its bottom "
        f"gave the result.{again} {figure}"
    )


def _gamma_method(greys: GreyScale, gamma: GammaCalibration | None) -> str:
    fit = gamma and (
        "The reference voltages that shape the curve were set for the least worst error over all "
        f"greys, from {gamma.readings} readings in all. The figure before is only from the greys "
        "that have a reference. "
    )
    return (
        "The light should rise with the grey level, from 0 for black to 255 for white, along the "
        f"target curve. A gamma is the power of the grey level that the light follows. {fit or ''}"
        "An error of one level means that a grey is as bright as its neighbour should be. The "
        f"result is from {len(greys.points)} greys, read afresh, of which those from grey 16 up "
        f"are judged. White drifted by {greys.drift:+z.1%} meanwhile, which is corrected for. The "
        "± is the uncertainty, from the readings' scatter, the meter's linearity, and the greys "
        "that were not read."
    )


def _flicker(reading: Reading, *, exact: bool = False) -> str:
    decimals = 2 if abs(reading.value) >= 0.1 else 3
    number = f"{reading.value:g}" if exact else f"{reading.value:.{decimals}f}"
    return f"{number}{_SPACE}{reading.unit}".rstrip()


def _code(scale: Scale, code: int) -> str:
    text = f"{scale.amount(code):.3f} V (code {code})" if scale.has_units else f"code {code}"
    return text.replace(" ", _SPACE)
