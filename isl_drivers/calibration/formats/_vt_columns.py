"""Which columns of a V-T table are the voltage and the light."""

from collections.abc import Sequence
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

_VOLTS_OPTION, _LIGHT_OPTION = "--volts-column", "--light-column"
_FEWEST_POINTS = 4
_MOST_COLUMNS = 200  # looked at to tell what a row is
_LEAST_CONTRAST = 1.5
_SAME_VOLTS = 0.002
_CHROMATICITY = ("x", "u'", "v'")
_WHITE_LEVELS = (63, 255, 1023)

_DRIVE = Vocabulary("vlc vin vdata vdrive vpixel vapp* drive applied bias amplitude")
_LIGHT = Vocabulary(
    "transm* trans lum* light intens* illum* irradian* radian* reflect* photo* pd vpd detector lv "
    "trasm* leuchtdichte licht* lumiere luz пропускани* яркост* интенсивност* 透射 透过 透過 穿透 "
    "亮度 輝度 光强 투과 휘도"
)
_BRIGHTNESS = Vocabulary("bright* helligkeit brillo")
_MAYBE_LIGHT = Vocabulary("t l y signal power output out vout sensor response adc reading")
_LEVEL = Vocabulary("level setting set step code input")
_NOT_MEASURED = Vocabulary(
    "time timestamp date zeit temps tiempo temp temperat* humidity freq* wavelength angle grey* "
    "gray* graustufe gris cct duv время температур* 时间 時間 温度 溫度 灰阶 灰階 灰度 "
    "階調 序号 시간 온도"
)
_SPREAD = Vocabulary("std stdev stddev sd sigma dev deviation error err uncertainty noise")
_INDIRECT = Vocabulary("photo* pd vpd detector reflect*")  # may watch the lamp, or the other side
_COUNT = Vocabulary("index idx no nr # sample run")
_SOURCE = Vocabulary("dark ambient background backlight lamp source incident ref reference")


class _Claim(Enum):
    """How much a heading says that its column is the light."""

    CLEAR = auto()
    WEAK = auto()
    NONE = auto()
    DENIED = auto()


def _is_header(row: Row) -> bool:
    if len(row.cells) < 2 or _is_data(row):
        return False
    headings = [Heading.of(cell) for cell in row.cells[:_MOST_COLUMNS]]
    volts = {at for at, heading in enumerate(headings) if _names_volts(heading)}
    light = {at for at, each in enumerate(headings) if _claim(each) in (_Claim.CLEAR, _Claim.WEAK)}
    return bool(volts and light) and len(volts | light) > 1


def _is_data(row: Row) -> bool:
    return sum(map(is_number, row.cells[:_MOST_COLUMNS])) >= 2


def _rows_across(rows: Sequence[Row]) -> Sequence[Row]:
    """A few long rows of numbers, with no headings above them."""
    long: list[Row] = []
    for row in rows:
        if _is_header(row) or len(long) > _MOST_COLUMNS:
            return []
        if _is_data(row):
            long.append(row)
    shortest = min(map(count_numbers, long), default=0)
    is_labelled = not any(is_number(row.cells[0]) for row in long)
    are_few = 2 <= len(long) < (shortest if is_labelled else _FEWEST_POINTS)
    return long if are_few and shortest >= _FEWEST_POINTS else []


VT_TABLE = TableKind(_is_header, _is_data, _rows_across)


def find_columns(
    table: Table, volts_choice: ColumnChoice | None, light_choice: ColumnChoice | None
) -> tuple[Column, Column]:
    volts = None if volts_choice is None else table.pick(volts_choice, _VOLTS_OPTION)
    light = None if light_choice is None else table.pick(light_choice, _LIGHT_OPTION)
    numeric = [column for column in table.columns if column.is_numeric]
    volts = volts or _volts(table, numeric, light)
    light = light or _light(table, [column for column in numeric if column is not volts])
    if light is volts:
        raise table.undecided("the light", [c for c in numeric if c is not volts], _LIGHT_OPTION)
    return volts, light


def _names_volts(heading: Heading) -> bool:
    if heading.text in _CHROMATICITY or _claim(heading) is _Claim.CLEAR:
        return False
    if heading.unit:
        return heading.quantity is Quantity.VOLTAGE
    return heading.says(VOLTAGE) or heading.says(_DRIVE)


def names_light(heading: Heading) -> bool:
    return heading.says(_LIGHT) or heading.says(_BRIGHTNESS)


def _claim(heading: Heading) -> _Claim:
    if heading.quantity in (Quantity.TIME, Quantity.OTHER) or heading.text in _CHROMATICITY:
        return _Claim.DENIED
    is_doubted = heading.says(_NOT_MEASURED) or heading.says(_SPREAD)
    if names_light(heading) or heading.quantity is Quantity.LIGHT:
        is_level = heading.says(_LEVEL) and heading.quantity is not Quantity.LIGHT
        return _Claim.WEAK if is_doubted or is_level or heading.says(_SOURCE) else _Claim.CLEAR
    if is_doubted or (heading.says(_COUNT) and not heading.unit):
        return _Claim.DENIED
    is_arbitrary = heading.unit is not None and heading.unit.name == "a.u."
    if heading.says(_MAYBE_LIGHT) or is_arbitrary or heading.quantity is Quantity.LOGARITHM:
        is_share = heading.text[:1] == "T" and heading.quantity is Quantity.SHARE
        return _Claim.CLEAR if is_share else _Claim.WEAK
    return _Claim.DENIED if heading.says(_LEVEL) and not heading.unit else _Claim.NONE


def _volts(table: Table, numeric: list[Column], light: Column | None) -> Column:
    free = [column for column in numeric if column is not light]
    named = [column for column in free if _names_volts(column.heading) or _is_in_volts(column)]
    named = [column for column in named if _varies(column)] or named
    has_other_light = light or any(_claim(c.heading) is _Claim.CLEAR for c in free)
    if not has_other_light:  # then of `Drive (V), Signal (V)`, the second is the detector's
        named = [column for column in named if _claim(column.heading) is not _Claim.WEAK] or named
    if named and all(_same_volts(named[0], column) for column in named[1:]):
        if light is None and _may_be_under_a_title(named[0], numeric):
            raise table.undecided("the voltage", numeric, _VOLTS_OPTION)
        return named[0]
    possible = named or [column for column in free if _could_be_volts(column.heading)]
    if len(numeric) == 2 and possible and (len(possible) == 1 or _are_in_order(*possible)):
        return possible[0]
    raise table.undecided("the voltage", named or free, _VOLTS_OPTION)


def _same_volts(one: Column, other: Column) -> bool:
    """As one drive in both V and Vpp is."""
    ours, theirs = _in_volts(one), _in_volts(other)
    return 0 < len(ours) == len(theirs) and all(
        abs(a - b) < _SAME_VOLTS for a, b in zip(ours, theirs, strict=True)
    )


def _in_volts(column: Column) -> list[float]:
    factor = column.heading.unit.factor if column.heading.unit else 1
    return [value * factor for value in column.rough_values]


def _may_be_under_a_title(volts: Column, numeric: list[Column]) -> bool:
    """`Brightness Voltage Curve` names the light first, though the first column was swept."""
    if len(numeric) != 2 or volts is not numeric[1] or any(each.heading.unit for each in numeric):
        return False
    return not _is_in_volts(volts) and not _are_in_order(volts, numeric[0])


def _is_in_volts(column: Column) -> bool:
    unit = Heading.of(column.sample[0].lstrip("0123456789.,+- ")).quantity
    return unit is Quantity.VOLTAGE and _claim(column.heading) is not _Claim.CLEAR


def _could_be_volts(heading: Heading) -> bool:
    is_axis = heading.text == "x"
    return heading.unit is None and (is_axis or _claim(heading) is _Claim.NONE)


def _are_in_order(first: Column, second: Column) -> bool:
    """The voltage comes first by custom, unless the second column is the one that was swept."""
    values = second.rough_values
    is_swept = _is_evenly_spaced(values) and 1 < max(values) <= 20
    return not is_swept or _is_evenly_spaced(first.rough_values)


def _light(table: Table, columns: list[Column]) -> Column:
    possible = [column for column in columns if _claim(column.heading) is not _Claim.DENIED]
    if any(column.heading.text == "x" for column in columns):  # then y is a chromaticity too
        possible = [column for column in possible if column.heading.text != "y"]
    if len(columns) == len(possible) == 1:
        return possible[0]
    lively = [column for column in possible if _has_contrast(column)] or possible
    clear = [
        column
        for column in lively
        if _claim(column.heading) is _Claim.CLEAR
        and not (column.heading.says(_BRIGHTNESS) and _is_setting(column))
    ]
    # A column that is named as the light, but hardly changes, may still be the one.
    named = [column for column in possible if _claim(column.heading) is _Claim.CLEAR]
    measured = [column for column in lively if not _is_setting(column)] or lively
    if clear and all(column.heading.says(_INDIRECT) for column in clear):
        clear += [each for each in measured if each not in clear and _stands_out([each])]
    best = (
        clear
        or _stands_out(measured)
        or list(dict.fromkeys(measured + [c for c in named if not _is_setting(c)]))
    )
    is_named = any(_claim(column.heading) is not _Claim.NONE for column in best)
    if is_named and all(_same_curve(best[0], column) for column in best[1:]):
        return best[0]
    raise table.undecided("the light", best if len(best) > 1 else columns, _LIGHT_OPTION)


def _stands_out(columns: list[Column]) -> list[Column]:
    """T may be a temperature, but not if it changes tenfold, and unevenly."""
    named = [column for column in columns if _claim(column.heading) is not _Claim.NONE]
    # Decibels beside a plain reading are that reading again.
    named = [each for each in named if each.heading.quantity is not Quantity.LOGARITHM] or named
    if len(named) != 1 or named[0].heading.says(_SPREAD):
        return []
    heading, values = named[0].heading, named[0].rough_values
    is_symbol = heading.text.partition(" ")[0] in ("T", "L", "Y") or heading.says(_LIGHT)
    is_curved = bool(values) and max(values) > 10 * min(values) and not _is_evenly_spaced(values)
    return named if is_symbol and is_curved else []


def _varies(column: Column) -> bool:
    values = column.rough_values
    return not values or max(values) - min(values) > 0.05 * max(map(abs, values))


def _has_contrast(column: Column) -> bool:
    values = column.rough_values
    if column.heading.quantity is Quantity.LOGARITHM or not values:
        return _varies(column)
    return max(values) > min(values) and max(values) > _LEAST_CONTRAST * min(values)


def _is_setting(column: Column) -> bool:
    """Whole numbers that count up, or that end at a white level."""
    values = column.rough_values
    if not values or not all(value.is_integer() for value in values):
        return False
    return _is_evenly_spaced(values) or max(values) in _WHITE_LEVELS


def _is_evenly_spaced(values: Sequence[float]) -> bool:
    steps = [after - before for before, after in pairwise(values)]
    return bool(steps) and max(steps) - min(steps) <= 0.05 * abs(steps[0])


def _same_curve(one: Column, other: Column) -> bool:
    """As luminance and the transmittance that was worked out from it are."""
    curves = []
    for values in (one.rough_values, other.rough_values):
        low, high = min(values, default=0), max(values, default=0)
        curves.append([(value - low) / (high - low or 1) for value in values])
    return len(curves[0]) == len(curves[1]) and all(
        abs(a - b) < 0.002 for a, b in zip(*curves, strict=True)
    )
