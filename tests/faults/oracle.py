"""A model of what each chip should end up holding: the last request wins.

It shares no code with the drivers, so that it can judge them.
"""

from typing import NamedTuple

COLD_LIGHT = {"mode": "dpst", "brightness": 255, "current": 255, "channels": (0, 1, 2, 3, 4, 5)}


class State(NamedTuple):
    wanted: dict
    saved: dict
    eeprom: int | None = None  # its code at the save, if it can be read
    skipped: frozenset = frozenset()  # the requests in progress that this state assumes will fail


def merged(base, top):
    """`top` over `base`. Brightness and level are one setting, so either replaces both."""
    dims = top.keys() & {"brightness", "level"}
    return {k: v for k, v in base.items() if not (dims and k in ("brightness", "level"))} | top


class Oracle:
    """The states that one chip may be in. A request that fails leaves more than one."""

    def __init__(self, board):
        self.board, self.states = board, [State({}, {})]

    def begin(self, request, change):
        """Start a request. `change` maps a state to its successor. Until `end`, both are kept."""
        skipping = [state._replace(skipped=state.skipped | {request}) for state in self.states]
        self.states = [*map(change, self.states), *skipping]

    def end(self, request, *, counts):
        """Keep the states in which the request counted, or did not. None keeps both."""
        kept = [
            state._replace(skipped=state.skipped - {request})
            for state in self.states
            if counts is None or counts != (request in state.skipped)
        ]
        self.states = list({repr(state): state for state in kept}.values())

    def reboot(self):
        self.states = [state._replace(wanted={}) for state in self.states]

    def requesting(self, settings):
        """A `change` for `begin`. `settings` gives the new settings from those now wanted."""
        return lambda state: state._replace(wanted=merged(state.wanted, settings(state.wanted)))

    def restoring(self, eeprom, *, keep_changes=False):
        """A `change` for a restore. If the EEPROM has changed, its code replaces a saved one."""

        def change(state):
            is_stale = state.saved and state.eeprom not in (None, eeprom)
            boot = {"vcom": None} if is_stale else merged(self.board, state.saved)
            layers = (boot, state.wanted) if keep_changes else (state.wanted, boot)
            return state._replace(wanted=merged(*layers))

        return change


def light_of(wanted):
    """The light that these settings give when switched on, as BRT x BRTDC."""
    light = merged(COLD_LIGHT, wanted)
    duty = light["level"] / 257 if "level" in light else light["brightness"]
    return (255 if light["mode"] == "pwmi" else duty) * light["current"]
