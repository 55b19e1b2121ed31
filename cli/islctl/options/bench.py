"""The options of the commands that measure. Each is a keyword of `Station`, by the same name."""

from isl_drivers.calibration.analysis.greys import DEFAULT_LIMIT
from isl_drivers.calibration.checks import FIXES
from isl_drivers.calibration.displays import DISPLAYS
from isl_drivers.calibration.meters import METERS
from isl_drivers.calibration.procedures.inversion import AUTO
from isl_drivers.inversions import INVERSIONS
from islctl.core.parsing import AnyCase, Decorator, joined, option

from .common import yes_option

display_option = option(
    "--display DISPLAY",
    "What shows the test pictures on the panel: "
    f"{', '.join(row.usage for row in DISPLAYS)}, sim or a shell command. "
    "fb is the frame buffer, and with manual you show each picture yourself.",
)
display_options = joined(
    display_option,
    option(
        "--size WxH",
        "The panel's native resolution in pixels, such as 800x480. It is needed if "
        "--display is a shell command, and otherwise serves to check that the picture is "
        "not scaled.",
    ),
)
pattern_option = option(
    "--pattern",
    "The flicker pattern to show on --display. It must match the panel's inversion, "
    "which is how its pixels alternate in polarity; `auto` tries each pattern [auto].",
    type=AnyCase((*INVERSIONS, AUTO)),
)
flicker_options = joined(
    pattern_option,
    option("--refresh RATE", "The panel's frame rate, such as 60Hz [any from 40 to 90Hz]."),
)
limit_option = option(
    "--limit READING",
    "The most flicker that passes, as in 3% or -40dB [10% or -32dB, this project's choice].",
)
record_options = joined(
    option("--store", "If the panel passes, store its VCOM in the chip's EEPROM."),
    yes_option,
    option("--serial ID", "The panel's serial number, to be recorded with the result."),
    option("--model NAME", "The panel's model, to be recorded with the result."),
    option("--record PATH", "Append the result to this file, as a line of JSON."),
    option(
        "--station NAME",
        "The name of this test station, to be recorded with the result [the host name].",
    ),
)


meter_options = joined(
    option(
        "--meter METER",
        "What measures the light: "
        f"{', '.join(row.usage for row in METERS)}, sim or a shell command. "
        "iio is a Linux IIO sensor, the ca meters are Konica Minolta colour analysers, "
        "and with manual you type in each reading.",
    ),
    option(
        "--meter-pattern REGEX",
        "A regular expression that finds the reading in a meter command's output. Its "
        "first group is used, or else the whole match.",
    ),
    option(
        "--dark VOLTS",
        "The light sensor's output in the dark, in volts [measured, where that is possible].",
    ),
    option("--timeout TIME", "The longest time to wait for one reading or picture [30s]."),
    option(
        "--settle TIME",
        "How long to let the panel settle after each change, before a reading. A "
        "calibration lengthens it if need be [100ms].",
    ),
    option(
        "--skip-check CHECK",
        "Waive one of the checks of the meter and the display, by its name. It may be repeated.",
        multiple=True,
        type=AnyCase(FIXES),
    ),
    display_options,
)


driver_options = joined(
    option(
        "--taps LIST",
        "The grey levels at which the panel's source driver takes a gamma reference, from "
        "its datasheet, such as 0,64,128,255.",
    ),
    option(
        "--centre --center VOLTS",
        "The voltage midway between the positive and the negative gamma references. A "
        "calibration balances the table about it.",
    ),
    option(
        "--channels LIST",
        "The EL5625 channels that feed the taps, from the highest voltage down [A-R].",
    ),
)
range_options = joined(
    option(
        "--from from_ VOLTS",
        "The lowest voltage to put across a pixel [as in the present gamma table].",
    ),
    option(
        "--to VOLTS", "The highest voltage to put across a pixel [as in the present gamma table]."
    ),
)
target_options = joined(
    option(
        "--target --gamma TARGET",
        "The curve of light against grey level to aim for: a gamma exponent, srgb, bt1886 "
        "or dicom [2.2].",
    ),
    option(
        "--white-luminance CD/M2",
        "The luminance of white, in cd/m2. The dicom target needs it if the light is "
        "measured in another unit.",
    ),
)


table_option = option("-o --output PATH", "Write the gamma table to this file, for `gamma load`.")


def grey_limit_option(name: str) -> Decorator:
    text = f"The largest gamma error that passes, in grey levels [{DEFAULT_LIMIT:g}]."
    return option(f"{name} LEVELS", text)
