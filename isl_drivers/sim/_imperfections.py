"""What can be wrong with a real bench, for the simulated panel to imitate."""

import math
from typing import NamedTuple

_WARM_UP_READINGS = 30  # the drift's time constant


class Mishap(NamedTuple):
    """Something that happens at one reading. They are counted from the first white picture."""

    at: float = math.inf
    size: float = 0.0


class Imperfections(NamedTuple):
    """The faults of a simulated bench. By default it has none.

    Attributes:
        compression: A sensor that saturates gradually: the part of white's light that it loses.
        crosstalk: How much too bright a picture is whose rows differ: 0.02 is 2%.
        power: The sensor reads the light to this power, as a photoresistor does.
        limited_range: The link squeezes the greys into 16 to 235, as HDMI does for a television.
        link_bits: How many of each colour's 8 bits reach the panel.
        is_padded: The missing bits are zeros, so that white stops a little short of 255.
        is_scaled: The picture is scaled on its way, which blurs stripes into an even grey.
        dimming: How far the lamp is dimmed for a black picture: 0.3 is by 30%. It follows the
            picture's mean level and its brightest pixel, half each.
        drift: The change in the backlight as it warms up: -0.08 is 8% dimmer in the end.
        false_reading: That one reading is off by `size`, where -1 gives no light at all.
        lost_picture: The picture for that reading is not shown, so the one before stays up.
        room_light: From then on, the room adds `size` times the panel's white.
        probe_slip: From then on, the probe sees `size` more of the panel's light.
    """

    compression: float = 0.0
    crosstalk: float = 0.0
    power: float = 1.0
    limited_range: bool = False
    link_bits: int = 8
    is_padded: bool = False
    is_scaled: bool = False
    dimming: float = 0.0
    drift: float = 0.0
    false_reading: Mishap = Mishap()
    lost_picture: Mishap = Mishap()
    room_light: Mishap = Mishap()
    probe_slip: Mishap = Mishap()

    def received(self, grey: int) -> int:
        """The grey that the panel gets, when this one is sent."""
        if self.limited_range:
            grey = round(16 + grey * 219 / 255)
        lost = 8 - self.link_bits
        step = 1 << lost if self.is_padded else 255 / (255 >> lost)
        return round((grey >> lost) * step)

    def lamp(self, greys: bytes) -> float:
        """The factor on the backlight while a picture of these greys is shown."""
        return 1 - self.dimming * (1 - (max(greys) + sum(greys) / len(greys)) / 2 / 255)

    def gain(self, reading: int) -> float:
        """The factor on the panel's light at a reading."""
        gain = 1 + self.drift * (1 - math.exp(-reading / _WARM_UP_READINGS))
        gain *= 1 + self.probe_slip.size * (reading >= self.probe_slip.at)
        return gain * (1 + self.false_reading.size * (reading == self.false_reading.at))

    def sensed(self, light: float, reading: int) -> float:
        """What the sensor makes of the panel's light, both as parts of the most that it passes."""
        light += self.room_light.size * (reading >= self.room_light.at)
        return float(max(light, 0) ** self.power / (1 + self.compression * light))
