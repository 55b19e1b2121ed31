"""The driver of the EL5625. The chip is never read, so its "reads" come from the shared state."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...circuits import gamma
from ...errors import InputError
from ...messages import located
from ...scale import Move, Scale
from ...transport import Clock, Pin, WordBus
from ...transport.clock import wait_until
from ...units import Value
from ..chip import Chip, driven
from ..state import ChipState, Fields, Layout, subset
from ..vcom import Amplifier, Limit, VcomOutput
from . import protocol
from .protocol import CHANNELS, OUTPUTS, TOP_CODE, VCOM

_FULL_SWING_V = 16.0  # assumed for the settling time if the references are not given

Channel = int | str  # any spelling that `channel_name` takes
# Values by channel, or 18 of them from A to R. The key is `Any` because key types are invariant.
ChannelValues = Mapping[Any, int | str | Value] | Sequence[int | str | Value]


def channel_name(channel: object) -> str | None:
    """The standard name of a channel, "A" to "R" or "VCOM", or None if there is no such channel.

    It takes such a name in any case, a pin name such as "OUTA", or an index from 0 to 17.
    """
    if isinstance(channel, int) and not isinstance(channel, bool):
        return CHANNELS[channel] if 0 <= channel < len(CHANNELS) else None
    name = "".join(str(channel).upper().replace("_", "").split()).removeprefix("OUT")
    name = VCOM if name == "COM" else name
    return name if name in OUTPUTS else None


def out_of_order(codes: Mapping[str, int]) -> list[str]:
    """The gamma channels at which a table is not strictly monotonic. VCOM is skipped."""
    return gamma.reversals(subset(codes, *CHANNELS))


class EL5625(Chip):
    """The driver of the EL5625.

    The `get_` methods send nothing. They give what any process last wrote since boot, or None for a
    channel that is unknown: not written yet, or lost to a reset, a power loss or a failed write.
    A channel is anything that `channel_name` takes, and any other raises `InputError`.

    Args:
        vref_low: The voltage on VREFL. To work in volts, give `vref_high` too.
        vref_high: The voltage on VREFH.
        vcom_min: The lowest VCOM that may be written: a code, or a voltage such as "5V".
        vcom_max: The highest, in the same unit.
        vcom_gain: The gain of an amplifier after the VCOM output, negative if it inverts.
        vcom_offset: The volts that it adds. Every VCOM voltage here is then the panel's.
        vcom_address: The address of the VCOM output, from 18 to 31. The default is inferred.
        reset_pin: The GPIO line that drives RESET, if there is one.
        rd_wr_pin: The GPIO line that drives RD_WRBAR. None if that is tied low.
        name: The device's name in error messages.
        clock: Times every wait, in place of the bus's clock.

    Attributes:
        scale: The range of the gamma channels.
        vcom: The VCOM output, which has a scale of its own.
        settling_time_s: Seconds from a write until the outputs have settled.
    """

    CHIP = "EL5625"
    READABLE = False
    LAYOUT = Layout(dict.fromkeys(OUTPUTS, range(TOP_CODE + 1)))
    _bus: WordBus

    def __init__(
        self,
        bus: WordBus,
        *,
        vref_low: float | None = None,
        vref_high: float | None = None,
        vcom_min: Limit = None,
        vcom_max: Limit = None,
        vcom_gain: float = 1.0,
        vcom_offset: float = 0.0,
        vcom_address: int = protocol.VCOM_ADDRESS,
        reset_pin: Pin | None = None,
        rd_wr_pin: Pin | None = None,
        name: str = "",
        clock: Clock | None = None,
    ) -> None:
        super().__init__(bus, name, clock)
        if vcom_address not in protocol.SPARE_ADDRESSES:
            raise self._refuse(f"vcom_address cannot be {vcom_address!r}.", "It is 18 to 31.")
        self._reset_pin = reset_pin
        self._rd_wr_pin = rd_wr_pin
        self._vcom_address = vcom_address
        self._settled_at = 0.0

        equation, swing = None, _FULL_SWING_V
        self._check_positive(vref_low=vref_low or None, vref_high=vref_high)  # 0 V is allowed
        if vref_low is not None and vref_high is not None:
            if vref_low >= vref_high:
                raise self._refuse("vref_low must be below vref_high.")
            swing = vref_high - vref_low

            def equation(code: float) -> float:
                return gamma.output(code, vref_low, vref_high)

        # Allow for the whole swing: after an undetected power loss, an output can start anywhere.
        self.settling_time_s = gamma.PROGRAM_DELAY_S + gamma.settling_time(swing)
        needs = "vref_low and vref_high"
        self.scale = Scale(self.label, TOP_CODE, "V", equation, needs)
        amplifier = Amplifier(vcom_gain, vcom_offset)
        vcom_scale = amplifier.scale(self.label, TOP_CODE, equation, needs)
        self.vcom: VcomOutput = _Vcom(self, vcom_scale, amplifier)
        self.vcom.scale.limit(vcom_min, vcom_max, "vcom_min and vcom_max")

    def scale_of(self, channel: Channel) -> Scale:
        """A channel's scale. VCOM's can differ from the rest in its limits and in its volts."""
        name = self._name(channel)
        return self.vcom.scale if name == VCOM else self.scale

    def get_codes(self) -> dict[str, int | None]:
        """The code last written to each of A to R and VCOM, or None where that is unknown."""
        with self.state() as state:
            return {name: state.held.get(name) for name in OUTPUTS}

    def get_code(self, channel: Channel) -> int | None:
        """The code last written to a channel, from 0 to 2047, or None if it is unknown."""
        name = self._name(channel)
        return self.get_codes()[name]

    def get_volts(self, channel: Channel) -> float | None:
        """`get_code` in volts. It needs `vref_low` and `vref_high`, or raises `InputError`."""
        code = self.get_code(channel)
        return None if code is None else self.scale_of(channel).amount(code)

    def set_code(self, channel: Channel, code: int) -> int:
        """Set one channel to a code, and return it. Raises as `set` does."""
        self.set({channel: Value(code)})
        return code

    def set_volts(self, channel: Channel, volts: float) -> float:
        """Set one channel to the code nearest `volts`, and return the voltage that it gives."""
        (code,) = self.set({channel: Value(volts, "V")}).values()
        return self.scale_of(channel).amount(code)

    def set(self, table: ChannelValues) -> dict[str, int]:
        """Set several channels in one update, and return their codes by name.

        Args:
            table: Values by channel, or 18 values from A to R. Each is a code, a voltage such as
                "7.5V", or a step such as "+2".

        Raises:
            InputError: A channel or a value is bad, or a step has no known start. Nothing is sent.
            BusError: The update failed, and its channels are now unknown.
        """
        return {name: move.code for name, move in self.move(table).items()}

    def move(self, table: ChannelValues) -> dict[str, Move]:
        """Like `set`, but also say of each channel whether its step stopped at an end."""
        self.plan(table)  # refuse bad input before any transfer
        self.before_write()
        with self.state() as state:
            moves = self.plan(table)
            if codes := {name: move.code for name, move in moves.items()}:
                state.request(codes)
                self._send(state, codes)
        return moves

    def standing_code(self, channel: Channel) -> int:
        """The code that a step starts from: the last one written, even if the chip has lost it.

        Raises:
            InputError: None has been written since boot or `reset`.
        """
        name = self._name(channel)
        with self._stepping() as state:
            if name not in state.standing:
                raise _unknown_error(name)
            return state.standing[name]

    def resolve(self, table: ChannelValues) -> dict[str, int]:
        """Turn a table into codes by channel name. Nothing is sent.

        Raises:
            InputError: A channel or a value is bad, or a value is a step.
        """
        return {name: move.code for name, move in self.plan(table, steps=False).items()}

    def settle(self) -> None:
        """Wait until the outputs have reached the codes that this driver last wrote."""
        wait_until(self.clock, self._settled_at)

    def reset(self) -> None:
        """Pulse RESET low. What that leaves is undocumented, so every channel becomes unknown.

        Raises:
            InputError: RESET is not wired.
        """
        pin = self._require_pin(self._reset_pin, "RESET", "reset_gpio")
        with self.state() as state, driven(pin, True):
            state.mark_unknown()
            try:
                pin.set(False)
                self.clock.sleep(protocol.RESET_PULSE_S)
            finally:
                pin.set(True)
            self._settled_at = self.clock.now() + self.settling_time_s

    def refresh(self) -> None:
        with self.state() as state:
            if state.held and not state.is_unpowered:
                self._send(state, state.held)

    def words(self, codes: Fields) -> list[int]:
        """The words that set these channels. A code outside the limits raises `InputError`."""
        checked = self.resolve(codes)
        return [protocol.word(name, code, self._vcom_address) for name, code in checked.items()]

    def _write(self, state: ChipState) -> None:
        self._send(state, state.pending)

    def _send(self, state: ChipState, codes: Fields) -> None:
        """Write channels in one update, with RESET high and RD_WRBAR low.

        A VCOM that was wanted under other limits is refused, but only after the rest are written.
        """
        usable = {name: code for name, code in codes.items() if self.scale_of(name).allows(code)}
        with driven(self._reset_pin, True), driven(self._rd_wr_pin, False):
            self._retry(lambda: self._bus.write_words(self.words(usable)))
        state.mark_written(usable)
        self._settled_at = self.clock.now() + self.settling_time_s
        self.resolve(codes)

    def plan(self, table: ChannelValues, *, steps: bool = True) -> dict[str, Move]:
        """Where a table's values lead, by standard channel name. Nothing is sent.

        Args:
            steps: Whether a value may be a step.
        """
        if not isinstance(table, Mapping):
            if isinstance(table, str) or len(table) != len(CHANNELS):
                raise self._refuse(
                    f"a gamma list has {len(CHANNELS)} values, from A to R.",
                    "To set fewer, name the channels.",
                )
            table = dict(enumerate(table))
        moves = {}
        for channel, raw in table.items():
            name, scale = self._name(channel), self.scale_of(channel)
            if name in moves:
                raise self._refuse(f"channel {name} is given twice.", "Remove one.")
            with located(self.label), located(f"channel {name}"):
                if steps and (value := scale.parse(raw)).relative:
                    moves[name] = scale.move(self.standing_code(name), value)
                else:
                    moves[name] = Move(scale.code(raw))
        return moves

    def _name(self, channel: object) -> str:
        name = channel_name(channel)
        if name is None:
            raise self._refuse(f"there is no channel {channel!r}.", "They are A to R, and VCOM.")
        return name


class _Vcom(VcomOutput):
    """The EL5625's VCOM channel, as a `VcomOutput`."""

    CHIP = EL5625.CHIP
    READABLE = False
    chip: EL5625

    def __init__(self, chip: EL5625, scale: Scale, amplifier: Amplifier) -> None:
        self.chip, self.amplifier = chip, amplifier
        self.name, self.label, self.clock, self.scale = chip.name, chip.label, chip.clock, scale

    def get_code(self) -> int:
        code = self.chip.get_code(VCOM)
        if code is None:
            raise _unknown_error(VCOM).at(self.label)
        return code

    def standing_code(self) -> int:
        return self.chip.standing_code(VCOM)

    def set_code(self, code: int) -> int:
        return self.chip.set_code(VCOM, self.scale.check(code))


def _unknown_error(name: str) -> InputError:
    return InputError(
        f"channel {name} is unknown, as it has not been written since power-up or reset.",
        "Give it an absolute value first, or run `islctl apply`.",
    )
