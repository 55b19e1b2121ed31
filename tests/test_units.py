import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isl_drivers import InputError
from isl_drivers.units import Value, format_si, parse_quantity, parse_value

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (140, Value(140)),
        ("140", Value(140)),
        ("0x8c", Value(140)),
        ("0X8C", Value(140)),
        ("010", Value(10)),
        ("3.9V", Value(3.9, "V")),
        ("3900 mV", Value(3.9, "V")),
        ("3900 MV", Value(3.9, "V")),
        ("3,9 V", Value(3.9, "V")),
        ("3,900 V", Value(3.9, "V")),
        ("3V9", Value(3.9, "V")),
        ("15.7mA", Value(0.0157, "A")),
        ("40%", Value(40, "%")),
        ("+5", Value(5, "", True)),
        ("-5", Value(-5, "", True)),
        ("−5", Value(-5, "", True)),
        ("+10%", Value(10, "%", True)),
        ("10%-", Value(-10, "%", True)),
        ("+20mV", Value(0.02, "V", True)),
    ],
)
def test_values_are_read_as_spelled(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize("raw", ["3.9", 3.9, "3,9"])
def test_a_bare_decimal_is_refused_with_both_spellings(raw):
    with pytest.raises(InputError, match=r"whole number \(4\).*3[.,]9V"):
        parse_value(raw)


@pytest.mark.parametrize(
    "raw",
    ["", "nan", "inf", "nanV", float("nan"), True, None, [], "1_0", "+-5", "5k", "10²", "9" * 99],
)
def test_nonsense_is_refused(raw):
    with pytest.raises(InputError):
        parse_value(raw)


@pytest.mark.parametrize(
    ("text", "unit", "amount"),
    [
        ("68k", "Ω", 68e3),
        ("68K", "Ω", 68e3),
        ("4k7", "Ω", 4700),
        ("4R7", "Ω", 4.7),
        ("68 kΩ", "Ω", 68e3),
        ("68 k\u2126", "Ω", 68e3),
        ("68 kOhm", "Ω", 68e3),
        ("1M", "Ω", 1e6),
        ("10m", "Ω", 0.01),
        (7500, "Ω", 7500),
        ("100nF", "F", 100e-9),
        ("4,7 µF", "F", 4.7e-6),
        ("1e-7", "F", 1e-7),
        ("1.2mhz", "Hz", 1.2e6),
        ("300MS", "s", 0.3),
        ("-6V", "V", -6),
    ],
)
def test_component_values_are_read_in_si_units(text, unit, amount):
    assert parse_quantity(text, unit) == amount


@pytest.mark.parametrize(("text", "unit"), [("7,500", "Ω"), ("3,900 mV", "V"), ("5V", "Ω")])
def test_an_ambiguous_comma_or_a_wrong_unit_is_refused(text, unit):
    with pytest.raises(InputError):
        parse_quantity(text, unit)


@seeded
@given(st.integers(0, 20_000))
def test_every_spelling_of_a_voltage_agrees(millivolts):
    decimal = f"{millivolts // 1000}.{millivolts % 1000:03}"
    spellings = [f"{millivolts}mV", f"{decimal}V", f" {decimal.replace('.', ',')} v "]
    assert {parse_value(text) for text in spellings} == {Value(millivolts / 1000, "V")}


@seeded
@given(st.floats(1e-11, 1e8), st.sampled_from(["Ω", "F", "H"]))
def test_what_is_printed_reads_back(amount, unit):
    amount = min(amount, 100) if unit != "Ω" else amount
    assert parse_quantity(format_si(amount, unit, 9), unit) == pytest.approx(amount, rel=1e-8)
