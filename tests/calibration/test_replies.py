"""What meters and their scripts print. All of it is made up."""

import random

import pytest

from isl_drivers import InputError, MeterError
from isl_drivers.calibration import Reading
from isl_drivers.calibration.meters.command import CommandMeter
from isl_drivers.calibration.meters.replies import parse_reading, take_luminance


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("-31.2 dB\n", -31.2, "dB"),
        ("−31,2DB", -31.2, "dB"),
        ("4,7%", 4.7, "%"),
        ("+1.2E+00", 1.2, ""),
        ("CA-410 probe 1: flicker=4.7 %", 4.7, "%"),
        ("P1,-31.2 dB", -31.2, "dB"),
        ("JEITA-31.2dB", -31.2, "dB"),
        ("\x1b[1m-31.2\x1b[0m dB", -31.2, "dB"),
        ("\x1b[1m-31.2 dB\x1b[0m", -31.2, "dB"),
        ("6.00 ± 0.30 %", 6, "%"),
        ("Measuring... 100%\n4.7", 4.7, ""),
        ("OK00,P1  10.6", 10.6, ""),
        ("C1:PAVA RMS,1.2E-02V", 0.012, "V"),
        ("12 mV", 0.012, "V"),
        ("850 µVrms", 0.00085, "V"),
        ("Flimmern: \u201431,2 dB", -31.2, "dB"),
        ("闪烁度\uff1a\uff0d31.2dB", -31.2, "dB"),
        ("30Hz -31.2dB", -31.2, "dB"),
        ("P1-4.7%", 4.7, "%"),
        ("P1,4.7%", 4.7, "%"),
        ("-31.2 +/- 0.4 dB", -31.2, "dB"),
        ("6.0% +/-0.3%", 6, "%"),
        ("4.7% (limit 5%)", 4.7, "%"),
        ("7.7% FAIL", 7.7, "%"),
        ("Measuring... 4.7%", 4.7, "%"),
        ("Reading: 5%", 5, "%"),
        ("Reading 5%", 5, "%"),
        ("Done: 5%", 5, "%"),
        ("[####    ] 50%\r[########] 100%\r\n-31.2 dB", -31.2, "dB"),
        (" 40%|████      | 4/10\r100%|██████████| 10/10\n4.7", 4.7, ""),
        ("battery 80%\nflicker 4.7%", 4.7, "%"),
        ("VCOM 3.9 V: 4.7%", 4.7, "%"),
        ("code 128 -> 4.7%", 4.7, "%"),
        ("Lv=200.5 x=0.31 y=0.33 FMA=5%", 5, "%"),
        ('0,"No error"\n4.7%', 4.7, "%"),
        ("errors: 0, timeout=5s, flicker: 4.7%", 4.7, "%"),
        ('{"flicker": 4.7, "error": null}', 4.7, ""),
        ("<flicker>4.7%</flicker>", 4.7, "%"),
        ("1\n4.7%", 4.7, "%"),
        ("The flicker is 4.7%.", 4.7, "%"),
        ("7.7% FAILED", 7.7, "%"),
        ("-21.2 dB (too high)", -21.2, "dB"),
        ("4.7% | 30 Hz", 4.7, "%"),
        ("4.7% grey=128", 4.7, "%"),
        ("vcom: -31.2 dB done", -31.2, "dB"),
        ("auto range 4.7%", 4.7, "%"),
        ("CA310> -31.2 dB", -31.2, "dB"),
        ("<4.7%>", 4.7, "%"),
        ("4.7% (std err 0.05)", 4.7, "%"),
        ("4.7% err=0.1", 4.7, "%"),
        ("saturated=False, clipping: no\n4.7%", 4.7, "%"),
        ('{"result": "4.7%", "errors": []}', 4.7, "%"),
        ("error queue empty\n0 failed\n4.7%", 4.7, "%"),
        ("Timeout, retrying\n4.7%", 4.7, "%"),
        ("config not found, using defaults\n4.7%", 4.7, "%"),
        ("4.7%\ndisconnected", 4.7, "%"),
        ("busy=0 stable=true 4.7%", 4.7, "%"),
        ("firmware 1.02\n5%", 5, "%"),
        ("status=0 flicker=0.0%", 0, "%"),
        ("log line\n" * 600 + "4.7%", 4.7, "%"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_reply_gives_its_reading(text, value, unit):
    assert parse_reading(text) == (pytest.approx(value, rel=1e-15, abs=0), unit)


def test_a_number_or_a_reading_keeps_every_digit():
    assert parse_reading(1e-7) == (1e-7, "")
    assert parse_reading(Reading(1.23456789, "%")) == (1.23456789, "%")


@pytest.mark.parametrize(
    "text",
    [
        *("", "ERROR 12", "1 2", "1% 2%", "nan", "9.9E37", "-1%", "5 A", None, "1e999"),
        *("-99999999", "-9999 dB", "-999.9", "99999", "999.9%", "9.91E+37 V", "-2147483648"),
        *("ERROR: signal below 5%", "ER50", "Fehler 3: 5%", "Overrange 200%", "E: timed out at 5%"),
        *("Measuring... 100%", "45.5% complete", "Warning: battery 20%", "Messung 100%\n4.7"),
        *(
            "WARN low light 5%",
            "No flicker detected (0%)",
            "TIMEOUT 5%",
            "Step 3/10 (30%)",
            "-99.99",
        ),
        *("< 0.1%", ">200 %", "3-5%", "± 0.3 %", "4.7% -31.2 dB", "4.7\n4.8", "-12 mV", "45 %RH"),
        *("?31.2 dB", "â\u02c6\u201931.2 dB", "JEITA31.2dB", "FMA4,7%", "1,234.5%", "OK04,P1 10.6"),
        *("OK00,P1 3130;3290;200.0", "OK00,P1,0,0.31,0.33,200.0,0.1,-99999999", "C1:PAVA RMS,****"),
        *("flicker=4.7 cpu=12.5% fan=30.5%", "Lv 200.5 cd/m2", "12 mV 13 mV", "--.- dB"),
        *("-1", "65535", "busy 50%", "stale 4.7%", '{"flicker": 2.5, "valid": false}', "NG 0.0%"),
        *("probe disconnected\n0.0", "status=3 flicker=0.0%", "Timeout, retrying\n0.0%"),
        *("0.0% FAILED", "read failed 4.7%", "4.7%\nTimeout, retrying", "timeout: no reply, 4.7%"),
        *("flicker=<0.1%", "flicker> 200%", "12:00:01,5%", "code,128,5%", "std err 0.3%"),
        *("0.0 % (below range)", "0.0% above range", "Flicker 0.5% UNDER", "UNDER_RANGE 0.5%"),
        *("error=0.3%", "overrange=1 4.7%", "40%|    | 4/10", "50% grey", "Timeout: 0 bytes\n0%"),
    ],
)
def test_what_is_no_reading_is_refused(text):
    with pytest.raises(InputError, match="not one flicker reading"):
        parse_reading(text)


@pytest.mark.parametrize(
    ("pattern", "text", "reading"),
    [
        (r"([^,]+)$", "OK00,P1,0,0.31,0.33,200.0,0.1,4.7", (4.7, "")),
        (r"JEITA (\S+)", "FMA 4.7% JEITA -31.2 dB", (-31.2, "dB")),
        (r"(ch2)=(?P<value>[0-9.]+)", "ch1=3 mV ch2=12 mV", (0.012, "V")),
        (r"^\S+ %", "4.7 % 5.0 %", (4.7, "%")),
        (r"[0-9.]+", "<f>4.7</f>", (4.7, "")),
        (r"f=(\S+) error", "f=4.7 error=0.3", (4.7, "")),
    ],
)
def test_a_pattern_picks_the_number(pattern, text, reading):
    assert parse_reading(text, pattern=pattern) == reading


@pytest.mark.parametrize(
    ("pattern", "text", "cause"),
    [
        (r"([0-9.]+) dB", "-31.2 dB", "without the sign"),
        (r"f=([0-9]+)", "f=4.7", "without the sign or digits"),
        (r"f=([0-9.]+)", "f=1.2E-02", "without the sign or digits"),
        (r"([0-9.]+)%", "4,7%", "without the sign or digits"),
        (r"([0-9]+)%", "ERROR: signal below 5%", "reports an error"),
        (r"([^,]+)$", "OK00,P1,-99999999", "no data"),
        (r"([0-9.]+)", "F=<0.1", "only a bound"),
        (r"[0-9]+", "1 2", "matches 2 times"),
        (r"f=(\S+)", "f=high", "not a number"),
        (r"(", "4.7", "not a regular expression"),
    ],
)
def test_a_pattern_cannot_make_a_wrong_reading(pattern, text, cause):
    with pytest.raises(InputError, match=cause):
        parse_reading(text, pattern=pattern)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("120 ± 2 cd/m2", 120),
        ("Lv=-0.02 cd/m2", -0.02),
        ("grey 128 - 45.2 nits", 45.2),
        ("brightness 9999 nits", 9999),
        ("target 100 nits, got 98 nits", 98),
        ("0.0 cd/m2\ndisconnected", 0),
    ],
)
def test_a_luminance_is_found_among_other_numbers_and_words(text, value):
    assert take_luminance(lambda: text) == (value, "cd/m2")


@pytest.mark.parametrize(
    "text", ["< 0.01 cd/m2", "stale 5 nits", "Lv-20 cd/m2", "Lv=120", "OK00,P1 10.6"]
)
def test_a_doubtful_luminance_is_refused(text):
    with pytest.raises(MeterError, match="not one luminance"):
        take_luminance(lambda: text)


def test_a_command_takes_a_pattern():
    meter = CommandMeter("echo 'a=1 b=12.3456789 mV'", pattern=r"b=(\S+)")
    assert parse_reading(meter()) == (pytest.approx(0.0123456789, rel=1e-12), "V")
    with pytest.raises(MeterError, match="matches 0 times"):
        CommandMeter("echo 4.7", pattern="b=(.*)")()


def test_a_command_that_prints_without_end_is_an_error():
    with pytest.raises(MeterError, match="over 1 MB"):
        CommandMeter("echo 4.7%; yes | head -c 1100000")()


@pytest.mark.parametrize("reply", ["-99999999", "ERROR: signal below 5%"])
def test_no_data_is_a_meter_error_and_nothing_is_stored(islctl, reply):
    line = "--sim --json -d pmic vcom calibrate --limit 50 --store --yes --meter"
    result = islctl(line, f"echo '{reply}'")
    assert (result.status, result.json["error"]["kind"], result.json["readings"]) == (
        1,
        "meter",
        [],
    )


def test_the_commands_take_a_pattern_and_volts(islctl):
    line = r"--sim --json -d pmic vcom sweep --from 50 --to 50 --meter-pattern b=(\S+) --meter"
    (reading,) = islctl(line, "echo a=3mV b=12mV").json["readings"]
    assert (reading["flicker"], reading["unit"]) == (0.012, "V")
    assert islctl(line, "sim").status == 2


def random_reply(rng):
    """A reply and its reading, which is None if the reply holds none."""
    unit, per_unit, read_as = rng.choice(
        [("%", 1, "%"), ("dB", 1, "dB"), ("mV", 1000, "V"), ("", 1, "")]
    )
    sign = -1 if unit == "dB" or (not unit and rng.random() < 0.3) else 1
    size = round(rng.uniform(0.5, 60), rng.choice([0, 1, 2]))
    digits = rng.choice(
        [f"{size:g}", f"{size:.2f}", f"{size:.2f}".replace(".", ","), f"{size:.4E}"]
    )
    number = (rng.choice("-−–") if sign < 0 else rng.choice(["", "+"])) + digits
    number = rng.choice(["{}", "{}", "\x1b[1m{}\x1b[0m"]).format(number)
    tolerance = rng.choice(["", "", " ± 0.30", "+/-0.3"])
    label = rng.choice(
        ["", "", "P1,", "JEITA", "flicker=", "OK00,P1 ", "Flimmern: ", "CA-410 #2: "]
    )
    line = f"{label}{number}{tolerance}{rng.choice(['', ' '])}{unit}"
    reading = Reading(sign * size / per_unit, read_as)
    if rng.random() < 0.2:
        reading = None
        line = rng.choice(
            [
                f"ERROR: signal below {number}%",
                f"{label}-99999999{unit}",
                f"< {number}{unit}",
                "ER50",
            ]
        )
    before = [
        "Measuring... 100%\n",
        "progress: 37.5%\r",
        "Battery 80%\n",
        "Lv 200.5 cd/m2\n",
        "VCOM 3.95 V\n",
    ]
    after = [" (limit 5%)", " @ 30 Hz", "\n100% done", "\nT=25.1 C", "\r\n", " tol 0.5 dB"]
    decoys = rng.sample(before, rng.randint(0, 2)), rng.sample(after, rng.randint(0, 1))
    return "".join([*decoys[0], line, *decoys[1]]), reading


def test_any_reply_gives_its_reading_or_a_refusal():
    read = 0
    for seed in range(5000):
        text, expected = random_reply(random.Random(seed))
        try:
            reading = parse_reading(text)
        except InputError:
            continue
        assert expected and reading == (pytest.approx(expected.value), expected.unit), text
        read += 1
    assert read > 2500  # refusing everything would be no reader
