"""Files with more than one row that could be the header. All are made up."""

import random

import pytest

from isl_drivers import InputError
from isl_drivers.calibration import read_gamma_table, read_vt
from tests.calibration.samples import GAMMA, LETTERS, LIGHT, VOLTS, code, codes, gamma, vt, workbook


@pytest.mark.parametrize(
    ("content", "options", "lower"),
    [
        ("Channel,Target,Measured\nA,12.6,12.5\n,Measured,Target\nB,12.1,12.2", {}, {"B": 12.2}),
        ("Plus,Min,Typ\nV1,12.5,12.6\nMinus,Typ,Min\nV2,12.2,12.1", {}, {"B": 12.2}),
        ("Plus,Min,Typ\nV1,12.5,12.6\nMinus,Min,Typ\nV2,12.1,12.2", {}, {"B": 12.2}),
        ("Channel,Code\nA,1974\n,V\nB,12", {}, {"B": 12}),
        ("Channel,Hex\nA,7B6\n,,Channel,V\n,,B,12", {}, {"B": 12}),
        (
            "Kanava,Tavoite,Mitattu\nA,12.6,12.5\nKanava,Mitattu,Tavoite\nB,12.1,12.2",
            {"value_column": "Tavoite"},
            {"B": 12.2},
        ),
        ("Channel,Hex\nA,7B6\nKanava,Jännite\nB,12.2", {}, {"B": 12.2}),
    ],
    ids=range(7),
)
def test_other_headings_are_refused_and_count_for_the_rows_under_them(
    saved, chip, content, options, lower
):
    with pytest.raises(InputError, match="row 3: a second table starts here"):
        read_gamma_table(saved(content), chip, **options)
    table = read_gamma_table("table", chip, rows="4-", **options)
    assert table.codes == {name: code(volts) for name, volts in lower.items()}


def test_rows_above_the_only_known_header_are_not_dropped(saved, chip):
    content = gamma("Kanava,Arvo", lambda n, a, v: "Channel,Volts\n" * (n == 10) + f"{a},{v}")
    with pytest.raises(InputError, match="row 11: a second table starts here"):
        read_gamma_table(saved(content), chip)
    assert read_gamma_table("table", chip, rows="-10").codes == codes(9)


@pytest.mark.parametrize(
    "content",
    [
        vt("U,I", lambda n, v, t: "Voltage,Light\n" * (n == 4) + f"{v},{t}"),
        vt("V,T", lambda n, v, t: ",,V,T\n" * (n == 5) + ",," * (n >= 5) + f"{v},{t}"),
        vt("V,T", lambda n, v, t: f"{v},{t}") + "\n\nVoltage,Current\n5.5,110\n6,120",
        vt("# V,T", lambda n, v, t: "# Vpp,T\n" * (n == 6) + f"{v * (1 + (n >= 6))},{t}"),
    ],
    ids=range(4),
)
def test_half_a_curve_is_not_taken_for_the_whole(saved, content):
    with pytest.raises(InputError, match="--rows"):
        read_vt(saved(content))


def test_a_title_does_not_name_the_columns(saved):
    content = vt("Transmittance,Voltage sweep\nU,I", lambda n, v, t: f"{v},{t / 100}")
    curve = read_vt(saved(content))
    assert (curve.voltage(0), curve.voltage(1)) == (VOLTS[0], VOLTS[-1])


def in_two_parts(rng, headings, rows):
    """The columns may change places part of the way down, under headings in any language."""
    cut, lines = rng.randint(2, len(rows) - 2), []
    for part in (rows[:cut], rows[cut:]):
        order = rng.choice([[0, 1, 2], [0, 1, 2], [0, 2, 1], [1, 0, 2]])
        header = rng.choice([headings[0], *headings])
        lines += rng.choice([[], [[]], [["Next page"]]])
        lines += [[row[at] for at in order] for row in (header, *part)]
    delimiter = rng.choice([",", ";", "\t", "xlsx"])
    if delimiter == "xlsx":
        return workbook(lines)
    return "\n".join(delimiter.join(map(str, line)) for line in lines)


def test_a_gamma_table_in_two_parts_loads_whole_or_not_at_all(saved, chip):
    headings = [
        ("Channel", "Target", "Measured"),
        ("Kanava", "Tavoite", "Mitattu"),
        ("", "Typ", "Min"),
    ]
    rows = [(a, v, round(v - 0.1, 1)) for a, v in zip(LETTERS, GAMMA, strict=True)]
    loaded = 0
    for seed in range(300):
        content = in_two_parts(random.Random(seed), headings, rows)
        try:
            table = read_gamma_table(saved(content), chip)
        except InputError:
            continue
        assert table.codes == codes(), seed
        loaded += 1
    assert loaded > 20  # so that a reader that refuses everything fails


def test_a_curve_in_two_parts_loads_whole_or_not_at_all(saved):
    headings = [("Voltage", "Luminance", "Temp"), ("Jännite", "Valo", "Lämpö"), ("V", "T", "°C")]
    rows = [(v, t, 25) for v, t in zip(VOLTS, LIGHT, strict=True)]
    loaded = 0
    for seed in range(300):
        try:
            curve = read_vt(saved(in_two_parts(random.Random(seed), headings, rows)))
        except InputError:
            continue
        assert [curve.voltage(x) for x in (0, 0.5, 1)] == pytest.approx([1, 3, 5], abs=0.01), seed
        loaded += 1
    assert loaded > 20
