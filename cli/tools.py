"""The commands that are no analysis: convert, datasets and plugins."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from ..audit.checks import CHECKS
from ..colorimetry.formulas import FORMULAS
from ..core.atomic import require_writable
from ..core.errors import InputError, PluginError
from ..core.registry import Plugins
from ..core.settings import Frozen, from_keywords
from ..core.types import Json
from ..core.version import FORMAT_VERSION
from ..core.wording import did_you_mean, plural
from ..loaders import read, write_parquet
from ..loaders.containers import LOADERS
from ..loaders.manifest import datasets, errata
from ..loaders.options import ManifestOptions, ParquetEngine, ReadOptions, SourceOptions
from ..loaders.writing import write_csv
from ..reports.folder import Overwrite
from .options import READING, WRITING, AsJson, Group, with_flags
from .output import print_json, print_line, print_message, print_table
from .screen import Screen

_Source = Annotated[
    str, typer.Argument(metavar="SOURCE", help="A file, a dataset's name, or - for standard input.")
]


class _Output(Frozen):
    overwrite: Overwrite = False
    parquet_engine: ParquetEngine = "pyarrow"


def _convert(
    source: _Source,
    target: Annotated[Path, typer.Argument(metavar="OUT.parquet", help="The file to write.")],
    *,
    kind: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The kind of table. Default: what its columns show."),
    ] = None,
    as_json: AsJson = False,
    reading: Json,
    source_options: Json,
    output: Json,
) -> int:
    if target.suffix.lower() not in (".parquet", ".pq"):
        raise InputError(f"convert writes Parquet. Give {target} the extension .parquet.")

    writing = from_keywords(_Output, output)
    data = read([source], kind=kind, **reading, **source_options)
    table, provenance = data.table, data.table.attrs["provenance"]
    Screen(verbose=True).print_how_read(provenance["inputs"])
    skipped = target.with_suffix(".skipped.csv") if len(data.skipped) else None
    require_writable(filter(None, [target, skipped]), data.paths, writing.overwrite)
    if skipped:
        write_csv(data.skipped, skipped)
        print_message(f"The skipped rows, with reasons, are in {skipped}.")
    write_parquet(table, target, **dict(writing))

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


def _datasets(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Show this one in full.")
    ] = None,
    *,
    as_json: AsJson = False,
    manifests: Json,
) -> int:

    entries = datasets(manifests.get("manifest"))
    if name is not None and name.lower() not in entries:
        raise InputError(
            f"There is no dataset '{name}'.{did_you_mean(name, entries)} "
            f"Choose from: {', '.join(entries)}."
        )
    listed = [
        {"name": key, **entries[key].model_dump(mode="json"), "errata": errata(key, entries)}
        for key in (entries if name is None else [name.lower()])
    ]
    if as_json:
        print_json({"datasets": listed})
    elif name is not None:
        _print_entry(listed[0])
    else:
        rows = (
            [
                each["name"],
                each["title"],
                each["kind"],
                f"{each['rows']:,}" if each["rows"] else "-",
            ]
            for each in listed
        )
        print_table(["Name", "Title", "Kind", "Rows"], rows, left=3)
        print_line("\nFor a citation, white and errata, add the name: chromaudit datasets witt")
    return 0


def _print_entry(entry: dict[str, Any]) -> None:
    for field, value in entry.items():
        if isinstance(value, dict):
            value = "; ".join(f"{key} {_plain(each)}" for key, each in value.items() if each)
        if not value or field == "read":
            continue
        if field == "corrections":
            texts = ["row {row}, {column}: {old} becomes {new}".format(**each) for each in value]
        else:
            texts = value if field == "errata" else [_plain(value)]
        for text in texts:
            lines = textwrap.wrap(text, 68, break_long_words=False, break_on_hyphens=False)
            print_line(f"{field:<11} " + f"\n{'':<12}".join(lines))


def _plain(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _plugins(*, as_json: AsJson = False) -> int:

    registries: list[Plugins[Any]] = [FORMULAS, LOADERS, CHECKS]
    listed = {f"{each.noun}s": [_entry(each, name) for name in each.names] for each in registries}
    for each in registries:
        for entry in each.offered:
            if entry.name.lower() in each.built_in:
                print_message(
                    f"Warning: {entry.value} is ignored, because '{entry.name}' is built in."
                )
    if as_json:
        print_json(listed)
        return 0
    for kind, entries in listed.items():
        rows = [[e["name"], e["origin"], e["error"] or e["description"]] for e in entries]
        print_table([kind.capitalize(), "From", "Description"], rows, left=3)
        print_line()
    return 0


def _entry(registry: Plugins[Any], name: str) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": name, "origin": registry.origin(name), "error": None}
    try:
        item = registry.get(name)
    except PluginError as error:
        return entry | {"description": "", "error": str(error)}
    if registry.noun != "formula":
        return entry | {"description": item.description}
    values = ", ".join(f"{key}={value:g}" for key, value in item.values.items())
    return entry | {"description": f"{item.title}; {values}", "parameters": item.values}


COMMANDS = {
    "convert": with_flags(
        _convert,
        reading=Group(ReadOptions, READING),
        source_options=Group(SourceOptions, READING),
        output=Group(_Output, WRITING),
    ),
    "datasets": with_flags(_datasets, manifests=Group(ManifestOptions)),
    "plugins": _plugins,
}
