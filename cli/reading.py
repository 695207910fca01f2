"""The options that settle how a source is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from .options import READING, Manifests, ParquetEngine, flag, option
from .output import print_how_read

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
    where: Annotated[
        list[str] | None,
        _help("COLUMN=VALUE", "Read only these rows. May be given more than once."),
    ] = None
    summary_rows: Annotated[
        str | None, _help("skip|keep", "Pass over rows such as a mean (the default), or do not.")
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
    corrections: Annotated[
        str | None, _help("FILE", "Apply the accepted rows of a corrections file, on reading.")
    ] = None
    errata: Annotated[
        bool, flag("--errata", "Apply the corrections that a named dataset comes with.", READING)
    ] = False
    options: Annotated[
        str | None, _help("FILE", "Reading options kept in TOML or YAML. Flags win.")
    ] = None
    manifest: Manifests = None
    parquet_engine: ParquetEngine = "pyarrow"

    def read(self, sources: Sequence[str], kind: str | Sequence[str] | None) -> "Reading":
        """Read, and tell the user how."""
        from ..loaders import read

        given = {name: value for name, value in vars(self).items() if value is not None}
        if not self.errata:
            del given["errata"]  # An options file may still ask for them.
        data = read(list(sources), kind=kind, **given)
        print_how_read(data.table.attrs["provenance"]["inputs"])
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
    lab_scale: Annotated[
        str | None, _help("100|1|255|encoded", "The L* of the white in the file's CIELAB.")
    ] = None
    rgb_scale: Annotated[int | None, _help("N", "The R, G and B of the white. Else 255.")] = None
    reflectance_scale: Annotated[
        int | None, _help("1|100", "Whether reflectance is a fraction or a percentage.")
    ] = None
    space: Annotated[
        str | None, _help("NAME", "Of several spaces: lab, lch, xyz, xyy, hex, rgb or spectra.")
    ] = None
    samples: Annotated[
        str | None,
        _help("FILE", "For pairs by sample id: colours or spectra, in a table, CGATS or CxF."),
    ] = None
    samples_sheet: Annotated[str | None, _help("NAME", "As --sheet, for the samples.")] = None
    samples_columns: Annotated[str | None, _help("LIST", "As --columns, for the samples.")] = None
    samples_where: Annotated[
        list[str] | None, _help("COLUMN=VALUE", "As --where, for the samples: Mode=SCI, say.")
    ] = None
    grey_scale: Annotated[
        str | None,
        _help("FILE|iso105-a02", "The scale of grades: a table of grade and dE, or ISO's."),
    ] = None
    grey_scale_sheet: Annotated[str | None, _help("NAME", "As --sheet, for the grey scale.")] = None
    grey_scale_curve: Annotated[
        str | None, _help("NAME", "linear (the default), or a fitted exponential or cubic.")
    ] = None
    observer_columns: Annotated[
        str | None, _help("GLOB", "The columns that each hold one observer's judgements: 'Obs*'.")
    ] = None
    observers: Annotated[
        str | None, _help("average|keep", "Average each observer's rows (the default), or do not.")
    ] = None
    fail_value: Annotated[
        str | None, _help("VALUE", "The value of a column of decisions that means a fail.")
    ] = None
    ellipse_scale: Annotated[
        float | None, _help("FACTOR", "The factor with which semi-axes are printed, such as 10000.")
    ] = None


@dataclass(frozen=True)
class AnyReader(MatchesReader, PairsReader):
    pass
