"""The options that settle how a file is read."""

import codecs
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
)

from ..colorimetry.whites import USUAL_WHITES, White, parse_white
from ..core.documents import explain, read_settings_file
from ..core.errors import InputError
from ..core.settings import (
    Frozen,
    Option,
    flag_names,
    over_options,
    settings_of,
)
from ..core.types import Json
from ..core.version import require_readable

Space: TypeAlias = Literal["lab", "lch", "xyz", "xyy", "hex", "rgb", "spectra"]
LabScale: TypeAlias = Literal[100, 1, 255, "encoded"]
GreyScaleCurve: TypeAlias = Literal["linear", "exponential", "cubic"]
RowChoice: TypeAlias = dict[str, list[str]]
"""The values that a row may have in each of some columns."""
ColumnChoice: TypeAlias = dict[str, str | int | None] | list[str]
"""What each of our columns is called in the file, or our name for each of the file's in turn."""

Repeats: TypeAlias = Literal["sessions", "conditions", "none"]

CARRIED = "_"
"""In a choice of columns: those that have no meaning of ours."""
WHITESPACE = "space"
MOST_HEADER_ROWS = 6
BUILT_IN_SCALES = ("iso105-a02",)


def _split_conditions(given: object) -> object:
    if isinstance(given, Mapping):
        return {
            name: list(map(str, values if isinstance(values, list | tuple) else [values]))
            for name, values in given.items()
        }
    if isinstance(given, str):
        given = given.split(",") if all("=" in item for item in given.split(",")) else [given]
    if not isinstance(given, list | tuple):
        return given
    conditions: RowChoice = {}
    for item in given:
        name, equals, value = str(item).partition("=")
        if not equals or not name.strip():
            raise ValueError("write COLUMN=VALUE")
        conditions.setdefault(name.strip(), []).append(value.strip())
    return conditions or None


def _split_columns(given: object) -> object:
    # A flag that is given several times comes as a list of its texts.
    if isinstance(given, list | tuple) and any(set(str(item)) & {"=", ","} for item in given):
        given = ",".join(map(str, given))
    if not isinstance(given, str):
        return given
    items = [item.strip() for item in given.split(",")]
    if not any("=" in item for item in items):
        return items
    sides = [[side.strip() for side in item.split("=", 1)] for item in items if item]
    if any(len(side) != 2 for side in sides):
        raise ValueError("give every item as ours=theirs, or list a name for every column")
    carried = ",".join(theirs for ours, theirs in sides if ours == CARRIED)
    named = [(ours, theirs or None) for ours, theirs in sides if ours != CARRIED]
    if len(dict(named)) < len(named):
        raise ValueError("a column is given twice")
    return dict(named) | ({CARRIED: carried} if carried else {})


def _one_or_several(sheets: object) -> object:
    if not isinstance(sheets, list | tuple):
        return sheets
    return list(sheets) if len(sheets) > 1 else next(iter(sheets), None)


def row_ranges(text: str) -> list[tuple[int, float]]:
    """The first and last row of each range.

    >>> row_ranges("3, 5:24, 30:")
    [(3, 3), (5, 24), (30, inf)]
    """
    ranges: list[tuple[int, float]] = []
    for item in text.split(","):
        if (ends := re.fullmatch(r"\s*(\d{1,9})\s*(?:([:-])\s*(\d{0,9})\s*)?", item)) is None:
            raise ValueError("give the file's own row numbers, such as 5:124")
        first = int(ends[1])
        last = int(ends[3]) if ends[3] else float("inf") if ends[2] else first
        if last < first:
            raise ValueError("give the first row of a range before its last")
        ranges.append((first, last))
    return ranges


def _ranges(text: str) -> str:
    row_ranges(text)
    return text


def _header_range(text: str) -> str:
    (first, last), *others = row_ranges(text)
    if others or last - first >= MOST_HEADER_ROWS:
        raise ValueError(f"give one row, or one range of at most {MOST_HEADER_ROWS}, such as 3:4")
    return text


def _as_text(given: object) -> object:
    if isinstance(given, list | tuple):
        return ",".join(map(str, given))
    return str(given) if isinstance(given, int) else given


def _as_number(scale: object) -> object:
    with suppress(ValueError):
        if isinstance(scale, str) and float(scale).is_integer():
            return int(float(scale))
    return scale


def _lower_case(name: object) -> object:
    return name.lower() if isinstance(name, str) else name


def _built_in_scale(given: object) -> object:
    if not isinstance(given, str):
        return given
    name = given.lower().replace(" ", "").replace("iso-", "iso")
    return name if name in BUILT_IN_SCALES else Path(given)


def _white(white: Any) -> White | None:
    return None if white is None else parse_white(white)


def _known_encoding(name: str) -> str:
    try:
        b"text".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError("not a known encoding; try utf-8, utf-16 or cp1252") from None
    return codecs.lookup(name).name


def _one_character(mark: str) -> str:
    mark = {"tab": "\t", "\\t": "\t", " ": WHITESPACE}.get(mark, mark)
    if mark == WHITESPACE or (len(mark) == 1 and mark.isascii() and mark not in '"\r\n'):
        return mark
    raise ValueError("give one character, 'tab' or 'space'")


_Rows = Annotated[RowChoice | None, BeforeValidator(_split_conditions)]
_Columns = Annotated[ColumnChoice | None, BeforeValidator(_split_columns)]
_Text = Annotated[str | None, BeforeValidator(_as_text)]
_FractionOrPercentage = Annotated[Literal[1, 100] | None, BeforeValidator(_as_number)]


class TableOptions(Frozen):
    """For every kind of table. None leaves an option to what the file shows."""

    sheet: Annotated[
        str | int | list[str | int] | None,
        BeforeValidator(_one_or_several),
        Option(
            "The sheet of a workbook, by name or number, or the variable of a MATLAB file. "
            "Several become subsets.",
            repeats=True,
        ),
    ] = None
    header_rows: Annotated[
        Annotated[str, AfterValidator(_header_range)] | None,
        BeforeValidator(_as_text),
        Option("The rows of the header, by the file's own numbers, as 3 or 3:4.", "RANGE"),
    ] = None
    rows: Annotated[
        Annotated[str, AfterValidator(_ranges)] | None,
        BeforeValidator(_as_text),
        Option(
            "The rows of data, by the file's own numbers, as 5:124 or 5:24,30:49.",
            "RANGE",
            label="Rows of data",
            repeats=True,
        ),
    ] = None
    columns: Annotated[
        _Columns,
        Option(
            "The file's name, number or letter for any of our columns, as dv=Score,L1=C, with "
            "_=H:K for those only to carry through. Or our name for each of its columns in turn.",
            "LIST",
            repeats=True,
        ),
    ] = None
    where: Annotated[
        _Rows,
        Option(
            "Read only the rows with COLUMN=VALUE. Values of one column are alternatives.",
            "COLUMN=VALUE",
            label="Rows to read",
            repeats=True,
        ),
    ] = None
    encoding: Annotated[
        Annotated[str, AfterValidator(_known_encoding)] | None,
        Option("A text file's code page, such as utf-8 or cp1250."),
    ] = None
    delimiter: Annotated[
        Annotated[str, AfterValidator(_one_character)] | None,
        Option("What separates the fields: one character, tab or space.", "MARK"),
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None,
        Option(
            "The mark in a number such as 1.5.",
            label="Decimal mark",
            words={".": "Point", ",": "Comma"},
        ),
    ] = None
    summary_rows: Annotated[
        Literal["skip", "keep"], Option("What to do with rows that sum up others, such as a mean.")
    ] = "skip"
    on_invalid: Annotated[
        Literal["error", "skip"],
        Option(
            "Whether an invalid row stops the reading, or is left out and listed.",
            label="Invalid rows",
            words={"error": "Stop at them", "skip": "Skip and list them"},
        ),
    ] = "error"
    corrections: Annotated[
        Path | None,
        Option(
            "A corrections file, whose accepted rows are applied. The source is not altered.",
            accepts="path or DataFrame",
        ),
    ] = None
    errata: Annotated[
        bool, Option("Apply the known corrections of a named dataset.", label="Published errata")
    ] = False


class ColourOptions(TableOptions):
    """For pairs, decisions, tolerances and ellipses."""

    white: Annotated[
        White | None,
        BeforeValidator(_white),
        Option(
            "The reference white, as D65/10 or X,Y,Z. Spectra are integrated under it.",
            "WHITE",
            label="Reference white",
            suggestions=USUAL_WHITES,
        ),
    ] = None
    space: Annotated[
        Space | None,
        BeforeValidator(_lower_case),
        Option(
            "The space to read, of several in one file. By default the first of the choices.",
            label="Colour space",
            words={"lab": "CIELAB", "lch": "CIELCh", "xyz": "XYZ", "xyy": "xyY", "rgb": "sRGB"},
        ),
    ] = None
    xyz_scale: Annotated[
        _FractionOrPercentage,
        Option("The white's Y on the scale of the file's XYZ.", label="XYZ scale"),
    ] = None
    lab_scale: Annotated[
        LabScale | None,
        BeforeValidator(_as_number),
        Option(
            "The white's L*. On 255, a* and b* have 128 added; encoded is that over 255.",
            label="CIELAB scale",
        ),
    ] = None
    rgb_scale: Annotated[
        Annotated[int, Field(ge=1)] | None,
        Option("The white's R, G and B. By default 255.", label="RGB scale"),
    ] = None
    reflectance_scale: Annotated[
        _FractionOrPercentage, Option("Whether reflectance is a fraction or a percentage.")
    ] = None
    lightness_axis: Annotated[
        Literal["linear", "log"] | None,
        Option(
            "The third axis of ellipsoids in xyY: Y itself, or 0.2 log10 Y.",
            words={"linear": "Y (linear)", "log": "0.2 log Y"},
        ),
    ] = None
    ellipse_scale: Annotated[
        Annotated[float, Field(gt=0, allow_inf_nan=False)] | None,
        Option("The factor by which printed semi-axes were multiplied, such as 10000.", "FACTOR"),
    ] = None
    samples: Annotated[
        Path | None,
        Option(
            "The measurements, where pairs only name their samples: a table, CGATS, CxF3 or "
            "QTX. By default another sheet of the same workbook."
        ),
    ] = None
    samples_sheet: Annotated[
        str | int | None, Option("The sheet that holds the samples.", label="Sheet of the samples")
    ] = None
    samples_columns: Annotated[
        _Columns,
        Option(
            "The columns of the samples, as sample=ID,L=Lstar.",
            "LIST",
            label="Columns of the samples",
            repeats=True,
        ),
    ] = None
    samples_where: Annotated[
        _Rows,
        Option(
            "Read only the samples with COLUMN=VALUE, such as Mode=SCI.",
            "COLUMN=VALUE",
            label="Samples to read",
            repeats=True,
        ),
    ] = None
    observer_columns: Annotated[
        _Text,
        Option(
            "The columns that each hold one observer's judgements: names, a pattern such as "
            "Obs*, or letters such as H:O.",
            "LIST",
            repeats=True,
            accepts="str or sequence",
        ),
    ] = None
    exclude_observers: Annotated[
        _Text,
        Option(
            "Observers whose judgements are left out, as Obs07,Obs11. The methods section says so.",
            "LIST",
            label="Observers to exclude",
            repeats=True,
            accepts="str or sequence",
        ),
    ] = None
    repeats: Annotated[
        Repeats | None,
        Option(
            "What an observer's several judgements of a pair are: sessions are averaged, and "
            "conditions become subsets. With none, each column is another observer. By default "
            "their headings tell."
        ),
    ] = None
    condition: Annotated[
        str | None,
        Option(
            "A column of conditions, in a table of observers' judgements. They become subsets, and "
            "are not averaged together. By default the column whose groups are compared.",
            "COLUMN",
            label="Column of conditions",
        ),
    ] = None
    observers: Annotated[
        Literal["average", "keep"],
        Option(
            "Whether the rows of several observers become one pair.",
            words={"average": "Average them", "keep": "Keep them apart"},
        ),
    ] = "average"
    grey_scale: Annotated[
        Literal["iso105-a02"] | Path | None,
        BeforeValidator(_built_in_scale),
        Option(
            "The scale of grey-scale grades: a table of grade and dE, or ISO 105-A02. By "
            "default another sheet of the same workbook.",
            "FILE|iso105-a02",
        ),
    ] = None
    grey_scale_sheet: Annotated[
        str | int | None,
        Option("The sheet that holds the grey scale.", label="Sheet of the grey scale"),
    ] = None
    grey_scale_curve: Annotated[
        GreyScaleCurve,
        Option(
            "Straight lines between the scale's steps, or a curve fitted to them.",
            label="Curve of the grey scale",
        ),
    ] = "linear"
    fail_value: Annotated[
        _Text,
        Option(
            "The value in a column of decisions that means a fail.",
            "VALUE",
            label="Value that means fail",
            accepts="str or int",
        ),
    ] = None


class MatchOptions(TableOptions):
    """For colour matches."""

    filters: Annotated[
        Path | None, Option("Each filter's X, Y and Z, for matches that only name them.")
    ] = None


class ReadOptions(MatchOptions, ColourOptions):
    """Every option that settles how a file is read."""

    @property
    def files(self) -> dict[str, Path]:
        """The options that name further files to read."""
        return {name: value for name, value in self if isinstance(value, Path)}

    @property
    def given(self) -> Json:
        """The options that differ from the defaults."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def beside(self, file: Path) -> "ReadOptions":
        """The same options, with their paths starting from that file's folder."""
        paths = {name: file.parent / path.expanduser() for name, path in self.files.items()}
        return self.model_copy(update=paths)


FILE_OPTIONS = tuple(each.name for each in settings_of(ReadOptions) if each.is_file)
ParquetEngine = Annotated[
    Literal["pyarrow", "fastparquet"], Option("The library that reads and writes Parquet.")
]


class ManifestOptions(Frozen):
    manifest: Annotated[
        list[Path] | None,
        Option(
            "A manifest file that names further datasets.",
            "FILE",
            repeats=True,
            accepts="path or list of paths",
        ),
    ] = None


class SourceOptions(ManifestOptions):
    """These concern this machine, so neither an options file nor a request can give them."""

    options: Annotated[
        Path | None,
        Option(
            "Reading options kept in TOML, YAML or JSON. Those given beside it win.",
            accepts="path or mapping",
        ),
    ] = None
    parquet_engine: ParquetEngine = "pyarrow"


def read_options(**values: Any) -> ReadOptions:
    try:
        return ReadOptions(**values)
    except ValidationError as error:
        complaints = explain(error, flag_names(ReadOptions))
        raise InputError(f"These reading options cannot be used:\n{complaints}") from None


def kept_options(kept: str | os.PathLike[str] | Mapping[str, Any] | None) -> dict[str, Any]:
    """The options that a TOML, YAML or JSON file gives, or a mapping, spelt with - or with _."""
    if kept is None:
        return {}
    if isinstance(kept, Mapping):
        if "format_version" in kept:
            require_readable(dict(kept), "The file of options")
        return {k: v for k, v in over_options({}, kept).items() if k != "format_version"}
    path = Path(kept).expanduser()
    try:
        options = ReadOptions(**kept_options(read_settings_file(path))).beside(path)
    except ValidationError as error:
        raise InputError(f"{path} holds options that cannot be used:\n{explain(error)}") from None
    return {name: getattr(options, name) for name in options.model_fields_set}
