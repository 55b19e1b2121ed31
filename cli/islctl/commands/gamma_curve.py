"""`islctl gamma curve`."""

import os

import click

from isl_drivers import InputError, calibration
from isl_drivers.board.outputs import pick_gamma_buffer
from isl_drivers.calibration.station.options import CurveOptions
from isl_drivers.chips.el5625 import CHANNELS, out_of_order
from islctl.core import render
from islctl.core.parsing import FILE, command
from islctl.core.session import Session
from islctl.options.files import Place, VtLayout, place_options, vt_options
from islctl.options.gamma_files import read_curve
from islctl.options.groups import choice, gathered


@command
@click.argument("vt", metavar="VT_FILE", type=FILE)
@vt_options
@place_options
@click.option("-o", "--output", type=FILE, help="Write a table for `gamma load`.")
@choice(
    "--fit",
    ("taps", "all"),
    "Be exact at the taps, or have the least worst error over all greys [taps].",
)
@click.option("--apply", is_flag=True, help="Set the chip as well.")
@gathered("options", CurveOptions)
@gathered("layout", VtLayout)
@gathered("place", Place)
def curve(
    session: Session,
    vt: str,
    options: CurveOptions,
    layout: VtLayout,
    place: Place,
    output: str | None,
    fit: str | None,
    apply: bool,
) -> None:
    """Work out the references from a voltage-transmittance table.

    It needs --taps and --centre, or the board file's [panel].

    \b
    Example:
      islctl gamma curve vt.csv --taps 0,8,32,64,128,192,224,247,255 --centre 7.5V -o gamma.csv
    """
    chip = pick_gamma_buffer(session.board, session.device)
    if output and os.path.realpath(output) == os.path.realpath(vt):
        raise InputError("the output would replace the measurements.", "Name another file.")
    target = read_curve(session, vt, options, layout, place, fit_all=fit == "all")
    references = target.references(chip)
    codes = {ref.channel: ref.code for ref in references}
    worst_volts = max(abs(ref.volts - ref.exact_volts) for ref in references)
    worst_grey = max(abs(ref.grey_error) for ref in references)
    session.document.update(
        references=[ref._asdict() for ref in references],
        max_error_volts=worst_volts,
        max_error_grey=worst_grey,
    )
    rows = [
        (
            channel,
            grey,
            f"{exact:7.4f}",
            f"{code:4}",
            f"{(volts - exact) * 1e3:+.2f}",
            f"{off:+.2f}",
        )
        for channel, grey, exact, code, volts, off in references
    ]
    session.say(
        render.table([("channel", "grey", "volts", "code", "error mV", "error grey"), *rows])
    )
    if target.fit_all:
        session.say(f"The taps give up to {worst_grey:.2f} grey levels to the greys between them.")
    else:
        session.say(
            f"11-bit rounding leaves up to {worst_volts * 1e3:.2f} mV, "
            f"{worst_grey:.2f} grey levels."
        )
    overall = target.worst_error({ref.channel: ref.volts for ref in references})
    session.document["max_error_all_greys"] = overall
    session.say(f"Over all greys, a linear source driver is up to {overall:.2f} levels off.")
    if strays := out_of_order(dict(zip(CHANNELS, codes.values(), strict=False))):
        named = ", ".join(references[CHANNELS.index(stray)].channel for stray in strays)
        session.warn(f"these round to the same code as the reference above them: {named}.")
    if output:
        session.write(output, lambda: calibration.write_gamma_table(output, chip, codes))
    if apply:
        chip.set(codes)
        chip.settle()
        session.show([chip.name])
