"""Reading whatever a user calls a source: a name, a path, standard input or a DataFrame."""

import os
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ..core.errors import InputError
from ..core.naming import current_interface, option
from ..core.schema import COLOUR_PAIRS, KINDS, PAIRS, Kind, require_pairs, table_digest
from ..core.settings import (
    keywords_from,
    over_options,
)
from ..core.tables import inputs_of, name_of_table
from ..core.types import InputRecord
from ..core.wording import did_you_mean
from .containers import open_grids
from .containers.parquet import require_engine
from .corrections import Ledger, read_corrections
from .files import STANDARD_INPUT, descriptor_in, file_bytes, stdin_bytes
from .grid import Record, fingerprint, frame_grid
from .manifest import Entry, datasets, manifest_paths
from .options import CARRIED, ReadOptions, SourceOptions, kept_options, read_options
from .packages import files_beside, read_package
from .published import combine, read_entry
from .reading import Part, Request, read_grids
from .tables.draft import SKIPPED_COLUMNS
from .tables.exclusion import require_excluded
from .tables.labels import chosen_rows, describe_choice

File: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = File | pd.DataFrame

_FOR_NAMED_DATASETS = ("condition", "on_invalid", "corrections", "errata", "where")


@dataclass(frozen=True, eq=False)
class Reading:
    """A table, with what was left out of it and where it came from.

    Attributes
    ----------
    table : DataFrame
        ``table.attrs["provenance"]`` tells how each file was read.
    skipped : DataFrame
        The rows that ``on_invalid="skip"`` left out, with the reason for each.
    paths : tuple of Path
        Every file that was read.

    Examples
    --------
    >>> [path.name for path in read("witt").paths]
    ['witt.json']
    """

    table: pd.DataFrame
    skipped: pd.DataFrame
    paths: tuple[Path, ...]


@keywords_from(ReadOptions, SourceOptions, show_defaults=False)
def load(
    source: Source | Sequence[Source], *, kind: str | Sequence[str] | None = None, **given: Any
) -> pd.DataFrame:
    """Read a table of pairs, or of any other kind, with its colours in CIELAB.

    An option that is left out is settled by what the file shows. Where that could mean two
    things, the error names the option to give.

    Parameters
    ----------
    source : str, path, DataFrame, or a list of those
        A dataset's name, a file, an audit's folder, or ``"-"`` for standard input. Several become
        subsets.
    kind : str or list of str, optional
        The kind of table, such as ``"pairs"`` or ``"decisions"``, or the kinds that will do. By
        default its columns tell.
    **given

    Returns
    -------
    DataFrame
        The kind's columns, then the file's others, then ``source_file`` and ``source_row``.
        ``attrs["kind"]`` is the kind, and ``attrs["provenance"]`` tells how each file was read.

    Raises
    ------
    InputError
        With the file, row and column of each bad value, and the remedy.

    Warns
    -----
    UserWarning
        For each uncertainty in the reading, such as hidden rows or a guessed code page.

    Examples
    --------
    >>> load("leeds")[["L1", "a1", "b1", "L2", "a2", "b2", "dv"]].shape
    (307, 7)
    >>> load("witt", errata=True)["a1"][285:287].round(1).tolist()
    [-6.5, -6.5]
    """
    table = _read(source, kind, given).table
    for record in table.attrs["provenance"]["inputs"]:
        for text in record["warnings"]:
            warnings.warn(f"{record['source']}: {text}", stacklevel=3)
    return table


@keywords_from(ReadOptions, SourceOptions, show_defaults=False)
def read(
    source: Source | Sequence[Source], *, kind: str | Sequence[str] | None = None, **given: Any
) -> Reading:
    """Read as ``load`` does, but give the skipped rows too, and leave warnings to the caller.

    Parameters
    ----------
    source : str, path, DataFrame, or a list of those
        As in ``load``.
    kind : str or list of str, optional
        As in ``load``.
    **given

    Returns
    -------
    Reading
        Its table's ``attrs["provenance"]["inputs"]`` holds each file's warnings.

    Examples
    --------
    >>> rows = pd.DataFrame({"hex1": "#808080", "hex2": "#848080", "dv": [1.2, -1]})
    >>> reading = read(rows, on_invalid="skip")
    >>> len(reading.table), reading.skipped["source_row"].tolist()
    (1, [1])
    """
    return _read(source, kind, given)


def checked(table: pd.DataFrame, kind: str | None = None) -> tuple[pd.DataFrame, Kind]:
    """Validate a table that may never have been loaded, and tell its kind."""
    if not isinstance(table, pd.DataFrame) or set(PAIRS.required) <= set(table):
        require_pairs(table)
        if kind in (None, PAIRS.name):
            return table, PAIRS
    rows = read(table, kind=kind).table
    return rows, KINDS.get(rows.attrs["kind"])


def _read(
    source: Source | Sequence[Source], kind: str | Sequence[str] | None, given: dict[str, Any]
) -> Reading:
    opened = _open(_as_list(source), kind, given)
    return opened.joined(opened.parts, keep_index=isinstance(source, pd.DataFrame))


def _as_list(source: Any) -> list[Source]:
    return list(source) if isinstance(source, list | tuple) else [source]


@dataclass(frozen=True)
class _Opened:
    """Sources that were read under one set of options, and are not yet joined."""

    by_source: list[list[Part]]
    further: list[Record]
    """Of the files that served them all, such as the corrections."""
    paths: list[Path]

    @property
    def parts(self) -> list[Part]:
        return [part for own in self.by_source for part in own]

    def joined(self, parts: list[Part], *, keep_index: bool = False) -> Reading:
        whole = combine(parts)
        table = whole.table if keep_index else whole.table.reset_index(drop=True)
        inputs = [*whole.inputs, *self.further]
        provenance = {"inputs": inputs, "table_sha256": table_digest(table, whole.kind)}
        table.attrs = {"kind": whole.kind.name, "provenance": provenance}
        paths = tuple(dict.fromkeys([*whole.paths, *self.paths]))
        return Reading(table, _all_skipped(whole.skipped), paths)


def _all_skipped(each: Sequence[pd.DataFrame]) -> pd.DataFrame:
    skipped = [rows for rows in each if len(rows)]
    return (
        pd.concat(skipped, ignore_index=True) if skipped else pd.DataFrame(columns=SKIPPED_COLUMNS)
    )


def _open(
    sources: list[Source], kind: str | Sequence[str] | None, given: dict[str, Any]
) -> _Opened:
    engine = given.pop("parquet_engine", "pyarrow")
    manifest, options_file = given.pop("manifest", None), given.pop("options", None)
    values = over_options(given, kept_options(options_file))
    is_frame = isinstance(values.get("corrections"), pd.DataFrame)
    frame = values.pop("corrections") if is_frame else None
    options = read_options(**values)
    require_engine(engine)
    if not sources:
        raise InputError("Give at least one source.")
    entries = datasets(manifest)
    kinds = [KINDS.get(name) for name in ([kind] if isinstance(kind, str) else kind or [])]

    ledger, further = Ledger(), []
    if (corrections := frame if is_frame else options.corrections) is not None:
        ledger.corrections, record = read_corrections(corrections, engine)
        further.append(record)
    request = Request(kinds, options, engine, ledger)
    try:
        by_source = [_read_sheets(each, entries, request) for each in sources]
    except InputError as error:
        _complete_guess(error, options)
        raise
    if isinstance(options.sheet, list):
        named = partial(_named_by_sheet, with_file=len(sources) > 1)
        by_source = [list(map(named, parts)) for parts in by_source]
    paths = [*options.files.values(), *manifest_paths(manifest)]
    if isinstance(options_file, str | os.PathLike):
        paths.append(Path(options_file))
    opened = _Opened(by_source, further, paths)
    _require_options_in_use(opened.parts, options)
    ledger.require_all_placed()
    return opened


def _require_options_in_use(parts: list[Part], options: ReadOptions) -> None:
    named = [part for part in parts if "dataset" in part.inputs[0]]
    ignored = [option(name) for name in options.given if name not in _FOR_NAMED_DATASETS]
    if ignored and len(named) == len(parts):
        raise InputError(
            f"The manifest says how a named dataset is read. Leave out {', '.join(ignored)}."
        )
    if options.exclude_observers:
        records = [dict(record) for part in parts for record in part.inputs]
        require_excluded(options.exclude_observers, records, [part.table for part in parts])
    if options.errata and not named:
        raise InputError(
            f"Only named datasets have errata. Leave out {option('errata')}, and give a file's "
            f"corrections with {option('corrections')}."
        )
    for part in named:
        if options.errata and not any("corrections" in record for record in part.inputs):
            part.inputs[0]["warnings"].append("The manifest lists no corrections for it.")


def _complete_guess(error: InputError, options: ReadOptions) -> None:
    """A guess at some columns keeps the user's choice of the others. Python's message gives it."""
    for name in ("columns", "samples_columns"):
        own, guessed = getattr(options, name), error.guess.get(name)
        if isinstance(own, dict) and isinstance(guessed, str) and "=" in guessed:
            named = {item.partition("=")[0] for item in guessed.split(",")} - {CARRIED}
            kept = [
                f"{ours}={each}"
                for ours, theirs in own.items()
                for each in ("" if theirs is None else str(theirs)).split(",")
                if ours not in named
            ]
            error.guess[name] = ",".join([*kept, guessed])
    if error.guess and current_interface() == "python":
        guess = ", ".join(option(name, value) for name, value in error.guess.items())
        error.args = (f"{error}\nThe best guess is {guess}.",)


def _read_sheets(source: object, entries: dict[str, Entry], request: Request) -> list[Part]:
    """Each of several sheets is read as a source of its own."""
    options = request.options
    is_named = isinstance(source, str) and source.lower() in entries
    if not isinstance(options.sheet, list) or is_named:
        return [_read_one(source, entries, request)]
    if isinstance(source, str) and source == "-":
        raise InputError(f"Standard input gives one sheet. Give {option('sheet')} once, or a file.")
    each = [options.model_copy(update={"sheet": sheet}) for sheet in options.sheet]
    parts = [_read_one(source, entries, replace(request, options=own)) for own in each]
    for part in parts:
        part.inputs[0]["options"] = options.given
    return parts


def _named_by_sheet(part: Part, *, with_file: bool) -> Part:
    sheet = part.inputs[0].get("sheet")
    if sheet is None:
        return part
    return replace(part, label=f"{part.label}: {sheet}" if with_file else sheet)


def _read_one(source: object, entries: dict[str, Entry], request: Request) -> Part:
    if isinstance(source, pd.DataFrame):
        part = read_grids([frame_grid(source)], {"source": "DataFrame"}, request)
        return replace(part, label="table")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A source is a name, a path or a DataFrame, not {type(source).__name__}.")
    if source == "-":
        data = stdin_bytes()
        grids = open_grids(data, STANDARD_INPUT, request.options, request.engine)
        return read_grids(grids, fingerprint(STANDARD_INPUT, data), request, data)

    path = Path(source).expanduser()
    if isinstance(source, str) and source.lower() in entries:
        if path.is_file():
            raise InputError(
                f"'{source}' is both a named dataset and a file here. "
                f"Write ./{source} for the file, or rename the file to use the dataset."
            )
        return _read_named(source.lower(), entries, request)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        if "://" in str(source):
            raise InputError(
                f"To read {source}, list it with its SHA-256 in a file for {option('manifest')}."
            )
        raise InputError(
            f"There is no file or dataset '{source}'.{did_you_mean(str(source), entries)} "
            "Check the path, or list the datasets with 'chromaudit datasets'."
        )
    if descriptor := descriptor_in(path):
        return read_package(descriptor, file_bytes(descriptor), files_beside(descriptor), request)
    data = file_bytes(path)
    with ThreadPoolExecutor(1) as beside:
        identity = beside.submit(fingerprint, str(path), data)
        grids = open_grids(data, str(path), request.options, request.engine)
        part = read_grids(grids, {"source": str(path)}, request, data)
    part.inputs[0] = identity.result() | part.inputs[0]
    return replace(part, paths=[path, *part.paths])


def _read_named(name: str, entries: dict[str, Entry], request: Request) -> Part:
    kind = KINDS.get(entries[name].kind)
    gives_colours = kind is PAIRS and COLOUR_PAIRS in request.kinds
    if request.kinds and kind not in request.kinds and not gives_colours:
        wanted = " or ".join(each.name for each in request.kinds)
        raise InputError(f"'{name}' holds {kind.name}, and {wanted} are needed.")
    part = read_entry(name, entries, request)
    if where := request.options.where:
        columns = {str(column): part.table[column] for column in part.table}
        is_wanted = chosen_rows(columns, where, f"Dataset '{name}'", "where")
        part = replace(part, table=part.table[is_wanted])
        for record in part.inputs:
            record["where"] = where
        part.inputs[0]["warnings"].append(
            f"Of the {len(is_wanted):,} rows of {name}, only the {is_wanted.sum():,} with "
            f"{describe_choice(where)} are used."
        )
    return part if not request.kinds or kind in request.kinds else replace(part, kind=COLOUR_PAIRS)


# --- Several sources, each as a table of its own.

PUBLISHED = "published"
"""Stands for every named dataset of the kinds that are wanted."""


@dataclass(frozen=True, eq=False)
class Readings:
    tables: dict[str, pd.DataFrame]
    """By the name of each source."""
    pooled: pd.DataFrame | None
    """All as one table, where they are of one kind and none is a part of another."""
    skipped: pd.DataFrame
    paths: tuple[Path, ...]

    @property
    def inputs(self) -> list[InputRecord]:
        return inputs_of(table.attrs["provenance"] for table in self.tables.values())


def names_several(sources: Sequence[Source]) -> bool:
    return len(sources) > 1 or any(map(_is_published, sources))


def _is_published(source: Source) -> bool:
    return isinstance(source, str) and source.lower() == PUBLISHED and not Path(source).is_file()


def read_each(sources: Source | Sequence[Source], kinds: Sequence[str], **given: Any) -> Readings:
    """Read as ``read`` does, but keep the sources apart, so they may be of different kinds."""
    entries = datasets(given.get("manifest"))
    listed: list[Source] = []
    for source in _as_list(sources):
        is_all = _is_published(source)
        listed += [name for name in entries if entries[name].kind in kinds] if is_all else [source]
    opened = _open(listed, kinds, given)

    readings: dict[str, Reading] = {}
    apart = [opened.joined(parts) for parts in opened.by_source]
    names = [name_of_table(each.table.attrs["provenance"]["inputs"]) for each in apart]
    for number, (source, name, reading) in enumerate(zip(listed, names, apart, strict=True), 1):
        if isinstance(source, pd.DataFrame):
            name = f"table {number}"
        elif names.count(name) > 1:
            name = name if str(source).lower() in entries else str(Path(source))
        if name in readings:
            raise InputError(f"{name} is among the sources more than once. Give it once.")
        readings[name] = reading

    pooled = None
    with suppress(InputError):  # They cannot be joined, and need not be.
        pooled = opened.joined(opened.parts).table
    return Readings(
        {name: reading.table for name, reading in readings.items()},
        pooled,
        _all_skipped([reading.skipped for reading in apart]),
        tuple(path for reading in apart for path in reading.paths),
    )
