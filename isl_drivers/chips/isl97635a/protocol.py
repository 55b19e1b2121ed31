"""The SMBus protocol of the ISL97635A.

Datasheet: ISL97635A, "SMBus 6-Channel LED Driver", FN6564.

Four registers read back as written, in their defined bits, and are called the *settings registers*
here: CONTROL, BRT (the PWM duty), BRTDC (the LED current) and CONFIG. The chip powers up switched
off, but at full duty and current, and has no flag to show it. So a register is *programmed* if it
differs from its power-up value, and reading one back proves that the chip has kept its power.
Nothing can be stored.

A driver reads ID before its first change. Each change then reads CONFIG, BRTDC, BRT and CONTROL,
and sets its fields in what it read, which keeps the reserved bits. It plays the two parts of
`update`, and between them reads CHANNELS if it has written that and the light is on. For example,
dimming a lit chip is those four reads, then: write BRT, read BRT back, read CONTROL back.
"""

from collections.abc import Collection
from enum import IntEnum

from ..steps import Expect, Register, Step, Steps, Wait, Write

ADDRESS = 0x2C  # "Slave Device Address" gives 0x58, which includes the R/W bit


class Control(IntEnum):
    """The bits of CONTROL. The mode is Table 3's."""

    BL_CTL = 1 << 0  # the light is switched on
    PWM_SEL = 1 << 1  # PWMI mode, in which the pin dims. Writes to BRT are taken to be lost
    PWM_MD = 1 << 2  # without PWM_SEL: SMBus mode if set, and DPST mode if clear


class Status(IntEnum):
    """The bits of STATUS."""

    FAULT = 1 << 0  # latched until it is written low, or BL_CTL is toggled
    THRM_SHDN = 1 << 1
    OV_CURR = 1 << 2
    BL_STAT = 1 << 3  # the light is on, provided that CHANNELS is not 0
    ONE_CH_SD = 1 << 4  # one or more strings are shut down
    TWO_CH_SD = 1 << 5


class Config(IntEnum):
    """The bits of CONFIG (Table 2B). The others are reserved, and are written back as read."""

    VSC0 = 1 << 0  # with VSC1 set, the short-circuit threshold: 8 V if set, and 3.1 V if clear
    VSC1 = 1 << 1  # shorts are detected
    FSW = 1 << 2  # the switching frequency: 1.2 MHz if set, and 600 kHz if clear


STRINGS = range(6)
ALL_STRINGS = 0x3F  # as a CHANNELS mask
IDENTITY = 0xC8  # ID, in revision 0
REVISION = 0x07  # the bits of ID that give the silicon revision


def _bits(kind: type[IntEnum]) -> tuple[tuple[str, int], ...]:
    """A register's bits by the datasheet's names, two of which begin with a digit."""
    return tuple((bit.name.replace("ONE", "1").replace("TWO", "2"), bit) for bit in reversed(kind))


# Table 2A.
BRT = Register("BRT", ADDRESS, 0x00)
CONTROL = Register("CONTROL", ADDRESS, 0x01, _bits(Control))
STATUS = Register("STATUS", ADDRESS, 0x02, _bits(Status))
ID = Register("ID", ADDRESS, 0x03, (("LED_PANEL", 0x80), ("MFG", 0x78), ("REV", REVISION)))
BRTDC = Register("BRTDC", ADDRESS, 0x07)
CONFIG = Register("CONFIG", ADDRESS, 0x08, _bits(Config))
# It reads 0 for a string that is disabled or has failed. Inferred from BL_STAT's description: it
# may read 0 for all while the light is off, so it is never relied on then.
CHANNELS = Register("CHANNELS", ADDRESS, 0x09, tuple((f"CH{n}", 1 << n) for n in STRINGS[::-1]))
REGISTERS = (BRT, CONTROL, STATUS, ID, BRTDC, CONFIG, CHANNELS)

Registers = dict[Register, int]  # values of the settings registers

# The settings registers: the mask of their defined bits, and those bits at power-up (Table 2A).
DEFINED = {CONTROL: 0x07, BRT: 0xFF, BRTDC: 0xFF, CONFIG: 0x07}
POWER_UP = {CONTROL: 0x00, BRT: 0xFF, BRTDC: 0xFF, CONFIG: 0x07}

TURN_ON_S = 4e-3  # "Device Control Register": from setting BL_CTL until the strings are lit
EN_LOW_SHUTDOWN_S = 28e-3  # "Enable and PWMI": EN low for longer shuts the chip down

# Electrical Specifications, which give only typical times. The driver waits for the first after it
# raises EN, and for the other two before it next reads the faults. A slower fault shows later.
EN_TO_ON_S = 4.5e-3  # t4: from EN high to switching on. It covers t2, the 80 us before a transfer
STRING_FAULT_S = 6e-3  # t8: from the detection of a shorted string until STATUS shows it
EN_TO_FAULTS_S = 30e-3  # t11: from EN high until a shorted output shows, given a fault FET

# "Fault/Status Register" allows this write, although Table 2A calls the register read-only.
CLEAR_FAULT: Steps = (Write(STATUS, 0),)


def is_isl97635a(identity: int) -> bool:
    """Whether a value of ID is this chip's, in any revision."""
    return identity & ~REVISION == IDENTITY


def is_on(registers: Registers) -> bool:
    return bool(registers[CONTROL] & Control.BL_CTL)


def is_pwmi(registers: Registers) -> bool:
    """Whether the PWMI pin sets the duty.

    The datasheet says both that BRT then reads as the pin's duty, and that it reads as written. So
    its reading is not relied on.
    """
    return bool(registers[CONTROL] & Control.PWM_SEL)


def should_light(registers: Registers) -> bool:
    """Whether these registers ask for any light: on, with neither the duty nor the current zero."""
    has_duty = is_pwmi(registers) or registers[BRT] > 0
    return is_on(registers) and has_duty and registers[BRTDC] > 0


def differing(first: Registers, second: Registers) -> list[Register]:
    """The registers whose defined bits differ, with CONTROL first. PWMI mode hides BRT."""
    hidden = [BRT] if is_pwmi(first) and is_pwmi(second) else []
    changed = (each for each, mask in DEFINED.items() if (first[each] ^ second[each]) & mask)
    return [register for register in changed if register not in hidden]


def programmed(registers: Registers) -> list[Register]:
    """The registers that differ from their power-up values, and so would show a power loss."""
    return differing(registers, POWER_UP)


def safe_order(live: Registers, target: Registers, strings: int | None = None) -> list[Write]:
    """The writes that lead from `live` to `target`, with those that dim before those that brighten.

    If the chip is off, BL_CTL is left clear. BRT cannot be written in PWMI mode, so on leaving that
    its old value counts for one transfer. The driver keeps that value low on entering the mode.

    Args:
        strings: The mask of the LED strings to enable, or None to leave them as they are.
    """
    values = dict(target)
    if not is_on(live):
        values[CONTROL] &= ~Control.BL_CTL
    changed = differing(live, values)
    brighter = [register for register in (BRT, BRTDC) if values[register] > live[register]]
    dimmer = [register for register in (CONFIG, BRT, BRTDC) if register not in brighter]
    if is_pwmi(live) and not is_pwmi(values):
        changed.append(BRT)  # what it read may have been the pin's duty
        dimmer = [register for register in dimmer if register != BRT]
        brighter = [BRT, *(register for register in brighter if register != BRT)]
    if strings is not None:
        values[CHANNELS], changed = strings, [*changed, CHANNELS]
    if is_on(values):  # a new mode, or other strings, may dim or brighten
        order = [*dimmer, CONTROL, CHANNELS, *brighter]
    else:
        order = [CONTROL, *dimmer, *brighter, CHANNELS]
    return [Write(register, values[register]) for register in order if register in changed]


def read_back(expected: Registers, written: Collection[Register] = DEFINED) -> list[Step]:
    """Verify the `written` registers, and that the chip has kept its power.

    The programmed ones come last, and then one more that is programmed, if there is one.
    """
    shown = [each for each in DEFINED if not (each == BRT and is_pwmi(expected))]
    witnesses = [register for register in programmed(expected) if register in shown]
    order = sorted((each for each in shown if each in written), key=witnesses.__contains__)
    order += [register for register in witnesses if register not in written][:1]
    return [Expect(register, expected[register], DEFINED[register]) for register in order]


def update(live: Registers, target: Registers, strings: int | None) -> tuple[Steps, Steps]:
    """The steps that take the registers from `live` to `target`, and those that verify them.

    Switching on comes last. A write that sets BL_CTL would flash a chip that has just powered up,
    so before each, all the settings registers are read back.
    """
    writes = safe_order(live, target, strings)
    if is_on(target) and not is_on(live):
        writes.append(Write(CONTROL, target[CONTROL]))
    steps: list[Step] = []
    unverified: set[Register] = set()
    expected = dict(live)
    for write in writes:
        if write.register == CONTROL and write.value & Control.BL_CTL:
            steps += read_back(expected)
            unverified.clear()
        steps.append(write)
        expected[write.register] = write.value
        unverified.add(write.register)
    if starts_strings(live, target, strings):
        steps.append(Wait(TURN_ON_S))
    return tuple(steps), tuple(read_back(target, unverified))


def starts_strings(live: Registers, target: Registers, strings: int | None) -> bool:
    """Whether an `update` may light a string that was dark."""
    starts_light = should_light(target) and not should_light(live)
    return is_on(target) and (starts_light or not is_on(live) or strings is not None)
