"""Konica Minolta's colour analysers, on a serial port.

The commands are those that open projects use. No manual was read, and no analyser was tried.
"""

import errno
import math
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
# A CA-410's status, the nn of OKnn, is a sum of these flags.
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
        notes: Warnings for the user, from the statuses of the replies so far.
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
            if getattr(error, "errno", None) == errno.EACCES:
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
            self._exchange("COM,0", 0.5)  # ends remote mode, which unlocks its keys
        with suppress(Exception):
            self._port.reset_output_buffer()  # or closing waits for a CTS that never comes
        self._port.close()

    def __call__(self) -> Reading:
        return self.flicker()

    @abstractmethod
    def flicker(self) -> Reading: ...

    @abstractmethod
    def luminance(self) -> Reading: ...

    @abstractmethod
    def _set_up(self) -> None: ...

    def _query(self, command: str, *, slow: bool = False) -> _Reply:
        """Send a command and parse the reply. A `slow` one, such as MES, gets the full timeout."""
        line = self._exchange(command, self._timeout_s if slow else min(self._timeout_s, _SETUP_S))
        word, code, rest = line[:2], line[2:4], line[4:]
        if word not in ("OK", "ER") or not code.isdecimal():
            raise self._garbled(line)
        if word == "ER":
            meaning = self.ERRORS.get(int(code), "an error that its manual lists.")
            raise _Refusal(f"{self} answered {command} with ER{code}: {meaning}")
        return _Reply(int(code), rest.replace(";", " ").replace(",", " ").split())

    def _exchange(self, command: str, seconds: float) -> str:
        """Send a command, and return the line that comes back within `seconds`."""
        line = b""
        try:
            self._port.read(self._port.in_waiting)  # discard any late reply to an earlier command
            self._port.write(f"{command}\r".encode())
            deadline = time.monotonic() + seconds
            while not line.endswith(b"\r") and time.monotonic() < deadline:
                line += self._port.read_until(b"\r", _LONGEST_REPLY)
                if len(line) >= _LONGEST_REPLY:
                    break
        except OSError as error:
            hint = "Check its cable, and plug it in again."
            raise MeterError(f"{self} is gone: {error}.", hint) from error
        if len(line) >= _LONGEST_REPLY:
            raise self._garbled(line.decode("latin-1"))
        text = line.decode("latin-1").strip()
        if line.endswith(b"\r"):
            return text
        if text:
            raise MeterError(
                f"{self} broke off its answer to {command}, after {text[:60]!r}.",
                "Check the cable.",
            )
        raise MeterError(
            f"{self} did not answer {command} in {seconds:g} s.",
            "Check that it is on and set to 38400 baud, and that the cable carries RTS and CTS.",
        )

    def _value(self, reply: _Reply, index: int, count: int, what: str) -> float:
        """Return the number in field `index`. A reply with under `count` fields is garbled."""
        try:
            value = float(reply.fields[index]) if len(reply.fields) >= count else math.nan
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self._garbled(",".join(reply.fields))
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

    def _warn(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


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
    _XYLV = 0  # the mode in which the three values are x, y and Lv
    refresh_hz: float | None = None

    def flicker(self) -> Reading:
        """Measure the flicker in percent, or raise `MeterError`."""
        reply = self._measure()
        if reply.status & (_BELOW_RANGE | _NO_PERIODICITY):
            why = "the light is too dark" if reply.status & _BELOW_RANGE else "it finds no period"
            raise MeterError(
                f"{self} cannot measure the flicker: {why}.",
                "Check that the probe is on a lit panel that shows the pattern.",
            )
        percent = self._value(reply, 6, self._FIELDS, "flicker")
        if percent < 0:
            raise MeterError(
                f"{self} gave a flicker of {percent:g}, which cannot be in percent.",
                "Set it to the contrast (FMA) method, not JEITA.",
            )
        if self.refresh_hz is None:
            self._warn(f"{self} has the sync mode that its last user left. --refresh sets it.")
        return Reading(percent, "%")

    def luminance(self) -> Reading:
        """Measure the luminance in cd/m2, or raise `MeterError`."""
        reply = self._measure()
        if reply.status & _BELOW_RANGE:
            self.failed_checks["meter-range"] = f"{self} says that some light was below its range"
        value = self._value(reply, 4, self._FIELDS, "luminance")
        return Reading(value * self._to_candelas, CANDELAS)

    def _set_up(self) -> None:
        self._query("COM,1")  # remote mode
        self._set_modes()
        in_candelas = self._value(self._query("STR,6"), 0, 1, "unit") == 1
        self._to_candelas = 1 if in_candelas else CANDELAS_PER_FOOT_LAMBERT
        if self._value(self._query("STR,23"), 0, 1, "state of its zero") != 2:  # 2 is zeroed
            self._query("ZRC", slow=True)

    def _set_modes(self) -> None:
        """Send each mode. A probe may lack one, so a refusal is a check that can be waived."""
        modes = {
            "MMS,0": "colour and flicker together",
            f"MDS,{self._XYLV}": "xyLv",
            "FMS,0": "the contrast method",
        }
        if self.refresh_hz is not None:
            modes = {f"SCS,4,{self.refresh_hz:.2f}": "internal sync", **modes}
        refused = []
        for command, meaning in modes.items():
            try:
                self._query(command)
            except _Refusal:
                refused.append(f"{command} ({meaning})")
        if refused:
            detail = f"{self} refused {', '.join(refused)}, and keeps what its last user set"
            self.failed_checks["meter-mode"] = detail

    def _measure(self) -> _Reply:
        reply = self._query("MES,1", slow=True)
        mode = self._value(reply, 1, self._FIELDS, "mode")
        if mode != self._XYLV:  # in mode 7, for example, the place of Lv holds Z
            raise MeterError(
                f"{self} answered in display mode {mode:g}, not in xyLv.",
                "Set it to xyLv, and check that no other program is using it.",
            )
        for flag, text in _WARNINGS.items():
            if reply.status & flag:
                self._warn(f"{self} says that {text}.")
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
        reply = self._measure("MDS,6")
        if len(reply.fields) > 2:  # a colour, so it is in another mode
            raise self._garbled(",".join(reply.fields))
        return Reading(self._value(reply, 1, 2, "flicker"), "%")

    def luminance(self) -> Reading:
        """Measure the luminance in cd/m2, or raise `MeterError`."""
        return Reading(self._value(self._measure("MDS,0"), 3, 4, "luminance"), CANDELAS)

    def _set_up(self) -> None:
        self._query("COM,2")  # remote mode
        self._query("SCS,3")
        self._mode = ""

    def _measure(self, mode: str) -> _Reply:
        if mode != self._mode:
            self._query(mode)
            self._mode = mode
        reply = self._query("MES", slow=True)
        if reply.status:
            self._warn(f"{self} gave status OK{reply.status:02}.")
        return reply
