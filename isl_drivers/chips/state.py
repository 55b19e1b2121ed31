"""What each chip should hold, shared by every process until the host reboots.

These chips forget their settings when they lose power, some cannot be read, and several programs
may use them at once. So each chip has a `ChipState`, kept in a small file that a reboot removes.
It works like a register cache: note what is wanted, write the chip, and mark it as written.

Wanted
    The value that a setting should have. It is the first that exists of four layers:

        trial      what a measurement is trying, for as long as it holds the chip
        requests   what a command, a script or a profile has asked for
        defaults   the board file with the saved settings on top, as a `Board` last loaded them
        found      what the chip had before anything here wrote to it

    Only requests are ever saved, so a trial value or a chip's own cannot be kept by accident.
Held
    The value that the chip is known to have.
Pending
    A wanted setting that has yet to be written, or that the chip has lost. A driver's `sync` writes
    what is pending. So if a write fails or a process dies, another process can finish the job.
Lease
    A fade leaves its target pending for as long as it runs, and a monitor would jump straight to
    it. The lease tells monitors that a process is at work on the pending settings. It lasts 2 s
    unless renewed, so a process that dies blocks nothing. A newer request ends it.
Off
    Being off is kept apart from the settings, so that they come back afterwards. Each reason is
    ended by its own event. `BLANKED` only puts the backlight out, and the others cut the power.
"""

import operator
import time
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from contextlib import suppress
from functools import reduce
from typing import NamedTuple, TypeVar

from ..errors import HardwareError
from ..transport import Memory

T = TypeVar("T")

Fields = dict[str, int]  # a chip's settings by name, as register codes

# The reasons for being off, as bits: `power off`, a suspend, a blanked screen and a self-test.
POWERED_OFF, ASLEEP, BLANKED, TESTING = 1, 2, 4, 8
NO_POWER = POWERED_OFF | ASLEEP | TESTING

_LEASE_NS = 2_000_000_000
_LIGHT_OFF = {"on": 0}  # the one request that goes ahead even if it cannot be saved


def subset(values: Mapping[str, T], *names: str) -> dict[str, T]:
    """The items of `values` that have one of these names."""
    return {name: values[name] for name in names if name in values}


def without(values: Mapping[str, T], names: Container[str]) -> dict[str, T]:
    """The items of `values` that have none of these names."""
    return {name: value for name, value in values.items() if name not in names}


class Layout(NamedTuple):
    """What a chip's state may hold. Anything else in its file is ignored.

    Attributes:
        fields: The values that each setting can take.
        notes: The names of the integers that the driver keeps for itself between calls.
        overlay: Lays new settings (its second argument) over old ones. A chip needs a rule of its
            own only if one setting displaces another, as the backlight's brightness and level do.
    """

    fields: Mapping[str, Container[int]]
    notes: Collection[str] = ()
    overlay: Callable[[Fields, Fields], Fields] = operator.or_

    def merge(self, *layers: Fields) -> Fields:
        """Combine settings. Later layers win."""
        return reduce(self.overlay, layers, {})


class ChipState:
    """One chip's state, loaded from its file. It is valid only while the bus lock is held.

    Get it from `Chip.state`, which saves it when its block ends. Methods that record a request or a
    power loss also save at once, in case the process dies during the write that follows.

    Args:
        is_measuring: Whether the caller holds the chip, so that its requests are only a trial.

    Attributes:
        off: The reasons for being off, as bits.
        power_lost_at: When a power loss was last detected, in nanoseconds since boot, or 0.
        lease: When the lease was last taken or renewed, or 0 if there is none.
        is_loaded: Whether a `Board` has loaded the defaults since boot.
        is_on_trial: Whether a measurement holds the chip.
        is_going_back: Whether the chip may still have values that a measurement has done with.
        notes: The driver's own values.
    """

    def __init__(self, memory: Memory, layout: Layout, *, is_measuring: bool = False) -> None:
        self._memory, self._merge = memory, layout.merge
        self._is_measuring = is_measuring
        self._save_error: HardwareError | None = None  # set by `do_without_saving`
        self._saved = saved = memory.load()

        def layer(suffix: str) -> Fields:
            values = {name: saved.get(name + suffix, -1) for name in layout.fields}
            return {name: code for name, code in values.items() if code in layout.fields[name]}

        def moment(key: str) -> int:
            """A time from the file. One in the future cannot be from this boot."""
            return saved[key] if 0 < saved.get(key, 0) <= time.monotonic_ns() else 0

        self.trial, self.requests = layer(".trial"), layer("")
        self.defaults, self.found = layer(".default"), layer(".found")
        self.held = layer(".held")
        self._pending = {name for name in layout.fields if f"{name}.pending" in saved}
        self.off = saved.get("off", 0) & (NO_POWER | BLANKED)
        self.power_lost_at, self.lease = moment("lost"), moment("lease")
        self.is_loaded = saved.get("loaded") == len(self.defaults) + 1  # or some are damaged
        self.is_on_trial = "measuring" in saved
        self.is_going_back = "going_back" in saved
        self.notes = subset(saved, *layout.notes)

    @property
    def wanted(self) -> Fields:
        """The value that each setting should have, as far as any layer gives one."""
        return self._merge(self.found, self.defaults, self.requests, self.trial)

    @property
    def pending(self) -> Fields:
        """The wanted settings that have yet to be written."""
        return {name: code for name, code in self.wanted.items() if name in self._pending}

    @property
    def standing(self) -> Fields:
        """What the chip will have once the pending settings are written. Steps start from this."""
        return self._merge(self.held, self.pending)

    @property
    def is_due(self) -> bool:
        """Whether a monitor should write now: a setting is pending, power is on, no lease runs."""
        is_leased = self.lease and time.monotonic_ns() - self.lease < _LEASE_NS
        return bool(self.pending) and not (is_leased or self.is_unpowered)

    @property
    def is_unpowered(self) -> bool:
        """Whether the chip is meant to be without power. Settings then stay pending."""
        return bool(self.off & NO_POWER)

    # What is wanted

    def request(self, change: Fields) -> None:
        """Make these settings wanted and pending, end any lease, and save. Call it before writing.

        Raises:
            HardwareError: The state cannot be saved. If its file cannot be opened, nothing changes.
        """
        if change == _LIGHT_OFF:
            self.do_without_saving()
        self._prepare()
        self.trial = self._merge(self.trial, change)
        if not self._is_measuring:
            self.requests = self._merge(self.requests, change)
            self.trial = without(self.trial, change)  # the newest value wins, whoever gave it
        self.mark_pending(change)
        self.lease = 0
        self.save()

    def load(self, defaults: Fields, *, keep_requests: bool) -> None:
        """Replace the defaults, make every setting pending, and save. Raises as `request` does."""
        self._prepare()
        self.defaults, self.is_loaded = defaults, True
        if not keep_requests:
            self.requests, self.trial = {}, {}
        self.mark_pending()
        self.lease = 0
        self.save()

    def assume(self, fields: Fields) -> None:
        """Take these values as found, for the settings that have no found value yet."""
        self.found = self._merge(fields, self.found)

    def switch(self, reasons: int, *, off: bool) -> None:
        """Add reasons for being off, or with `off=False` remove them. A change ends any lease.

        If a reason that cuts the power changes, every setting becomes pending.
        """
        new_off = self.off | reasons if off else self.off & ~reasons
        if new_off != self.off:
            self._prepare()
            self.mark_pending(self.wanted if (new_off ^ self.off) & NO_POWER else ["on"])
            self.off, self.lease = new_off, 0
            self.save()

    def take_lease(self) -> int:
        """Take or renew the lease, which keeps monitors off the pending settings for 2 s.

        Returns the new value of `lease`. If `lease` differs from that later, the lease has ended
        or another process has taken it.
        """
        if self._save_error:
            raise self._save_error  # the fade could not find its lease again
        self.lease = time.monotonic_ns()
        return self.lease

    # Trials

    def go_back(self, earlier: Fields) -> None:
        """Return to an `earlier` trial, and make pending the settings that this uncovers."""
        if self.trial != earlier:
            self.is_going_back = True
            tried, self.trial = self.trial, earlier
            # Laying the tried values back on shows which settings they covered.
            uncovered = self.wanted.items() - self._merge(self.wanted, tried).items()
            self.mark_pending([*tried, *dict(uncovered)])

    def keep_trial(self, *, is_good: bool) -> None:
        """Turn the trial values into requests, or else leave them on the chip as if found there."""
        if is_good:
            self.requests = self._merge(self.requests, self.trial)
        else:
            self.found = self._merge(self.found, self.trial)
        self.trial = {}

    def end_trial(self) -> None:
        """Drop what is left of the trial, and mark the chip as free."""
        self.go_back({})
        self.is_on_trial = False

    def abandon_trial(self) -> None:
        """End the trial of a measurement that has died. It may have left any value in the chip."""
        self.end_trial()
        self.off &= ~TESTING
        self.is_going_back = True
        self.mark_pending()

    # What the chip holds

    def mark_written(self, fields: Fields) -> None:
        """Note that the chip holds these values, so that their settings are no longer pending."""
        self.held = self._merge(self.held, fields)
        self._pending -= fields.keys()

    def mark_pending(self, names: Iterable[str] | None = None) -> None:
        """Have these settings written again, or by default all of them."""
        self._pending |= set(self.wanted if names is None else names) & self.wanted.keys()
        self.held = without(self.held, self._pending)

    def mark_unknown(self) -> None:
        """Note that nothing is known of what the chip holds, and that nothing is to be written."""
        self._prepare()
        self.held, self._pending = {}, set()
        self.save()

    def note_power_loss(self) -> None:
        """Note that the chip has lost power: every setting is pending, and the lease is void.

        Call it before any write that would erase the evidence.
        """
        self.held = {}
        self.mark_pending()
        self.power_lost_at, self.lease = time.monotonic_ns(), 0
        self.save_if_possible()

    # The file

    def save(self) -> None:
        """Write the state to its file, if it has changed.

        Raises:
            HardwareError: The file cannot be written.
        """
        header = {
            "off": self.off,
            "lost": self.power_lost_at,
            "lease": self.lease,
            "loaded": self.is_loaded and len(self.defaults) + 1,
            "measuring": self.is_on_trial,
            "going_back": self.is_going_back and bool(self.pending),
        }
        layers = {
            ".trial": self.trial,
            "": self.requests,
            ".default": self.defaults,
            ".found": self.found,
            ".held": self.held,
            ".pending": dict.fromkeys(self.pending, 1),
        }
        values = {key: int(value) for key, value in header.items() if value} | self.notes
        for suffix, fields in layers.items():
            values |= {name + suffix: int(code) for name, code in fields.items()}
        if values != self._saved and not self._save_error:
            self._memory.prepare()
            self._memory.save(values)
            self._saved = values

    def save_if_possible(self) -> None:
        """Save, ignoring failure: a user who cannot write the file may still read the chip."""
        with suppress(HardwareError):
            self.save()

    def do_without_saving(self) -> HardwareError | None:
        """If the file cannot be written, return why, and let this copy change without being saved.

        Only switching off needs this, as it has to work whatever state the host is in.
        """
        try:
            self._memory.prepare()
        except HardwareError as error:
            self._save_error = error
        return self._save_error

    def _prepare(self) -> None:
        """Raise now, before anything changes, if saving would fail."""
        if not self._save_error:
            self._memory.prepare()
