"""The base class of the VCOM chips that have an EEPROM: the ISL97649A, ISL78419 and ISL24201.

Each has a live code, which sets VCOM now, and a stored code, which the chip recalls from its EEPROM
at power-up. Setting changes only the live code. Storing changes both, and wears the EEPROM.
"""

from abc import abstractmethod
from typing import NamedTuple

from ..circuits import vcom
from ..circuits.parts import SHARES
from ..errors import InputError
from ..transport import I2C, Clock
from ..units import Value
from .chip import Chip
from .state import ChipState, Layout
from .vcom import Amplifier, Bookmark, Limit, VcomOutput

VCOM = "vcom"  # the name of the one setting in the chip's state

# A wanted value that is not a code, and means "whatever the EEPROM holds". It is wanted after a
# store and before any request, so that a replacement panel keeps its own stored code.
FROM_EEPROM = 256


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


class Divider(NamedTuple):
    """The circuit values that turn a code into volts. None is a value that was not given."""

    avdd: float | None = None  # volts, across the divider
    r_upper: float | None = None  # ohms, from AVDD to the VCOM tap
    r_lower: float | None = None  # ohms, from the tap to ground
    r_set: float | None = None  # ohms; it sets the full-scale sink current


class Calibrator(Chip, VcomOutput):
    """A chip that sets VCOM by sinking current from a resistor divider, under an 8-bit code.

    The fraction of the full-scale current that a code sinks is the chip's entry in
    `circuits.parts.SHARES`.

    Args:
        divider: Unless it has all four values, the driver works in codes only.
        limits: `vcom_min` and `vcom_max`.
        amplifier: `vcom_gain` and `vcom_offset`.
    """

    LAYOUT = Layout({VCOM: range(FROM_EEPROM + 1)})
    _bus: I2C

    def __init__(
        self,
        bus: I2C,
        name: str,
        clock: Clock | None,
        divider: Divider,
        limits: tuple[Limit, Limit],
        amplifier: Amplifier = VcomOutput.amplifier,
    ) -> None:
        super().__init__(bus, name, clock)
        parts = divider._asdict()
        self._check_positive(**parts)

        def volts(code: float) -> float:
            return vcom.output(SHARES[self.CHIP](code), **parts)

        missing = ", ".join(key for key, value in parts.items() if value is None)
        self.amplifier = amplifier
        self.scale = amplifier.scale(
            self.label, 255, None if missing else volts, missing or "parts"
        )
        self.scale.limit(*limits, "vcom_min and vcom_max")

    @abstractmethod
    def store(self, code: int | None = None, *, rewrite: bool = False) -> StoreResult:
        """Store a code, or by default the live one, with one EEPROM write at most.

        Args:
            rewrite: Write the EEPROM even if it is known to hold the code, to renew its retention.
        """

    @abstractmethod
    def check_storable(self) -> None:
        """Raise `InputError` if this board cannot write the EEPROM. Nothing is sent."""

    def code_to_store(self, value: int | str | Value | None = None) -> int:
        """Work out which code a user means to store, without storing it.

        Args:
            value: A code, a voltage, a step from `standing_code`, or None for the live code.

        Raises:
            InputError: The code is out of range or is ambiguous: the live code is not the one last
                requested, or a step passes an end of the range or could be meant as a voltage.
                Also if the live code is needed while a measurement has claimed the chip.
        """
        value = None if value is None else self.scale.parse(value)
        if value is not None and not value.relative:
            return self.scale.code(value)
        with self.lock(), self.claim():  # or the live code could be a measurement's trial value
            if value is None:
                return self._confirm_live_code(self.get_code(), self.standing_code())
            return self.scale.whole_step(self.standing_code(), value)

    def runs_from_eeprom(self) -> bool:
        """Whether VCOM is left to the EEPROM: no code has been set since boot or the last store."""
        with self.state() as state:
            return wanted_code(state) == FROM_EEPROM

    def bookmark(self) -> Bookmark:
        """Note `standing_code`, and return it with a function that sets it again.

        If VCOM is left to the EEPROM now, it is again after going back, so that a measurement
        leaves no request behind. A code outside the limits gives the nearest one inside them.
        """
        with self.lock():
            code = self.standing_code()
            with self.state() as state:
                from_eeprom = wanted_code(state) == FROM_EEPROM and self.scale.allows(code)
                was_stored = state.is_requested(VCOM)  # only a store requests FROM_EEPROM
        code = self.scale.nearest_allowed(code)

        def go_back() -> None:
            with self.lock():
                self.set_code(code)
                if from_eeprom:
                    with self.state() as state:
                        if was_stored:
                            self._note_stored(state)
                        else:
                            state.forget([VCOM])

        return Bookmark(code, go_back)

    def _confirm_live_code(self, live: int, wanted: int) -> int:
        """Return `live` as the code to store, if it is in range and no other code is wanted.

        If another is wanted, the user could mean either, so `InputError` offers both.
        """
        if wanted not in (live, FROM_EEPROM):
            raise self._refuse(
                f"the live code is {live}, but {wanted} was last asked for, as after a power loss.",
                f"Name the one to store: {wanted} or {live}.",
            )
        return self.scale.check(live)

    def _check_powered(self, state: ChipState) -> None:
        """Refuse a store while `power off` or a suspend is in force."""
        if state.is_unpowered:
            raise self._refuse(
                "a store needs the panel's supplies.", "Run `islctl power on` first."
            )

    def _note_stored(self, state: ChipState) -> None:
        """Note that the EEPROM's code is the one wanted from now on, and that it is live."""
        state.request({VCOM: FROM_EEPROM})
        state.mark_written([VCOM])

    def _note_power_loss(self, state: ChipState) -> None:
        """Note a power loss. If the EEPROM's code is wanted, the power-up has already set it."""
        state.note_power_loss()
        if wanted_code(state) == FROM_EEPROM:
            state.mark_written([VCOM])


def wanted_code(state: ChipState) -> int:
    """The code last requested, or `FROM_EEPROM` if there is none or a store came after it."""
    return state.wanted.get(VCOM, FROM_EEPROM)


def storable(output: VcomOutput) -> Calibrator:
    """Return `output` as a chip that can store. Nothing is sent.

    Raises:
        InputError: It has no EEPROM, or this board cannot write it.
    """
    if not isinstance(output, Calibrator):
        raise InputError(f"{output.label} has no EEPROM.", "Keep its VCOM with `islctl save`.")
    output.check_storable()
    return output
