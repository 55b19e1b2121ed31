"""The one rule for what each setting should be.

Its wanted value is the first of these that exists:

    set            a request since the last apply, restore or reboot, in the chip's `ChipState`
    saved          this unit's own, in the saved file
    board          the design, in the board file
    eeprom, chip   the stored code, or the power-up value

The two files are loaded into the chips' state as its defaults, so that every process, with or
without a board file, puts the same values back after a power loss.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from ..chips.calibrator import EEPROM, FROM_EEPROM, PANEL, VCOM
from ..chips.catalogue import chip_name
from ..chips.device import Device, Report, Stage
from ..chips.state import Fields, subset, without
from ..circuits.findings import Finding
from ..errors import HardwareError, InputError, IslError
from ..messages import located, unknown
from ._saved import Saved, SavedFile
from ._toml import table

Plan = dict[str, Fields]  # settings as codes, by device name
Keys = dict[str, list[str]]  # keys of `[settings.NAME]`, by device name

_RANKS = ("chip", "board", "saved", "set")
_COVERED = (
    "the profile covers this unit's own VCOM or gamma, which `islctl save` would now replace. "
    "`islctl apply` brings that back, and -d limits a profile to one device."
)


class Settings:
    """A board's two layers of files, and the moves between them and the chips' state.

    The saved file is read afresh by every call, as other processes may change it. A call that
    changes a device's state reads it under that device's lock.

    Args:
        board: The board file's settings.
    """

    def __init__(self, devices: Mapping[str, Device], board: Plan, file: SavedFile) -> None:
        self._devices, self.board, self.file = devices, board, file

    def saved(self, device: Device) -> Fields:
        """Those of a device's saved settings that can be used."""
        return _usable(device, self.file.read_or_empty(), [])

    def for_boot(self, device: Device) -> Fields:
        """The board file's settings for a device, with the saved ones on top."""
        return device.for_boot(self._design(device), self.saved(device))

    def load(self, device: Device, *, keep_requests: bool, with_saved: bool = True) -> None:
        """Make the files' settings wanted and pending. Nothing is sent."""
        with device.driver.state() as state:
            state.requests = without(state.requests, device.forbidden(state.requests))
            saved = self.saved(device) if with_saved else {}
            state.load(device.for_boot(self._design(device), saved), keep_requests=keep_requests)

    def refresh(self, device: Device) -> None:
        """Make the files' settings wanted, but leave the chip as it is until it is next set up."""
        with device.driver.state() as state:
            is_being_set_up = bool(state.pending)
            state.defaults = self.for_boot(device)
            if is_being_set_up:  # as a brightness may have taken the place of a pending level
                state.mark_pending(dict(state.wanted.items() - state.held.items()))

    def save(self, device: Device, warnings: list[str]) -> list[str]:
        """Make a device's requests its saved settings. Returns their keys."""
        with device.driver.state() as state:
            is_for_panel = state.requests and device.STAGE < Stage.LIGHT
        codes = self._panel_codes() if is_for_panel else {}
        with device.driver.state() as state:
            if forbidden := device.forbidden(state.requests):
                key = device.key_of(forbidden[0])
                warnings.append(f"{device.name}: the {key} is outside the limits, so is not saved.")
                state.requests = without(state.requests, forbidden)
            by_key = _by_key(device, state.requests)
            with self.file.editing(warnings) as saved:
                for key, fields in by_key.items():
                    self._put(saved, device, key, fields)
                if by_key:
                    _note_panel(saved, device.name, state.requests, codes)
            if by_key:
                state.requests = {}
                self.refresh(device)
                warnings += device.boot_warnings(state.defaults)
        return list(by_key)

    def to_forget(self, keys: Collection[str], names: Collection[str] | None) -> Keys:
        """The saved settings that `forget` would remove.

        Args:
            keys: None at all means every one.
            names: The devices. None includes those that the board no longer has.

        Raises:
            InputError: None of the devices has one of the keys.
        """
        tables = self.file.read_or_empty().settings
        devices = subset(self._devices, *(self._devices if names is None else names))
        tables = tables if names is None else subset(tables, *names)
        known = {key for device in devices.values() for key in device.SETTINGS}
        known |= {key for each in tables.values() for key in each if key != "chip"}
        meant = {key.strip().lower() for key in keys} or known
        for key in meant - known:
            if key in self._devices:
                hint = f"To forget all of it, run `islctl -d {key} forget`."
                raise InputError(f"{key} is a device, and not a setting.", hint)
            raise unknown("setting", key, known)
        meant |= {rival for key in meant for each in devices.values() for rival in each.rivals(key)}
        found = {name: [key for key in each if key in meant] for name, each in tables.items()}
        return {name: found[name] for name in found if found[name]}

    def forget(self, keys: Keys, warnings: list[str]) -> None:
        """Remove saved settings. No chip is written, and none need be connected."""
        with self.file.editing(warnings) as saved:
            for name, each in keys.items():
                _replace_table(saved, name, without(saved.settings.get(name, {}), each))
        for device in subset(self._devices, *keys).values():
            with suppress(IslError):
                self.refresh(device)

    def describe(self, device: Device) -> Report:
        """A device's `origins`, `overridden` and `differs`. Call it just after reading the chip."""
        board, saved = self._design(device), self.saved(device)
        with device.driver.state() as state:
            requests = state.requests
        wanted = device.driver.LAYOUT.merge(device.for_boot(board, saved), requests)
        alone = device.for_boot(board, {})  # a saved value still counts if a boot adjusts it
        bare = device.for_boot({"on": 1} if "on" in wanted else {}, {})

        def origin(name: str) -> str:
            if name in requests:
                return "set"
            if name in saved and (wanted[name] == saved[name] or wanted[name] != alone.get(name)):
                return "saved"
            return "chip" if name not in board and bare.get(name) == wanted[name] else "board"

        origins, overridden = dict.fromkeys(device.SETTINGS, "chip"), []
        for key, fields in _by_key(device, wanted).items():
            origins = without(origins, set(device.rivals(key)) - {key})
            origins[key] = max(map(origin, fields), key=_RANKS.index)
            from_saved = {name: code for name, code in fields.items() if origin(name) == "saved"}
            if not device.driver.LAYOUT.merge(board, from_saved).items() >= board.items():
                overridden.append(key)
        differs = list(dict.fromkeys(map(device.key_of, device.differing(wanted))))
        origins |= device.own_origins(wanted)
        overridden = [key for key in overridden if origins[key] != "board"]
        return {"origins": origins, "overridden": overridden, "differs": differs}

    def covered(self, devices: Iterable[Device]) -> Iterator[str]:
        """After a profile is applied, warn of each saved VCOM or gamma that it differs from."""
        for device in devices:
            saved = self.saved(device) if device.STAGE < Stage.LIGHT else {}
            with suppress(IslError):
                if saved and device.differing(saved):
                    yield f"{device.name}: {_COVERED}"

    def unusable(self) -> list[str]:
        """A warning for each saved setting that cannot be used, or one for the whole file."""
        try:
            saved = self.file.read()
        except InputError as error:
            effect = "The board's own settings are used instead, and the file is kept."
            return [f"{str(error).splitlines()[0]} {effect}"]
        errors = [
            unknown("device", name, self._devices).at(f"[settings.{name}]")
            for name in saved.settings.keys() - self._devices.keys()
        ]
        for device in self._devices.values():
            _usable(device, saved, errors)
        effect = "It is left out, and stays in the file until `islctl forget` or a later save."
        lines = (str(error.at(self.file.path or "saved")).splitlines()[0] for error in errors)
        return [f"{line} {effect}" for line in dict.fromkeys(lines)]

    def other_panels(self, skip: Collection[str] = ()) -> dict[str, Finding]:
        """A warning for each device whose saved VCOM or gamma is another panel's, by its name.

        Args:
            skip: The devices not to read. Any other that cannot be read is passed over too.
        """
        saved, found = self.file.read_or_empty(), {}
        codes = self._panel_codes(skip) if saved.eeprom_codes else {}
        for name, device in subset(self._devices, *saved.eeprom_codes).items():
            noted, fields = saved.eeprom_codes[name], _usable(device, saved, [])
            if device.STAGE == Stage.LIGHT or fields.get(VCOM) == FROM_EEPROM or not fields:
                continue
            # A chip with an EEPROM of its own goes by that one, as a board may have two panels.
            noted = subset(noted, name) or noted
            changed = [each for each, code in noted.items() if codes.get(each, code) != code]
            if changed:
                eeprom = changed[0]
                found[name] = _another_panels(device, eeprom, noted[eeprom], codes[eeprom])
        return found

    def outside_limits(self) -> list[Finding]:
        """Warn of each setting that was set, and that an edit of the limits has since forbidden."""
        found = []
        for name, device in self._devices.items():
            with suppress(IslError), device.driver.state() as state:
                if forbidden := device.forbidden(state.requests):
                    message = (
                        f"the {device.key_of(forbidden[0])} that was set is outside the limits"
                    )
                    found.append(Finding(name, "warning", message, "Run `islctl apply`."))
        return found

    def panel_warnings(self, skip: Collection[str] = ()) -> list[str]:
        """`other_panels`, as sentences."""
        return [f"{each.message}. {each.fix}" for each in self.other_panels(skip).values()]

    def _design(self, device: Device) -> Fields:
        return self.board.get(device.name, {})

    def _put(self, saved: Saved, device: Device, key: str, fields: Fields) -> None:
        """Save one key's requested codes or, if they are the board file's, remove those saved."""
        earlier = _by_key(device, _usable(device, saved, [])).get(key, {})
        values = without(fields, [PANEL])
        is_design = values.items() <= self._design(device).items()
        kept = without(earlier, [*values, PANEL]) | ({} if is_design else values)
        old = saved.settings.get(device.name, {})
        others = without(old, device.rivals(key)) if _is_for(device, old) else {}
        new = device.to_table(kept) if kept else {}
        _replace_table(saved, device.name, {"chip": device.config.chip} | others | new)

    def _panel_codes(self, skip: Collection[str] = ()) -> dict[str, int]:
        """The code in each EEPROM that can be read, by device name."""
        codes = {}
        for name, device in without(self._devices, skip).items():
            with suppress(HardwareError):
                if (code := device.driver.panel_code()) is not None:
                    codes[name] = code
        return codes


class StoreKeeper(NamedTuple):
    """Saves "from the EEPROM" for a device after each store. See `calibrator.Keeper`.

    Attributes:
        has_file: Whether the board has a file, and so a boot of its own.
    """

    settings: Settings
    device: Device
    has_file: bool

    def check(self) -> None:
        if self._is_needed():
            try:
                self.settings.file.check_writable()
            except HardwareError as error:
                error.message += " So the next boot would not use a code that was stored now."
                raise

    def note_store(self, before: int | None, code: int) -> None:
        name, is_needed = self.device.name, self._is_needed()
        if not (is_needed or self.has_file):
            return
        try:
            with self.settings.file.editing([]) as saved:
                _replace_table(saved, name, {"chip": self.device.config.chip, VCOM: EEPROM})
                saved.eeprom_codes.pop(name, None)
                for noted in saved.eeprom_codes.values():  # it is still the same panel
                    if before is not None and noted.get(name) == before:
                        noted[name] = code
        except HardwareError as error:
            if not is_needed:
                return  # the stored code is used anyway, as on a read-only host
            error.message = f"the EEPROM holds {code}, but a boot will not use it: {error.message}"
            error.hint += " Then run `islctl save`."
            raise
        with self.device.driver.state() as state:
            state.requests = {}
            self.settings.refresh(self.device)

    def _is_needed(self) -> bool:
        """Whether one of the files has a code, which would override the stored one."""
        return self.settings.for_boot(self.device)[VCOM] != FROM_EEPROM


def resolve(devices: Mapping[str, Device], tables: Mapping[str, Mapping[str, object]]) -> Plan:
    """Check `[settings.NAME]` tables against the devices, and convert their values to codes.

    Raises:
        InputError: A table has an unknown device, key or chip, or a value that is not allowed.
    """
    plan = {}
    for name, raw in tables.items():
        with located(f"[settings.{name}]"):
            if name not in devices:
                raise unknown("device", name, devices)
            device = devices[name]
            given = table(dict(raw), ("chip", *device.SETTINGS))
            if (chip := chip_name(given.pop("chip", device.config.chip))) != device.config.chip:
                raise InputError(
                    f"these settings are for an {chip}, but the board has an {device.config.chip}.",
                    "Set the device again, and save.",
                )
            plan[name] = device.resolve(given)
    return plan


def _usable(device: Device, saved: Saved, errors: list[InputError]) -> Fields:
    """A device's saved settings as codes. A value that cannot be used adds to `errors`."""
    name, fields = device.name, Fields()
    raw = saved.settings.get(name, {})
    for piece in _pieces(without(raw, ["chip"])):
        try:
            codes = resolve({name: device}, {name: subset(raw, "chip") | piece})[name]
            fields = device.driver.LAYOUT.merge(fields, codes)
        except InputError as error:
            errors.append(error)
    if VCOM in fields and name in saved.eeprom_codes.get(name, {}):
        fields[PANEL] = saved.eeprom_codes[name][name]
    return fields


def _pieces(settings: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Split a table into one for each value, so that a bad value costs only itself."""
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from ({key: {part: value[part]}} for part in value)
        else:
            yield {key: value}


def _by_key(device: Device, fields: Fields) -> dict[str, Fields]:
    """Group codes under the keys of `[settings.NAME]` that give them."""
    groups: dict[str, Fields] = {}
    for name, code in fields.items():
        groups.setdefault(device.key_of(name), {})[name] = code
    return groups


def _is_for(device: Device, settings: Mapping[str, Any]) -> bool:
    with suppress(InputError):
        return chip_name(settings.get("chip", device.config.chip)) == device.config.chip
    return False


def _replace_table(saved: Saved, name: str, settings: dict[str, Any]) -> None:
    """A table with no setting left in it is removed, with its note of the panel."""
    saved.settings[name] = settings
    if not without(settings, ["chip"]):
        del saved.settings[name]
        saved.eeprom_codes.pop(name, None)


def _note_panel(saved: Saved, name: str, requests: Fields, codes: dict[str, int]) -> None:
    """Note which panel a device's settings are for: the one that its VCOM was set on, or this."""
    noted = saved.eeprom_codes.pop(name, {})
    if PANEL in requests:
        noted = {name: requests[PANEL]}
    else:
        noted = {} if requests.get(VCOM) == FROM_EEPROM else without(noted, [name]) | codes
    if noted and name in saved.settings:
        saved.eeprom_codes[name] = noted


def _another_panels(device: Device, eeprom: str, then: int, now: int) -> Finding:
    name, what = device.name, "gamma" if device.STAGE == Stage.GAMMA else "VCOM"
    message = (
        f"{name}: the saved {what} seems to be another panel's, as the EEPROM of {eeprom} "
        f"held {then} then and holds {now} now"
    )
    if name != eeprom:
        fix = f"It is still used. Calibrate this panel, or run `islctl -d {name} forget`."
    elif device.forbidden({VCOM: now}):
        fix = "It is not used, and that code is outside the limits. Calibrate this panel."
    else:
        fix = (
            "So this panel runs on its own code. To end this warning, run "
            f"`islctl -d {name} vcom set eeprom` and `islctl save`."
        )
    return Finding("state", "warning", message, fix)
