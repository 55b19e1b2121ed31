"""One face on every kind of chip, for the board to set up, report on and watch."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from ..chips import (
    DCP,
    EL5625,
    ISL24201,
    ISL78419,
    ISL97635A,
    ISL97649A,
    BacklightSettings,
    Mode,
    VcomOutput,
)
from ..chips.el5625 import VCOM
from ..chips.isl97635a._dimming import LEVEL_TOP
from ..chips.isl97635a._settings import decode
from ..errors import InputError
from ..messages import located
from ._toml import table
from .config import THREE_WIRES, DeviceConfig, chip_name
from .wiring import Wiring

Settings = dict[str, Any]  # checked, with codes for values, and ready to be written as TOML
Report = dict[str, Any]

# Keys that describe the bus, or that only `check` and `restore` use. Drivers take all the others.
_NOT_FOR_DRIVERS = {"i2c", "spi", "spi_speed", *THREE_WIRES, "vin", "vdd", "min_brightness"}


class Device(ABC):
    STAGE: ClassVar[int]  # lower stages are set first
    KEYS: ClassVar[tuple[str, ...]]
    is_witness = False  # it can tell a power loss from another tool's write
    driver: Any
    vcom: VcomOutput | None = None

    def __init__(self, config: DeviceConfig) -> None:
        self.name = config.name
        self.config = config

    def resolve(self, raw: Mapping[str, Any]) -> Settings:
        """Check a `[settings.NAME]` table. Nothing is sent."""
        given = table(dict(raw), ("chip", *self.KEYS))
        if (chip := chip_name(given.pop("chip", self.config.chip))) != self.config.chip:
            raise InputError(
                f"these settings are for an {chip}, but the board has an {self.config.chip}.",
                "Set the device again, and save.",
            )
        return self._resolve(given)

    def merge(self, base: Settings, top: Settings) -> Settings:
        return base | top

    def for_boot(self, board: Settings, saved: Settings) -> Settings:
        return self.merge(board, saved)

    def enable(self) -> None:
        if "enable_gpio" in self.config.keys:
            self.driver.enable()

    def lost_settings(self) -> bool | None:
        """Whether the chip has lost power. None: only the other chips can tell."""
        lost: bool | None = self.driver._lost_settings()
        return lost

    @abstractmethod
    def _resolve(self, given: Settings) -> Settings: ...

    @abstractmethod
    def apply(self, settings: Settings) -> None: ...

    @abstractmethod
    def asked(self) -> Settings:
        """What was last asked for since boot. The caller holds the driver's lock."""

    @abstractmethod
    def present(self, earlier: Settings) -> Settings:
        """What `save` keeps in place of `earlier`. The caller holds the driver's lock."""

    @abstractmethod
    def report(self, eeprom: bool) -> Report: ...


class VcomDevice(Device):
    STAGE = 2
    KEYS = ("vcom",)
    driver: ISL97649A | ISL78419 | ISL24201

    def __init__(self, config: DeviceConfig, wiring: Wiring) -> None:
        super().__init__(config)
        chip = {kind.CHIP: kind for kind in (ISL97649A, ISL78419, ISL24201)}[config.chip]
        self.driver = self.vcom = chip(wiring.bus(config), **_arguments(config, wiring))
        self.is_witness = isinstance(self.driver, DCP)

    def _resolve(self, given: Settings) -> Settings:
        with located("vcom"):
            return {key: self.driver.scale.code(raw) for key, raw in given.items()}

    def apply(self, settings: Settings) -> None:
        if settings:
            self.driver.set_code(settings["vcom"])
        else:
            self.driver.get_code()  # a chip that runs from its EEPROM must be there all the same

    def asked(self) -> Settings:
        code = self.driver._asked()
        return {} if code is None else {"vcom": code}

    def present(self, earlier: Settings) -> Settings:
        live, asked = {"vcom": self.driver.get_code()}, self.asked()
        return asked if asked not in ({}, live) and self.lost_settings() is not False else live

    def report(self, eeprom: bool) -> Report:
        driver = self.driver
        with driver.lock():
            report: Report = driver.scale.reading(driver.get_code())
            if isinstance(driver, DCP):
                if eeprom:
                    report["stored_code"] = driver.get_stored_code()
                if "reset_gpio" in self.config.keys:
                    report["in_reset"] = driver.in_reset()
        return report


class GammaDevice(Device):
    STAGE = 1
    KEYS = ("gamma", "vcom")
    driver: EL5625

    def __init__(self, config: DeviceConfig, wiring: Wiring) -> None:
        super().__init__(config)
        arguments = _arguments(config, wiring)
        arguments.pop("avdd", None)
        self.driver = EL5625(wiring.bus(config), **arguments)
        self.vcom = self.driver.vcom

    def _resolve(self, given: Settings) -> Settings:
        with located("gamma"):
            gamma = given.get("gamma", {})
            if not isinstance(gamma, list | dict):
                raise InputError("this is a list of 18 values, or a table like { A = 2000 }.")
            codes = self.driver.resolve(gamma)
        if "vcom" in given:
            with located("vcom"):
                if VCOM in codes:
                    raise InputError("VCOM is in the gamma table as well.", "Remove one.")
                codes[VCOM] = self.driver.vcom.scale.code(given["vcom"])
        return _nested(codes)

    def merge(self, base: Settings, top: Settings) -> Settings:
        return _nested(_flat(base) | _flat(top))

    def apply(self, settings: Settings) -> None:
        if settings:
            self.driver.set(_flat(settings))

    def asked(self) -> Settings:
        return _nested(self.driver._asked())

    def present(self, earlier: Settings) -> Settings:
        return self.merge(earlier, self.asked())  # an unknown channel is no reason to lose one

    def lost_settings(self) -> None:
        return None

    def report(self, eeprom: bool) -> Report:
        scale, codes = self.driver.scale, self.driver.get_codes()
        vcom = scale.reading(codes.pop(VCOM))
        channels = {name: scale.reading(code) for name, code in codes.items()}
        return {**vcom, "last_written": True, "channels": channels}


class BacklightDevice(Device):
    STAGE = 3
    KEYS = BacklightSettings._fields
    is_witness = True
    driver: ISL97635A

    def __init__(self, config: DeviceConfig, wiring: Wiring) -> None:
        super().__init__(config)
        self.driver = ISL97635A(wiring.bus(config), **_arguments(config, wiring))
        with located("min_brightness"):
            self._floor = self.driver._codec.brightness.code(config.keys.get("min_brightness", 0))

    def _resolve(self, given: Settings) -> Settings:
        return _table(decode(self.driver._codec.encode(BacklightSettings(**given))))

    def merge(self, base: Settings, top: Settings) -> Settings:
        replaced = ("brightness", "level") if top.keys() & {"brightness", "level"} else ()
        merged = {key: value for key, value in base.items() if key not in replaced} | top
        if merged.get("mode") == Mode.PWMI:
            merged.pop("brightness", None)
            merged.pop("level", None)
        return merged

    def for_boot(self, board: Settings, saved: Settings) -> Settings:
        """With `min_brightness`, nothing that was saved can leave the screen darker than that."""
        if not self._floor:
            return self.merge(board, saved)
        dark = [key for key in ("on", "current") if key in saved and not saved[key]]
        merged = self.merge(board, {key: saved[key] for key in saved if key not in dark})
        if "on" in dark:
            merged.setdefault("on", True)
        if (
            merged.get("brightness", 255) < self._floor
            or merged.get("level", LEVEL_TOP) < self._floor * LEVEL_TOP / 255
        ):
            return self.merge(merged, {"brightness": self._floor})
        return merged

    def goes_dark(self, saved: Settings) -> bool:
        return not self._floor and not all(
            saved.get(key, 1) for key in ("on", "brightness", "level", "current")
        )

    def apply(self, settings: Settings) -> None:
        if settings:
            self.driver.configure(BacklightSettings(**settings))

    def asked(self) -> Settings:
        return _table(decode(self.driver._asked()[0]))

    def present(self, earlier: Settings) -> Settings:
        return _table(self.driver.settings())

    def report(self, eeprom: bool) -> Report:
        status = self.driver.status()
        return {
            "on": status.on,
            "mode": status.mode,
            "brightness_code": status.brightness_code,
            "brightness": round(status.brightness_code / 255, 4),
            "level_code": status.level_code,
            "current_code": status.current_code,
            "current": None if status.current_a is None else round(status.current_a, 7),
            "channels": list(status.channels),
            "switching_frequency": status.switching_frequency_hz,
            "short_threshold": status.short_threshold_v,
            "faults": list(status.faults),
            "failed_channels": list(status.failed_channels),
            "revision": status.revision,
        }


def build(config: DeviceConfig, wiring: Wiring) -> Device:
    if config.chip == EL5625.CHIP:
        return GammaDevice(config, wiring)
    if config.chip == ISL97635A.CHIP:
        return BacklightDevice(config, wiring)
    return VcomDevice(config, wiring)


def _arguments(config: DeviceConfig, wiring: Wiring) -> dict[str, Any]:
    arguments: dict[str, Any] = {"name": config.name}
    for key in config.keys.keys() - _NOT_FOR_DRIVERS:
        if key.endswith("_gpio"):
            arguments[key.replace("_gpio", "_pin")] = wiring.pin(config, key)
        else:
            arguments[key] = config.keys[key]
    return arguments


def _nested(codes: Mapping[str, int]) -> Settings:
    gamma = {name: code for name, code in codes.items() if name != VCOM}
    return ({"vcom": codes[VCOM]} if VCOM in codes else {}) | ({"gamma": gamma} if gamma else {})


def _flat(settings: Settings) -> dict[str, int]:
    return {**settings.get("gamma", {}), **({VCOM: settings["vcom"]} if "vcom" in settings else {})}


def _table(settings: BacklightSettings) -> Settings:
    return {key: value for key, value in settings._asdict().items() if value is not None}
