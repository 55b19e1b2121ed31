"""The simulated XY100. It does not read `protocol`, so that it can judge it."""

from isl_drivers.sim import Model


class XY100Model(Model):
    """One register, at address 0."""

    ADDRESSES = (0x31,)

    def __init__(self) -> None:
        super().__init__()
        self.power_cycle()

    def power_cycle(self) -> None:
        self.heat = 0

    def exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        if len(sent) == 2:
            self.heat = sent[1]
        return self.heat
