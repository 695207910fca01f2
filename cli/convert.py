"""chromaudit convert"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.atomic import require_writable
from ..core.errors import InputError, plural
from .options import AsJson, Manifests, Overwrite, ParquetEngine, with_reading_options
from .output import print_json, say, tell, tell_how_read

EXAMPLE = "Example: chromaudit convert mine.xlsx mine.parquet --white D65/10"


@with_reading_options
def convert_command(
    source: Annotated[
        str,
        typer.Argument(metavar="SOURCE", help="A file, a dataset's name, or - for standard input."),
    ],
    target: Annotated[Path, typer.Argument(metavar="OUT.parquet", help="The file to write.")],
    *,
    kind: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The kind of table. Default: what its columns show."),
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
    manifest: Manifests = None,
    parquet_engine: ParquetEngine = "pyarrow",
    reading: dict[str, Any],
) -> int:
    """Read a source and write it as Parquet, with a record of where it came from."""
    if target.suffix.lower() not in (".parquet", ".pq"):
        raise InputError(f"convert writes Parquet. Give {target} the extension .parquet.")

    from ..core.version import FORMAT_VERSION
    from ..loaders import read, write_parquet
    from ..loaders.writing import write_csv

    data = read(source, kind=kind, manifest=manifest, parquet_engine=parquet_engine, **reading)
    table, provenance = data.table, data.table.attrs["provenance"]
    tell_how_read(provenance["inputs"])
    skipped = target.with_suffix(".skipped.csv") if len(data.skipped) else None
    require_writable(filter(None, [target, skipped]), data.paths, overwrite)
    if skipped:
        write_csv(data.skipped, skipped)
        tell(f"The skipped rows, with reasons, are in {skipped}.")
    write_parquet(table, target, parquet_engine=parquet_engine, overwrite=overwrite)

    if as_json:
        print_json(
            {
                "format_version": FORMAT_VERSION,
                "path": str(target),
                "kind": table.attrs["kind"],
                "rows": len(table),
                "columns": list(table.columns),
                "skipped_path": skipped and str(skipped),
                "provenance": provenance,
            }
        )
    else:
        say(f"Wrote {plural(len(table), 'row')} of {table.attrs['kind']} to {target}")
    return 0
