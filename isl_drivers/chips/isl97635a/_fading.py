"""Dimming and switching, at once or gradually."""

from functools import partial

from isl_drivers.chips.state import DEFAULT_TIMESTAMP, ChipState

from ...errors import BusError, VerifyError
from ...transport.clock import uninterrupted
from ..scale import Scale
from . import dimming
from ._core import HELD, Core, held
from .dimming import Pair
from .registers import (
    DIMMING,
    POWER_UP,
    Control,
    Register,
    Registers,
    as_number,
    differing,
    pair_of,
    safe_order,
    with_pair,
)
from .settings import Mode, mode_of

_FADE_STEP_S = 0.02
_LONGEST_FADE_S = 3600
_LIGHT = {*DIMMING, "current"}


class Fading(Core):
    """A fade is a request for its target, which the record owes throughout."""

    def _dim(self, field: str, scale: Scale, raw: object, perceptual: bool, fade_s: float) -> int:
        value = scale.parse(raw)
        if perceptual and not value.unit:
            raise self._refuse("the perceptual scale is in percent.", "Write the value like 50%.")
        self._check_fade(fade_s)
        code = 0 if value.relative else scale.code(value)
        if perceptual and not value.relative:
            code = dimming.perceptual_code(value.amount, scale.top)
        with self.state() as state:
            with self._counting(state, {} if value.relative else {field: code}):
                live = self._start(state) if fade_s else self._start_dimming(state, value.relative)
            if value.relative:
                before = round(dimming.share_of(self._present(state, live)) * scale.top)
                if perceptual:
                    code = dimming.perceptual_step(before, value.amount, scale.top)
                else:
                    code = scale.step(before, value)
            self._request(state, {field: code}, live)
            due = self._due(state, live, may_light=False) if fade_s else {}
            if not fade_s or state.off or state.pending.keys() - _LIGHT:  # nothing to watch
                self._deliver(state, live, may_light=False)
                return code
            end, lease = pair_of(self._target(live, due)), state.take_lease()
            full = 255 * max(due.get("current", end.current), 1)
        reached = self._fade(live, end, fade_s, lease)
        return code if reached is None else min(round(reached.light / full * scale.top), scale.top)

    def _turn(self, on: bool | None, fade_s: float) -> bool:
        """Switch on or off or, with None, the other way. Returns which."""
        self._check_fade(fade_s)
        with self.state() as state:
            with self._counting(state, {} if on is None else {"on": on}):
                live = self._start(state)
            present, lit = self._present(state, live), live[Register.CONTROL] & Control.BL_CTL
            if on is None:
                on = not present["on"] or bool(state.off)
            if fade_s and mode_of(present["mode"]) == Mode.PWMI:
                raise self._refuse("in pwmi mode the pin dims.", "Leave out the fade.")
            self._request(state, {"on": on}, live)
            if not fade_s or state.is_unpowered or not (on or lit):
                self._deliver(state, live, may_light=True)
                return on
            state.request(
                {name: present[name] for name in _LIGHT & present.keys()}, DEFAULT_TIMESTAMP
            )
            due = self._due(state, live, may_light=True)
            target = self._target(live, due)
            if not lit:
                dark = target | {Register.BRT: 0}
                try:
                    self._program(live, dark, due.get("channels"))
                except (BusError, VerifyError):
                    self._catch_up(state, may_light=True)  # better lit at once than not at all
                    return on
                live, state.notes[HELD] = dark, as_number(dark)
            end = pair_of(target) if on else Pair(0, live[Register.BRTDC])
            lease = state.take_lease()
        self._fade(live, end, fade_s, lease)
        return on

    def _check_fade(self, fade_s: float) -> None:
        if not 0 <= fade_s <= _LONGEST_FADE_S:
            raise self._refuse(f"a fade cannot last {fade_s:g} s.", "Give up to an hour.")

    def _start_dimming(self, state: ChipState, relative: bool) -> Registers:
        """`_start`, but trusting the record: dimming cannot flash, and is verified in full."""
        known = held(state)
        if known is None or state.is_unpowered or not differing(known, POWER_UP):
            return self._start(state)
        if mode_of(known[Register.CONTROL]) == Mode.PWMI:  # look before refusing
            return self._start(state)
        self._wake()
        self._identify()
        if relative and "level" not in state.wanted:  # a step goes by what another tool wrote
            duty = self._retry(lambda: self._read(Register.BRT))
            return known if duty == known[Register.BRT] else self._start(state)
        return known

    def _fade(self, live: Registers, end: Pair, seconds: float, lease: int) -> Pair | None:
        """Step by the clock, with the bus free in between. Returns where it gave way, if it did.

        A newer request or a power loss ends the lease.
        """
        began, start = self.clock.now(), pair_of(live)
        try:
            while True:
                self.clock.sleep(min(_FADE_STEP_S, seconds))
                if (progress := (self.clock.now() - began) / seconds) >= 1:
                    break
                with self.state() as state:
                    if state.lease != lease:
                        break
                    step = dimming.fade_pair(start, end, progress)
                    low, high = sorted((pair_of(live).light, end.light))
                    if low < step.light < high:
                        live = self._fade_step(live, with_pair(live, step))
                    lease = state.take_lease()
        finally:  # also after Ctrl-C, as the target is what was asked for
            with uninterrupted(), self.state() as state:
                if finished := state.lease == lease:
                    self._catch_up(state, may_light=False)
        return None if finished else pair_of(live)

    def _fade_step(self, live: Registers, target: Registers) -> Registers:
        def write(register: Register, value: int) -> None:
            self._write(register, value)
            if (found := self._read(register)) != value:
                raise self._mismatch(register, value, found)

        for register, value in safe_order(live, target):
            self._retry(partial(write, register, value))
        return target
