"""Finds which columns of a gamma table hold its channels, and which the values to load.

A column of channels and the columns beside it are a *bank*. Most tables have one. This has two:

    Pin,Min,Typ,Unit,Pin,Min,Typ,Unit
    A,12.5,12.6,V,J,6.9,7.0,V

1. `_find_channels` finds the two columns headed `Pin`.
2. `_divide` gives each of them the `Min`, `Typ` and `Unit` on its right.
3. `_find_values` picks `Typ` from those. Where the headings do not decide, the user has to.
"""

import re

from isl_drivers.chips.el5625 import OUTPUTS, channel_name

from ._cells import says, unit_in
from ._gamma_cells import channel_by_ending, channel_in, is_value, unit_of
from .tables import GAMMA_UNITS, Choice, Column, Table, prefer

_GREY_OR_NAME = re.compile(r"1?[0-9]?[0-9]|2[0-5][0-9]|[A-Za-z].*")  # 0 to 259, or a word

_Picked = set[Column] | None  # what --value-column fits, if it was given


class Bank:
    """The columns that belong together.

    Attributes:
        channels: The one that names the outputs.
        values: Those to load. An export has both codes and volts, and they must agree.
        units: Any of the `others` that gives each row's unit, as a datasheet's `Unit` does.
    """

    def __init__(self, channels: Column, values: list[Column], others: list[Column]) -> None:
        self.channels, self.values = channels, values
        self.units = next(filter(_lists_units, others), None)


def find_banks(table: Table, channel_pick: Choice, value_pick: Choice, unit: str) -> list[Bank]:
    """The banks, given the user's --channel-column, --value-column and --unit."""
    groups = _divide(table, _find_channels(table, channel_pick))  # keyed by their channels
    # If only some banks have the column that --value-column picks, the others are left out.
    picked = None if value_pick is None else set(table.matching(value_pick))
    kept = prefer(list(groups), lambda key: picked and picked & set(groups[key]))
    values = {key: _find_values(table, groups[key], picked, unit) for key in kept}
    return [Bank(key, values[key], groups[key]) for key in kept]


def _find_channels(table: Table, pick: Choice) -> list[Column]:
    """The column of channels of each bank."""
    possible = prefer(list(filter(_could_list_channels, table.columns)), _clearly_lists_channels)
    found = possible if pick is None else table.matching(pick)

    # Several are banks side by side if each has values of its own, as in `A,12.6,J,7.2`.
    if 1 < len(found) <= len(OUTPUTS):
        groups = _divide(table, found).values()
        if all(any(map(_could_hold_values, others)) for others in groups):
            return found

    # If not, they describe one bank, as in `V8,L,7.2`, and the user has to pick one. Only the
    # chip's own names, under a heading such as `Output`, win without that.
    clearest = prefer(found, lambda column: column.says("channel") and column.mostly(channel_name))
    return [table.choose("channel", pick, clearest)]


def _could_list_channels(column: Column) -> bool:
    """Whether a column has no unit, and most cells could be channels, few of them the same."""
    is_other = unit_in(column.heading) or column.cell_unit or column.says("not-channel")
    return column.mostly(channel_by_ending) and column.is_varied and not is_other


def _clearly_lists_channels(column: Column) -> bool:
    """Whether a column is headed so, or has names. Numbers alone may only count the rows.

    In `Gamma 1,V1,12.6` both have names, but the first is headed as a mere description.
    """
    has_names = column.mostly(lambda cell: channel_in(cell)[:1].isalpha())
    return column.says("channel") or (has_names and not column.says("prose"))


def _divide(table: Table, channels: list[Column]) -> dict[Column, list[Column]]:
    """The other columns of each bank, by its column of channels.

    The table is cut before each column of channels but the first, which keeps any on its left.
    """
    cuts = [0, *map(table.columns.index, channels[1:]), len(table.columns)]
    parts = [table.columns[cuts[at] : cuts[at + 1]] for at in range(len(channels))]
    return {key: [c for c in parts[at] if c is not key] for at, key in enumerate(channels)}


def _find_values(table: Table, others: list[Column], picked: _Picked, unit: str) -> list[Column]:
    """A bank's one column of values, or several if each has its own unit, as `code,volts` have."""
    found = _likeliest(others, unit) if picked is None else [c for c in others if c in picked]
    units = [unit_of(column.heading) for column in found]
    if units == ["code"] and not unit:  # the word does not give the base, but a title may
        table.check_remarks("hex", "the codes are hex", "Give --unit hex, or --unit code.")
    each_has_its_own_unit = len(units) > 1 and all(units) and len(set(units)) == len(units)
    # The user's pick has been applied already, so `choose` has only to insist on one column.
    return found if each_has_its_own_unit else [table.choose("value", None, found)]


def _likeliest(columns: list[Column], unit: str) -> list[Column]:
    """Narrow the choice of values by one sign after another, and last by the user's `unit`."""
    found = prefer(list(filter(_could_hold_values, columns)), lambda c: not _is_last_resort(c))
    # An unknown heading may be another language's word for the target, unless that is here too.
    if any(column.says("wanted") for column in found):
        found = list(filter(_has_clear_heading, found))
    return prefer(found, lambda column: unit and unit_of(column.heading) == unit)


def _could_hold_values(column: Column) -> bool:
    """False for `Error (mV)`, `Address`, `Level (%)`, or only text under an unknown heading.

    Under a clear heading, a bad cell is to be reported, and not passed over for another column.
    """
    unit = unit_of(column.heading)
    is_no_code = column.says("not-code") and unit not in ("V", "mV")  # `Grey`, but not `Grey (V)`
    is_other = column.says("difference") or is_no_code or unit not in ("", *GAMMA_UNITS)
    return not is_other and (_has_clear_heading(column) or any(map(is_value, column.cells)))


def _is_last_resort(column: Column) -> bool:
    """True for `Min` or `Measured`, and for an unknown heading over pins, greys or a lot number."""
    are_labels = not column.is_varied or all(map(_GREY_OR_NAME.fullmatch, column.cells))
    are_values = column.mostly(is_value) and not are_labels
    return column.says("comparison") or not (are_values or _has_clear_heading(column))


def _has_clear_heading(column: Column) -> bool:
    """True for `Typ`, `Code`, `Voltage` or `Lot B (mV)`, but not for `Lot B`."""
    return bool(unit_of(column.heading)) or says(column.heading, "wanted", "value", "voltage")


def _lists_units(column: Column) -> bool:
    return column.says("unit-column") or column.mostly(lambda cell: cell.lower() in ("v", "mv"))
