"""Konica Minolta's colour analysers, on a serial port.

The commands are those that open projects use. No manual was read, and no analyser was tried.
"""

import errno
import math
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar, NamedTuple, Self

from isl_drivers.errors import HardwareError, MeterError
from isl_drivers.files import access_hint
from isl_drivers.messages import EXTRA, require

from .replies import CANDELAS, CANDELAS_PER_FOOT_LAMBERT, Reading

_POLL_S = 0.05
_SETUP_S = 3.0  # for a command that measures nothing
_LONGEST_REPLY = 500  # bytes
_NO_VALUE = -99999999  # sent in place of a value that was not measured
# What a CA-410 is set to.
_MODES = {"MMS,0": "colour and flicker together", "MDS,0": "xyLv", "FMS,0": "the contrast method"}
# Its status, the nn of OKnn, is a sum of these bits.
_BELOW_RANGE, _NO_PERIODICITY = 4, 8
_WARNINGS = {
    1: "it was calibrated with another probe",
    2: "its temperature has shifted since it was zeroed",
    64: "its battery is low",
}


class _Reply(NamedTuple):
    status: int  # the nn of OKnn
    fields: list[str]


class _Refusal(MeterError):
    """The analyser answered ERnn."""


class Analyser(ABC):
    """The serial link that the CA-410 and CA-310 share. Use it in a `with`, which opens the port.

    A command is a line that ends in CR. The reply is `OKnn` and any values, or `ERnn`. Calling the
    object reads flicker, so it is both a `Meter` and a `LightMeter`.

    Attributes:
        NAME: The model, for messages.
        ERRORS: What each `ERnn` means.
        notes: Warnings for the user, from the statuses of the replies so far. They may repeat.
        failed_checks: What makes its readings unfit, by the name that waives it.
    """

    NAME: ClassVar[str]
    ERRORS: ClassVar[Mapping[int, str]]
    needs_steady_light = True  # a `Station` holds the backlight at full duty for its flicker

    def __init__(self, port: str, *, timeout_s: float = 30.0) -> None:
        self.notes: list[str] = []
        self.failed_checks: dict[str, str] = {}
        self._path, self._timeout_s = port, timeout_s

    def __str__(self) -> str:
        return f"the {self.NAME} on {self._path}"

    def __enter__(self) -> Self:
        serial = require("serial", EXTRA)
        try:
            self._port = serial.Serial(
                *(self._path, 38400, serial.SEVENBITS, serial.PARITY_EVEN, serial.STOPBITS_TWO),
                timeout=_POLL_S,
                write_timeout=_SETUP_S,
                rtscts=True,
                exclusive=True,
            )
        except Exception as error:  # pyserial lets termios's own errors through
            if isinstance(error, OSError) and error.errno == errno.EACCES:
                message = f"no permission to open {self._path}."
                raise HardwareError(message, access_hint(self._path), kind="permission") from error
            raise MeterError(
                f"cannot open {self}: {error}.",
                "Check the cable and the port's name, and that no other program has it.",
            ) from error
        try:
            self._set_up()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(MeterError):
            self._query("COM,0", 0.5)  # ends remote mode, which unlocks its keys
        with suppress(Exception):
            self._port.reset_output_buffer()  # or closing waits for a CTS that never comes
        self._port.close()

    def __call__(self) -> Reading:
        return self.flicker()

    @abstractmethod
    def flicker(self) -> Reading: ...

    @abstractmethod
    def _set_up(self) -> None: ...

    def _query(self, command: str, seconds: float = _SETUP_S) -> _Reply:
        """Send a command, and parse the reply. It must come within `seconds` and the timeout."""
        seconds = min(seconds, self._timeout_s)
        line = self._exchange(command, seconds)
        if not line:
            raise MeterError(
                f"{self} did not answer {command} in {seconds:g} s.",
                "Check that it is on and at 38400 baud, and that the cable carries RTS and CTS.",
            )
        if not line.endswith("\r"):
            message = f"{self} broke off its answer to {command}, after {line[:60]!r}."
            raise MeterError(message, "Check the cable, and that it is set to 38400 baud.")
        reply = re.fullmatch(r"(?s)(OK|ER)([0-9]{2})(.*)", line.strip())
        if not reply:
            raise self._garbled(line)
        word, code, fields = reply.groups()
        if word == "ER":
            meaning = self.ERRORS.get(int(code), "an error that its manual lists.")
            raise _Refusal(f"{self} answered {command} with ER{code}: {meaning}")
        return _Reply(int(code), re.findall(r"[^,;\s]+", fields))

    def _exchange(self, command: str, seconds: float) -> str:
        """Send a command, and return what comes back within `seconds`, up to the end of a line."""
        line, deadline = b"", time.monotonic() + seconds
        try:
            self._port.read(self._port.in_waiting)  # discard any late reply to an earlier command
            self._port.write(f"{command}\r".encode())
            while b"\r" not in line and len(line) < _LONGEST_REPLY and time.monotonic() < deadline:
                line += self._port.read(1)
        except OSError as error:
            hint = "Check its cable, and plug it in again."
            raise MeterError(f"{self} is gone: {error}.", hint) from error
        return line.decode("latin-1")

    def _value(self, fields: list[str], index: int, what: str) -> float:
        """Return the number in one field of a reply."""
        value = math.nan
        with suppress(IndexError, ValueError):
            value = float(fields[index])
        if not math.isfinite(value):
            raise self._garbled(",".join(fields))
        if value <= _NO_VALUE:
            raise MeterError(
                f"{self} has no value for the {what}.",
                "Check that the probe measures it, and that it is on a lit panel.",
            )
        return value

    def _garbled(self, line: str) -> MeterError:
        return MeterError(
            f"{self} gave an answer that makes no sense: {line[:60]!r}.",
            "Check the model, and that it is set to 38400 baud.",
        )


class CA410(Analyser):
    """A Konica Minolta CA-410 colour analyser, as a light meter. Use it in a `with`.

    It keeps the modes that its last user left, so entering the `with` sets them: xyLv, with flicker
    by the contrast method. That also zeroes it, unless it reports that it is zeroed already.

    Args:
        port: Its serial port, such as "/dev/ttyACM0".
        timeout_s: Seconds to allow for a measurement, or for zeroing.

    Attributes:
        refresh_hz: The panel's frame rate, to which it is synchronised. Set it before the `with`.
            With None, it keeps the sync mode that it has.

    Raises:
        MeterError: On entering the `with`: the port cannot be opened, or the set-up fails.
        HardwareError: On entering the `with`: there is no permission to open the port.
    """

    NAME = "CA-410"
    ERRORS: ClassVar = {
        10: "it refuses the command, or has not been zeroed.",
        20: "it cannot synchronise. Give the panel's frame rate with --refresh.",
        21: "light got in while it was zeroing. Cover the probe.",
        22: "the light is over its range.",
        50: "the flicker is over its range.",
        51: "it cannot synchronise to the flicker. Give the panel's frame rate with --refresh.",
        53: "this probe does not measure flicker.",
    }
    _FIELDS = 7  # probe, mode, x, y, Lv, and (inferred) drift and flicker
    refresh_hz: float | None = None

    def flicker(self) -> Reading:
        """Measure the flicker in percent, or raise `MeterError`."""
        status, fields = self._measure()
        if status & (_BELOW_RANGE | _NO_PERIODICITY):
            why = "the light is too dark" if status & _BELOW_RANGE else "it finds no period"
            raise MeterError(
                f"{self} cannot measure the flicker: {why}.",
                "Check that the probe is on a lit panel that shows the pattern.",
            )
        percent = self._value(fields, 6, "flicker")
        if percent < 0:
            raise MeterError(
                f"{self} gave a flicker of {percent:g}, which cannot be in percent.",
                "Set it to the contrast (FMA) method, not JEITA.",
            )
        if self.refresh_hz is None:
            self.notes.append(f"{self} has its last user's sync mode. --refresh sets it.")
        return Reading(percent, "%")

    def luminance(self) -> Reading:
        """Measure the luminance in cd/m2, or raise `MeterError`."""
        status, fields = self._measure()
        if status & _BELOW_RANGE:
            self.failed_checks["meter-range"] = f"{self} says that some light was below its range"
        return Reading(self._value(fields, 4, "luminance") * self._to_candelas, CANDELAS)

    def _set_up(self) -> None:
        self._query("COM,1")  # remote mode
        self._set_modes()
        in_candelas = self._value(self._query("STR,6").fields, 0, "unit") == 1
        self._to_candelas = 1 if in_candelas else CANDELAS_PER_FOOT_LAMBERT
        if self._value(self._query("STR,23").fields, 0, "state of its zero") != 2:  # 2 is zeroed
            self._query("ZRC", self._timeout_s)

    def _set_modes(self) -> None:
        """Send each mode. A probe may lack one, so a refusal is a check that can be waived."""
        sync = {f"SCS,4,{self.refresh_hz:.2f}": "internal sync"} if self.refresh_hz else {}
        refused = []
        for command, meaning in (sync | _MODES).items():
            try:
                self._query(command)
            except _Refusal:
                refused.append(f"{command} ({meaning})")
        if refused:
            detail = f"{self} refused {', '.join(refused)}, and keeps what its last user set"
            self.failed_checks["meter-mode"] = detail

    def _measure(self) -> _Reply:
        status, fields = reply = self._query("MES,1", self._timeout_s)
        if len(fields) < self._FIELDS:
            raise self._garbled(",".join(fields))
        if self._value(fields, 1, "mode") != 0:  # in mode 7, for example, the place of Lv holds Z
            raise MeterError(
                f"{self} answered in display mode {fields[1]}, not in xyLv.",
                "Set it to xyLv, and check that no other program is using it.",
            )
        self.notes += [f"{self} says that {why}." for bit, why in _WARNINGS.items() if status & bit]
        return reply


class CA310(Analyser):
    """A Konica Minolta CA-310 or CA-210 colour analyser, as a light meter. Use it in a `with`.

    Zero it by hand first, and set it to cd/m2.

    Args:
        port: Its serial port, such as "/dev/ttyUSB0".
        timeout_s: Seconds to allow for a measurement.

    Raises:
        MeterError: On entering the `with`: the port cannot be opened, or the set-up fails.
        HardwareError: On entering the `with`: there is no permission to open the port.
    """

    NAME = "CA-310"
    ERRORS: ClassVar = {
        10: "it refuses the command. Zero it, with the probe's ring at 0-CAL.",
        50: "the reading is over its range.",
        52: "the light is too dark. Check that the probe is on a lit panel.",
    }

    def flicker(self) -> Reading:
        """Measure the flicker in percent, or raise `MeterError`."""
        fields = self._measure("MDS,6")
        if len(fields) > 2:  # a colour, so it is in another mode
            raise self._garbled(",".join(fields))
        return Reading(self._value(fields, 1, "flicker"), "%")

    def luminance(self) -> Reading:
        """Measure the luminance in cd/m2, or raise `MeterError`."""
        return Reading(self._value(self._measure("MDS,0"), 3, "luminance"), CANDELAS)

    def _set_up(self) -> None:
        self._query("COM,2")  # remote mode
        self._query("SCS,3")
        self._mode = ""

    def _measure(self, mode: str) -> list[str]:
        if mode != self._mode:
            self._query(mode)
            self._mode = mode
        status, fields = self._query("MES", self._timeout_s)
        if status:
            self.notes.append(f"{self} gave status OK{status:02}.")
        return fields
