"""The XY100's part of `islctl export`."""

from isl_drivers.export import Script

from . import protocol


class XY100Script(Script):
    """It plays the driver's own steps."""

    def write(self) -> None:
        self.play(*protocol.write_heat(self.fields["heat"]))
