"""Recognises a V-T table, and chooses its voltage column and its light column.

An instrument's log may also have times, temperatures, chromaticities and grey levels. The headings
are the main evidence, and the shape of the numbers settles what they leave open.
"""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from itertools import pairwise

from .tables import (
    VOLTAGE,
    Column,
    ColumnChoice,
    Heading,
    Quantity,
    Row,
    Table,
    TableKind,
    Vocabulary,
    count_numbers,
    is_number,
)

FEWEST_POINTS = 4  # that make a curve
LEAST_CONTRAST = 1.5  # the ratio of brightest to darkest, below which the light hardly changes

_VOLTS_OPTION, _LIGHT_OPTION = "--volts-column", "--light-column"
_MOST_ROWS_ACROSS = 200
_TOLERANCE = 0.002  # between columns that count as the same: in volts, or of the range of light
_CHROMATICITY = ("x", "u'", "v'")
_WHITE_LEVELS = (63, 255, 1023)  # the highest grey level at 6, 8 and 10 bits

_DRIVE = Vocabulary("vlc vin vdata vdrive vpixel vapp* drive applied bias amplitude")
_LIGHT = Vocabulary(
    "transm* trans lum* light intens* illum* irradian* radian* reflect* photo* pd vpd detector lv "
    "trasm* leuchtdichte licht* lumiere luz пропускани* яркост* интенсивност* 透射 透过 透過 穿透 "
    "亮度 輝度 光强 투과 휘도"
)
# This may be the light that was measured, or a level that was set.
_BRIGHTNESS = Vocabulary("bright* helligkeit brillo")
_MAYBE_LIGHT = Vocabulary("t l y signal power output out vout sensor response adc reading")
_LEVEL = Vocabulary("level setting set step code input")
_OTHER_QUANTITY = Vocabulary(
    "time timestamp date zeit temps tiempo temp temperat* humidity freq* wavelength angle grey* "
    "gray* graustufe gris cct duv время температур* 时间 時間 温度 溫度 灰阶 灰階 灰度 "
    "階調 序号 시간 온도"
)
_SPREAD = Vocabulary("std stdev stddev sd sigma dev deviation error err uncertainty noise")
# A detector that may be watching the lamp, or the light that the panel reflects.
_INDIRECT = Vocabulary("photo* pd vpd detector reflect*")
_COUNT = Vocabulary("index idx no nr # sample run")
# Light that did not come through the panel.
_OTHER_LIGHT = Vocabulary("dark ambient background backlight lamp source incident ref reference")


class _Evidence(Enum):
    """How strongly a heading suggests that its column is the light."""

    CLEAR = auto()  # `Transmittance`, `Lv`, `T (%)`
    WEAK = auto()  # `Signal`, `T`, `Ambient light`
    NONE = auto()  # no known word
    AGAINST = auto()  # `Time`, `Temperature`, `Index`


def _is_header(row: Row) -> bool:
    """Whether a row has one heading that could be the voltage, and another for the light."""
    if len(row.cells) < 2 or _is_data(row):
        return False
    headings = list(map(Heading.of, row.first_cells))
    volts = {at for at, heading in enumerate(headings) if _names_volts(heading)}
    light = {at for at, heading in enumerate(headings) if _suggests_light(heading)}
    return bool(volts and light) and len(volts | light) > 1


def _is_data(row: Row) -> bool:
    return sum(map(is_number, row.first_cells)) >= 2


def _rows_across(rows: Sequence[Row]) -> Sequence[Row]:
    """If the table runs across, its rows: a few long rows of numbers, with no header."""
    long: list[Row] = []
    for row in rows:
        if _is_header(row) or len(long) > _MOST_ROWS_ACROSS:
            return []
        if _is_data(row):
            long.append(row)
    shortest = min(map(count_numbers, long), default=0)
    is_labelled = not any(is_number(row.cells[0]) for row in long)
    are_few = 2 <= len(long) < (shortest if is_labelled else FEWEST_POINTS)
    return long if are_few and shortest >= FEWEST_POINTS else []


_HINT = "It needs a column of voltages, and one of transmittance or luminance."
VT_TABLE = TableKind("V-T table", _HINT, _is_header, _is_data, _rows_across)


def find_columns(
    table: Table, volts_choice: ColumnChoice | None, light_choice: ColumnChoice | None
) -> tuple[Column, Column]:
    """Return the voltage column and the light column, finding any that the user did not pick.

    Raises:
        InputError: It is not clear which they are.
    """
    volts = table.pick(volts_choice, _VOLTS_OPTION)
    light = table.pick(light_choice, _LIGHT_OPTION)
    numeric = [column for column in table.columns if column.is_numeric]
    volts = volts or _choose_volts(table, numeric, light)
    others = [column for column in numeric if column is not volts]
    light = light or _choose_light(table, others)
    if light is volts:
        raise table.ambiguous("the light", others, _LIGHT_OPTION)
    return volts, light


def _names_volts(heading: Heading) -> bool:
    """Whether a heading could be the drive voltage. `Photodiode (V)` is the light."""
    if heading.text in _CHROMATICITY or _is_clearly_light(heading):
        return False
    if heading.unit:
        return heading.quantity is Quantity.VOLTAGE
    return heading.says(VOLTAGE, _DRIVE)


def names_light(heading: Heading) -> bool:
    """Whether a heading has a word for light."""
    return heading.says(_LIGHT, _BRIGHTNESS)


def _is_clearly_light(heading: Heading) -> bool:
    return _evidence(heading) is _Evidence.CLEAR


def _suggests_light(heading: Heading) -> bool:
    return _evidence(heading) in (_Evidence.CLEAR, _Evidence.WEAK)


def _evidence(heading: Heading) -> _Evidence:
    if heading.quantity in (Quantity.TIME, Quantity.OTHER) or heading.text in _CHROMATICITY:
        return _Evidence.AGAINST
    is_other = heading.says(_OTHER_QUANTITY, _SPREAD)
    if names_light(heading) or heading.quantity is Quantity.LIGHT:
        is_level = heading.says(_LEVEL) and heading.quantity is not Quantity.LIGHT
        is_weak = is_other or is_level or heading.says(_OTHER_LIGHT)
        return _Evidence.WEAK if is_weak else _Evidence.CLEAR
    if is_other or (heading.says(_COUNT) and not heading.unit):
        return _Evidence.AGAINST
    is_arbitrary = heading.unit and heading.unit.name == "a.u."
    if heading.says(_MAYBE_LIGHT) or is_arbitrary or heading.quantity is Quantity.LOGARITHM:
        is_transmittance = heading.text[:1] == "T" and heading.quantity is Quantity.PERCENTAGE
        return _Evidence.CLEAR if is_transmittance else _Evidence.WEAK
    return _Evidence.AGAINST if heading.says(_LEVEL) and not heading.unit else _Evidence.NONE


def _choose_volts(table: Table, numeric: list[Column], light: Column | None) -> Column:
    """Choose the voltage column. `light` is the light column, if the user picked one.

    It is the column that is marked as a voltage, or the first of several that give the same
    voltages. Failing that, in a table of two numeric columns it is the first.
    """
    free = [column for column in numeric if column is not light]
    named = [column for column in free if _names_volts(column.heading) or _is_in_volts(column)]
    named = _prefer(named, _varies)
    has_other_light = light or any(_is_clearly_light(column.heading) for column in free)
    if not has_other_light:  # then in `Drive (V), Signal (V)`, the second must be the light
        named = _prefer(named, lambda column: _evidence(column.heading) is not _Evidence.WEAK)
    if named and all(c.sample_values for c in named[1:]) and _are_same(*map(_in_volts, named)):
        if light is None and _header_may_be_a_title(named[0], numeric):
            raise table.ambiguous("the voltage", numeric, _VOLTS_OPTION)
        return named[0]
    possible = named or [column for column in free if _could_be_volts(column.heading)]
    if len(numeric) == 2 and possible and (len(possible) == 1 or _are_in_order(*possible)):
        return possible[0]
    raise table.ambiguous("the voltage", named or free, _VOLTS_OPTION)


def _in_volts(column: Column) -> list[float]:
    """A column as amplitudes in volts, so that one drive in V and in Vpp becomes the same."""
    factor = column.heading.unit.factor if column.heading.unit else 1
    return [value * factor for value in column.sample_values]


def _header_may_be_a_title(volts: Column, numeric: list[Column]) -> bool:
    """Whether the headings of two columns may really be a title that names them in reverse.

    `Brightness Voltage Curve` puts the voltage second. That is suspect if neither column has a unit
    and the first is the one that looks like a sweep.
    """
    if len(numeric) != 2 or volts is not numeric[1] or any(c.heading.unit for c in numeric):
        return False
    return not _is_in_volts(volts) and not _are_in_order(volts, numeric[0])


def _is_in_volts(column: Column) -> bool:
    """Whether the first cell has a voltage unit, as `2.5 V` has, and is not a detector's output."""
    quantity = Heading.of(column.sample[0].lstrip("0123456789.,+- ")).quantity
    return quantity is Quantity.VOLTAGE and not _is_clearly_light(column.heading)


def _could_be_volts(heading: Heading) -> bool:
    """Whether a heading has no unit, and is either `x` or has no known word."""
    return not heading.unit and (heading.text == "x" or _evidence(heading) is _Evidence.NONE)


def _are_in_order(first: Column, second: Column) -> bool:
    """Whether `first` can be the voltage. It can, unless only `second` looks like a sweep."""
    values = second.sample_values
    is_swept = _is_evenly_spaced(values) and 1 < max(values) <= 20
    return not is_swept or _is_evenly_spaced(first.sample_values)


def _choose_light(table: Table, columns: list[Column]) -> Column:
    """Choose the light column from the numeric `columns` other than the voltage.

    A single column needs only a heading that does not rule it out. Among several, the light must
    have a heading that suggests it, and any others that are as likely must be the same curve.
    """
    possible = [column for column in columns if _evidence(column.heading) is not _Evidence.AGAINST]
    if any(column.heading.text == "x" for column in columns):  # then y is a chromaticity too
        possible = [column for column in possible if column.heading.text != "y"]
    if len(columns) == len(possible) == 1:
        return possible[0]
    changing = _prefer(possible, _has_contrast)
    clear = [column for column in changing if _is_clearly_light(column.heading)]
    clear = [c for c in clear if not (c.heading.says(_BRIGHTNESS) and _is_setting(c))]
    measured = _prefer(changing, lambda column: not _is_setting(column))
    if clear and all(column.heading.says(_INDIRECT) for column in clear):
        clear += [column for column in measured if column not in clear and _stands_out([column])]
    # A column that is headed as the light, but hardly changes, may still be the one.
    named = [c for c in possible if _is_clearly_light(c.heading) and not _is_setting(c)]
    best = clear or _stands_out(measured) or list(dict.fromkeys(measured + named))
    is_named = any(_suggests_light(column.heading) for column in best)
    if is_named and _are_same(*map(_normalised, best)):
        return best[0]
    raise table.ambiguous("the light", best if len(best) > 1 else columns, _LIGHT_OPTION)


def _stands_out(columns: list[Column]) -> list[Column]:
    """The only column whose heading suggests light, if its numbers bear that out. Else nothing.

    `T` may be a temperature, but not if it changes more than tenfold, in uneven steps.
    """
    named = [column for column in columns if _suggests_light(column.heading)]
    # A column of decibels beside a linear one is the same reading again.
    named = _prefer(named, lambda column: column.heading.quantity is not Quantity.LOGARITHM)
    if len(named) != 1 or named[0].heading.says(_SPREAD):
        return []
    heading, values = named[0].heading, named[0].sample_values
    is_symbol = heading.text.partition(" ")[0] in ("T", "L", "Y") or heading.says(_LIGHT)
    is_curved = bool(values) and max(values) > 10 * min(values) and not _is_evenly_spaced(values)
    return named if is_symbol and is_curved else []


def _prefer(columns: list[Column], test: Callable[[Column], bool]) -> list[Column]:
    """The columns that pass `test`, or all of them if none does."""
    return list(filter(test, columns)) or columns


def _varies(column: Column) -> bool:
    """Whether a column changes by more than 5%, as a fixed supply voltage does not."""
    values = column.sample_values
    return not values or max(values) - min(values) > 0.05 * max(map(abs, values))


def _has_contrast(column: Column) -> bool:
    """Whether a column changes enough to be the light from black to white."""
    values = column.sample_values
    if column.heading.quantity is Quantity.LOGARITHM or not values:
        return _varies(column)
    return max(values) > min(values) and max(values) > LEAST_CONTRAST * min(values)


def _is_setting(column: Column) -> bool:
    """Whether a column looks set, not measured: whole numbers in even steps, or up to white."""
    values = column.sample_values
    if not values or not all(value.is_integer() for value in values):
        return False
    return _is_evenly_spaced(values) or max(values) in _WHITE_LEVELS


def _is_evenly_spaced(values: Sequence[float]) -> bool:
    steps = [after - before for before, after in pairwise(values)]
    return bool(steps) and max(steps) - min(steps) <= 0.05 * abs(steps[0])


def _normalised(column: Column) -> list[float]:
    """A column scaled from 0 to 1, so that a luminance and its transmittance become the same."""
    values = column.sample_values
    low, high = min(values, default=0), max(values, default=0)
    return [(value - low) / (high - low or 1) for value in values]


def _are_same(first: list[float], *others: list[float]) -> bool:
    """Whether the lists all hold the same numbers, within the tolerance."""
    gaps = (abs(a - b) for other in others for a, b in zip(first, other, strict=True))
    return all(len(other) == len(first) for other in others) and all(g < _TOLERANCE for g in gaps)
