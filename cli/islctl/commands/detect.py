"""`islctl detect`: find which of the supported chips answer on an I2C bus."""

from isl_drivers import I2CBus, InputError
from isl_drivers.chips.detect import detect as probe_bus
from isl_drivers.transport import I2C
from isl_drivers.transport.sysfs import i2c_adapters
from islctl.core import render
from islctl.core.parsing import command
from islctl.core.session import Session


@command
def detect(session: Session) -> None:
    """Look for the chips on one I2C bus.

    It reads only the addresses that these chips use, in ways that none of them can mistake for a
    write. It looks on the bus given with --i2c, or else on the one in the board file. An EL5625
    cannot be detected.

    \b
    Example:
      islctl detect --i2c 1
    """
    bus = _open_bus(session)
    probes = probe_bus(bus)
    session.document.update(bus=bus.name, addresses=[probe._asdict() for probe in probes])
    rows = [(f"0x{probe.address:02x}", probe.chip, probe.state, probe.note) for probe in probes]
    session.say(render.table([(bus.name, "expected", "found", ""), *rows]))


def _open_bus(session: Session) -> I2C:
    name = session.i2c
    if name is None:
        name = _board_bus(session)
    if not session.sim:
        return I2CBus(name, trace=session.on_transfer if session.trace else None)
    if session.chip is None:
        session.i2c = None  # it only picks a bus of the board, which would refuse it without --chip
    return session.board.simulator.i2c(name)


def _board_bus(session: Session) -> str:
    """The name of the board's one I2C bus."""
    try:
        devices = [session.config.devices[name] for name in session.names()]
    except InputError as error:
        adapters = "".join(f"\n  {path}  {name}" for path, name in i2c_adapters().items())
        error.hint += f"\nOr name the bus, as in `islctl detect --i2c 1`.{adapters}"
        raise
    buses: set[str] = {device.keys["i2c"] for device in devices if "i2c" in device.keys}
    if len(buses) != 1:
        raise InputError(f"the board has {len(buses)} I2C buses.", "Name one with --i2c or -d.")
    return buses.pop()
