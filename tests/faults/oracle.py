"""What each chip should end up holding: the last request wins. It shares nothing with the source."""

from typing import NamedTuple

COLD_LIGHT = {"mode": "dpst", "brightness": 255, "current": 255, "channels": (0, 1, 2, 3, 4, 5)}


class State(NamedTuple):
    wanted: dict
    saved: dict
    skipped: frozenset = frozenset()  # the requests that did not count, on the way here


def over(base, top):
    dims = top.keys() & {"brightness", "level"}
    return {k: v for k, v in base.items() if not (dims and k in ("brightness", "level"))} | top


class Oracle:
    """One chip's possible states. There are several only after a request that failed."""

    def __init__(self, board):
        self.board, self.states = board, [State({}, {})]

    def begin(self, request, change):
        """`change` gives a state's successor. Until `end`, the request may or may not count."""
        skipping = [each._replace(skipped=each.skipped | {request}) for each in self.states]
        self.states = [*map(change, self.states), *skipping]

    def end(self, request, *, counts):
        """`counts` is None if that cannot be known."""
        kept = [
            each._replace(skipped=each.skipped - {request})
            for each in self.states
            if counts is None or counts != (request in each.skipped)
        ]
        self.states = list({repr(each): each for each in kept}.values())

    def reboot(self):
        self.states = [each._replace(wanted={}) for each in self.states]

    def ask(self, settings):
        return lambda state: state._replace(wanted=over(state.wanted, settings(state.wanted)))

    def restore(self, state):
        return state._replace(wanted=over(state.wanted, over(self.board, state.saved)))

    def resume(self, state):
        return state._replace(wanted=over(over(self.board, state.saved), state.wanted))


def light_of(wanted):
    """BRT x BRTDC, were it switched on."""
    light = over(COLD_LIGHT, wanted)
    duty = light["level"] / 257 if "level" in light else light["brightness"]
    return (255 if light["mode"] == "pwmi" else duty) * light["current"]
