"""A simulated LCD driven by a simulator's chips, for testing calibration without hardware.

`isl_drivers.sim` does not import it, so that commands that measure no light start quickly.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

from ..chips.el5625 import CHANNELS, EL5625
from ..chips.isl97635a import ISL97635A
from ..chips.vcom import VcomOutput
from ..transport import Clock
from ._imperfections import Imperfections, Mishap
from ._optics import WHITE, Glass
from ._panel import VCOM_SPREAD, best_code_for, vcom_deviation
from ._simulator import Simulator

__all__ = ["LCD", "TAPS", "Drive", "Glass", "Imperfections", "Mishap", "Wires", "lcd_on"]

TAPS = (0, 8, 32, 64, 128, 192, 224, 247, 255)  # the greys that have references, by default

_TILE = 4  # pixels each way, which is a whole period of every inversion scheme
_SIDE = 3 * _TILE  # pixels of the whole screen. The sensor sees the tile in its middle
_TILE_COLUMNS = 3 * _TILE  # in sub-pixels
_SAMPLE_RATE_HZ = 860
_WANDER_HZ = 0.7  # how fast the frame rate strays to and fro
_PWM_HZ = 213  # the backlight's dimming frequency
_FIXED_SWING_V = (1.2, 4.8)  # the least and most drive from a source driver's own references

_LED_POWER = 0.9  # an LED's light grows as this power of its current

# What `islctl sim fault` can do to the bench, as changes to the panel's parameters.
BENCH_FAULTS: dict[str, dict[str, Any]] = {
    "dead-zone": {"dark_v": 0.0},  # the amplifier's + input is grounded
    "saturation": {"ceiling_v": 1.0},
    "noise": {"noise": 0.05},
    "drift": {"drift": -0.08},
    "limited-range": {"limited_range": True},
    "six-bit": {"link_bits": 6},
    "scaled": {"is_scaled": True},
    "dimming": {"dimming": 0.3},
    "slow-crystal": {"response_s": 0.06, "follow_s": 0.1},
    "false-reading": {"false_reading": Mishap(15, -0.5)},
    "lost-picture": {"lost_picture": Mishap(15)},
    "room-light": {"room_light": Mishap(10, 0.02)},
    "probe-slip": {"probe_slip": Mishap(10, -0.2)},
}

_SEED = 4  # of the panel that `islctl --sim` has
_VCOM_STEP_V = 0.006  # per code, where the board file gives no resistors
_GAMMA_STEP_V = 11 / 2048  # per code, where it gives no references: as if they were 2 V and 13 V
_MOST_SPREAD_V = 0.4  # the furthest that the first panel's best VCOM is from the range's middle
_USUAL_RANGE_V = 1.5  # a wider range of VCOM does not scatter the panels any further


class Drive(NamedTuple):
    """The electrical inputs of a simulated panel.

    Attributes:
        references: The gamma references from the highest down, in volts from their centre. There
            are two for each tap. None means that the source driver has its own, which are linear.
        vcom_error_v: How far VCOM is from its best value for a half-tilted crystal, in volts.
        duty: The backlight's PWM duty, from 0 to 1.
        brightness: The backlight's light while it is on, as a part of that at its top current.
    """

    references: Sequence[float] | None = None
    vcom_error_v: float = 0.0
    duty: float = 1.0
    brightness: float = 1.0


class LCD:
    """A simulated panel with a photodiode in front of it. `lcd_on` connects one to chip models.

    Give `display` and `sensor` to the code under test. They do not expose the panel's parameters,
    so that code can learn them only by measuring.

    Args:
        glass: The panel's parameters.
        drive: Returns the panel's present electrical inputs.
        taps: The grey levels, from 0 to 255, at which the source driver takes its references.
        seed: Makes the noise repeatable.

    Attributes:
        display: Has `show(picture)`.
        sensor: Has `record(seconds)`, which returns the samples' times and their volts.
    """

    def __init__(
        self,
        glass: Glass,
        drive: Callable[[], Drive],
        clock: Clock,
        *,
        taps: Sequence[int] = TAPS,
        seed: int | None = None,
    ) -> None:
        self.glass = glass
        self._drive, self._clock, self._taps = drive, clock, sorted(taps)
        self._random = random.Random(seed)
        self._pixels = Counter({(WHITE, 1): 1, (WHITE, -1): 1})  # counted by grey and polarity
        # When the picture last changed, and by how much the old one passed more light.
        self._shown_at, self._change = -math.inf, 0.0
        self._lamp = 1.0  # what adaptive dimming leaves of the backlight
        # When the inputs were last seen, and the error in VCOM that the pixels had reached by then.
        self._seen_at, self._followed_v = -math.inf, 0.0
        self._readings = 0  # since the first white picture
        self._is_counting = self._rows_differ = False
        self.display = SimpleNamespace(show=self._show)
        self.sensor = SimpleNamespace(unit="V", record=self._waveform)

    def luminance(self, grey: int) -> float:
        """The true luminance of a grey, in cd/m2 at full duty, to judge a measurement against."""
        drive, grey = self._drive(), self.glass.imperfections.received(grey)
        both_polarities = sum(self._transmittance(drive, grey, sign) for sign in (1, -1))
        return self.glass.white_nits * both_polarities / 2

    def _show(self, picture: Any) -> None:
        """Show a `calibration.Picture`, whose class this layer may not import."""
        faults, screen = self.glass.imperfections, picture.rgb(_SIDE, _SIDE)
        starts = (3 * (row * _SIDE + _TILE) for row in range(_TILE, 2 * _TILE))
        greys = b"".join(screen[start : start + _TILE_COLUMNS] for start in starts)
        if faults.is_scaled:
            greys = bytes([sum(greys) // len(greys)]) * len(greys)
        self._is_counting |= min(greys) == WHITE
        if self._is_counting and self._readings == faults.lost_picture.at:
            return
        drive = self._drive()
        before = sum(self._frame_transmittances(drive)) / 2
        self._pixels = Counter(
            (
                faults.received(grey),
                self.glass.polarity(index % _TILE_COLUMNS, index // _TILE_COLUMNS),
            )
            for index, grey in enumerate(greys)
        )
        self._rows_differ = greys[:_TILE_COLUMNS] != greys[_TILE_COLUMNS : 2 * _TILE_COLUMNS]
        self._change *= math.exp((self._shown_at - self._clock.now()) / self.glass.response_s)
        self._change += before - sum(self._frame_transmittances(drive)) / 2
        self._shown_at, self._lamp = self._clock.now(), faults.lamp(screen)

    def _waveform(self, seconds: float) -> tuple[list[float], list[float]]:
        """Sample the photodiode, with timing jitter. Returns the times and the volts."""
        glass, drive, start, rng = self.glass, self._drive(), self._clock.now(), self._random
        frames_at = self._following(drive)
        frame_s, gain = 1 / glass.refresh_hz, rng.gauss(1, glass.noise)
        faults, reading = glass.imperfections, self._readings if self._is_counting else -1
        self._readings += self._is_counting
        gain *= drive.brightness * self._lamp * faults.gain(reading)
        gain *= 1 + faults.crosstalk * self._rows_differ
        # The crystal follows the frames' square wave with a first-order lag. In the steady state,
        # each frame starts this many half-swings short of its target.
        lag = 2 / (1 + math.exp(-frame_s / glass.response_s))
        times, volts = [], []
        for index in range(round(seconds * _SAMPLE_RATE_HZ)):
            time = start + (index + rng.uniform(0, 0.3)) / _SAMPLE_RATE_HZ
            strayed_s = (
                glass.wander * math.sin(math.tau * _WANDER_HZ * time) / math.tau / _WANDER_HZ
            )
            frame, elapsed_s = divmod(time + strayed_s, frame_s)
            even, odd = frames_at(time)
            swing = (odd - even if frame % 2 else even - odd) / 2
            passed = (even + odd) / 2 + swing * (1 - lag * math.exp(-elapsed_s / glass.response_s))
            passed *= 1 + glass.leakage * (0.5 - elapsed_s / frame_s)
            passed += self._change * math.exp((self._shown_at - time) / glass.response_s)
            is_lit = time * _PWM_HZ % 1 < drive.duty
            nits = glass.white_nits * faults.sensed(is_lit * passed * gain, reading)
            output = glass.dark_v + nits * glass.volts_per_nit
            times.append(time)
            volts.append(rng.gauss(min(max(output, glass.floor_v), glass.ceiling_v), glass.noise_v))
        self._clock.sleep(seconds)
        self._followed_v = self._vcom_error_at(self._clock.now(), drive)
        self._seen_at = self._clock.now()
        return times, volts

    def _vcom_error_at(self, time: float, drive: Drive) -> float:
        """The error that the pixels have reached. A change is dated just after the last reading."""
        follow_s = self.glass.follow_s
        left = math.exp((self._seen_at - time) / follow_s) if follow_s else 0
        return drive.vcom_error_v + left * (self._followed_v - drive.vcom_error_v)

    def _following(self, drive: Drive) -> Callable[[float], list[float]]:
        """Return `_frame_transmittances` as a function of time, while the pixels follow VCOM."""

        if not self.glass.follow_s:
            frames = self._frame_transmittances(drive)
            return lambda _: frames

        @cache
        def at_error(volts: float) -> list[float]:
            return self._frame_transmittances(drive._replace(vcom_error_v=volts))

        return lambda time: at_error(round(self._vcom_error_at(time, drive), 5))

    def _frame_transmittances(self, drive: Drive) -> list[float]:
        """The picture's mean transmittance in even frames, and in odd ones."""
        even = odd = 0.0
        for (grey, polarity), count in self._pixels.items():
            even += count * self._transmittance(drive, grey, polarity)
            odd += count * self._transmittance(drive, grey, -polarity)
        return [even / self._pixels.total(), odd / self._pixels.total()]

    def _transmittance(self, drive: Drive, grey: int, polarity: int) -> float:
        glass = self.glass
        source = self._source_volts(drive, grey, polarity)
        kickback = glass.kickback(source) - glass.kickback(glass.threshold_v + glass.tilt_v / 2)
        return glass.transmittance(source - kickback - drive.vcom_error_v)

    def _source_volts(self, drive: Drive, grey: int, polarity: int) -> float:
        """The source driver's output for a grey, in volts from the centre of its references."""
        if drive.references is None:
            least, most = _FIXED_SWING_V
            share = grey / WHITE if self.glass.normally_black else 1 - grey / WHITE
            return polarity * (least + (most - least) * share)
        count = len(self._taps)
        outer_first = drive.references[:count] if polarity > 0 else drive.references[count:][::-1]
        at_taps = outer_first[::-1] if self.glass.normally_black else outer_first
        index, share = self.glass.along_string(self._taps, grey)
        return at_taps[index] + share * (at_taps[index + 1] - at_taps[index])


class Wires(NamedTuple):
    """The connections from the chips to a simulated panel.

    Attributes:
        vcom: The output that drives VCOM. Without one, VCOM is at its best value.
        gamma: The buffer that gives the references. Without one, the source driver has its own.
        backlight: The backlight's driver. Without one, the light is fully on.
        taps: The grey levels at which the source driver takes its references.
        channels: The gamma buffer's channels that feed them, from the highest voltage down.
        centre_v: The references' voltage that the best VCOM is reckoned from. By default it is
            their mean, so that any board's table suits the panel.
    """

    vcom: VcomOutput | None = None
    gamma: EL5625 | None = None
    backlight: ISL97635A | None = None
    taps: Sequence[int] = TAPS
    channels: Sequence[str] = CHANNELS
    centre_v: float | None = None


def lcd_on(
    simulator: Simulator, wires: Wires, glass: Glass | None = None, seed: int | None = None
) -> LCD:
    """Make an `LCD` that follows the live state of a simulator's chips.

    It is the panel that is now on the simulator's fixture, so make another after `next_panel`. Its
    best VCOM is arbitrary but repeatable, and near that of `Panel.on` for the same output.

    Args:
        wires: The connections from the chips to the panel.
        glass: The panel's parameters. By default, those that `islctl --sim` would use.
        seed: Makes the noise repeatable.
    """
    vcom, gamma, backlight = wires.vcom, wires.gamma, wires.backlight
    panel = simulator.panel
    deviation = vcom_deviation(panel)

    def model_of(chip: Any) -> Any:
        with chip.lock():  # which brings the model up to date with other processes
            return simulator[chip.name]

    def vcom_error() -> float:
        if vcom is None:
            return 0.0
        step = vcom.scale.per_code() if vcom.scale.has_units else _VCOM_STEP_V
        middle = (vcom.scale.lowest + vcom.scale.highest) / 2
        spread_v = step * (best_code_for(vcom) - middle)
        best_v = min(max(spread_v, -_MOST_SPREAD_V), _MOST_SPREAD_V)
        range_v = min(abs(step) * (vcom.scale.highest - vcom.scale.lowest), _USUAL_RANGE_V)
        best_v += math.copysign(range_v, step) * VCOM_SPREAD * deviation
        return float(step * ((model_of(vcom).vcom or 0) - middle) - best_v)

    def references() -> list[float] | None:
        if gamma is None:
            return None
        codes = model_of(gamma).codes
        step = gamma.scale.per_code() if gamma.scale.has_units else _GAMMA_STEP_V
        volts = [step * (codes[CHANNELS.index(name)] or 0) for name in wires.channels]
        volts = volts[: 2 * len(wires.taps)]
        centre = sum(volts) / len(volts)
        if wires.centre_v is not None:
            centre = wires.centre_v - gamma.scale.amount(0)
        return [reference - centre for reference in volts]

    def light() -> tuple[float, float]:
        if backlight is None:
            return 1.0, 1.0
        model = model_of(backlight)
        strings = (model.mask & ~model.shut_down).bit_count() / max(model.mask.bit_count(), 1)
        return model.brt / 255 if model.light() else 0, strings * (model.dc / 255) ** _LED_POWER

    return LCD(
        glass or default_glass(panel),
        lambda: Drive(references(), vcom_error(), *light()),
        simulator.clock,
        taps=[round(tap * WHITE / max(wires.taps)) for tap in wires.taps],
        seed=seed,
    )


def default_glass(panel: int = 0) -> Glass:
    """The parameters of the panel that `islctl --sim` has, or of a later one with this seed."""
    first = Glass.drawn(_SEED)._replace(threshold_v=1.8, tilt_v=2.6)
    return first.varied(panel) if panel else first


def changed(glass: Glass, **changes: Any) -> Glass:
    """Return a panel's parameters with some replaced, whether its own or its imperfections'."""
    faults = {name: changes.pop(name) for name in Imperfections._fields if name in changes}
    return glass._replace(**changes, imperfections=glass.imperfections._replace(**faults))


@contextmanager
def bench_faults(simulator: Simulator) -> Iterator[list[str]]:
    """Give the list of `BENCH_FAULTS` that a simulator has. Changes to it are kept."""
    with simulator.bench() as state:
        yield state.setdefault("faults", [])
