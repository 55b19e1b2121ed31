"""The settings registers as they were last read, and what a change in them means.

A change is a power loss if a register has gone back to its power-up value, and all the others are
at theirs too. Registers with a pending setting are exempt, as they may have been written since.
Any other change is taken for another tool's, and is kept.
"""

from collections.abc import Callable

from ...circuits.dimming import level_of
from ..state import ChipState, Fields, without
from .fields import FIELDS, drop_ignored, overlay, pair_of, registers_of, unpack
from .protocol import POWER_UP, Registers, differing, programmed
from .settings import Codec

NOTES = tuple(register.name for register in POWER_UP)  # the keys of `state.notes` that this uses


def last_read(state: ChipState) -> Registers | None:
    """None if the registers have not been read since boot."""
    if not state.notes.keys() >= set(NOTES):
        return None
    return {register: state.notes[register.name] & 0xFF for register in POWER_UP}


def note_registers(state: ChipState, registers: Registers) -> None:
    state.notes |= {register.name: value for register, value in registers.items()}


def may_be_torn(state: ChipState, live: Registers) -> bool:
    """Whether the power may have failed between two of the reads that gave `live`."""
    return _any_reverted(last_read(state) or POWER_UP, live) and bool(programmed(live))


def note_reading(
    state: ChipState, live: Registers, codec: Codec, defaults: Callable[[], Fields]
) -> None:
    """Bring the state up to date with the registers that have just been read."""
    last, exempt = last_read(state), registers_of(state.pending)
    if last is None:
        _note_first_reading(state, live, codec, defaults())
    elif _any_reverted(last, live) and exempt.issuperset(programmed(live)):
        state.note_power_loss()
    else:
        changed = set(differing(last, live)) - exempt
        news = drop_ignored(unpack(live)).items() - unpack(last).items()
        theirs = {name: code for name, code in news if FIELDS[name][0] in changed}
        state.found = overlay(state.found, theirs)
        state.mark_written(theirs)
    note_registers(state, live)


def _note_first_reading(state: ChipState, live: Registers, codec: Codec, defaults: Fields) -> None:
    """Take what the chip has as found. If it has only just powered up, all of it is to be set."""
    found = drop_ignored(unpack(live))
    # After a reboot of the host alone, BRTDC may have been lowered to make a level.
    current = defaults.get("current", codec.power_up_current)
    if codec.current.allows(current) and (level := level_of(pair_of(live), current)):
        found = overlay(found, {"level": level, "current": current})
    state.mark_written(without(found, state.pending))
    found["current"] = min(found["current"], codec.power_up_current)
    state.found = overlay(state.found, found)
    if not programmed(live):
        state.found = overlay(state.found, {} if state.is_loaded else without(defaults, ["on"]))
        state.mark_pending(without(state.wanted, ["on"]))  # only a request may light it


def _any_reverted(last: Registers, live: Registers) -> bool:
    return not set(programmed(last)).issubset(programmed(live))
