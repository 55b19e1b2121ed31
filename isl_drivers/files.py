"""File helpers: reading users' files, atomic writes, shared folders, and errors with a fix."""

import errno
import io
import json
import os
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from .errors import HardwareError, InputError

StrPath = str | os.PathLike[str]
Lines = tuple[Sequence[int], list[str]]  # the numbers of some lines of a file, and their texts

SIZE_LIMIT = 1_000_000  # bytes
_LARGEST_OUTPUT = 20_000_000

# Files that exist only in a container: Docker, Podman, systemd-nspawn or LXC, and Kubernetes.
CONTAINER_MARKS = (
    "/.dockerenv",
    "/run/.containerenv",
    "/run/systemd/container",
    "/run/secrets/kubernetes.io",
)

# A `str.translate` table for what input methods and web pages leave in text. It turns full-width
# ASCII and no-break spaces into plain ASCII, and drops zero-width characters.
PLAIN_FORMS: dict[int, int | None] = {0xFF00 + code - 0x20: code for code in range(0x21, 0x7F)}
PLAIN_FORMS |= {0xA0: 0x20, 0x202F: 0x20, 0x3000: 0x20, 0x200B: None, 0xFEFF: None}

# The same for a file, where a byte that is not UTF-8 is one more way to spell a character: Python
# gives it as U+DC00 plus its value, and it stands for what Western Windows shows, such as µ or °.
_WINDOWS_FORMS = bytes(range(0x80, 0x100)).decode("cp1252", "replace").replace("\xa0", " ")
_FILE_FORMS = PLAIN_FORMS | dict(enumerate(map(ord, _WINDOWS_FORMS), start=0xDC80))

_BLOCK_CHARACTERS = 1 << 17  # few enough for one block's memory to be reused by the next


def open_plain(path: StrPath, flags: int) -> int:
    """Open a regular file in a folder that other users can write, and return its descriptor.

    Another user could put a link or a pipe there, to redirect a write or to block the reader.

    Raises:
        OSError: With ELOOP for a symbolic link, a hard-linked file or a special file.
    """
    descriptor = os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o664)
    status = os.fstat(descriptor)
    if not stat.S_ISREG(status.st_mode) or status.st_nlink > 1:
        os.close(descriptor)
        raise OSError(errno.ELOOP, "Not a plain file")
    return descriptor


def open_shared(path: str, mode: int) -> int:
    """Like `open_plain`, but for writing, and creating the file and its folder if need be.

    A new file gets `mode`, whatever the umask. Anything unusable at `path` is replaced.
    """
    try:
        return open_plain(path, os.O_WRONLY)
    except FileNotFoundError:
        os.makedirs(os.path.dirname(path), exist_ok=True)
    except OSError as error:
        if error.errno not in (errno.ELOOP, errno.ENXIO, errno.EACCES):
            raise
        os.unlink(path)  # a link, a pipe, or a file that only its owner may write
    try:
        descriptor = open_plain(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL)
    except FileExistsError:  # another process was quicker
        return open_plain(path, os.O_WRONLY)
    os.fchmod(descriptor, mode)
    return descriptor


def read_bytes(path: StrPath, *, trusted: bool = True, most: int = SIZE_LIMIT) -> bytes:
    """Read a whole file.

    Args:
        trusted: False if other users can write its folder. Links and pipes are then refused.
        most: The largest size to accept, in bytes.

    Raises:
        InputError: The file cannot be read, or is too large.
    """
    with opened(path, trusted=trusted) as file:
        return read_rest(file, most)


@contextmanager
def opened(path: StrPath, *, trusted: bool = True) -> Iterator[io.BufferedReader]:
    """Open a file to read, and turn a failure to open or to read it into an `InputError`."""
    try:
        with open(path, "rb", opener=None if trusted else open_plain) as file:
            yield file
    except HardwareError:  # an OSError too, but not this file's
        raise
    except OSError as error:
        is_special = error.errno == errno.ELOOP
        reason = "It is a link or not a plain file" if is_special else error.strerror
        raise InputError(f"cannot read the file: {reason}.", "Check the path.") from error


def read_rest(file: io.BufferedReader, most: int) -> bytes:
    """All that is left of an open file. Raises `InputError` if that is over `most` bytes."""
    if len(data := file.read(most + 1)) > most:
        raise InputError(f"the file is over {most / 1e6:g} MB.", "Check that it is the right file.")
    return data


def decode(data: bytes) -> str:
    """The whole text of a file, as `_decode_blocks` gives it."""
    return "".join(_decode_blocks(io.BufferedReader(io.BytesIO(data))))


def numbered_lines(file: io.BufferedReader, stop: int) -> Iterator[Lines]:
    """The lines of a file of any length that are not empty, in blocks, up to the line `stop`."""
    start, size = 1, 0
    for text in _decode_blocks(file):
        size += len(text)
        if size > 10e9:  # only so that an endless pipe ends
            raise InputError("the file is over 10 GB.", "Pick a part with --rows.")
        lines = text.removesuffix("\n").split("\n")
        del lines[stop - start :]
        numbers: Sequence[int] = range(start, start + len(lines))
        start += len(lines)
        if not all(lines):
            numbers = [number for number, line in zip(numbers, lines, strict=True) if line]
            lines = list(filter(None, lines))
        yield numbers, lines
        if start >= stop:
            return


def _decode_blocks(file: io.BufferedReader) -> Iterator[str]:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page, some lines at a time.

    Line endings become newlines, and the characters in `PLAIN_FORMS` are replaced. A code page
    that is not the Western one garbles what is not ASCII, which leaves keys and numbers whole.
    The file is closed afterwards.

    Raises:
        InputError: The file is not text, or has a line of over a million characters.
    """
    not_text = InputError("this is not a text file.", "Check that it is the right file.")
    with io.TextIOWrapper(file, json.detect_encoding(file.peek()), "surrogateescape") as text:
        try:
            while block := text.read(_BLOCK_CHARACTERS):
                end_of_line = text.readline(SIZE_LIMIT)
                # DOS's end-of-file mark, and padding.
                block = (block + end_of_line).rstrip("\x1a\0")
                if "\0" in block or len(end_of_line) == SIZE_LIMIT:
                    raise not_text
                yield block if block.isascii() else block.translate(_FILE_FORMS)
        except UnicodeError:
            raise not_text from None


def check_name(path: StrPath) -> None:
    """Raise `InputError` if a file's name, or its whole path, is too long to create."""
    target = os.path.realpath(path)
    for each in (path, target, _temporary_beside(target)):
        try:
            os.lstat(each)  # the limits vary with the file system, so it is asked
        except OSError as error:
            if error.errno == errno.ENAMETOOLONG:
                raise InputError(
                    f"cannot write {os.fspath(path)}: the name is too long.",
                    "Choose a shorter name or folder. Most file systems allow a name of 255 bytes.",
                ) from None


def check_writable(path: StrPath) -> None:
    """Check that a file can be written, before the slow work that produces its content.

    Raises:
        InputError: The path is too long or is not that of a regular file, or its folder does not
            exist.
        HardwareError: The folder cannot be written.
    """
    check_name(path)
    if not os.path.basename(path) or (os.path.exists(path) and not os.path.isfile(path)):
        raise InputError(f"{os.fspath(path)!r} is not a plain file.", "Name a file to write.")
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise InputError(f"there is no folder {folder}.", "Create it, or check the path.")
    if not os.access(folder, os.W_OK):
        number = errno.EROFS if os.statvfs(folder).f_flag & os.ST_RDONLY else errno.EACCES
        raise write_error(path, OSError(number, os.strerror(number)))


def check_output(
    path: StrPath, kind: str, is_own: Callable[[bytes], object], *, force: bool = False
) -> None:
    """The rule for every output: it replaces only an earlier one of its kind, or an empty file.

    Call it before the work. It raises as `check_writable` does, too.

    Args:
        kind: What is to be written, such as "a gamma table".
        is_own: Tells an earlier output of that kind by its bytes.
        force: Replace any file.

    Raises:
        InputError: Another file is there.
    """
    check_writable(path)
    if force or not (size := os.path.exists(path) and os.path.getsize(path)):
        return
    with suppress(InputError):
        if size <= _LARGEST_OUTPUT and is_own(read_bytes(path, most=_LARGEST_OUTPUT)):
            return
    raise InputError(
        f"{os.fspath(path)} exists, and is not {kind} that islctl wrote.",
        "Name another file, or give --force to replace it.",
    )


def write_atomically(path: StrPath, data: bytes, *, trusted: bool = True) -> None:
    """Create or replace a file, so that a crash or a power cut leaves the old one or the new one.

    Args:
        trusted: False if other users can write the folder. A link at `path` is then replaced, not
            followed, and the old file's mode is not kept.
    """
    target = os.path.realpath(path) if trusted else os.path.abspath(path)
    if trusted:
        check_writable(path)
    temporary = _temporary_beside(target)
    try:
        with open(temporary, "xb") as file:
            keep_mode = trusted and os.path.exists(target)
            os.fchmod(file.fileno(), stat.S_IMODE(os.stat(target).st_mode) if keep_mode else 0o644)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
        sync_folder(os.path.dirname(target))
    except OSError as error:
        raise write_error(path, error) from error
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def _temporary_beside(target: str) -> str:
    """A new name in the same folder. Its length is fixed, as the target's may be at the limit."""
    return os.path.join(os.path.dirname(target), f".islctl-{os.urandom(4).hex()}")


def nearest_existing(path: StrPath) -> str:
    """The path itself if it exists, or else the closest folder above it that does."""
    nearest = os.path.abspath(path)
    while not os.path.exists(nearest):
        nearest = os.path.dirname(nearest)
    return nearest


def private_folder() -> str | None:
    """Create this user's private folder in /tmp. Returns None if that fails, or another owns it."""
    own = f"/tmp/islctl-{os.geteuid()}"
    with suppress(OSError):
        os.makedirs(own, 0o700, exist_ok=True)
        if os.lstat(own).st_uid == os.geteuid():
            return own
    return None


def sync_folder(folder: StrPath) -> None:
    """Flush a folder to disk, so that a file just created or renamed in it survives a power cut."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_error(path: StrPath, error: OSError) -> HardwareError:
    """Turn the `OSError` from writing `path` into a `HardwareError` with a hint."""
    message = f"cannot write {path}: {error.strerror}."
    folder = os.path.dirname(os.path.abspath(path))
    if isinstance(error, PermissionError):
        return HardwareError(message, access_hint(folder), kind="permission")
    hints = {
        errno.ENOSPC: f"Free some space in {folder}.",
        errno.ENAMETOOLONG: "Choose a shorter name.",
        errno.EROFS: f"Remount {folder} read-write, or choose another place.",
    }
    return HardwareError(message, hints.get(error.errno or 0, "Check the path."), kind="file")


def state_error(path: StrPath, error: OSError) -> HardwareError:
    """Like `write_error`, for islctl's own state files. Its hints mention ISLCTL_STATE_DIR."""
    failure = write_error(path, error)
    if error.errno == errno.EROFS:
        folder = os.path.dirname(path)
        failure.hint = f"Mount {folder} read-write, or set ISLCTL_STATE_DIR to a writable folder."
    elif failure.kind == "permission" and os.environ.get("ISLCTL_STATE_DIR"):
        failure.hint = "Set ISLCTL_STATE_DIR to a folder that you can write, or unset it."
    return failure


def in_container() -> bool:
    """Whether this process runs in a container."""
    return any(map(os.path.exists, CONTAINER_MARKS))


def access_hint(path: StrPath) -> str:
    """Advice on how to get write access to a device node or a folder."""
    import grp

    with suppress(OSError, KeyError):
        status = os.stat(path)
        if status.st_gid and status.st_mode & stat.S_IWGRP:
            if in_container():  # where the host's groups have other names, or none
                return f"Start the container with `--group-add {status.st_gid}`."
            group = grp.getgrgid(status.st_gid).gr_name
            return f"Join the group {group} (`sudo usermod -aG {group} $USER`), then log in again."
    if in_container():
        return "Run the container as root, or `sudo islctl install` on the host and pass it in."
    return "Run it with sudo. `sudo islctl install` opens a board to the i2c, spi and gpio groups."
