"""Reading a gamma table or a V-T table for a command, and telling the user what was read."""

from functools import partial

import click

from isl_drivers import EL5625, InputError
from isl_drivers.calibration import GammaCurve, Source, read_gamma_table, read_vt
from isl_drivers.calibration.station.options import CurveOptions, read_settings
from islctl.core.session import Session

from .files import Place, TableLayout, VtLayout


def read_table(
    session: Session, path: str, chip: EL5625, layout: TableLayout, place: Place
) -> dict[str, int]:
    """Return the code that a gamma table gives each of its channels."""
    table = read_gamma_table(path, chip, on_source=partial(_show, session), **layout, **place)
    session.warn(*table.warnings)
    return table.codes


def read_curve(
    session: Session,
    path: str,
    options: CurveOptions,
    layout: VtLayout,
    place: Place,
    *,
    fit_all: bool = False,
) -> GammaCurve:
    """Return the references that a V-T table needs to meet the target."""
    settings = read_settings(session.config.panel, options)
    if settings.taps is None or settings.centre is None:
        raise InputError(
            "--taps and --centre are needed.", "The source driver's datasheet has both."
        )
    panel = read_vt(
        path,
        from_volts=settings.from_,
        to_volts=settings.to,
        on_source=partial(_show, session),
        **layout,
        **place,
    )
    session.warn(*panel.notes)
    session.document.update(black_volts=panel.voltage(0), white_volts=panel.voltage(1))
    return GammaCurve(
        panel,
        taps=settings.taps,
        centre=settings.centre,
        gamma=settings.target,
        channels=settings.channels,
        white_luminance=settings.white_luminance,
        fit_all=fit_all,
    )


def _show(session: Session, source: Source) -> None:
    session.document.setdefault("sources", []).append(source.as_json())
    click.echo(f"Read {source}", err=True)
