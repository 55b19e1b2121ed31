"""The base class of the VCOM chips that have an EEPROM: the ISL97649A, ISL78419 and ISL24201.

Each has a live code, which sets VCOM now, and a stored code, which the chip recalls from its EEPROM
at power-up. Setting changes only the live code. Storing changes both, and wears the EEPROM.

A VCOM belongs to one panel. So a wanted code may be noted with the stored code of the panel that it
was set on. On a panel with another stored code it does not count, and that panel runs on its own.
"""

from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

from ..circuits import vcom
from ..circuits.parts import SHARES
from ..errors import HardwareError, InputError
from ..scale import Move
from ..transport import I2C, Clock
from ..transport.clock import uninterrupted
from ..units import Value
from .chip import Chip
from .state import ChipState, Fields, Layout, without
from .vcom import Amplifier, Limit, VcomOutput

# The settings in the chip's state.
VCOM = "vcom"  # a code, or FROM_EEPROM
PANEL = "panel"  # the stored code of the panel that VCOM is for, if that is known
FALLBACK = "fallback"  # the board file's code, for a panel whose own is outside the limits

FROM_EEPROM = 256  # in place of a code: whatever the EEPROM holds
EEPROM = "eeprom"  # how users write that

DIVIDER = ("avdd", "r_upper", "r_lower", "r_set")  # the values that turn a code into volts

STORED = "stored"  # the key in `state.notes` of the EEPROM's code, as far as that is known


class StoreResult(NamedTuple):
    """The outcome of a store.

    Attributes:
        code: The code that was stored.
        written: False if no write cycle was spent, as the EEPROM held the code already.
        verified: False if the EEPROM cannot be read, so that only a power cycle confirms the store.
    """

    code: int
    written: bool
    verified: bool


class Keeper(Protocol):
    """Saves the fact of a store, so that the next boot runs on the stored code."""

    def check(self) -> None:
        """Raise `HardwareError` if `note_store` would fail."""

    def note_store(self, before: int | None, code: int) -> None:
        """Called with the chip's state open, once its EEPROM has gone from `before` to `code`."""


def _overlay(old: Fields, new: Fields) -> Fields:
    """A new VCOM replaces the old one's note of its panel, too."""
    return (without(old, [PANEL]) if VCOM in new else old) | new


class Calibrator(Chip, VcomOutput):
    """A chip that sets VCOM by sinking current from a resistor divider, under an 8-bit code.

    Args:
        divider: The values of `DIVIDER`. If any is None, the driver works in codes only.
        limits: `vcom_min` and `vcom_max`.
        amplifier: `vcom_gain` and `vcom_offset`.

    Attributes:
        keeper: Told of each store. A `Board` provides it.
    """

    LAYOUT = Layout(
        {VCOM: range(FROM_EEPROM + 1), PANEL: range(256), FALLBACK: range(256)}, overlay=_overlay
    )
    keeper: Keeper | None = None
    _bus: I2C

    def __init__(
        self,
        bus: I2C,
        name: str,
        clock: Clock | None,
        divider: tuple[Any, ...],
        limits: tuple[Limit, Limit],
        amplifier: Amplifier,
    ) -> None:
        super().__init__(bus, name, clock)
        parts = dict(zip(DIVIDER, divider, strict=True))
        self._check_positive(**parts)

        def volts(code: float) -> float:
            return vcom.output(self._share(code), **parts)

        missing = ", ".join(key for key, value in parts.items() if value is None)
        self.chip, self.amplifier = self, amplifier
        equation = None if missing else volts
        self.scale = amplifier.scale(self.label, 255, equation, missing or "parts")
        self.scale.limit(*limits, "vcom_min and vcom_max")

    def _share(self, code: float) -> float:
        """The fraction of the full-scale current that a code sinks."""
        return SHARES[self.CHIP](code)

    @abstractmethod
    def _read_live(self, state: ChipState) -> int:
        """Read the live code. Note any power loss, and keep the `STORED` note up to date."""

    @abstractmethod
    def _move(self, state: ChipState, choose: Callable[[], int]) -> int:
        """Check for a power loss, then write the code that `choose` gives, verify it and return it.

        The code is chosen last, as it may depend on which panel turns out to be fitted.
        """

    @abstractmethod
    def _store(self, state: ChipState, code: int, *, rewrite: bool) -> StoreResult:
        """Make `code` live and stored. Call `_note_store` as soon as the EEPROM has it."""

    def get_code(self) -> int:
        """Read the live code, from 0 to 255."""
        with self.state() as state:
            return self._read_live(state)

    def set_code(self, code: int) -> int:
        """Set the live code, verify it, and return it. The EEPROM is not written.

        Raises:
            InputError: The code is outside the limits.
            VerifyError: It did not read back.
        """
        self.scale.check(code)
        with self.state() as state:
            state.request({VCOM: code})
            self._mark_live(state, self._move(state, lambda: self._code_to_write(state)))
        return code

    def move(self, value: int | str | Value) -> Move:
        """Like `set`, but say whether a step was cut short. "eeprom" gives the stored code."""
        if not means_eeprom(value):
            return super().move(value)
        with self.state() as state:
            state.request({VCOM: FROM_EEPROM})
            self._write(state)
            return Move(state.held[VCOM])

    def standing_code(self) -> int:
        """The code that a step such as +5 starts from: the pending one, or else the live one."""
        with self._stepping() as state:
            live = self._read_live(state)
            return self._wanted_code(state) if state.pending else live

    def code_for(self, settings: Fields, stored: int) -> int:
        """The code that these settings give on a panel whose EEPROM holds `stored`."""
        if not runs_from_eeprom(settings, stored):
            return settings[VCOM]
        return stored if self.scale.allows(stored) else settings.get(FALLBACK, stored)

    def store(self, code: int | None = None, *, rewrite: bool = False) -> StoreResult:
        """Store a code, or by default the live one, in the EEPROM, and make it live.

        The code is proved in the live register first. Then the EEPROM is written once at most, and
        not at all if it can be read and holds the code already. On a `Board`, the next boot then
        runs on the stored code. Ctrl-C is held back until the store ends.

        Args:
            rewrite: Write the EEPROM even if it holds the code, to renew its retention.

        Raises:
            InputError: The code is outside the limits, `check_storable` fails, the panel is powered
                off, or a measurement holds the chip. Also if no code is given and the live code is
                not the wanted one, as either could be meant.
            VerifyError: The live register did not take the code. The EEPROM was not written.
            StoreError: The EEPROM did not take the code, or it is unknown whether it did.
        """
        if code is not None:
            self.scale.check(code)
        self.check_storable()
        with self.state() as state:
            self.check_free(state)
            return self.store_result(self._live_to_store() if code is None else code, rewrite)

    def store_result(self, code: int, rewrite: bool = False) -> StoreResult:
        """Like `store`, for the measurement that holds the chip."""
        with self.state() as state, uninterrupted():
            if state.is_unpowered:
                raise self._refuse(
                    "a store needs the panel's supplies.", "Run `islctl power on` first."
                )
            state.assume({VCOM: FROM_EEPROM})
            state.mark_pending([VCOM])  # so that whatever goes wrong, the wanted code comes back
            state.save()
            try:
                return self._store(state, code, rewrite=rewrite)
            except HardwareError:
                with suppress(HardwareError):
                    self.sync()
                raise

    def check_storable(self) -> None:
        """Raise if this board cannot write the EEPROM, or cannot boot on it. Nothing is sent."""
        if self.keeper:
            self.keeper.check()

    def code_to_store(self, value: int | str | Value | None = None) -> int:
        """Work out which code a user means to store, without storing it.

        Args:
            value: A code, a voltage, a step from `standing_code`, or None for the live code.

        Raises:
            InputError: The code is out of range or is ambiguous: the live code is not the wanted
                one, or a step passes an end of the range or could be meant as a voltage. Also if
                the live code is needed while a measurement holds the chip.
        """
        value = None if value is None else self.scale.parse(value)
        if value is not None and not value.relative:
            return self.scale.code(value)
        with self.state() as state:
            self.check_free(state)
            live = self._live_to_store() if value is None else self.standing_code()
            return live if value is None else self.scale.whole_step(live, value)

    def _check(self, state: ChipState) -> None:
        self._read_live(state)

    def _write(self, state: ChipState) -> None:
        live = self._read_live(state)
        if live != self._wanted_code(state):
            live = self._move(state, lambda: self._code_to_write(state))
        self._mark_live(state, live)

    def _wanted_code(self, state: ChipState) -> int:
        return self.code_for(state.wanted, state.notes[STORED])

    def _code_to_write(self, state: ChipState) -> int:
        """The wanted code, checked, as it may come from a process that has other limits.

        A stored code that is outside the limits gives the nearest one inside them.
        """
        code = self._wanted_code(state)
        is_stored = code == state.notes[STORED]
        return self.scale.nearest_allowed(code) if is_stored else self.scale.check(code)

    def _mark_live(self, state: ChipState, code: int) -> None:
        state.mark_written(state.pending | {VCOM: code})

    def _live_to_store(self) -> int:
        """The live code, if a second read agrees with it and no other code is pending."""
        live, standing = self.get_code(), self.standing_code()
        if live != standing:
            raise self._refuse(
                f"the live code read {live}, but should be {standing}, as after a power loss or "
                "a bad read.",
                f"Name the one to store: {standing} or {live}.",
            )
        return self.scale.check(live)

    def _note_store(self, state: ChipState, before: int | None, code: int) -> None:
        """Note that the EEPROM now holds `code`, and that its code is wanted from now on."""
        state.notes[STORED] = code
        state.requests, state.trial = {VCOM: FROM_EEPROM}, {}
        state.save()
        if self.keeper:
            self.keeper.note_store(before, code)


def means_eeprom(value: object) -> bool:
    """Whether a user's value for VCOM is the word "eeprom", in any letter case."""
    return str(value).strip().lower() == EEPROM


def runs_from_eeprom(settings: Fields, stored: int) -> bool:
    """Whether these settings leave VCOM to an EEPROM that holds `stored`."""
    return settings.get(VCOM, FROM_EEPROM) == FROM_EEPROM or settings.get(PANEL, stored) != stored


def storable(output: VcomOutput) -> Calibrator:
    """Return `output` as a chip that can store. Nothing is sent.

    Raises:
        InputError: It has no EEPROM, or this board cannot write it.
    """
    if not isinstance(output, Calibrator):
        raise InputError(f"{output.label} has no EEPROM.", "Keep its VCOM with `islctl save`.")
    output.check_storable()
    return output
