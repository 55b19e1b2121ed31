"""Messages from the running service to systemd, in the protocol of sd_notify(3)."""

import os
import socket
import zlib
from collections.abc import Collection, Sequence
from contextlib import suppress

_FIRST_DESCRIPTOR = 3  # of those that systemd passes in


def notify(message: str, descriptors: Sequence[int] = ()) -> None:
    """Send a message such as "READY=1" to systemd. Without systemd, or on an error, do nothing."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.settimeout(1)
            channel.connect("\0" + address[1:] if address[0] == "@" else address)
            if descriptors:
                socket.send_fds(channel, [message.encode()], descriptors)
            else:
                channel.send(message.encode())


class DescriptorStore:
    """A `LineKeeper` that uses systemd's file descriptor store.

    systemd keeps a copy of each enable line's request, so no line falls while the service restarts.
    """

    def __init__(self) -> None:
        self._names: set[str] = set()
        if os.environ.pop("LISTEN_PID", None) == str(os.getpid()):
            self._names = set(os.environ.pop("LISTEN_FDNAMES", "").split(":"))
            count = int(os.environ.pop("LISTEN_FDS", "0"))
            os.closerange(_FIRST_DESCRIPTOR, _FIRST_DESCRIPTOR + count)  # systemd has its own

    def keep(self, line: str, high: bool, descriptor: int) -> None:
        self.discard(line, high)  # an old request, on a chip that has since been unplugged
        self._names.add(name := _name(line, high))
        notify(f"FDSTORE=1\nFDNAME={name}", [descriptor])

    def discard(self, line: str, high: bool) -> bool:
        return self._remove({_name(line, high)})

    def keep_only(self, lines: Collection[str]) -> None:
        self._remove(self._names - {_name(line, high) for line in lines for high in (False, True)})

    def _remove(self, names: set[str]) -> bool:
        names &= self._names
        self._names -= names
        for name in names:
            notify(f"FDSTOREREMOVE=1\nFDNAME={name}")
        return bool(names)


def _name(line: str, high: bool) -> str:
    """The name for a stored request. It is hashed, as systemd refuses some characters."""
    return f"{'high' if high else 'low'}-{zlib.crc32(line.lower().encode()):08x}"
