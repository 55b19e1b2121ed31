"""Captures that are too long to hold, and what is done to read them fast."""

import math
import os
import random
import threading

import numpy as np
import pytest

from isl_drivers import InputError, MeterError, files
from isl_drivers.calibration import analyse_flicker, read_waveform
from isl_drivers.calibration.analysis.averaging import Averager
from isl_drivers.calibration.analysis.flicker import Waveform
from isl_drivers.calibration.formats.tables import Table
from tests.calibration.light import jeita_by_formula

RATE, COUNT, DEEP = 100_000, 25_000, 20_000
TIMES = np.arange(COUNT) / RATE - 0.1
LIGHT = 1 + 0.05 * np.sin(math.tau * 30 * TIMES)


@pytest.fixture
def little_memory(monkeypatch):
    """Average down from 5,000 samples, so that a small file stands for a deep one."""
    monkeypatch.setattr("isl_drivers.calibration.analysis.capture._MOST_SAMPLES", 5000)
    monkeypatch.setattr(files, "_BLOCK_CHARACTERS", 30_001)


def lines(row="{:.6e},{:.5f}", times=TIMES, light=LIGHT):
    return [row.format(*sample) for sample in zip(times.tolist(), light.tolist(), strict=True)]


def capture(rows, top="Time,CH1"):
    return "\n".join([top, *rows]) + "\n"


PLAIN = capture(lines())
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")
FORMS = {
    "plain": PLAIN,
    "ragged": capture(lines("{:g},{:.6g}")),
    "no header": PLAIN.partition("\n")[2],
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "blank lines": PLAIN.replace("\n", "\r\r\n"),
    "decimal commas": SEMICOLONS,
    "quoted decimal commas": capture(row.replace(".", ",") for row in lines('"{:.6f}","{:.5f}"')),
    "trailing commas": PLAIN.replace("\n", ",,\n"),
    "spaces": capture(lines("{:12.6f}  {:9.5f}"), "Time CH1"),
    "a column of units": capture(lines("{:.6f},{:.2f},mV", light=1e3 * LIGHT), "Time,CH1,Unit"),
    "a footer": SEMICOLONS + "\nMax;1,05\nEnd of data\n\x1a",
    "no last newline": PLAIN.rstrip(),
    "UTF-16": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_every_sample_and_most_are_parsed_in_bulk(saved, monkeypatch, form):
    monkeypatch.setattr(files, "_BLOCK_CHARACTERS", 5000)
    singly, read = [], Table.read
    monkeypatch.setattr(Table, "read", lambda *cell: singly.append(cell[1].number) or read(*cell))
    waveform = read_waveform(saved(FORMS[form]))
    np.testing.assert_allclose(waveform.times, TIMES, atol=1e-9)
    np.testing.assert_allclose(waveform.values, LIGHT, atol=6e-6)
    assert len(set(singly)) < 2600


@pytest.mark.parametrize("style", ["{:+.6e}", "{:+.4E}", "{:+012.5f}", "{:+.18e}", "{!r}", "{:g}"])
@pytest.mark.parametrize("scale", [1e-30, 1e4])
def test_every_number_is_read_as_python_reads_it_to_the_last_bit(saved, style, scale):
    rng = random.Random(1)
    cells = [style.format(rng.uniform(1, 9) * scale) for _ in range(2500)]
    values = read_waveform(saved(capture(cells, "CH1")), rate=RATE).values
    assert values.tolist() == list(map(float, cells))


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("row", "words"),
    [
        *((f"0.1,{cell}", "no value") for cell in ("∞", "nan", "9.9E37", "1e999", "1.0.0", "-")),
        ("0.1,1,02", "a comma may have split"),
        ("Time (ms),CH2", "second table"),
        ("0.09,1.0", "do not rise"),
    ],
)  # fmt: skip
def test_a_bad_row_deep_in_the_file_is_named(saved, little_memory, row, words, ending):
    rows = lines()
    rows[DEEP] = row
    with pytest.raises((InputError, MeterError), match=f"row {DEEP + 2}\\b.*{words}"):
        analyse_flicker(read_waveform(saved(capture(rows).replace("\n", ending))))


def test_rows_with_no_sample_are_reported_and_comments_are_not(saved, little_memory):
    rows, sources = lines(), []
    rows[DEEP : DEEP + 4] = ["0.1,", "0.1x,1.0", "# note", "Time,CH1"]
    waveform = read_waveform(saved(capture(rows)), on_source=sources.append)
    assert sources[0].left_out == ("rows 20002-20003 (no sample)",)
    assert analyse_flicker(waveform).jeita_db == pytest.approx(-32.03, abs=0.01)


def test_with_no_times_text_among_the_samples_is_refused(saved):
    rows = lines("{1:.5f}")
    rows[DEEP] = "OVER"
    with pytest.raises(InputError, match=r"row 20002: .*no value"):
        read_waveform(saved(capture(rows, "CH1")), rate=RATE)


def test_rows_pick_a_second_table_far_down_with_its_own_header(saved, little_memory):
    second = capture(lines("{:.3f},{:.2f}", 1e3 * TIMES, 1e3 * LIGHT), "Time (ms),CH2 (mV)")
    waveform = read_waveform(saved(PLAIN + second), rows="35003-39002")
    np.testing.assert_allclose(waveform.times, TIMES[10_000:14_000], atol=1e-9)
    np.testing.assert_allclose(waveform.values, LIGHT[10_000:14_000], atol=6e-6)


@pytest.mark.parametrize("top", ["", "Time,A\n", "a,b\n"])
def test_light_that_only_rises_in_the_first_rows_is_not_taken_for_a_time(saved, top):
    rising = 1 + 0.05 * np.sin(math.tau * 30 * np.arange(5000) / 1e6)
    path = saved(top + "\n".join(lines(times=np.arange(5000) / 1e6, light=rising)))
    for options in ({}, {"rate": 1e6}):
        np.testing.assert_allclose(read_waveform(path, **options).values, rising, atol=6e-6)


def test_nor_is_it_passed_over_for_another_channel(saved):
    rows = (f"{n / 1e6},{1 + n / 1e5},{n % 7}" for n in range(5000))
    with pytest.raises(InputError, match="column 2 'A', column 3 'B'"):
        read_waveform(saved(capture(rows, "Time,A,B")))


@pytest.mark.parametrize("pwm", [0, 240, 3155, 20_020])
def test_averaging_as_it_is_read_changes_no_figure(saved, little_memory, pwm):
    noise = np.random.default_rng(1).normal(0, 0.005, COUNT)
    light = (LIGHT * (1 + 0.5 * np.sin(math.tau * pwm * TIMES)) + noise).round(5)
    waveform = read_waveform(saved(capture(lines(light=light))))
    assert len(waveform.values) <= 5000
    expected = analyse_flicker(Waveform(TIMES, light))
    assert analyse_flicker(waveform)[:4] == pytest.approx(expected[:4], rel=1e-6)


@pytest.mark.parametrize("frequency", [20, 30, 45, 60])
@pytest.mark.parametrize("rate", [6000, 48_000, 1_000_000])
def test_averaging_loses_under_a_twentieth_of_a_decibel(frequency, rate):
    times = np.arange(rate // 4) / rate
    got = analyse_flicker(
        Waveform(times, 1 + 0.05 * np.sin(math.tau * frequency * times)), mains=[]
    )
    assert got.jeita_db == pytest.approx(jeita_by_formula(frequency, 0.05), abs=0.02)


@pytest.mark.parametrize("pwm", [2020, 3145, 4020, 6270])
def test_a_backlights_pwm_does_not_alias_into_the_flicker(pwm):
    light = (1 + 0.005 * np.sin(math.tau * 30 * TIMES)) * (1 + np.sin(math.tau * pwm * TIMES))
    got = analyse_flicker(Waveform(TIMES, light + 1e-9))
    assert got.jeita_db == pytest.approx(jeita_by_formula(30, 0.005), abs=0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_averaging_does_not_hide_clipping_under_noise(saved, little_memory, sign):
    light = np.minimum(LIGHT + np.random.default_rng(1).normal(0, 0.03, COUNT), 1.04)
    waveform = read_waveform(saved(capture(lines(light=sign * light))))
    assert (waveform.values == waveform.values.max()).sum() < 50
    with pytest.raises(MeterError, match="peaks are flat"):
        analyse_flicker(waveform)


def test_averaging_does_not_make_a_coarse_wave_look_clipped(saved, little_memory):
    light = (LIGHT / 0.0123).round() * 0.0123  # nine levels, and the lowest is barely reached
    analyse_flicker(read_waveform(saved(capture(lines(light=light)))))


def test_rounded_times_are_mended_after_averaging(saved, little_memory):
    got = analyse_flicker(read_waveform(saved(capture(lines("{:.2f},{:.5f}")))))
    assert (got.jeita_db, got.frequency) == pytest.approx((-32.03, 30), abs=0.02)


def test_a_capture_of_over_five_minutes_gives_no_flicker_and_is_still_checked(saved, little_memory):
    rows = lines(times=np.arange(COUNT) / 10)
    waveform = read_waveform(saved(capture(rows)))
    with pytest.raises(MeterError, match=r"(?s)over 300 s.*--rows"):
        analyse_flicker(waveform)
    assert waveform.times[-1] == pytest.approx(COUNT / 10, rel=0.01)  # its mean is of all of it
    with pytest.raises(InputError, match=r"row 25002: .*no value"):
        read_waveform(saved(capture([*rows, "2500,nan"])))


def test_the_size_of_the_blocks_makes_no_difference():
    kept = []
    for blocks in (7, 3000):
        averager = Averager(5000)
        for block in np.array_split([TIMES, LIGHT], blocks, axis=1):
            averager.add(*block)
        kept.append(averager.samples())
    np.testing.assert_array_equal(*kept)


@pytest.mark.parametrize("content", [PLAIN, capture(lines()[:1500])], ids=["deep", "short"])
def test_a_capture_may_come_from_a_pipe(saved, content):
    os.mkfifo("pipe")

    def write():
        with open("pipe", "w") as pipe:
            pipe.write(content)

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    values = read_waveform("pipe").values
    writer.join()
    np.testing.assert_array_equal(values, read_waveform(saved(content)).values)


def test_rows_pick_samples_under_megabytes_of_others_that_start_with_a_word(saved):
    rows = [f"Reading of the photodiode on the bench,{n / 1e3},{n % 7}" for n in range(100_000)]
    waveform = read_waveform(saved(capture(rows, "Kind,Time (s),CH1")), rows="99002-")
    assert list(waveform.values) == [n % 7 for n in range(99_000, 100_000)]


@pytest.mark.parametrize("at", [1, 700, DEEP, COUNT - 1])
@pytest.mark.parametrize(("row", "gap"), [("{1:.5f}", ""), ("{1:.5f}", '""'), ("0,{1:.5f}", "0,")])
def test_with_no_times_a_gap_among_the_samples_is_refused(saved, little_memory, row, gap, at):
    rows = lines(row)
    rows.insert(at, gap)
    path = saved(capture(rows, "Sync,CH1" if "," in row else "CH1"))
    with pytest.raises(InputError, match=f"row {at + 2}: a sample may be missing"):
        read_waveform(path, rate=RATE)


def test_with_no_times_an_empty_row_after_every_sample_is_no_gap(saved, little_memory):
    waveform = read_waveform(saved(capture(lines("{1:.5f}\n"), "CH1")), rate=RATE)
    assert analyse_flicker(waveform).frequency == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize("at", [0, 700, DEEP])
@pytest.mark.parametrize("mark", ["-99", "9999", "65535"])
@pytest.mark.parametrize("count", [1, 300, 4000])
def test_a_mark_for_no_data_is_not_averaged_into_the_light(saved, little_memory, count, mark, at):
    rows = lines()
    rows[at : at + count] = [f"{time:.6e},{mark}" for time in TIMES[at : at + count]]
    with pytest.raises(InputError, match=f"row {at + 2}: the light is far from all other"):
        read_waveform(saved(capture(rows)))


@pytest.mark.parametrize(
    "light",
    [
        np.where(np.arange(COUNT) % 1000 == 99, 800, np.arange(COUNT) % 3),
        np.where(np.arange(COUNT) == 700, 0.004, 0),
    ],
    ids=["the narrowest pulses", "a covered sensor"],
)
def test_rare_peaks_that_are_real_are_kept(saved, light):
    waveform = read_waveform(saved(capture(lines(light=light))))
    np.testing.assert_array_equal(waveform.values, light)


def test_a_count_straight_under_the_samples_is_not_averaged_into_the_light(saved):
    with pytest.raises(InputError, match="row 25002: the light is far from all other"):
        read_waveform(saved(capture([*lines("{1:.5f}"), "25000"], "CH1")), rate=RATE)


def test_numbered_samples_keep_their_times_when_some_are_lost(saved):
    numbers = [n for n in range(1500) if not 700 <= n < 733]
    rows = [f"{n},{LIGHT[n]:.5f}" for n in numbers]
    waveform = read_waveform(saved(capture(rows, "Sample rate: 2 kHz\nSample,CH1")))
    np.testing.assert_allclose(waveform.times, np.array(numbers) / 2000)
