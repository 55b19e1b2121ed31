"""Dimming and switching the ISL97635A, at once or with a fade."""

from functools import partial

from ...errors import BusError, VerifyError
from ...transport.clock import uninterrupted
from ..scale import Scale
from ..state import ChipState, subset
from . import dimming, registers
from ._core import LAST_VERIFIED, Core, cached_registers
from .dimming import Pair
from .registers import DIMMING, Register, Registers, is_on, is_pwmi, pair_of, programmed
from .settings import Mode, mode_of

_FADE_STEP_S = 0.02
_LONGEST_FADE_S = 3600
_FADED = {*DIMMING, "current"}  # the settings that a fade moves


class Fading(Core):
    """The part of `ISL97635A` that dims and switches.

    A fade is a request for its target, which stays pending until the fade ends. The fade holds the
    lease meanwhile (see `chips.state`), so a monitor writes the target only if the process dies.
    """

    def _dim(self, field: str, scale: Scale, raw: object, perceptual: bool, fade_s: float) -> int:
        """Set `field`, which is "brightness" or "level", from a user's value. Returns its code."""
        value = scale.parse(raw)
        if perceptual and not value.unit:
            raise self._refuse("the perceptual scale is in percent.", "Write the value like 50%.")
        self._check_fade(fade_s)
        code = 0 if value.relative else scale.code(value)
        if perceptual and not value.relative:
            code = dimming.perceptual_code(value.amount, scale.top)
        with self.state() as state:
            cached = None if fade_s else partial(self._use_cache, state, is_step=value.relative)
            live = self._wake_and_read(state, {} if value.relative else {field: code}, cached)
            if value.relative:
                before = round(dimming.share_of(self._effective_settings(state, live)) * scale.top)
                if perceptual:
                    code = dimming.perceptual_step(before, value.amount, scale.top)
                else:
                    code = scale.step(before, value)
            self._request(state, {field: code}, live)
            settings = self._settings_to_write(state, live, may_light=False) if fade_s else {}
            # There is no fade while the panel is off, or if more than the dimming must be written.
            if not fade_s or state.off or state.pending.keys() - _FADED:
                self._write_pending(state, live)
                return code
            end, lease = pair_of(self._target_registers(live, settings)), state.take_lease()
        reached = self._fade(live, end, fade_s, lease)
        if reached is None:
            return code
        full_light = 255 * max(settings.get("current", end.current), 1)
        return min(round(reached.light / full_light * scale.top), scale.top)

    def _turn(self, on: bool | None, fade_s: float) -> bool:
        """Switch on or off, or with None toggle. Returns True for on."""
        self._check_fade(fade_s)
        with self.state() as state:
            live = self._wake_and_read(state, {} if on is None else {"on": on})
            present = self._effective_settings(state, live)
            if on is None:
                on = not present["on"] or bool(state.off)
            if fade_s and mode_of(present["mode"]) == Mode.PWMI:
                raise self._refuse("in pwmi mode the pin dims.", "Leave out the fade.")
            self._request(state, {"on": on}, live)
            if not fade_s or state.is_unpowered or not (on or is_on(live)):
                self._write_pending(state, live, may_light=True)
                return on
            state.request_defaults(subset(present, *_FADED))  # to be put back when the fade ends
            settings = self._settings_to_write(state, live, may_light=True)
            target = self._target_registers(live, settings)
            if not is_on(live):  # switch on at zero duty, and fade up from there
                start = target | {Register.BRT: 0}
                try:
                    self._io.update(live, start, settings.get("channels"))
                except (BusError, VerifyError):
                    self._write_pending(state, may_light=True)  # better lit at once than not at all
                    return on
                live, state.notes[LAST_VERIFIED] = start, registers.as_number(start)
            end = pair_of(target) if on else Pair(0, live[Register.BRTDC])
            lease = state.take_lease()
        self._fade(live, end, fade_s, lease)
        return on

    def _check_fade(self, fade_s: float) -> None:
        if not 0 <= fade_s <= _LONGEST_FADE_S:
            raise self._refuse(f"a fade cannot last {fade_s:g} s.", "Give up to an hour.")

    def _use_cache(self, state: ChipState, *, is_step: bool) -> Registers | None:
        """The registers as last verified, to save four transfers, or None if they must be read.

        That is safe for dimming, which never switches the chip on and is verified in full. The
        chip is still read if the cache says PWMI mode, so that no refusal rests on old news.
        """
        cached = cached_registers(state)
        if cached is None or state.is_unpowered or not programmed(cached) or is_pwmi(cached):
            return None
        self._identify()
        # A step of the duty must start from what another tool may have written.
        steps_duty = is_step and "level" not in state.wanted
        if steps_duty and self._read(Register.BRT) != cached[Register.BRT]:
            return None
        return cached

    def _fade(self, live: Registers, end: Pair, seconds: float, lease: int) -> Pair | None:
        """Move the light from `live` to `end` in small steps, then write the pending settings.

        The bus is free between steps. A newer request or a power loss ends the lease, and the fade
        then stops and returns the pair that it had reached. One that finishes returns None.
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
                    if low < step.light < high:  # rounding must not take it backwards
                        target = registers.with_pair(live, step)
                        for register, value in registers.safe_order(live, target):
                            self._retry(partial(self._io.write_and_verify, register, value))
                        live = target
                    lease = state.take_lease()
        finally:  # also after Ctrl-C, as the target is what was requested
            with uninterrupted(), self.state() as state:
                if finished := state.lease == lease:
                    self._write_pending(state)
        return None if finished else pair_of(live)
