"""What each chip should hold, shared by every process until the host reboots.

These chips forget their settings when they lose power, some cannot be read, and several programs
may use them at once. So each chip has a `ChipState`, kept in a small file that a reboot removes.
A driver notes a request there, writes the chip, and then marks the setting as written.

Wanted
    The value that a setting should have: that of the newest request for it.
Pending
    A wanted setting that the chip may not hold, because it has not been written yet or the chip
    has lost it since. A driver's `sync` writes what is pending. So if a write fails or a process
    dies, another process (usually `islctl monitor`) can finish the job.
Timestamps
    Each setting has the time of its request and the time of its last write. Times are nanoseconds
    since boot, so they compare across processes and buses. Of two requests the later one wins,
    whichever is noted first.
Defaults
    A value requested at `DEFAULT_TIMESTAMP` is older than every real request, so it is used only
    where there is none. A resume supplies the board file's settings in this way.
Power loss
    A driver that finds its chip back at its power-up values notes the time, and all of the chip's
    settings become pending. The chips of a board share their power, so the board then does the same
    for chips that cannot detect a reset themselves.
Possible reset
    A write can erase the evidence of a power loss. A driver that writes without checking first
    notes the time as a possible reset. To be safe, the monitor then rewrites the chips that cannot
    detect a reset, but reports no power loss.
Lease
    A fade leaves its target pending for as long as it runs, and a monitor would jump straight to
    it. The lease tells monitors that a process is at work on the pending settings. It lasts 2 s
    unless renewed, so a process that dies blocks nothing. A newer request ends it.
Off
    Being off is kept apart from the settings, so that they come back afterwards. There are three
    reasons, each ended by its own event: `POWERED_OFF`, `ASLEEP` and `BLANKED`. The first two cut
    the power. `BLANKED` only puts the backlight out, and the chip can still be written.
Trial
    The values that a measurement tries are wanted only for as long as it runs. So `Chip.claim`
    notes the *first settings* beside them, and other programs' requests go into both. If the
    measurement's process dies, the trial is *abandoned*: the first settings are wanted again, and
    are pending. The trial is over once they have been written.
"""

import operator
import time
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple, TypeVar

from ..errors import HardwareError
from ..transport import Memory

T = TypeVar("T")

Fields = dict[str, int]  # a chip's settings by name, as register codes

DEFAULT_TIMESTAMP = 0  # older than every real request

# The reasons for being off, as bits: `islctl power off`, a system suspend, and a blanked screen.
POWERED_OFF, ASLEEP, BLANKED = 1, 2, 4
NO_POWER = POWERED_OFF | ASLEEP  # the reasons that cut the chip's power

_NOT_WRITTEN = 0
_LONG_AGO = 1  # stands for an unknown time: after the defaults, and before everything else
_LEASE_NS = 2_000_000_000
_LIGHT_OFF = {"on": 0}  # the one request that goes ahead even if it cannot be saved


def timestamp() -> int:
    """The time since boot in nanoseconds, which is the same in every process."""
    return time.monotonic_ns()


def subset(values: Mapping[str, T], *names: str) -> dict[str, T]:
    """The items of `values` that have one of these names."""
    return {name: values[name] for name in names if name in values}


class Layout(NamedTuple):
    """What a chip's state may hold. Anything else in its file is ignored.

    Attributes:
        fields: The values that each setting can take.
        notes: The names of the integers that the driver keeps for itself between calls.
        merge: Lays new settings (its second argument) over old ones. A chip needs a rule of its own
            only if one setting displaces another, as the backlight's brightness and level do.
    """

    fields: Mapping[str, Container[int]]
    notes: Collection[str] = ()
    merge: Callable[[Fields, Fields], Fields] = operator.or_


class _Entry(NamedTuple):
    """One wanted setting."""

    value: int
    requested_at: int
    written_at: int = _NOT_WRITTEN


class _Trial(NamedTuple):
    """What a measurement's trial goes back to, if it is abandoned.

    Attributes:
        first: The settings at its start, with other programs' requests since then on top.
        afterwards: What to want in place of some of those, once they have been written back. A code
            that came from an EEPROM has to be written, but must not become a request for that code.
        off: The reasons for being off, apart from the measurement's own changes to them.
    """

    began_at: int
    first: dict[str, _Entry]
    afterwards: Fields
    off: int
    is_abandoned: bool = False


class ChipState:
    """One chip's state, loaded from its file. It is valid only while the bus lock is held.

    Get it from `Chip.state`, which saves it when its block ends. Methods that record a request or a
    power loss also save at once, in case the process dies during the write that follows.

    Attributes:
        power_lost_at: When a power loss was last detected, or 0.
        possible_reset_at: When the evidence of a power loss may last have been erased, or 0.
        lease: When the lease was last taken or renewed, or 0 if there is none.
        off: The reasons for being off, as bits.
        notes: The driver's own values. A power loss clears them.

    Args:
        is_measuring: Whether the caller is the measurement that has claimed the chip.
    """

    def __init__(self, memory: Memory, layout: Layout, *, is_measuring: bool = False) -> None:
        self._memory, self._merge = memory, layout.merge
        self._is_measuring = is_measuring
        self._save_error: HardwareError | None = None  # set by `do_without_saving`
        self._saved = saved = memory.load()
        now = timestamp()

        def saved_time(key: str, default: int = 0) -> int:
            """A timestamp from the file. One in the future cannot be from this boot."""
            value = saved.get(key, default)
            return value if value <= now else _LONG_AGO

        self.power_lost_at = saved_time("lost")
        self.possible_reset_at = saved_time("doubted")
        self.lease = saved_time("lease")
        self.off = saved.get("off", 0) & (NO_POWER | BLANKED)
        self._switched_at = saved_time("switched")
        self.notes = subset(saved, *layout.notes)
        self._entries = {}
        for name, possible_values in layout.fields.items():
            if name in saved and saved[name] in possible_values:
                self._entries[name] = _Entry(
                    saved[name],
                    saved_time(f"{name}.asked", _LONG_AGO),
                    saved_time(f"{name}.written", _NOT_WRITTEN),
                )

        def saved_fields(suffix: str) -> Fields:
            found = {name: saved.get(f"{name}.{suffix}", -1) for name in layout.fields}
            return {name: value for name, value in found.items() if value in layout.fields[name]}

        self._trial = None
        if began_at := saved_time("trial"):
            first = {
                name: _Entry(value, saved_time(f"{name}.since"))
                for name, value in saved_fields("first").items()
            }
            off = saved.get("first_off", 0) & (NO_POWER | BLANKED)
            self._trial = _Trial(began_at, first, saved_fields("then"), off, "abandoned" in saved)

    @property
    def wanted(self) -> Fields:
        """Every setting that has been requested or given a default since boot."""
        return {name: entry.value for name, entry in self._entries.items()}

    @property
    def pending(self) -> Fields:
        """The wanted settings that the chip may not hold."""
        return {name: entry.value for name, entry in self._entries.items() if not entry.written_at}

    @property
    def is_due(self) -> bool:
        """Whether a monitor should write now: a setting is pending, power is on, no lease runs."""
        leased = self.lease and timestamp() - self.lease < _LEASE_NS
        return bool(self.pending) and not (leased or self.is_unpowered)

    @property
    def is_unpowered(self) -> bool:
        """Whether `power off` or a suspend is in force. Settings then stay pending."""
        return bool(self.off & NO_POWER)

    @property
    def is_on_trial(self) -> bool:
        """Whether the wanted settings may be those that a measurement is trying."""
        return self._trial is not None and not self._trial.is_abandoned

    @property
    def has_abandoned_trial(self) -> bool:
        """Whether a measurement has died, and the first settings have yet to be written back."""
        return self._trial is not None and self._trial.is_abandoned

    def is_requested(self, name: str) -> bool:
        """Whether a setting's wanted value comes from a real request, and not from a default."""
        return name in self._entries and self._entries[name].requested_at > DEFAULT_TIMESTAMP

    def request(self, change: Fields, as_of: int | None = None) -> None:
        """Make these settings wanted and pending, end any lease, and save. Call it before writing.

        Args:
            as_of: When the request was made, if not now. A setting that has been requested since
                then keeps its newer value, but still becomes pending.

        Raises:
            HardwareError: The state cannot be saved. If its file cannot be opened, nothing changes.
        """
        when = timestamp() if as_of is None else as_of
        entries = self._merged(self._entries, change, when)
        if change == _LIGHT_OFF and as_of is None:
            self.do_without_saving()
        self._prepare()  # raises now, before anything changes, if saving would fail
        # Defaults are left out of the first settings, as they often just repeat the wanted values.
        if self._trial and not self._is_measuring and when != DEFAULT_TIMESTAMP:
            self._revise_first(self._trial, self._merged(self._trial.first, change, when))
        self._entries, self.lease = entries, 0
        self.save()

    def request_defaults(self, defaults: Fields) -> None:
        """Make these settings pending, without overriding the value of any real request.

        Drivers also call it with values that are wanted already, just to have them written again.
        """
        self.request(defaults, DEFAULT_TIMESTAMP)

    def switch(self, reasons: int, *, off: bool, as_of: int | None = None) -> None:
        """Add reasons for being off, or with `off=False` remove them. A change ends any lease.

        If a reason that cuts the power changes, every setting becomes pending.

        Args:
            reasons: Any of `POWERED_OFF`, `ASLEEP` and `BLANKED`, as bits.
            as_of: When the switch was requested, if not now. The call does nothing if `off` has
                been changed by a switch requested after that.
        """
        when = timestamp() if as_of is None else as_of
        if when < self._switched_at:
            return

        def switched(old_off: int) -> int:
            return old_off | reasons if off else old_off & ~reasons

        if self._trial and not self._is_measuring:
            self._trial = self._trial._replace(off=switched(self._trial.off))
        if (new_off := switched(self.off)) != self.off:
            self._prepare()
            if (new_off ^ self.off) & NO_POWER:
                self.mark_pending()
            self.off, self._switched_at, self.lease = new_off, when, 0
            self.save()

    def take_lease(self) -> int:
        """Take or renew the lease, which keeps monitors off the pending settings for 2 s.

        Returns the new value of `lease`. If `lease` differs from that later, the lease has ended
        or another process has taken it.
        """
        if self._save_error:
            raise self._save_error  # the fade could not find its lease again
        self.lease = timestamp()
        return self.lease

    def mark_written(self, names: Iterable[str]) -> None:
        """Note that the chip now holds these settings, so that they are no longer pending."""
        now = timestamp()
        for name in self._entries.keys() & names:
            self._entries[name] = self._entries[name]._replace(written_at=now)
        self._finish_abandoned_trial()

    def mark_pending(self, before: int | None = None) -> bool:
        """Make written settings pending again: all, or those written no later than `before`.

        Returns whether there were any.
        """
        limit = timestamp() if before is None else before
        stale = [name for name, entry in self._entries.items() if 0 < entry.written_at <= limit]
        for name in stale:
            self._entries[name] = self._entries[name]._replace(written_at=_NOT_WRITTEN)
        return bool(stale)

    def note_power_loss(self) -> None:
        """Note that the chip has lost power: all is pending, and the lease and the notes are void.

        Call it before any write that would erase the evidence.
        """
        self.mark_pending()
        self.power_lost_at, self.lease = timestamp(), 0
        self.notes.clear()
        self.save_if_possible()

    def note_possible_reset(self) -> None:
        """Note that a power loss up to now may go undetected. Nothing becomes pending here."""
        self.possible_reset_at = timestamp()

    def forget(self, names: Collection[str]) -> None:
        """Drop these settings, as if they had never been requested, and save."""
        self._prepare()
        if self._trial and not self._is_measuring:
            self._revise_first(self._trial, _without(self._trial.first, names))
        self._entries = _without(self._entries, names)
        self.save()

    def begin_trial(self, first: Fields, afterwards: Fields) -> None:
        """Note what to go back to if the measurement dies. It is saved now, if that is possible.

        Args:
            first: What the chip holds, as far as that can be read. It counts over what is wanted.
            afterwards: As in `_Trial`.
        """
        times = {name: entry.requested_at for name, entry in self._entries.items()}
        entries = {
            name: _Entry(value, times.get(name, DEFAULT_TIMESTAMP))
            for name, value in self._merge(self.wanted, first).items()
        }
        self._trial = _Trial(timestamp(), entries, afterwards | self._afterwards(), self.off)
        self.save_if_possible()

    def end_trial(self) -> Fields:
        """Keep the wanted settings as they are. Returns what others requested during the trial."""
        if not self._trial or self._trial.is_abandoned:
            return {}
        trial, self._trial = self._trial, None
        first = trial.first.items()
        return {name: entry.value for name, entry in first if entry.requested_at > trial.began_at}

    def abandon_trial(self) -> None:
        """Make the first settings wanted and pending, in place of those that were being tried."""
        if self._trial and not self._trial.is_abandoned:
            self._trial = self._trial._replace(is_abandoned=True)
            self._entries, self.off = dict(self._trial.first), self._trial.off
            self._finish_abandoned_trial()  # if there is nothing to write

    def save(self) -> None:
        """Write the state to its file, if it has changed.

        Raises:
            HardwareError: The file cannot be written.
        """
        # Every release must read these keys, so they keep their old names.
        header = {
            "lost": self.power_lost_at,
            "doubted": self.possible_reset_at,
            "lease": self.lease,
        }
        header |= {"off": self.off, "switched": self._switched_at}
        values = {key: value for key, value in header.items() if value} | self.notes
        for name, (value, requested, written) in self._entries.items():
            values |= {name: int(value), f"{name}.asked": requested, f"{name}.written": written}
        if trial := self._trial:
            values |= {"trial": trial.began_at, "first_off": trial.off}
            values |= {"abandoned": 1} if trial.is_abandoned else {}
            for name, (value, requested, _) in trial.first.items():
                values |= {f"{name}.first": int(value), f"{name}.since": requested}
            values |= {f"{name}.then": value for name, value in trial.afterwards.items()}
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
        if not self._save_error:
            self._memory.prepare()

    def _merged(self, old: dict[str, _Entry], change: Fields, when: int) -> dict[str, _Entry]:
        """The entries that result from requesting `change` at the time `when`."""
        values = {name: entry.value for name, entry in old.items()}
        newer = {name: entry.value for name, entry in old.items() if entry.requested_at > when}
        entries = {}
        # Newer requests are merged last, so that they win. A merge may also drop a setting.
        for name, value in self._merge(self._merge(values, change), newer).items():
            if name in change:
                entries[name] = _Entry(value, old[name].requested_at if name in newer else when)
            else:
                entries[name] = old[name]
        return entries

    def _revise_first(self, trial: _Trial, first: dict[str, _Entry]) -> None:
        """Replace a trial's first settings. Those that change lose their part in `afterwards`."""
        changed = [name for name in trial.afterwards if first.get(name) != trial.first.get(name)]
        self._trial = trial._replace(first=first, afterwards=_without(trial.afterwards, changed))

    def _finish_abandoned_trial(self) -> None:
        """End an abandoned trial, once its first settings have all been written."""
        if self.has_abandoned_trial and not self.pending:
            for name, value in self._afterwards().items():
                self._entries[name] = self._entries[name]._replace(value=value)
            self._trial = None

    def _afterwards(self) -> Fields:
        """The trial's `afterwards`, for the settings that are wanted at their first values."""
        if not self._trial:
            return {}
        first = {name: entry.value for name, entry in self._trial.first.items()}
        return subset(self._trial.afterwards, *dict(first.items() & self.wanted.items()))


def _without(values: Mapping[str, T], names: Container[str]) -> dict[str, T]:
    return {name: value for name, value in values.items() if name not in names}
