"""The rule for settings, as the manual's concepts page gives it, for one device.

A wanted value is the one set, or else the saved one, or else the board file's, or else the chip's
own. This shares no code with the drivers, so that it can judge them.

A VCOM is a `Vcom`, or None for "from the EEPROM". Brightness and level are the one setting "dim",
whose value is a pair such as ("level", 200).
"""

import itertools
from typing import NamedTuple

COLD_LIGHT = {"mode": "dpst", "dim": ("brightness", 255), "current": 255, "channels": (*range(6),)}
UNSURE = -1  # for a panel: the request failed, so it may have reached this one or only a later one
ABSENT = object()


class Vcom(NamedTuple):
    code: int
    panel: int | None = None  # the EEPROM's code when it was set, if that can be read


class State(NamedTuple):
    set: dict
    saved: dict
    # Wanted values from before a `forget` or an edit, or those that `apply --defaults` showed.
    # Nothing need write the chip until the next apply, restore, power on, boot or restart.
    stale: tuple = ()
    skipped: frozenset = frozenset()  # the requests in progress that this state assumes will fail


class Oracle:
    """The states that one device may be in. A request that fails leaves more than one.

    Args:
        own: The chip's own settings.
        is_table: Whether all of its values are one setting, as a gamma table's are.
    """

    def __init__(self, board, own, *, is_table=False):
        self.board, self.own, self.is_table = board, own, is_table
        self.states, self.delayed = [State({}, {})], {}

    def wanted(self, state):
        return self.own | self.board | state.saved | state.set

    def possible(self, state):
        """Each combination of values that the chip may hold."""
        tables = [self.wanted(state), *(old | state.set for old in state.stale)]
        choices = [{table.get(key, ABSENT) for table in tables} for key in tables[0]]
        for values in itertools.product(*choices):
            pairs = zip(tables[0], values, strict=True)
            yield {key: value for key, value in pairs if value is not ABSENT}

    def begin(self, request, change, *, is_delayed=False):
        """Start a request. `change` maps a state to its successor. Until `end`, both are kept.

        Args:
            is_delayed: Its bus is missing, so it may take effect at any time before its end.
        """
        self._catch_up()
        skipping = [state._replace(skipped=state.skipped | {request}) for state in self.states]
        self.states = [*map(change, self.states), *skipping]
        if is_delayed:
            self.delayed[request] = change

    def end(self, request, *, counts):
        """Keep the states in which the request counted, or did not. None keeps both."""
        self._catch_up()
        self.delayed.pop(request, None)
        self.keep(
            state._replace(skipped=state.skipped - {request})
            for state in self.states
            if counts is None or counts != (request in state.skipped)
        )

    def keep(self, states):
        self.states = list({repr(state): state for state in states}.values())

    def _catch_up(self):
        for request, change in self.delayed.items():
            late = [state for state in self.states if request in state.skipped]
            done = [change(state)._replace(skipped=state.skipped - {request}) for state in late]
            self.keep([*self.states, *done])

    # The changes

    def setting(self, settings):
        """`settings` gives the new values from those now wanted."""
        return lambda state: state._replace(set=state.set | settings(self.wanted(state)))

    def storing(self, state):
        return state._replace(set={}, saved={"vcom": None}, stale=())

    def applying(self, state):
        return state._replace(set={}, stale=())

    def resuming(self, state):
        return state._replace(stale=())

    def showing_the_board_file(self, state):
        return state._replace(set={}, stale=(self.own | self.board,))

    def saving(self, state):
        def is_the_boards(key):
            value = state.set[key]
            return self.board.get(key, ABSENT) == (
                Vcom(value.code) if isinstance(value, Vcom) else value
            )

        same = set(filter(is_the_boards, state.set))
        same = set() if self.is_table and same != state.set.keys() else same
        saved = {key: value for key, value in (state.saved | state.set).items() if key not in same}
        # A VCOM that was another panel's may just have become the board file's.
        stale = (*(old | state.set for old in state.stale), *[self.wanted(state)] * bool(same))
        return state._replace(set={}, saved=saved, stale=stale)

    def forgetting(self, keys):
        def change(state):
            saved = {key: value for key, value in state.saved.items() if keys and key not in keys}
            return state._replace(saved=saved, stale=(*state.stale, self.wanted(state)))

        return change

    def edit(self, board):
        self.keep(state._replace(stale=(*state.stale, self.wanted(state))) for state in self.states)
        self.board = board


def codes_of(vcom, own):
    """The codes that a VCOM may give on a panel whose EEPROM holds `own`."""
    if vcom is None:
        return {own}
    if vcom.panel == UNSURE:
        return {vcom.code, own}
    return {vcom.code if vcom.panel in (None, own) else own}


def light_of(light):
    """The light that these settings give when switched on, as BRT x BRTDC."""
    kind, code = light["dim"]
    duty = code / 257 if kind == "level" else code
    return (255 if light["mode"] == "pwmi" else duty) * light["current"]
