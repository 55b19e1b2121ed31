"""Light meters. To add one, write its module and give it a line in `METERS`."""

from ..instruments import Instrument
from .analysers import CA310, CA410
from .iio import open_iio
from .manual import ManualMeter
from .protocols import LightMeter
from .sensor import Sensor

# Each is opened as `open(address, timeout_s=...)`. It gives either readings, as a `LightMeter`,
# or samples of the light, as a `Sensor`. Any other text after --meter is a shell command.
METERS: list[Instrument[LightMeter | Sensor]] = [
    Instrument("iio:DEVICE[:CHANNEL]", "A photodiode on an ADC", open_iio),
    Instrument("ca410:PORT", "Konica Minolta CA-410", CA410),
    Instrument("ca310:PORT", "Konica Minolta CA-310", CA310),
    Instrument("ca210:PORT", "Konica Minolta CA-210", CA310),
    Instrument("manual", "Read by the operator", lambda _, timeout_s: ManualMeter()),
]
