"""The self-test of the EL5625. The chip cannot be read, so every real check needs a voltmeter."""

from ..chips.device import Device
from ..chips.el5625 import CHANNELS, EL5625, VCOM
from ..chips.el5625.protocol import OUTPUTS
from ..chips.state import Fields
from ..chips.vcom import Amplifier
from ._bench import Bench, need, wanted_settings
from ._voltmeters import or_amplifier, vcom_pin

_LEAST_STEP, _MOST_STEP = 8, 40  # codes: above a voltmeter's noise, yet hard to see on the panel
_OFFSET_V, _REFERENCE_TOLERANCE = 0.05, 0.02  # an output's allowed error: fixed, and proportional
_LEAST_V_PER_CODE = 0.0002  # for references half a volt apart
_PROTOCOL = "isl_drivers/chips/el5625/protocol.py"
_NO_SETTING = "needs a setting in the board file, to go back to"


def moves(device: Device, voltmeter: bool) -> list[str]:
    if not voltmeter:
        return []
    changes = [
        f"Each output moves by up to {_MOST_STEP} codes. An unknown one gets the board's setting."
    ]
    return changes + ["RESET is pulsed, and the outputs are set again."] * _may_reset(device)


def run(bench: Bench) -> None:
    chip = bench.board.get(bench.device.name, EL5625)
    table = chip.defaults() | wanted_settings(bench.device)
    bench.judge("its node opens", True, bench.device.bus.name)
    with bench.check("each output follows its channel"):
        bench.need_voltmeter()
        need(table, _NO_SETTING)
        if unknown := ", ".join(name for name in OUTPUTS if name not in table):
            bench.skip(f"the output of {unknown}", _NO_SETTING)
        with chip.state() as state:
            state.assume(table)  # for the hold to go back to, where an output was unknown
        chip.set(table)
        for name in sorted(table, key=OUTPUTS.index):
            _prove_output(bench, chip, table, name)
        if "reset_gpio" in bench.keys:
            _prove_reset(bench, chip, table)


def _prove_output(bench: Bench, chip: EL5625, table: Fields, name: str) -> None:
    """Move one channel a little, and check that its pin follows and is at the right voltage."""
    pin, amplifier, code = f"OUT{name}", Amplifier(), table[name]
    claim = f"{pin} follows channel {name}"
    if name == VCOM:
        pin, amplifier = vcom_pin(chip.vcom, "OUTCOM"), chip.vcom.amplifier
        claim = "VCOM is at its address"
    step, scale = _step(chip, table, name), chip.scale
    with bench.check(claim) as judge:
        need(abs(step) >= _LEAST_STEP, "there is no room to move it")
        before = bench.volts(pin)
        chip.set_code(name, code + step)
        per_code = (bench.volts(pin) - before) / step
        chip.set_code(name, code)
        seen = f"{before:.3f} V at code {code}, and {per_code * 1e3:z.1f} mV a code"
        # `scale` is in the chip's own volts, so the readings are taken back through the amplifier.
        least = scale.per_code() / 2 if scale.has_units else _LEAST_V_PER_CODE
        if per_code / amplifier.gain >= least:
            is_right = not scale.has_units or _is_near(chip, code, amplifier.to_chip(before))
            judge(is_right, seen, f"Change vref_low or vref_high.{or_amplifier(pin)}")
        elif name == VCOM:
            judge(False, seen, f"Change vcom_address: try 19 to 31.{or_amplifier(pin)}")
        else:
            alike = [key for key in table if key != name and _is_near(chip, table[key], before)]
            seen += f", which would be right for channel {' or '.join(alike)}" if alike else ""
            judge(False, seen, f"Check the wiring, and CHANNELS in {_PROTOCOL}.")


def _step(chip: EL5625, table: Fields, name: str) -> int:
    """A signed number of codes to move an output by.

    It goes towards the side with more room. The references must stay in order, so a channel goes
    at most half-way to its neighbour.
    """
    code = table[name]
    if name == VCOM:
        below, above = code - chip.vcom.scale.lowest, chip.vcom.scale.highest - code
    else:
        gaps = [table[other] - code for other in table.keys() - {name, VCOM}]
        below = min((-gap for gap in gaps if gap <= 0), default=code) // 2
        above = min((gap for gap in gaps if gap >= 0), default=chip.scale.top - code) // 2
    room = min(max(below, above), _MOST_STEP)
    return room if above >= below else -room


def _is_near(chip: EL5625, code: int, volts: float) -> bool:
    """Whether a measured voltage is right for a code. False if the references are not known."""
    if not chip.scale.has_units:
        return False
    expected = chip.scale.amount(code)
    return abs(volts - expected) <= _OFFSET_V + _REFERENCE_TOLERANCE * expected


def _may_reset(device: Device) -> bool:
    """Whether RESET is wired and VCOM has no limits. The codes after a reset are undocumented."""
    keys = device.config.keys
    return "reset_gpio" in keys and not keys.keys() & {"vcom_min", "vcom_max"}


def _prove_reset(bench: Bench, chip: EL5625, table: Fields) -> None:
    names = [name for name in CHANNELS if name in table]
    with bench.check("RESET resets it") as judge:
        need(_may_reset(bench.device), "a reset could take VCOM outside its limits")
        need(names, "no channel is known")
        # Whatever the reset's value is, the highest and the lowest cannot both have it already.
        pins = sorted({f"OUT{pick(names, key=table.__getitem__)}" for pick in (max, min)})
        before = {pin: bench.volts(pin) for pin in pins}
        chip.reset()
        moved = max(abs(bench.volts(pin) - before[pin]) for pin in pins)
        chip.set(table)
        fix = f"Change reset_gpio, or lengthen RESET_PULSE_S in {_PROTOCOL}."
        judge(moved > _OFFSET_V, f"an output moved by {moved:.2f} V", fix)
