"""The options that settle how a source is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from .options import READING, Manifests, ParquetEngine, option
from .output import tell_how_read

if TYPE_CHECKING:
    from ..loaders import Reading


def _help(metavar: str, text: str) -> Any:
    return option(metavar, text, READING)


@dataclass(frozen=True)
class Reader:
    sheet: Annotated[
        str | None, _help("NAME", "The sheet of a workbook, or the variable of a MATLAB file.")
    ] = None
    columns: Annotated[
        str | None, _help("LIST", "Map columns, as dv=Score,L1=3, or name every column in order.")
    ] = None
    encoding: Annotated[str | None, _help("NAME", "A text file's code page, such as cp1250.")] = (
        None
    )
    delimiter: Annotated[
        str | None, _help("MARK", "What separates the fields: one character, tab or space.")
    ] = None
    decimal: Annotated[str | None, _help(".|,", "The decimal mark.")] = None
    on_invalid: Annotated[
        str | None,
        _help("error|skip", "Stop at invalid rows (the default), or list them in a file."),
    ] = None
    manifest: Manifests = None
    parquet_engine: ParquetEngine = "pyarrow"

    def read(self, sources: Sequence[str], kind: str | None) -> "Reading":
        """Read, and tell the user how."""
        from ..loaders import read

        given = {name: value for name, value in vars(self).items() if value is not None}
        data = read(list(sources), kind=kind, **given)
        tell_how_read(data.table.attrs["provenance"]["inputs"])
        return data


@dataclass(frozen=True)
class MatchesReader(Reader):
    filters: Annotated[
        str | None, _help("FILE", "Each filter's X, Y and Z, for matches that only name them.")
    ] = None


@dataclass(frozen=True)
class PairsReader(Reader):
    white: Annotated[
        str | None, _help("WHITE", "The reference white: D65/10, D50/2 and so on, or X,Y,Z.")
    ] = None
    xyz_scale: Annotated[
        int | None, _help("1|100", "The Y of the white on the scale of the file's XYZ.")
    ] = None
    space: Annotated[
        str | None, _help("NAME", "Of several spaces in a file: lab, lch, xyz, xyy, hex or rgb.")
    ] = None
    samples: Annotated[
        str | None, _help("FILE", "The measurements, for pairs by sample id: a table or CGATS.")
    ] = None
    samples_sheet: Annotated[str | None, _help("NAME", "As --sheet, for the samples.")] = None
    samples_columns: Annotated[str | None, _help("LIST", "As --columns, for the samples.")] = None
    grey_scale: Annotated[
        str | None, _help("FILE", "The calibration table, grade and dE, for grey-scale grades.")
    ] = None
    observers: Annotated[
        str | None, _help("average|keep", "Average each observer's rows (the default), or do not.")
    ] = None


@dataclass(frozen=True)
class AnyReader(MatchesReader, PairsReader):
    pass
