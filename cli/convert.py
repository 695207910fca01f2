"""chromaudit convert"""

from pathlib import Path
from typing import Annotated

import typer

from ..core.atomic import require_writable
from ..core.errors import InputError
from ..core.wording import plural
from .options import AsJson, Overwrite, Source, with_groups
from .output import print_json, print_line, print_message
from .reading import AnyReader

EXAMPLE = "chromaudit convert mine.xlsx mine.parquet --white D65/10"


@with_groups
def command(
    source: Source,
    target: Annotated[Path, typer.Argument(metavar="OUT.parquet", help="The file to write.")],
    *,
    kind: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The kind of table. Default: what its columns show."),
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
    reader: AnyReader,
) -> int:
    """Read a source and write it as Parquet, with a record of where it came from."""
    if target.suffix.lower() not in (".parquet", ".pq"):
        raise InputError(f"convert writes Parquet. Give {target} the extension .parquet.")

    from ..core.version import FORMAT_VERSION
    from ..loaders import write_parquet
    from ..loaders.writing import write_csv

    data = reader.read([source], kind)
    table, provenance = data.table, data.table.attrs["provenance"]
    skipped = target.with_suffix(".skipped.csv") if len(data.skipped) else None
    require_writable(filter(None, [target, skipped]), data.paths, overwrite)
    if skipped:
        write_csv(data.skipped, skipped)
        print_message(f"The skipped rows, with reasons, are in {skipped}.")
    write_parquet(table, target, parquet_engine=reader.parquet_engine, overwrite=overwrite)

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
        print_line(f"Wrote {plural(len(table), 'row')} of {table.attrs['kind']} to {target}")
    return 0
