"""chromaudit datasets"""

import textwrap
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..core.wording import did_you_mean
from .options import AsJson, Manifests
from .output import print_json, print_line, print_table

EXAMPLE = "chromaudit datasets witt"


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Show this one in full.")
    ] = None,
    *,
    as_json: AsJson = False,
    manifest: Manifests = None,
) -> int:
    """List the named datasets, or show one with its citation and errata."""
    from ..loaders.manifest import datasets, errata

    entries = datasets(manifest)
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
        print_line("\n'chromaudit datasets NAME' gives the citation, white and errata.")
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
