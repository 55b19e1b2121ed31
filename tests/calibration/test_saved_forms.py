"""Each kind of table, saved or typed in the ways that people do, reads like a clean one."""

import math

import pytest

from isl_drivers.calibration import read_gamma_table, read_vt, read_waveform
from tests.calibration.samples import LIGHT, VOLTS, codes, gamma, vt

WAVE = [round(1 + 0.05 * math.sin(n / 5), 4) for n in range(2100)]


def semicolons(text):
    return text.replace(",", ";")


FORMS = {
    "clean": lambda text: text,
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": semicolons,
    "bars": lambda text: text.replace(",", " | "),
    "spaces": lambda text: text.replace(",", "   "),
    "decimal commas": lambda text: semicolons(text).replace(".", ","),
    "quotes": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"') + '"',
    "lower case": str.lower,
    "upper case": lambda text: text.upper(),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "rows of empty cells": lambda text: text.replace("\n", "\n,,\n"),
    "titles": lambda text: f"Panel 7, second sample\nOperator,line 3\n\n{text}\n\nEnd",
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{
        encoding: lambda text, title=title, encoding=encoding: (
            title.encode(encoding) + text.replace("µ", "u").encode("ascii", "ignore")
        )
        for encoding, title in (("gbk", "测量\n"), ("cp932", "測定\n"), ("cp1251", "Замер\n"))
    },
}


@pytest.fixture(params=FORMS)
def save(request, saved):
    return lambda text: saved(FORMS[request.param](text))


def test_a_gamma_table(save, chip):
    text = gamma("Output,Target (mV),T (°C)", lambda n, a, v: f"OUT{a},{v * 1000:.1f},24.5")
    assert read_gamma_table(save(text), chip).codes == codes()


def test_a_vt_table(save):
    curve = read_vt(save(vt("T (°C),Power (µW),Drive (Vpp)", lambda n, v, t: f"24.5,{t},{2 * v}")))
    assert curve.span == pytest.approx((LIGHT[0] * 1e-6, LIGHT[-1] * 1e-6))
    assert (curve.voltage(0), curve.voltage(1)) == (VOLTS[0], VOLTS[-1])


def test_a_capture(save):
    rows = (f"{n * 62.5},{value * 1000:.1f}" for n, value in enumerate(WAVE))
    waveform = read_waveform(save("Time (µs),Light (mV)\n" + "\n".join(rows)))
    assert list(waveform.values) == pytest.approx(WAVE)
    assert waveform.times[-1] == pytest.approx(62.5e-6 * (len(WAVE) - 1))
