"""The one record of what a chip should hold, which every process shares until a reboot."""

import time
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

from isl_drivers.errors import HardwareError
from isl_drivers.transport import Memory

Fields = dict[str, int]  # a chip's settings, as codes
Merge = Callable[[Mapping[str, int], Mapping[str, int]], Fields]

DEFAULT_TIMESTAMP = 0  # the serial number of a value that yields to every request

# Why a chip is wanted off, whatever its settings. Each reason is ended by its own event.
POWERED_OFF, ASLEEP, BLANKED = 1, 2, 4
NO_POWER = POWERED_OFF | ASLEEP

_LONG_AGO = 1
_LEASE_NS = 2_000_000_000


def timestamp() -> int:
    """A number that orders events across processes: the time since boot."""
    return time.monotonic_ns()


def overlay(base: Mapping[str, int], top: Mapping[str, int]) -> Fields:
    """The merge rule for a chip whose settings are independent of each other."""
    return {**base, **top}


class Layout(NamedTuple):
    """What a chip's record may hold. Anything else in it is passed over."""

    fields: Mapping[str, Container[int]]  # the values that each setting can take
    notes: Collection[str] = ()  # what its driver needs to know from one call to the next
    merge: Merge = overlay


class _Entry(NamedTuple):
    value: int
    asked: int  # the request's serial number
    written: int  # when it last reached the chip; 0 while it is owed


class ChipState:
    """One reading of the record, good while the bus lock is held. Get it from `Chip.record`."""

    def __init__(self, memory: Memory, layout: Layout) -> None:
        self._memory, self._merge = memory, layout.merge
        self._stored = stored = memory.load()
        now = timestamp()

        def moment(key: str, default: int = 0) -> int:
            value = stored.get(key, default)
            return value if value <= now else _LONG_AGO  # not from this boot

        self.lost = moment("lost")  # when a power loss was last seen
        self.possible_reset_at = moment(
            "doubted"
        )  # when a sign of one may last have been destroyed unseen
        self.lease = moment("lease")  # see `take_lease`
        self.off = stored.get("off", 0) & (NO_POWER | BLANKED)
        self._switched = moment("switched")
        self.notes = {name: stored[name] for name in layout.notes if name in stored}
        self._entries = {}
        for index, (name, values) in enumerate(layout.fields.items()):
            if name in stored and stored[name] in values:
                # Release 0.1 had no serial numbers, and these two ways to say what is owed.
                pending = "pending" in stored or stored.get("unsure", 0) >> index & 1
                written = moment(f"{name}.written", 0 if pending else _LONG_AGO)
                asked = moment(f"{name}.asked", _LONG_AGO)
                self._entries[name] = _Entry(stored[name], asked, written)

    @property
    def wanted(self) -> Fields:
        """What has been asked for since boot."""
        return {name: entry.value for name, entry in self._entries.items()}

    @property
    def pending(self) -> Fields:
        """The part of `wanted` that the chip may not hold."""
        return {name: entry.value for name, entry in self._entries.items() if not entry.written}

    @property
    def is_due(self) -> bool:
        """Whether something is owed, and no process is on its way there."""
        leased = self.lease and timestamp() - self.lease < _LEASE_NS
        return bool(self.pending) and not (leased or self.is_unpowered)

    @property
    def is_unpowered(self) -> bool:
        return bool(self.off & NO_POWER)

    def is_requested(self, name: str) -> bool:
        """Whether a setting comes from a request, and does not merely lie underneath."""
        return name in self._entries and self._entries[name].asked > DEFAULT_TIMESTAMP

    def request(self, change: Mapping[str, int], as_of: int | None = None) -> None:
        """Note a request, which ends any lease. Call it before the chip is written.

        A request made `as_of` an earlier serial number yields to those made since.
        """
        asked = timestamp() if as_of is None else as_of
        before = self._entries
        newer = {name: entry.value for name, entry in before.items() if entry.asked > asked}
        entries = {}
        for name, value in self._merge(self._merge(self.wanted, change), newer).items():
            if name not in change:
                entries[name] = before[name]
            else:
                entries[name] = _Entry(value, before[name].asked if name in newer else asked, 0)
        self._memory.prepare()  # a request that cannot be kept is not made
        self._entries, self.lease = entries, 0
        self.save()

    def switch(self, reasons: int, *, off: bool, as_of: int | None = None) -> None:
        """Note a request to begin or end these reasons for being off. See `ask` for `as_of`."""
        asked = timestamp() if as_of is None else as_of
        wanted = self.off | reasons if off else self.off & ~reasons
        if asked >= self._switched and wanted != self.off:
            self._memory.prepare()
            if (wanted ^ self.off) & NO_POWER:
                self.mark_pending()
            self.off, self._switched, self.lease = wanted, asked, 0
            self.save()

    def take_lease(self) -> int:
        """Tell monitors that this process is on its way to what is owed. Renew it within 2 s."""
        self.lease = timestamp()
        return self.lease

    def mark_written(self, names: Iterable[str]) -> None:
        now = timestamp()
        for name in self._entries.keys() & names:
            self._entries[name] = self._entries[name]._replace(written=now)

    def mark_pending(self, before: int | None = None) -> bool:
        """Owe again all that was written, or written `before` a moment. True if there was any."""
        limit = timestamp() if before is None else before
        stale = [name for name, entry in self._entries.items() if 0 < entry.written <= limit]
        for name in stale:
            self._entries[name] = self._entries[name]._replace(written=0)
        return bool(stale)

    def note_power_loss(self) -> None:
        """The chip shows that it lost power. Call it before that sign is destroyed."""
        self.mark_pending()
        self.lost, self.lease = timestamp(), 0
        self.notes.clear()
        self.save_if_possible()

    def note_possible_reset(self) -> None:
        """The chip may have lost power, and will not show it from now on."""
        self.possible_reset_at = timestamp()

    def forget(self, names: Collection[str]) -> None:
        """These settings are no longer wanted."""
        self._memory.prepare()
        self._entries = {name: each for name, each in self._entries.items() if name not in names}
        self.save()

    def save(self) -> None:
        moments = {"lost": self.lost, "doubted": self.possible_reset_at, "lease": self.lease}
        moments |= {"off": self.off, "switched": self._switched}
        values = {name: moment for name, moment in moments.items() if moment} | self.notes
        for name, (value, asked, written) in self._entries.items():
            values |= {name: int(value), f"{name}.asked": asked, f"{name}.written": written}
        if values != self._stored:
            self._memory.prepare()
            self._memory.save(values)
            self._stored = values

    def save_if_possible(self) -> None:
        """A read must work where the record cannot be written."""
        with suppress(HardwareError):
            self.save()
