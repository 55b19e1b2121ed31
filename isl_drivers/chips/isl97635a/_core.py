"""Keeping the chip's registers at what was asked for, without a flash on the way."""

from ...errors import BusError, HardwareError, VerifyError
from ...messages import located
from ...transport import I2C, Clock, Pin
from ...transport.clock import wait_until
from ..chip import Chip
from ._registers import (
    ALL_STRINGS,
    MASKS,
    POWER_UP,
    Control,
    Fields,
    Register,
    Registers,
    Status,
    differing,
    is_isl97635a,
    merge,
    pack,
    safe_order,
    unpack,
)
from ._settings import BacklightSettings, Codec, check_dimmable

EN_TO_ON_S = 4.5e-3  # t4, which covers the 80 us before the first transfer (t2)
EN_TO_FAULTS_S = 30e-3  # t11
EN_LOW_SHUTDOWN_S = 28e-3
TURN_ON_S = 4e-3
STRING_FAULT_S = 6e-3  # t8

_PENDING = "pending"  # in the memory: the chip may not hold all that was asked for


class Core(Chip):
    """The private half of the driver. Its methods need the lock held."""

    CHIP = "ISL97635A"
    ADDRESS = 0x2C  # the datasheet's 0x58 is the 8-bit form

    def __init__(
        self,
        bus: I2C,
        *,
        r_set: float | None = None,
        enable_pin: Pin | None = None,
        defaults: BacklightSettings | None = None,
        name: str = "",
        clock: Clock | None = None,
    ) -> None:
        """`defaults` replace the chip's power-up values (full brightness) at the first write."""
        super().__init__(bus, name, clock)
        self._check_positive({"r_set": r_set})
        self._bus = bus
        self._enable_pin = enable_pin
        self._codec = Codec(self.label, r_set)
        self._identity: int | None = None
        self._faults_ready_at = 0.0
        with located("defaults"):
            self._set_defaults(defaults or BacklightSettings())

    def _set_defaults(self, defaults: BacklightSettings) -> None:
        self._defaults = self._codec.encode(defaults)
        self._defaults.pop("on", None)

    def _wake(self) -> None:
        if self._enable_pin and self._enable_pin.hold():
            self._faults_ready_at = self.clock.now() + EN_TO_FAULTS_S
            self.clock.sleep(EN_TO_ON_S)

    def _identify(self) -> int:
        if self._identity is None:
            found = self._retry(lambda: self._read(Register.ID))
            if not is_isl97635a(found):
                raise HardwareError(
                    f"the chip at 0x{self.ADDRESS:02x} on {self._bus.name} has ID 0x{found:02x}, "
                    "not 0xc8, so it was not written.",
                    "Other backlight chips use this address. Check the part and the bus.",
                    kind="wrong-chip",
                )
            self._identity = found
        return self._identity

    def _asked(self) -> tuple[Fields, bool]:
        """The fields last asked for since boot, and whether some are still to be written."""
        record = self._memory().load()
        fields = {name: record[name] & mask for name, mask in MASKS.items() if name in record}
        return fields, _PENDING in record

    def _present(self) -> Fields:
        """The settings in force, or those that the chip would hold had it kept its power."""
        self._identify()
        live = self._retry(self._read_registers)
        asked, pending = self._asked()
        if pending or not differing(live, POWER_UP):
            return merge(unpack(live), merge(self._defaults, asked))
        unreadable = ("channels", "level", "current") if "level" in asked else ("channels",)
        return merge(unpack(live), {name: asked[name] for name in unreadable if name in asked})

    def _change(self, change: Fields) -> None:
        self._wake()
        self._identify()
        self._retry(lambda: self._attempt(change))

    def _attempt(self, change: Fields) -> None:
        live = self._read_registers()
        asked, pending = self._asked()
        behind = pending or not differing(live, POWER_UP)
        if behind:
            # Put back all that a power loss took, but light the chip only if that is asked now.
            asked = merge(self._defaults, asked)
            owed = {name: bits for name, bits in asked.items() if name != "on"}
        else:
            owed = {name: asked[name] for name in _needed_with(change, asked) if name in asked}
        wanted = merge({"mode": unpack(live)["mode"]}, merge(owed, change))
        check_dimmable(change, wanted["mode"])
        if "level" in wanted:
            wanted.setdefault("current", live[Register.BRTDC])
            asked["current"] = wanted["current"]
        target = pack(wanted, live)
        lit = target[Register.CONTROL] & Control.BL_CTL
        if lit:
            self._codec.current.check(target[Register.BRTDC])

        asked = merge(asked, change)
        self._remember({**asked, _PENDING: 1})
        self._program(live, target, wanted.get("channels"))
        if lit or not (behind and asked.get("on")):
            self._remember(asked)

    def _program(self, live: Registers, target: Registers, mask: int | None) -> None:
        for register, value in safe_order(live, target):
            self._write(register, value)
        if mask is not None:
            self._write(Register.CHANNELS, mask)
        control = target[Register.CONTROL]
        if control & ~live[Register.CONTROL] & Control.BL_CTL:
            self._verify(target | {Register.CONTROL: control & ~Control.BL_CTL})
            self._write(Register.CONTROL, control)
            self._strings_started()
        elif mask is not None and control & Control.BL_CTL:
            self._strings_started()
        if mask is not None and control & Control.BL_CTL:
            self._verify_mask(mask, glowing=bool(target[Register.BRT] and target[Register.BRTDC]))
        self._verify(target)

    def _strings_started(self) -> None:
        self.clock.sleep(TURN_ON_S)
        self._faults_ready_at = max(self._faults_ready_at, self.clock.now() + STRING_FAULT_S)

    def _verify(self, target: Registers) -> None:
        """A power loss resets every register, so read them all, and those that show it last."""
        order = sorted(POWER_UP, key=differing(target, POWER_UP).__contains__)
        live = {register: self._read(register) for register in order}
        if wrong := differing(live, target):
            raise self._mismatch(wrong[0], target[wrong[0]], live[wrong[0]])

    def _verify_mask(self, mask: int, *, glowing: bool) -> None:
        working = self._read(Register.CHANNELS) & ALL_STRINGS
        if working & ~mask or (
            working != mask and glowing and not self._read(Register.STATUS) & Status.FAULT
        ):
            raise self._mismatch(Register.CHANNELS, mask, working)

    def _mismatch(self, register: Register, wanted: int, found: int) -> VerifyError:
        return VerifyError(
            f"{register.name} on {self._bus.name} reads 0x{found:02x}, not 0x{wanted:02x}.",
            "Check that VIN and EN are steady, and that the bus runs at 100 kHz or less.",
        )

    def _lost_settings(self) -> bool:
        """Whether the chip is back at its power-up values. One transfer when it is not."""
        with self.lock():
            asked, pending = self._asked()
            telling = differing(pack(asked, POWER_UP), POWER_UP)
            if pending or not telling:
                return pending
            witness = {telling[0]: self._retry(lambda: self._read(telling[0]))}
            if differing(POWER_UP | witness, POWER_UP):
                return False
            return not differing(self._retry(self._read_registers), POWER_UP)

    def _await_faults(self) -> None:
        wait_until(self.clock, self._faults_ready_at)

    def _read_registers(self) -> Registers:
        return {register: self._read(register) for register in POWER_UP}

    def _read(self, register: Register) -> int:
        try:
            return self._bus.read_register(self.ADDRESS, register)
        except BusError as error:
            error.hint += " With EN low the chip is shut down, and does not answer."
            raise

    def _write(self, register: Register, value: int) -> None:
        self._bus.write_register(self.ADDRESS, register, value)


def _needed_with(change: Fields, asked: Fields) -> list[str]:
    """The remembered fields that a change cannot be made without."""
    names = ["channels"] if change.get("on") else []  # the mask can be verified only while lit
    if "level" in asked and change.keys() & {"brightness", "level", "current", "mode"}:
        names += ["level", "current"]  # BRTDC holds part of the level, not the current
    return names
