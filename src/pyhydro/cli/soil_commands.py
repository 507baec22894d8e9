"""The subcommands that need no flow."""

from pathlib import Path
from typing import Annotated

import typer

import pyhydro
from pyhydro.cli.shared import Json, Out, assignments, output_folder, warn, working, write

Model = Annotated[str, typer.Option(metavar="NAME", help="A soil model; see the manual for all.")]
Header = Annotated[
    str | None, typer.Option(metavar="HEADER", help="A header, or the number of the column.")
]
Percent = Annotated[float | None, typer.Option(metavar="PERCENT")]


def curves(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Tables of points, a HYPROP export, or a VGS file."),
    ],
    model: Annotated[
        str, typer.Option(metavar="NAME", help="A soil model, or 'all' to rank them by AICc.")
    ] = "van-genuchten",
    ks: Annotated[float | None, typer.Option(help="Hold ks at this, in the unit of K.")] = None,
    fix: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Hold a parameter; may be repeated."),
    ] = None,
    retention_only: Annotated[
        bool, typer.Option("--retention-only", help="Leave any conductivities out of the fit.")
    ] = False,
    head_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="cm, mm, m, pF, hPa, kPa, MPa or bar.")
    ] = None,
    k_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="Such as cm/d or m/s.")] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="lm or fibonacci.")] = "lm",
    seed: Annotated[int, typer.Option(help="For the random starts of fibonacci.")] = 0,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="'point' or 'comma', if it is in doubt.")
    ] = None,
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Of text that is not Unicode, such as cp1250."),
    ] = None,
    head_column: Header = None,
    theta_column: Header = None,
    k_column: Header = None,
    ignore_column: Annotated[
        list[str] | None, typer.Option(metavar="HEADER", help="Leave it alone; may be repeated.")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="Fit each sample that this column names; or 'block', wherever the heads restart.",
        ),
    ] = None,
    pool: Annotated[bool, typer.Option("--pool", help="Take all points as one soil.")] = False,
    out: Out = None,
    json: Json = False,
) -> None:
    """Fit soil models to laboratory points.

    Writes report.html, result.json and CSV files to NAME-fit/ unless --out names
    another folder.
    """
    from pyhydro.io.laboratory.columns import LabOptions
    from pyhydro.io.laboratory.fits import CurveOptions, fit_files
    from pyhydro.io.tables.reading import TableFormat
    from pyhydro.report import folders
    from pyhydro.report.curves import curves_summary

    fixed = assignments([*(fix or []), *([] if ks is None else [f"ks={ks!r}"])])
    folder = output_folder(
        files, out, None if json else f"{files[0].stem}-fit", folders.CURVE_FILES
    )
    tables = LabOptions(
        format=TableFormat(sheet, decimal, encoding),
        head_unit=head_unit,
        k_unit=k_unit,
        head_column=head_column,
        theta_column=theta_column,
        k_column=k_column,
        ignore_column=ignore_column or (),
        by=by or (),
        pool=pool,
    )
    with working("Fitting"):
        fits = fit_files(files, fixed, CurveOptions(model, method, seed, retention_only, tables))
    print(folders.to_json(fits.to_dict()) if json else curves_summary(fits), flush=True)
    write(folders.write_curves, fits, folder)
    for best, *_ in fits.soils:
        warn(best.warnings, best.problem.title if len(fits.soils) > 1 else "")
    raise typer.Exit(0 if all(best.converged for best, *_ in fits.soils) else 1)


def soil(
    name: Annotated[
        str | None, typer.Argument(metavar="[CLASS]", help="A USDA class, such as 'silt loam'.")
    ] = None,
    texture: Annotated[str | None, typer.Option(metavar="CLASS", help="The same.")] = None,
    sand: Percent = None,
    silt: Percent = None,
    clay: Percent = None,
    bulk_density: Annotated[float | None, typer.Option(metavar="G/CM3")] = None,
    model: Model = "van-genuchten",
    length: Annotated[str, typer.Option(metavar="UNIT", help="mm, cm or m.")] = "cm",
    time: Annotated[str, typer.Option(metavar="UNIT", help="s, min, h or d.")] = "s",
    json: Annotated[bool, typer.Option("--json", help="Print JSON, with prior widths.")] = False,
) -> None:
    """Guess a soil from its class, or from sand, silt and clay."""
    from pyhydro.report.curves import soil_document, soil_summary
    from pyhydro.report.folders import to_json
    from pyhydro.units import Units

    units = Units(length, time)
    guess = pyhydro.typical_soil(
        name or texture, sand=sand, silt=silt, clay=clay, bulk_density=bulk_density, model=model
    )
    print(to_json(soil_document(guess, units)) if json else soil_summary(guess, units))
