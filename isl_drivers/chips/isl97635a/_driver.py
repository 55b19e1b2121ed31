"""The backlight's public methods."""

from collections.abc import Iterable, Iterator
from functools import partial

from ...messages import located
from ...transport.clock import uninterrupted, wait_until
from ...units import Value
from ..record import UNDERNEATH, Fields, Record
from ..scale import Scale
from . import dimming
from ._core import EN_LOW_SHUTDOWN_S, LATCHED, Core, held
from ._status import BacklightStatus, Fault, FaultReport, faults_of
from .registers import (
    DIMMING,
    POWER_UP,
    REVISION,
    Control,
    Register,
    Registers,
    Status,
    differing,
    merge,
    pack,
    pair_of,
    safe_order,
    with_pair,
)
from .settings import (
    BacklightSettings,
    Mode,
    check_dimmable,
    decode,
    frequency_of,
    mode_of,
    strings_of,
    threshold_of,
)

_FADE_STEP_S = 0.02
_LONGEST_FADE_S = 3600


class ISL97635A(Core):
    """A change of settings raises EN if it is wired, and is verified. Reads leave EN alone."""

    def identify(self) -> int:
        """Check the ID register, and return the silicon revision."""
        with self.lock():
            return self._identify() & REVISION

    def configure(self, settings: BacklightSettings) -> None:
        """Change several settings at once, in an order that cannot flash."""
        with located(self.label):
            change = self._codec.encode(settings)
        with self.record() as record:
            self._request(record, change, self._start(record))

    def settings(self) -> BacklightSettings:
        """The settings as they were asked for: a failed string still counts as enabled."""
        with self.record() as record:
            self._identify()
            present = self._present(record, self._retry(lambda: self._look(record)))
            masks = self._defaults() | record.wanted
        return decode(present | {name: masks[name] for name in masks.keys() & {"channels"}})

    def on(self) -> None:
        self.configure(BacklightSettings(on=True))

    def off(self) -> None:
        self.configure(BacklightSettings(on=False))

    def set_mode(self, mode: Mode | str) -> None:
        self.configure(BacklightSettings(mode=mode))

    def set_channels(self, channels: Iterable[int]) -> None:
        """Enable these strings, numbered from 0, and no others."""
        self.configure(BacklightSettings(channels=channels))

    def set_switching_frequency(self, frequency: float | str) -> None:
        """600 kHz or 1.2 MHz."""
        self.configure(BacklightSettings(switching_frequency=frequency))

    def set_short_threshold(self, threshold: float | str) -> None:
        """3.1 V, 8 V or "off"."""
        self.configure(BacklightSettings(short_threshold=threshold))

    def set_current(self, value: int | str | Value) -> int:
        """Set the current per string (`200`, `"15.7mA"`, `"+1mA"`), and return its code."""
        with located(self.label):
            self._codec.current_code(value, self._codec.current.lowest)
        with self.record() as record:
            live = self._start(record)
            code = self._codec.current_code(value, self._present(record, live)["current"])
            self._request(record, {"current": code}, live)
        return code

    def set_brightness(
        self, value: int | str | Value, *, perceptual: bool = False, fade_s: float = 0
    ) -> int:
        """Set the PWM duty (`102`, `"40%"`, `"+10%"`), and return its 8-bit code.

        With `perceptual`, percentages are CIE lightness. A fade gives way to any newer request,
        and then returns the code that it had reached.
        """
        return self._dim("brightness", self._codec.brightness, value, perceptual, fade_s)

    def set_level(
        self, value: int | str | Value, *, perceptual: bool = False, fade_s: float = 0
    ) -> int:
        """Like `set_brightness`, in 16 bits. The current drops as needed, and never rises."""
        return self._dim("level", self._codec.level, value, perceptual, fade_s)

    def status(self, *, fresh: bool = True) -> BacklightStatus:
        """Unless `fresh`, the settings are those that the last change read back."""
        with self.record() as record:
            revision = self._identify() & REVISION
            live = (None if fresh else held(record)) or self._retry(lambda: self._look(record))
            report, mask, asked = self._faults(record), self._mask(record), record.wanted
        current, target = self._codec.current, pack(asked, live)
        as_asked = pair_of(live) == pair_of(target) and not live[Register.CONTROL] & Control.PWM_SEL
        return BacklightStatus(
            on=bool(live[Register.CONTROL] & Control.BL_CTL),
            mode=mode_of(live[Register.CONTROL]),
            brightness_code=live[Register.BRT],
            current_code=live[Register.BRTDC],
            current_a=current.amount(live[Register.BRTDC]) if current.has_units else None,
            level_code=asked.get("level") if as_asked else None,
            channels=strings_of(mask),
            switching_frequency_hz=frequency_of(live[Register.CONFIG]),
            short_threshold_v=threshold_of(live[Register.CONFIG]),
            faults=report.faults,
            failed_channels=report.failed_channels,
            revision=revision,
        )

    def faults(self) -> FaultReport:
        """The faults, and the strings that have failed. One transfer when there are none."""
        with self.record() as record:
            return self._faults(record)

    def new_faults(self) -> FaultReport:
        """Like `faults`, but one that has come and gone is told once, so that the next shows too.

        The chip's flag is cleared for that. `faults` goes on showing it until `clear_faults`.
        """
        with self.record() as record:
            report = self._read_faults(record)
            if report.faults == (Fault.LATCHED,):
                record.notes[LATCHED] = 1
                record.save()
                self._retry(lambda: self._write(Register.STATUS, 0))
            return report

    def clear_faults(self) -> FaultReport:
        """Clear the latched flag, and return the faults that are still there."""
        with self.record() as record:
            return self._clear_faults(record)

    def retry_channels(self) -> FaultReport:
        """Restart the failed strings while the others stay lit, then clear the latched flag."""
        with self.record() as record:
            if failed := sum(1 << string for string in self._faults(record).failed_channels):
                mask = self._mask(record)
                record.ask({"channels": mask}, UNDERNEATH)
                try:
                    self._retry(lambda: self._write(Register.CHANNELS, mask & ~failed))
                finally:
                    self._catch_up(record, may_light=False)
            return self._clear_faults(record)

    def watch_faults(self, interval_s: float = 1.0) -> Iterator[FaultReport]:
        """Poll for ever. Yields the first report, and then each one that differs."""
        self._check_positive({"interval_s": interval_s})
        last = None
        while True:
            if (report := self.faults()) != last:
                yield (last := report)
            self.clock.sleep(interval_s)

    def enable(self) -> None:
        """Raise EN, and wait until the chip can be switched on."""
        self._wired(self._enable_pin, "EN", "enable_gpio")
        with self.lock():
            self._wake()

    def disable(self) -> None:
        """Lower EN, and wait for the chip to shut down. It loses its registers."""
        pin = self._wired(self._enable_pin, "EN", "enable_gpio")
        with self.lock():
            pin.set(False)
            self.clock.sleep(EN_LOW_SHUTDOWN_S)

    def _read_faults(self, record: Record) -> FaultReport:
        self._identify()
        wait_until(self.clock, self._faults_ready_at)
        status = self._retry(lambda: self._read(Register.STATUS))
        faults, failed = faults_of(status), 0
        if Fault.STRING_FAILURE in faults and status & Status.BL_STAT:
            failed = self._mask(record) & ~self._retry(lambda: self._read(Register.CHANNELS))
        return FaultReport(faults, strings_of(failed))

    def _faults(self, record: Record) -> FaultReport:
        report = self._read_faults(record)
        remembered = (Fault.LATCHED,) if LATCHED in record.notes else ()
        return report._replace(faults=report.faults or remembered)

    def _clear_faults(self, record: Record) -> FaultReport:
        self._identify()
        self._retry(lambda: self._write(Register.STATUS, 0))
        record.notes.pop(LATCHED, None)
        return self._faults(record)

    def _start(self, record: Record) -> Registers:
        """Get ready to write, and read the registers."""
        self._wake()
        self._identify()
        return self._retry(lambda: self._look(record))

    def _start_dimming(self, record: Record, *, relative: bool) -> Registers:
        """`_start`, but trusting the record: dimming cannot flash, and is verified in full."""
        known = held(record)
        if (
            known is None
            or mode_of(known[Register.CONTROL]) == Mode.PWMI
            or not differing(known, POWER_UP)
        ):
            return self._start(record)
        self._wake()
        self._identify()
        if relative and "level" not in record.wanted:  # a step goes by what another tool wrote
            duty = self._retry(lambda: self._read(Register.BRT))
            return known if duty == known[Register.BRT] else self._start(record)
        return known

    def _ask(self, record: Record, change: Fields, live: Registers) -> None:
        """Note a request, if the chip can take it in the state that it is in."""
        after = merge(self._present(record, live), change)
        check_dimmable(change, after["mode"])
        if change.get("on", live[Register.CONTROL] & Control.BL_CTL):
            self._codec.current.check(after["current"])
        record.ask(change)

    def _request(self, record: Record, change: Fields, live: Registers) -> None:
        self._ask(record, change, live)
        self._catch_up(record, may_light="on" in change, live=live)

    def _dim(self, field: str, scale: Scale, raw: object, perceptual: bool, fade_s: float) -> int:
        value = scale.parse(raw)
        if perceptual and not value.unit:
            raise self._refuse("the perceptual scale is in percent.", "Write the value like 50%.")
        if not 0 <= fade_s <= _LONGEST_FADE_S:
            raise self._refuse(f"a fade cannot last {fade_s:g} s.", "Give up to an hour.")
        code = 0 if value.relative else scale.code(value)
        with self.record() as record:
            if fade_s:
                live = self._start(record)
            else:
                live = self._start_dimming(record, relative=value.relative)
            if value.relative:
                before = round(dimming.share_of(self._present(record, live)) * scale.top)
                if perceptual:
                    code = dimming.perceptual_step(before, value.amount, scale.top)
                else:
                    code = scale.step(before, value)
            elif perceptual:
                code = dimming.perceptual_code(value.amount, scale.top)
            self._ask(record, {field: code}, live)
            due = self._due(record, live, may_light=False) if fade_s else {}
            if not fade_s or record.owed.keys() - {*DIMMING, "current"}:  # as after a power loss
                self._catch_up(record, may_light=False, live=live)
                return code
            end = pair_of(self._target(live, due))
            lease = record.take_lease()
            full = 255 * max(due.get("current", end.current), 1)
        reached = self._fade(live, end, fade_s, lease)
        return code if reached is None else min(round(reached.light / full * scale.top), scale.top)

    def _fade(
        self, live: Registers, end: dimming.Pair, seconds: float, lease: int
    ) -> dimming.Pair | None:
        """Step by the clock, with the bus free in between. Returns where it gave way, if it did.

        The record owes the target throughout. A newer request or a power loss ends the lease.
        """
        began, start = self.clock.now(), pair_of(live)
        try:
            while True:
                self.clock.sleep(min(_FADE_STEP_S, seconds))
                if (progress := (self.clock.now() - began) / seconds) >= 1:
                    break
                with self.record() as record:
                    if record.lease != lease:
                        break
                    step = dimming.fade_pair(start, end, progress)
                    low, high = sorted((pair_of(live).light, end.light))
                    if low < step.light < high:
                        live = self._fade_step(live, with_pair(live, step))
                    lease = record.take_lease()
        finally:  # also after Ctrl-C, as the target is what was asked for
            with uninterrupted(), self.record() as record:
                if finished := record.lease == lease:
                    self._catch_up(record, may_light=False)
        return None if finished else pair_of(live)

    def _fade_step(self, live: Registers, target: Registers) -> Registers:
        def write(register: Register, value: int) -> None:
            self._write(register, value)
            if (found := self._read(register)) != value:
                raise self._mismatch(register, value, found)

        for register, value in safe_order(live, target):
            self._retry(partial(write, register, value))
        return target
