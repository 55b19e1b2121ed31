"""EL5625 18-channel gamma buffer with VCOM. It is volatile and, for this driver, write-only."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import pairwise
from typing import Any

from ..circuits import gamma
from ..errors import HardwareError
from ..messages import located
from ..transport import Clock, Pin, WordBus
from ..transport.clock import wait_until
from ..units import Value
from .chip import Chip, driven
from .scale import Scale
from .vcom import Limit, VcomOutput

__all__ = ["CHANNELS", "EL5625", "VCOM", "channel_name", "out_of_order"]

CHANNELS = tuple("ABCDEFGHIJKLMNOPQR")
VCOM = "VCOM"

_OUTPUTS = (*CHANNELS, VCOM)
_VCOM_ADDRESS = 18  # inferred: the one after R
_DATA_BITS = 11  # Table 1; the five above them are the address
_FULL_SWING_V = 16.0
_RESET_PULSE_S = 0.001  # inferred: no width is given
_UNSURE = "unsure"  # in the memory: a bit for each output whose last write may not have landed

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
        with self.lock():
            record = self._memory().load()
        unsure = record.get(_UNSURE, 0)
        return {name: None if unsure & _bit(name) else record.get(name) for name in _OUTPUTS}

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
        values = self._values(table)
        codes = self.resolve({name: value for name, value in values.items() if not value.relative})
        with self.lock():
            for name, value in values.items():
                if value.relative:
                    codes[name] = self._scale(name).step(self._known(name), value)
            if codes:
                self._write(codes)
        return codes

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
        with self.lock(), driven(pin, True):
            self._remember({})
            try:
                pin.set(False)
                self.clock.sleep(_RESET_PULSE_S)
            finally:
                pin.set(True)
            self._settled_at = self.clock.now() + self.settling_time_s

    def _write(self, codes: Mapping[str, int]) -> None:
        words = [self._addresses[name] << _DATA_BITS | code for name, code in codes.items()]
        with driven(self._reset_pin, True), driven(self._rd_wr_pin, False), self._noting(codes):
            self._retry(lambda: self._bus.write_words(words))
        self._settled_at = self.clock.now() + self.settling_time_s

    @contextmanager
    def _noting(self, codes: Mapping[str, int]) -> Iterator[None]:
        before = self._memory().load()
        unsure, bits = before.get(_UNSURE, 0), sum(map(_bit, codes))
        self._remember({**before, **codes, _UNSURE: unsure | bits})
        try:
            yield
        except HardwareError as error:
            if error.kind == "line-busy":  # nothing was sent
                self._remember(before)
            raise
        self._remember({**before, **codes, _UNSURE: unsure & ~bits})

    def _asked(self) -> dict[str, int]:
        """The codes last asked for since boot, whether or not they are sure to have landed."""
        record = self._memory().load()
        return {name: record[name] for name in _OUTPUTS if name in record}

    def _known(self, name: str) -> int:
        code = self.get_code(name)
        if code is None:
            raise self._refuse(
                f"channel {name} is unknown, as it has not been written since boot or reset.",
                "Give it an absolute value first, or run `islctl apply`.",
            )
        return code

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

    def __init__(self, chip: EL5625, scale: Scale) -> None:
        self._chip = chip
        self.name, self.label, self.clock, self.scale = chip.name, chip.label, chip.clock, scale

    def lock(self) -> AbstractContextManager[None]:
        return self._chip.lock()

    def get_code(self) -> int:
        return self._chip._known(VCOM)

    def set_code(self, code: int) -> int:
        return self._chip.set_code(VCOM, self.scale.check(code))

    def settle(self) -> None:
        self._chip.settle()


def _bit(name: str) -> int:
    return 1 << _OUTPUTS.index(name)
