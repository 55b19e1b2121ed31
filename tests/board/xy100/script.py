"""The XY100's part of `islctl export`."""

from isl_drivers.export import Script

from . import protocol


class XY100Script(Script):
    """It plays the driver's own steps."""

    def write(self) -> None:
        for register in protocol.POWER_UP:
            if (name := register.name.lower()) in self.fields:
                self.play(*protocol.write(register, self.fields[name]))
