import math
import wave
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

from isl_drivers import InputError, MeterError
from isl_drivers.calibration import analyse_flicker, read_waveform
from isl_drivers.calibration.analysis.flicker import Waveform, vcom_line
from isl_drivers.calibration.reports.tables import write_table
from tests.calibration.light import jeita_by_formula, tone


def test_the_worked_example():
    got = analyse_flicker(tone(30, 0.05, rate=256))
    assert got[:4] == pytest.approx((-32.03, -29.02, 0.1, 30), abs=0.005)


@pytest.mark.parametrize("frequency", [12.3, 20, 29.5, 29.97, 37.5, 45.25, 50, 55.5, 60])
@pytest.mark.parametrize("sampling", [{"rate": 256}, {"jitter": 0.95, "seconds": 0.25}])
def test_a_tone_is_measured_on_and_between_bins_and_at_uneven_times(frequency, sampling):
    got = analyse_flicker(tone(frequency, 0.05, noise=2e-4, **sampling), mains=[])
    assert got.jeita_db == pytest.approx(jeita_by_formula(frequency, 0.05), abs=0.1)
    assert (got.contrast, got.frequency) == pytest.approx((0.1, frequency), rel=0.005)


@pytest.mark.parametrize("frequency", [15, 20, 25, 30, 35, 40, 45, 50, 55, 60])
def test_the_figures_agree_with_kleins(frequency):
    klein = pytest.importorskip("klein_colorimeter.types")
    waveform = tone(frequency, 0.05, rate=256)
    ours = analyse_flicker(waveform, mains=[])
    for mode, figure in (("JEITA", ours.jeita_db), ("VESA", ours.vesa_db)):
        settings = klein.FlickerSetting(cosine=False, smoothing=False)
        settings.decibel = next(kind for kind in klein.DecibelMode if kind.name[0] == mode[0])
        theirs = klein.Flicker.from_samples(settings, waveform.values)
        assert theirs.flickerDB.v[frequency][1] == pytest.approx(figure, abs=0.1)
        assert theirs.flickerPercent.v[frequency][1] == pytest.approx(100 * ours.contrast, rel=0.01)


@pytest.mark.parametrize("hum", [{50.02: 0.1, 100.04: 0.2}, {60: 0.1, 120: 0.2}])
def test_mains_hum_is_left_out_and_named(hum):
    got = analyse_flicker(tone(29.97, 0.01, others=hum, noise=1e-4))
    assert got.jeita_db == pytest.approx(jeita_by_formula(29.97, 0.01), abs=0.05)
    assert (got.contrast, got.hum) == (
        pytest.approx(0.02, rel=0.01),
        pytest.approx(tuple(hum), abs=0.01),
    )


def test_a_line_that_may_be_hum_or_flicker_needs_the_mains_frequency():
    both = tone(30, 0.01, others={60: 0.05})
    for ambiguous in (both, tone(50, 0.05), tone(50, 0.05, others={7: 0.002})):
        with pytest.raises(InputError, match="--mains"):
            analyse_flicker(ambiguous)
    assert analyse_flicker(both, mains=[60]).contrast == pytest.approx(0.02, rel=1e-3)
    assert analyse_flicker(both, mains=[]).contrast > 0.1
    assert analyse_flicker(tone(50, 0.05), refresh=100).notes == ()


@pytest.mark.parametrize("seed", range(5))
def test_a_faint_harmonic_of_the_flicker_is_not_called_hum(seed):
    waveform = tone(29.97, 0.01, others={119.88: 4e-4, 149.85: 4e-4}, noise=7e-4, seed=seed)
    assert analyse_flicker(waveform).hum == ()


def test_the_strongest_weighted_line_wins_but_vcom_goes_by_half_the_frame_rate():
    waveform = tone(30, 0.02, others={55: 0.05, 12: 0.03})
    assert analyse_flicker(waveform).frequency == pytest.approx(12, abs=0.005)
    assert vcom_line(waveform, None) == pytest.approx((30, 0.02), rel=1e-3)
    assert vcom_line(waveform, 110) == pytest.approx((55, 0.05), rel=1e-3)


def test_the_contrast_leaves_out_noise_and_does_not_overshoot_a_square_wave():
    assert analyse_flicker(tone(30, 0.05, noise=0.01)).contrast == pytest.approx(0.1, rel=0.03)
    times = np.arange(2000) / 2000
    square = Waveform(times, 1 + 0.1 * np.sign(np.sin(math.tau * 31 * times + 0.01)))
    assert analyse_flicker(square).contrast == pytest.approx(0.2, rel=0.02)


def clipped():
    times, values, *_ = tone(29.97, 0.2)
    return Waveform(times, np.minimum(values, 2.2))


@pytest.mark.parametrize(
    ("waveform", "words"),
    [
        (tone(30, 0.05, seconds=0.1), "too short"),
        (tone(8, 0.05, seconds=0.25), "too short"),
        (Waveform([], []), "too short"),
        (tone(30, 0.05, rate=100), "too slow"),
        (tone(30, 0.05, noise=5), "dark"),
        (clipped(), "clipped"),
        (Waveform([0, 2, 1], [1, 1, 1]), "do not rise"),
    ],
)
def test_a_waveform_that_cannot_give_flicker_says_why(waveform, words):
    with pytest.raises(MeterError, match=words):
        analyse_flicker(waveform)


def test_samples_with_the_same_time_count_as_one():
    times, values, *_ = tone(30, 0.05, rate=3000)
    assert analyse_flicker(Waveform(np.round(times, 3), values)).jeita_db == pytest.approx(
        -32.03, abs=0.03
    )
    with pytest.raises(MeterError, match="100 samples a second are too slow"):
        analyse_flicker(Waveform(np.round(times, 2), values))


def test_steady_light_has_finite_figures_and_no_frequency():
    got = analyse_flicker(tone(30, 0))
    assert (-300 < got.jeita_db < -150, got.contrast, got.frequency) == (True, 0, None)


SAMPLES = list(enumerate(tone(30, 0.05, rate=1000, seconds=0.3).values))
LAYOUTS = {
    "plain": ("time,signal\n", lambda n, v: f"{n / 1e3},{v}"),
    "bare": ("", lambda n, v: f"{n / 1e3 - 0.1:.4e} {v}"),
    "units": ("Zeit (ms);Kanal A (mV)\n", lambda n, v: f"{n};{1e3 * v:.2f}".replace(".", ",")),
    "unit row": ("x-axis,1\nsecond,Volt\n", lambda n, v: f"{n / 1e3:+E},{v:+E}"),
    "preamble": ("Model,MSO\nRecord Length,300\nScale,2\n\nTIME,CH1\n", lambda n, v: f"{n / 1e3},{v}"),
    "increment": ("X,CH1,Start,Increment,\nSequence,Volt,-1.5e-01,1.0e-03\n", lambda n, v: f"{n},{v},"),
    "beside": ("", lambda n, v: f"{['Record Length,300', 'Source,CH1', ','][min(n, 2)]},,{n / 1e3},{v},"),
    "inverted": ("t,v\n", lambda n, v: f"{n / 1e3},{-v}"),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_oscilloscopes_tables_are_read(saved, layout):
    top, row = LAYOUTS[layout]
    got = analyse_flicker(read_waveform(saved(top + "\n".join(row(*sample) for sample in SAMPLES))))
    assert (got.jeita_db, got.frequency) == pytest.approx((-32.03, 30), abs=0.01)


def test_ambiguous_columns_are_refused_and_an_option_settles_them(saved):
    two = saved("time,CH1,CH2\n" + "\n".join(f"{n / 1e3},{n % 2},{v + 1}" for n, v in SAMPLES))
    with pytest.raises(InputError, match="--light-column"):
        read_waveform(two)
    assert analyse_flicker(
        read_waveform(two, light_column="CH2", dark=1)
    ).contrast == pytest.approx(0.1, rel=1e-4)
    for row in ("{1}", "{0},{1}"):
        untimed = saved("\n".join(row.format(*sample) for sample in SAMPLES))
        with pytest.raises(InputError, match="--rate"):
            read_waveform(untimed)
        assert analyse_flicker(read_waveform(untimed, rate=1000)).frequency == pytest.approx(
            30, abs=0.005
        )


@pytest.mark.parametrize("cell", ["∞", "-∞", "9.9E37", "NaN"])
def test_a_sample_that_is_off_the_scale_is_refused_unless_another_channel_has_it(saved, cell):
    rows = (f"{n / 1e3},{v},{cell if n == 7 else v}" for n, v in SAMPLES)
    path = saved("time,CH1,CH2\n" + "\n".join(rows))
    with pytest.raises(InputError, match="row 9: there is no value for the light"):
        read_waveform(path, light_column="CH2")
    assert len(read_waveform(path, light_column="CH1").values) == len(SAMPLES)


@pytest.mark.parametrize("cell", ["", "noon"])
@pytest.mark.parametrize("option", ["time", "light"])
def test_a_picked_column_with_no_numbers_is_refused(saved, cell, option):
    path = saved(f"Time,CH1,CH2\n{cell},0.1,2\n{cell},0.2,1\n{cell},0.3,1")
    picks = {"time_column": 2, "light_column": 2} | {f"{option}_column": 1}
    with pytest.raises(InputError, match=r"no samples|no value for the light"):
        read_waveform(path, **picks)


@pytest.mark.parametrize(
    "top",
    ["CH1 (mV)", " 0 (Unit: mV)", "Vertical Units,mV\nData", "#UNITS:mV", "Light (mV)\nStarted"],
)
def test_a_lone_column_keeps_its_unit(saved, top):
    rows = "\n".join(f"{1e3 * v:.2f}" for _, v in SAMPLES)
    path = saved(f"Sample rate: 1 kHz\n{top}\n{rows}")
    for waveform in (read_waveform(path), read_waveform(path, rows="104-203")):
        assert (waveform.unit, np.mean(waveform.values)) == ("V", pytest.approx(2, rel=1e-4))


@pytest.mark.parametrize("top", ["Vertical Scale,50,mV\nCH1", "Offset (mV),0", "Gain,20 dB\nCH1"])
def test_the_unit_of_another_setting_is_not_that_of_the_samples(saved, top):
    rows = "\n".join(f"{v:.5f}" for _, v in SAMPLES)
    assert np.mean(read_waveform(saved(f"{top}\n{rows}"), rate=1000).values) == pytest.approx(
        2, rel=1e-4
    )


def test_between_semicolons_a_point_may_mark_thousands(saved):
    rows = "\n".join(f"5.{n:03};{400 * v:.0f}" for n, v in SAMPLES)
    path = saved(f"millis;value\n{rows}")
    with pytest.raises(InputError, match=r"(?s)'5\.000'.*--decimal"):
        read_waveform(path)
    assert list(read_waveform(path, decimal="comma").times[:2]) == pytest.approx([5, 5.001])


def test_times_in_a_unit_that_is_not_known_are_not_taken_for_seconds(saved):
    rows = "\n".join(f"{n + 0.5},{v}" for n, v in SAMPLES)
    path = saved(f"时间(毫秒),电压\n{rows}".encode("gbk"))
    with pytest.raises(InputError, match="--time-unit"):
        read_waveform(path)
    assert analyse_flicker(read_waveform(path, time_unit="ms")).frequency == pytest.approx(30)


@pytest.mark.parametrize("style", ["{:.2f}", "{:.1f}", "{:.1e}", "{:.2g}"])
@pytest.mark.parametrize("rate", [250, 860, 2000])
def test_rounded_times_are_read_at_the_rate_that_they_imply(saved, style, rate):
    times, values, *_ = tone(30, 0.05, rate=rate, seconds=0.9)
    rows = (f"{style.format(t)},{v}" for t, v in zip(times, values, strict=True))
    got = analyse_flicker(read_waveform(saved("time,CH1\n" + "\n".join(rows))))
    assert (got.jeita_db, got.frequency) == pytest.approx((-32.03, 30), abs=0.04)


@pytest.mark.parametrize(
    "time",
    [lambda n: 0, lambda n: n // 200, lambda n: round(n / 1e3 + 0.013 * (n > 150), 2)],
    ids=["all equal", "one tick", "samples lost"],
)
def test_rounded_times_that_imply_no_steady_rate_are_refused(saved, time):
    path = saved("time,CH1\n" + "\n".join(f"{time(n)},{v}" for n, v in SAMPLES))
    with pytest.raises(InputError, match=r"(?s)too coarse.*--rate"):
        read_waveform(path)
    assert analyse_flicker(read_waveform(path, rate=1000)).frequency == pytest.approx(30, abs=0.005)


def test_whole_milliseconds_with_a_pause_are_taken_as_they_are(saved):
    times = [n / 3000 + 0.013 * (n > 700) for n in range(1500)]
    rows = (f"{int(1e3 * t)},{1 + 0.05 * math.sin(math.tau * 30 * t)}" for t in times)
    got = analyse_flicker(read_waveform(saved("millis,light\n" + "\n".join(rows))))
    assert got.jeita_db == pytest.approx(-32.03, abs=0.1)


def test_a_workbook_may_state_its_rate():
    rows = [["Sample rate (Hz)", 1000], ["CH1"], *([float(v)] for _, v in SAMPLES)]
    write_table("capture.xlsx", rows)
    assert analyse_flicker(read_waveform("capture.xlsx")).frequency == pytest.approx(30, abs=0.005)


def test_negative_numbers_with_no_unit_are_said_to_be_inverted(saved):
    sources = []
    read_waveform(saved("\n".join(f"{-v}" for _, v in SAMPLES)), rate=1e3, on_source=sources.append)
    assert "inverted light and not dB" in str(sources[0])


def test_flat_troughs_are_clipping_unless_the_light_goes_out():
    times, values, *_ = tone(29.97, 0.05, rate=10_000)
    times, values = np.array(times), np.array(values)
    with pytest.raises(MeterError, match="troughs are flat"):
        analyse_flicker(Waveform(times, values.clip(0.99 * values.mean())))
    dimmed = analyse_flicker(Waveform(times, values * (times * 200.3 % 1 < 0.4)))
    assert (dimmed.contrast, dimmed.hum) == (pytest.approx(1.05 / 0.4, rel=0.01), ())


def wav(*channels):
    with wave.open("light.wav", "wb") as file:
        file.setparams((len(channels), 2, 8000, 0, "NONE", ""))
        file.writeframes((32767 * np.column_stack(channels)).astype("<i2").tobytes())
    return "light.wav"


def test_a_wav_file_gives_figures_only_if_it_has_dc(islctl):
    light = np.array(tone(29.97, 0.05, rate=8000).values) / 4
    figures = islctl("--json measure flicker --plot p.png --from", wav(light)).json["flicker"]
    expected = {"jeita_db": -32.02, "vesa_db": -29.01, "contrast": 0.1, "frequency": 29.97}
    assert figures == pytest.approx(expected, abs=0.01)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    result = islctl("--json measure flicker --light-column 2 --from", wav(0 * light, light - 0.5))
    assert (result.json["flicker"]["jeita_db"], "no DC" in result.err) == (None, True)
    assert result.json["amplitude"] == pytest.approx(0.025, rel=0.01)


@pytest.mark.parametrize(
    ("kind", "zero", "full"), [("u1", 128, 127), ("i4", 0, 2**31), ("f4", 0, 1)]
)
def test_each_sample_format_of_a_wav_file_gives_the_same_figures(kind, zero, full):
    light = zero + full * np.array(tone(29.97, 0.05, rate=8000, noise=0.01).values) / 4
    wavfile.write("light.wav", 8000, (light if kind == "f4" else light.round()).astype(kind))
    assert analyse_flicker(read_waveform("light.wav")).jeita_db == pytest.approx(-32.02, abs=0.1)


@pytest.mark.parametrize("length", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_file_that_was_written_to_a_pipe_is_read_to_its_end(length):
    light = np.array(tone(30, 0.05, rate=8000).values) / 4
    data = bytearray(Path(wav(light)).read_bytes())
    data[4:8] = data[40:44] = length.to_bytes(4, "little")
    Path("light.wav").write_bytes(data)
    np.testing.assert_allclose(read_waveform("light.wav").values, light, atol=1e-4)


def test_a_bad_wav_file_is_bad_input(islctl):
    light = np.array(tone(30, 0.05, rate=8000).values) / 4
    for channels, words in (
        ([light, -light], "--light-column"),
        ([light[:400]], "too short"),
        ([(2 * light).clip(0, 1)], "clipped"),
        ([light[:0]], "empty"),
        ([0 * light], "dark"),
    ):
        result = islctl("measure flicker --from", wav(*channels))
        assert (result.status, words in result.err) == (2, True)
    Path("light.wav").write_bytes(Path("light.wav").read_bytes()[:20])
    assert islctl("measure flicker --from light.wav").status == 2


def test_bare_times_are_in_the_unit_that_fits_the_stated_rate_however_few():
    Path("short.csv").write_text("Sample Rate,500\nTime,Light\n0,1.1\n2,1.3\n4,1.2\n6,1.4\n")
    assert list(read_waveform("short.csv").times) == pytest.approx([0, 0.002, 0.004, 0.006])


def test_rows_pick_the_samples_of_a_wav_file():
    path = wav(np.repeat([0.6, 0.3], 8000))
    sources = []
    assert len(read_waveform(Path(path), rows="0-8000", on_source=sources.append).values) == 8000
    assert sources[0].path == "light.wav"
    assert list(read_waveform(path, rows="7999-8001").values) == pytest.approx(
        [0.6, 0.6, 0.3], abs=1e-4
    )


@pytest.mark.parametrize(("column", "mean"), [(2, 2), (3, 0.002)])
def test_a_row_of_text_under_the_headings_does_not_cost_the_light_its_unit(saved, column, mean):
    rows = "\n".join(f"{n / 1e3},{v},{v}" for n, v in SAMPLES)
    path = saved(f"Time (s),CH1 (V),CH2 (mV)\nINFO,logging,started\n{rows}")
    assert np.mean(read_waveform(path, light_column=column).values) == pytest.approx(mean)


def test_a_mark_for_no_data_in_a_wav_file_is_refused():
    light = np.full(100_000, 0.5, "f4")
    light[70_000] = -9999
    wavfile.write("light.wav", 8000, light)
    with pytest.raises(InputError, match="row 70001: the light is far from all other"):
        read_waveform("light.wav", rows="101-")


@pytest.mark.parametrize("command", ["measure flicker", "measure luminance", "calibrate"])
def test_a_sensor_s_dark_level_must_be_a_voltage(islctl, command):
    result = islctl(f"--sim {command} --dark 1000")
    assert (result.status, "--dark" in result.err, "-100 V to 100 V" in result.err) == (
        2,
        True,
        True,
    )


def test_the_dark_level_may_be_an_adc_code(saved, islctl):
    path = saved("\n".join(f"{1000 + round(1e4 * v)}" for _, v in SAMPLES))
    result = islctl("--json measure flicker --rate 1000 --dark 1000 --from", path)
    assert result.json["flicker"]["jeita_db"] == pytest.approx(-32.03, abs=0.01)


@pytest.mark.parametrize("start", ["2024-01-01T12:00:00", "2024-01-01T23:59:59.5"])
@pytest.mark.parametrize("digits", ["seconds", "milliseconds", "microseconds"])
def test_a_stated_rate_must_fit_the_times_of_day(saved, start, digits):
    def log(numbers):
        times = (datetime.fromisoformat(start) + timedelta(seconds=n / 200) for n in numbers)
        rows = (f"{time.isoformat(timespec=digits)},{time.microsecond % 7 + 2}" for time in times)
        return saved("Sample rate: 200 Hz\nTimestamp,Light\n" + "\n".join(rows))

    assert read_waveform(log(range(1900))).times[-1] == pytest.approx(1899 / 200)
    with pytest.raises(InputError, match=r"(?s)states 200 Hz, but .* show 1\d\d.*--rate"):
        read_waveform(log(n for n in range(2400) if n % 200 < 150))
