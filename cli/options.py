"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")]
Manifests = Annotated[
    list[Path] | None,
    typer.Option("--manifest", metavar="FILE", help="Add the datasets that this file names."),
]
ParquetEngine = Annotated[
    Literal["pyarrow", "fastparquet"],
    typer.Option(metavar="NAME", help="Read and write Parquet with pyarrow or fastparquet."),
]

_READING = {
    "sheet": ("NAME", "The sheet of a workbook, or the variable of a MATLAB file."),
    "columns": ("LIST", "Map columns, as dv=Score,L1=3, or name every column in order."),
    "white": ("WHITE", "The reference white: D65/10, D50/2 and so on, or X,Y,Z."),
    "xyz_scale": ("1|100", "The Y of the white on the scale of the file's XYZ."),
    "space": ("NAME", "Of several colour spaces in a file: lab, lch, xyz, xyy, hex or rgb."),
    "samples": ("FILE", "The measurements, for pairs given by sample id: a table or CGATS."),
    "samples_sheet": ("NAME", "As --sheet, for the samples."),
    "samples_columns": ("LIST", "As --columns, for the samples."),
    "grey_scale": ("FILE", "The calibration table, grade and dE, for grey-scale grades."),
    "observers": ("average|keep", "Average a row for each observer (the default), or do not."),
    "encoding": ("NAME", "The code page of a text file, such as cp1250."),
    "delimiter": ("MARK", "What separates the fields: one character, tab or space."),
    "decimal": (".|,", "The decimal mark."),
    "on_invalid": ("error|skip", "Stop at invalid rows (the default), or list them in a file."),
}


def with_reading_options(command: Callable[..., int]) -> Callable[..., int]:
    """Give a command the reading options. It gets those that were set, as ``reading``."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> int:
        given = {name: arguments.pop(name) for name in _READING}
        reading = {name: value for name, value in given.items() if value is not None}
        return command(**arguments, reading=reading)

    signature = inspect.signature(command)
    parameters = [each for each in signature.parameters.values() if each.name != "reading"]
    for name, (metavar, text) in _READING.items():
        option = typer.Option(metavar=metavar, help=text, rich_help_panel="Reading files")
        value = int if name == "xyz_scale" else str
        annotation: Any = Annotated[(value | None, option)]
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
        )
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper
