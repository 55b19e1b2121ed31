"""EL5625 18-channel gamma buffer with VCOM. It is volatile and, for this driver, write-only."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import pairwise
from typing import Any

from ..circuits import gamma
from ..errors import InputError
from ..messages import located
from ..transport import Clock, Pin, WordBus
from ..transport.clock import wait_until
from ..units import Value
from .chip import Chip, driven
from .scale import Move, Scale
from .state import ChipState, Layout
from .vcom import Limit, VcomOutput

__all__ = ["CHANNELS", "EL5625", "VCOM", "channel_name", "out_of_order"]

CHANNELS = tuple("ABCDEFGHIJKLMNOPQR")
VCOM = "VCOM"

_OUTPUTS = (*CHANNELS, VCOM)
_VCOM_ADDRESS = 18  # inferred: the one after R
_DATA_BITS = 11  # Table 1; the five above them are the address
_FULL_SWING_V = 16.0
_RESET_PULSE_S = 0.001  # inferred: no width is given

Channel = int | str
Table = Mapping[Any, int | str | Value] | Sequence[int | str | Value]


def channel_name(channel: object) -> str | None:
    """A to R or VCOM, from those, a pin name such as OUTA, or an index from 0. Else None."""
    if isinstance(channel, int) and not isinstance(channel, bool):
        return CHANNELS[channel] if 0 <= channel < len(CHANNELS) else None
    name = "".join(str(channel).upper().replace("_", "").split()).removeprefix("OUT")
    name = VCOM if name == "COM" else name
    return name if name in _OUTPUTS else None


def out_of_order(codes: Mapping[str, int]) -> list[str]:
    """The gamma channels at which a table stops rising, or stops falling."""
    present = [(name, codes[name]) for name in CHANNELS if name in codes]
    steps = [(name, code - before) for (_, before), (name, code) in pairwise(present)]
    direction = 1 if sum((step > 0) - (step < 0) for _, step in steps) > 0 else -1
    return [name for name, step in steps if step * direction <= 0]


class EL5625(Chip):
    """Reads give what was last written since boot, or None for a channel that is unknown."""

    CHIP = "EL5625"
    LAYOUT = Layout(dict.fromkeys(_OUTPUTS, range(1 << _DATA_BITS)))

    def __init__(
        self,
        bus: WordBus,
        *,
        vref_low: float | None = None,
        vref_high: float | None = None,
        vcom_min: Limit = None,
        vcom_max: Limit = None,
        vcom_address: int = _VCOM_ADDRESS,
        reset_pin: Pin | None = None,
        rd_wr_pin: Pin | None = None,
        name: str = "",
        clock: Clock | None = None,
    ) -> None:
        super().__init__(bus, name, clock)
        if vcom_address not in range(len(CHANNELS), 32):
            raise self._refuse(f"vcom_address cannot be {vcom_address!r}.", "It is 18 to 31.")
        self._bus = bus
        self._reset_pin = reset_pin
        self._rd_wr_pin = rd_wr_pin
        self._addresses = dict(zip(_OUTPUTS, (*range(len(CHANNELS)), vcom_address), strict=True))
        self._settled_at = 0.0

        equation, swing = None, _FULL_SWING_V
        self._check_positive({"vref_low": vref_low or None, "vref_high": vref_high})
        if vref_low is not None and vref_high is not None:
            if vref_low >= vref_high:
                raise self._refuse("vref_low must be below vref_high.")
            swing = vref_high - vref_low

            def equation(code: float) -> float:
                return gamma.output(code, vref_low, vref_high)

        # After a power loss that nobody saw, an output can start from anywhere.
        self.settling_time_s = gamma.settling_time(swing)
        top, needs = (1 << _DATA_BITS) - 1, "vref_low and vref_high"
        self.scale = Scale(self.label, top, "V", equation, needs)
        self.vcom: VcomOutput = _Vcom(self, Scale(self.label, top, "V", equation, needs))
        self.vcom.scale.limit(vcom_min, vcom_max, "vcom_min and vcom_max")

    def get_codes(self) -> dict[str, int | None]:
        with self.state() as state:
            wanted, pending = state.wanted, state.pending
        return {name: None if name in pending else wanted.get(name) for name in _OUTPUTS}

    def get_code(self, channel: Channel) -> int | None:
        name = self._name(channel)
        return self.get_codes()[name]

    def get_volts(self, channel: Channel) -> float | None:
        code = self.get_code(channel)
        return None if code is None else self.scale.amount(code)

    def set_code(self, channel: Channel, code: int) -> int:
        self.set({channel: Value(code)})
        return code

    def set_volts(self, channel: Channel, volts: float) -> float:
        """Set the nearest code, and return the voltage that it gives."""
        (code,) = self.set({channel: Value(volts, "V")}).values()
        return self.scale.amount(code)

    def set(self, table: Table) -> dict[str, int]:
        """Set channels in one update, from a mapping or from 18 values. Returns their codes."""
        return {name: move.code for name, move in self.move(table).items()}

    def move(self, table: Table) -> dict[str, Move]:
        """Like `set`, and tell which steps stopped at an end of the range."""
        self._absolute_codes(self._values(table))  # bad input is refused before the node is needed
        with self.lock():
            moves = self.plan(table)
            if codes := {name: move.code for name, move in moves.items()}:
                with self.state() as state:
                    state.request(codes)
                    self._write(state, codes)
        return moves

    def plan(self, table: Table) -> dict[str, Move]:
        """Check a table, steps included, and give what `move` would. Nothing is sent."""
        values = self._values(table)
        moves = {name: Move(code) for name, code in self._absolute_codes(values).items()}
        for name, value in values.items():
            if value.relative:
                with located(self.label), located(f"channel {name}"):
                    moves[name] = self._scale(name).move(self.standing_code(name), value)
        return moves

    def standing_code(self, channel: Channel) -> int:
        """The code last asked for, even if a power loss has since undone it."""
        name = self._name(channel)
        with self.state() as state:
            if name not in state.wanted:
                raise _unknown(name)
            return state.wanted[name]

    def resolve(self, table: Table) -> dict[str, int]:
        """Check a table of absolute values and give its codes. Nothing is sent."""
        codes = {}
        for name, value in self._values(table).items():
            with located(self.label), located(f"channel {name}"):
                codes[name] = self._scale(name).code(value)
        return codes

    def settle(self) -> None:
        """Wait until the outputs have reached the last codes written."""
        wait_until(self.clock, self._settled_at)

    def reset(self) -> None:
        """Pulse RESET. The values that this leaves are undocumented, so all become unknown."""
        pin = self._wired(self._reset_pin, "RESET", "reset_gpio")
        with self.state() as state, driven(pin, True):
            state.forget(_OUTPUTS)
            try:
                pin.set(False)
                self.clock.sleep(_RESET_PULSE_S)
            finally:
                pin.set(True)
            self._settled_at = self.clock.now() + self.settling_time_s

    def sync(self) -> None:
        with self.state() as state:
            if pending := state.pending:
                self._write(state, self.resolve(pending))

    def _write(self, state: ChipState, codes: Mapping[str, int]) -> None:
        words = [self._addresses[name] << _DATA_BITS | code for name, code in codes.items()]
        with driven(self._reset_pin, True), driven(self._rd_wr_pin, False):
            self._retry(lambda: self._bus.write_words(words))
        state.mark_written(codes)
        self._settled_at = self.clock.now() + self.settling_time_s

    def _absolute_codes(self, values: Mapping[str, Value]) -> dict[str, int]:
        return self.resolve({name: value for name, value in values.items() if not value.relative})

    def _values(self, table: Table) -> dict[str, Value]:
        if not isinstance(table, Mapping):
            if isinstance(table, str) or len(table) != len(CHANNELS):
                raise self._refuse(
                    f"a gamma list has {len(CHANNELS)} values, from A to R.",
                    "To set fewer, name the channels.",
                )
            table = dict(enumerate(table))
        values = {}
        for channel, raw in table.items():
            name = self._name(channel)
            if name in values:
                raise self._refuse(f"channel {name} is given twice.", "Remove one.")
            with located(self.label), located(f"channel {name}"):
                values[name] = self._scale(name).parse(raw)
        return values

    def _name(self, channel: object) -> str:
        name = channel_name(channel)
        if name is None:
            raise self._refuse(f"there is no channel {channel!r}.", "They are A to R, and VCOM.")
        return name

    def _scale(self, name: str) -> Scale:
        return self.vcom.scale if name == VCOM else self.scale


class _Vcom(VcomOutput):
    CHIP = EL5625.CHIP
    READABLE = False

    def __init__(self, chip: EL5625, scale: Scale) -> None:
        self._chip = chip
        self.name, self.label, self.clock, self.scale = chip.name, chip.label, chip.clock, scale

    def lock(self) -> AbstractContextManager[None]:
        return self._chip.lock()

    def claim(self) -> AbstractContextManager[None]:
        return self._chip.claim()

    def get_code(self) -> int:
        code = self._chip.get_code(VCOM)
        if code is None:
            raise _unknown(VCOM).at(self.label)
        return code

    def standing_code(self) -> int:
        return self._chip.standing_code(VCOM)

    def set_code(self, code: int) -> int:
        return self._chip.set_code(VCOM, self.scale.check(code))

    def settle(self) -> None:
        self._chip.settle()


def _unknown(name: str) -> InputError:
    return InputError(
        f"channel {name} is unknown, as it has not been written since power-up or reset.",
        "Give it an absolute value first, or run `islctl apply`.",
    )
