"""`islctl uses-gpio-chip`: a hidden command that udev rules call.

A rule cannot always name the GPIO chip that has one of the board's lines, for example if it was
written for a system image. Such a rule runs this command for each GPIO chip that appears.
"""

import os
from contextlib import suppress

import click

from isl_drivers import IslError
from isl_drivers.transport.gpio_lookup import locate
from islctl.core.parsing import command
from islctl.core.session import Session


@command
@click.argument("node")
def uses_gpio_chip(session: Session, node: str) -> None:
    """For udev rules that were written away from the hardware: exit 0 if the board needs NODE."""
    for device in session.config.devices.values():
        for _, kind, spec in device.nodes():
            with suppress(IslError):
                if kind == "gpio" and locate(spec).chip == os.path.realpath(node):
                    return
    session.problem("unused", f"the board has no line on {node}")
