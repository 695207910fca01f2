"""chromaudit audit"""

import itertools
import re
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.atomic import require_writable
from ..core.errors import InputError
from .audit_summary import print_summary
from .options import AsJson, Manifests, Overwrite, ParquetEngine, with_reading_options
from .output import GATE_TRIPPED, print_json, say, tell, tell_how_read
from .progress import shown_progress

EXAMPLE = "Example: chromaudit audit mine.xlsx witt --scale per-subset --fail-on 5%"


@with_reading_options
def audit_command(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE",
            help="A file, a dataset's name, or - for standard input. Several become subsets.",
        ),
    ],
    *,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write. Default: a new folder, SOURCE-audit."),
    ] = None,
    overwrite: Overwrite = False,
    formula: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="ciede2000 (the default), cie76, cie94, cmc or din99."),
    ] = None,
    scale: Annotated[
        str | None,
        typer.Option(metavar="MODE", help="Scale dv to dE: global (default), per-subset or none."),
    ] = None,
    checks: Annotated[
        str | None, typer.Option(metavar="LIST", help="The checks to run, with commas: fuzzy.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Settings in TOML or YAML. Flags win.")
    ] = None,
    fail_on: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="Exit with 1 if more is dropped: 5% or 0.05."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Threads. Default: one for each core.")
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no report.html.")] = False,
    as_json: AsJson = False,
    manifest: Manifests = None,
    parquet_engine: ParquetEngine = "pyarrow",
    reading: dict[str, Any],
) -> int:
    """Find the pairs that contradict others, and write the cleaned data and a report."""
    limit = None if fail_on is None else _share(fail_on)

    from ..audit import Settings, audit
    from ..audit.settings import resolve
    from ..loaders import read
    from ..reports.audit_folder import AUDIT_FILES, write_audit

    from_file = Settings.from_file(config) if config else None
    settings = resolve(from_file, checks=checks, formula=formula, scale=scale)
    data = read(sources, kind="pairs", manifest=manifest, parquet_engine=parquet_engine, **reading)
    tell_how_read(data.table.attrs["provenance"]["inputs"])
    folder = out or _default_folder(sources, overwrite)
    inputs = [*data.paths, *filter(None, [config]), *(manifest or [])]
    require_writable([folder / name for name in AUDIT_FILES], inputs, overwrite)

    with shown_progress() as progress:
        try:
            result = audit(data.table, settings=settings, jobs=jobs, progress=progress)
        except InputError as error:
            raise InputError(f"{', '.join(sources)}: {error}", error.problems) from None
        progress("Writing the results", 0, 0)
        write_audit(
            result,
            folder,
            report=not no_report,
            overwrite=overwrite,
            parquet_engine=parquet_engine,
            skipped=data.skipped,
        )

    summary = result.summary
    for warning in summary["warnings"]:
        tell(f"Warning: {warning}")
    if len(data.skipped):
        tell(f"The skipped rows, with reasons, are in {folder / 'skipped.csv'}.")
    if as_json:
        print_json(summary)
        tell(f"Results are in {folder}")
    else:
        print_summary(summary)
        say(f"Results are in {folder}" + ("" if no_report else f"; open {folder / 'report.html'}"))
    dropped = Fraction(summary["cleaned"]["dropped"], summary["pairs"])
    if limit is not None and dropped > limit:
        tell(f"Failed: {float(dropped):.2%} of the pairs were dropped; --fail-on is {fail_on}.")
        return GATE_TRIPPED
    return 0


def _share(text: str) -> Fraction:
    """Read a share exactly, so that 3 of 100 pairs does not exceed 3%."""
    try:
        number = Decimal(text.strip().removesuffix("%"))
        share = number / 100 if text.strip().endswith("%") else number
        if 0 <= share <= 1:
            return Fraction(round(share, 20))
    except (InvalidOperation, ArithmeticError):
        pass
    raise InputError(f"--fail-on {text} is not a share. Give 0 to 1, or a percentage such as 5%.")


def _default_folder(sources: list[str], overwrite: bool) -> Path:
    stems = ["stdin" if source == "-" else Path(source).stem for source in sources]
    name = re.sub(r"[^\w.+-]+", "-", "+".join(stems)).strip(".-")[:60] or "data"
    folders = (Path(f"{name}-audit" + f"-{k}" * (k > 1)) for k in itertools.count(1))
    return next(folder for folder in folders if overwrite or not folder.exists())
