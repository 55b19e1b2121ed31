"""The simulated XY100. It does not read `protocol`, so that it can judge it."""

from isl_drivers.sim import Model


class XY100Model(Model):
    """Two registers, at addresses 0 and 1."""

    ADDRESSES = (0x31,)

    def __init__(self) -> None:
        super().__init__()
        self.power_cycle()

    def power_cycle(self) -> None:
        self.heat, self.fan = 0, 0x80

    def exchange(self, address: int, sent: tuple[int, ...], read: bool) -> int:
        match sent:
            case (0, value):
                self.heat = value
            case (1, value):
                self.fan = value
            case (0 | 1,):
                return self.fan if sent[0] else self.heat
            case (_, *_):
                self._violation("only registers 0 and 1 may be addressed")
        return 0
