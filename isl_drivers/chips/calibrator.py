"""What the VCOM chips with an EEPROM share."""

from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from ..circuits import vcom
from ..errors import InputError
from ..transport import I2C, Clock
from ..units import Value
from .chip import Chip
from .scale import Scale
from .state import ChipState, Layout
from .vcom import Bookmark, Limit, VcomOutput

VCOM = "vcom"
RECALLED = 256  # wanted in place of a code: whatever the EEPROM holds, on this panel or the next


class StoreResult(NamedTuple):
    code: int
    written: bool  # False: the EEPROM already held the code, and no cycle was spent
    verified: bool  # False: the EEPROM cannot be read, so only a power cycle confirms it


class Divider(NamedTuple):
    avdd: float | None = None
    r_upper: float | None = None
    r_lower: float | None = None
    r_set: float | None = None


class Calibrator(Chip, VcomOutput):
    """A current sink on a divider, with an 8-bit code that is recalled from EEPROM at power-up."""

    LAYOUT = Layout({VCOM: range(RECALLED + 1)})

    def __init__(
        self,
        bus: I2C,
        name: str,
        clock: Clock | None,
        share: Callable[[float], float],
        divider: Divider,
        limits: tuple[Limit, Limit],
    ) -> None:
        """`share` is the part of the full-scale current that a code sinks."""
        super().__init__(bus, name, clock)
        self._bus = bus
        self._check_positive(divider._asdict())
        known = [part for part in divider if part is not None]

        def volts(code: float) -> float:
            return vcom.output(share(code), *known)

        missing = ", ".join(key for key, part in divider._asdict().items() if part is None)
        self.scale = Scale(self.label, 255, "V", None if missing else volts, missing or "parts")
        self.scale.limit(*limits, "vcom_min and vcom_max")

    @abstractmethod
    def store(self, code: int | None = None) -> StoreResult:
        """Write the EEPROM, at most once. With no argument, store the live code."""

    @abstractmethod
    def check_storable(self) -> None:
        """Refuse, without a transfer, if this board cannot write the EEPROM."""

    def code_to_store(self, value: int | str | Value | None = None) -> int:
        """The code for a value as users spell it, or the live one. A step must be beyond doubt."""
        value = None if value is None else self.scale.parse(value)
        if value is not None and not value.relative:
            return self.scale.code(value)
        with self.lock(), self.claim():  # or the live code could be a measurement's trial
            if value is None:
                return self._undisputed(self.get_code(), self.standing_code())
            return self.scale.whole_step(self.standing_code(), value)

    def runs_from_eeprom(self) -> bool:
        """Whether the live code is there only because the EEPROM holds it."""
        with self.state() as state:
            return wanted_code(state) == RECALLED

    def bookmark(self) -> Bookmark:
        """Going back is no request for a code that nobody had asked for."""
        with self.lock():
            code = self.standing_code()
            with self.state() as state:
                was_stored = state.is_requested(VCOM)
                if wanted_code(state) != RECALLED or not self.scale.allows(code):
                    code = self.scale.nearest_allowed(code)
                    return Bookmark(code, lambda: self.set_code(code))

        def go_back() -> None:
            with self.lock():
                self.set_code(code)
                with self.state() as state:
                    self._note_stored(state) if was_stored else state.forget([VCOM])

        return Bookmark(code, go_back)

    def _undisputed(self, live: int, wanted: int) -> int:
        """The live code, if it is the one to store."""
        if wanted not in (live, RECALLED):
            raise self._refuse(
                f"the live code is {live}, but {wanted} was last asked for, as after a power loss.",
                f"Name the one to store: {wanted} or {live}.",
            )
        return self.scale.check(live)

    def _check_powered(self, state: ChipState) -> None:
        if state.is_unpowered:
            raise self._refuse(
                "a store needs the panel's supplies.", "Run `islctl power on` first."
            )

    def _note_stored(self, state: ChipState) -> None:
        state.request({VCOM: RECALLED})
        state.mark_written([VCOM])

    def _note_power_loss(self, state: ChipState) -> None:
        state.note_power_loss()
        if wanted_code(state) == RECALLED:  # which is what a power-up gives
            state.mark_written([VCOM])


def wanted_code(state: ChipState) -> int:
    return state.wanted.get(VCOM, RECALLED)


def storable(output: VcomOutput) -> Calibrator:
    """The chip behind an output, if it can store."""
    if not isinstance(output, Calibrator):
        raise InputError(f"{output.label} has no EEPROM.", "Keep its VCOM with `islctl save`.")
    output.check_storable()
    return output
