"""`doctor`'s answer to "why is the panel dark?", from reading the chips. No setting changes."""

from collections.abc import Collection, Iterator
from enum import IntEnum, auto

from ..board import Board
from ..chips.device import Device, Report, Stage
from ..chips.isl97635a.settings import Mode
from ..chips.isl97635a.status import MEANINGS, Fault
from ..chips.pmic.driver import RESET_LOW
from ..chips.state import ASLEEP, NO_POWER, without
from ..circuits.findings import Finding
from ..errors import IslError


class _Cause(IntEnum):
    """The likeliest comes first, as each can bring on the ones after it."""

    POWERED_OFF = auto()
    NO_ANSWER = auto()
    BLANKED = auto()
    FAULT = auto()
    SETTINGS_LOST = auto()
    NO_LIGHT_WANTED = auto()
    NO_GAMMA_TABLE = auto()


_Clue = tuple[_Cause, str, str]  # with a message and a fix

_LOST = (
    _Cause.SETTINGS_LOST,
    "the settings were lost with the power, or have not been written since boot",
    "Run `islctl restore --keep-changes`. The service (`sudo islctl install`) does that at every "
    "boot and after a power loss.",
)


def causes(board: Board, skip: Collection[str]) -> list[Finding]:
    """The reasons for a dark panel, with the likeliest first. One that chips share is the board's.

    Args:
        skip: The devices whose buses or lines are known not to work.
    """
    clues = []
    for name, device in without(board.devices, skip).items():
        try:
            clues += [(clue, name) for clue in _clues(board, device)]
        except IslError as error:
            clues.append(((_Cause.NO_ANSWER, error.message, " ".join(error.hint.split())), name))
    devices: dict[_Clue, list[str]] = {}
    for clue, name in sorted(clues, key=lambda pair: pair[0][0]):
        devices.setdefault(clue, []).append(name)
    return [
        Finding("board" if names[1:] else names[0], "broken", message, fix)
        for (_, message, fix), names in devices.items()
    ]


def _clues(board: Board, device: Device) -> Iterator[_Clue]:
    if (off := device.driver.off_reasons()) & NO_POWER:
        how = "was put to sleep for a suspend" if off & ASLEEP else "is powered off"
        yield _Cause.POWERED_OFF, f"the panel {how}", "Run `islctl power on`."
        return
    try:
        report = board.report(device.name, eeprom=False)
    except IslError as error:
        if error.kind != "no-answer" or device.SUPPLIES_PANEL or "enable_gpio" not in device.pins:
            raise
        with device.driver.state() as state:
            if state.is_loaded or state.requests:
                error.hint += " Only the service keeps EN high on every kernel."
                raise
        yield _LOST  # as nothing has raised its EN
        return
    yield from _faults(report)
    if "blanked" in report:
        fix = "Wake the screen, or override it with `islctl backlight on`."
        yield _Cause.BLANKED, "the backlight is off, as the screen that it follows is blanked", fix
        return
    with device.driver.state() as state:
        is_lost = state.is_due or not (state.is_loaded or state.requests) or not state.held
    dark = _why_dark(board, device, report)
    if report["differs"] and (is_lost or (dark and {"on", "gamma"} & {*report["differs"]})):
        yield _LOST
    elif dark:
        yield dark


def _faults(report: Report) -> Iterator[_Clue]:
    if report.get("in_reset"):
        yield _Cause.FAULT, f"RESET is low, so {RESET_LOW[0]}", RESET_LOW[1]
    failed = " ".join(map(str, report.get("failed_channels", ())))
    for fault in report.get("faults", ()):
        meaning, fix = MEANINGS[fault]
        if fault == Fault.STRING_FAILURE and failed:
            meaning += f" (strings {failed})"
        if fault != Fault.LATCHED:  # which is over
            yield _Cause.FAULT, f"{fault}: {meaning}", fix


def _why_dark(board: Board, device: Device, report: Report) -> _Clue | None:
    """Which of the settings that a chip holds leaves the panel with no picture, if any."""
    if device.STAGE == Stage.GAMMA:
        known = [name for name, each in report["channels"].items() if each["code"] is not None]
        if not board.config.panel.lacks_table(known):
            return None
        fix = "Run `islctl gamma load FILE` or `islctl gamma calibrate`, then `islctl save`."
        return _Cause.NO_GAMMA_TABLE, "it has no gamma table, or only part of one", fix
    if device.STAGE != Stage.LIGHT:
        return None
    if not report["on"] and Fault.NOT_LIT not in report["faults"]:
        key, problem, command = "on", "the backlight is switched off", "on"
    elif not report["brightness_code"] and report["mode"] != Mode.PWMI:
        key, problem, command = "brightness", "the brightness is zero", "set 50%"
    elif not report["current_code"]:
        key, problem, command = "current", "the LED current is zero", "current VALUE"
    else:
        return None
    origin = report["origins"].get(key) or report["origins"]["level"]
    lasting = {"saved": ", then `islctl save`", "board": ", and edit the board file"}
    fix = f"Run `islctl backlight {command}`{lasting.get(origin, '')}."
    return _Cause.NO_LIGHT_WANTED, f"{problem} (origin: {origin})", fix
