"""What every result does with the table that it was given."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError
from .experiment import experiment_of
from .schema import BY_OBSERVER, DIFFERENCE, LAB_1, LAB_2, ORIGIN, Kind, table_digest
from .types import InputRecord, Integers, Json, Provenance

_IDENTIFIER = re.compile(
    r"(?i)(?:(?:sample|specimen|standard|std|reference|ref|batch|lot|dye.?lot|tile|patch|chip|trial"
    r"|test|colou?r|id|name|code|label|no|nr|number)[\W_]*[12ab]?[\W_]*){1,3}"
)
_LOT = re.compile(
    r"(?i)(?:dye|production)?[\W_]*(?:lot|batch)[\W_]*(?:id|no|nr|number|code|name)?\W*"
)
_NO_LOTS = (*ORIGIN, "product", "sample_1", "subset", "centre", "observer", "decision", "direction")
_SAMPLED_ROWS = 1000
_DISTINCT = 0.8
"""A lot may have been measured twice."""
_OUR_IDS = {"sample_1": "standard", "sample_2": "sample"}
_MOST_IDENTIFIERS = 3


def number(value: Any) -> float | None:
    """JSON has no NaN."""
    return float(value) if math.isfinite(value) else None


def without_attrs(table: pd.DataFrame) -> pd.DataFrame:
    """pandas copies the provenance in them for every column that is taken."""
    table = table.copy(deep=False)
    table.attrs = {}
    return table


def records(table: pd.DataFrame) -> list[Json]:
    """The rows as JSON, with null for what is missing or infinite."""
    table = without_attrs(table)
    return [
        {
            str(key): number(value) if isinstance(value, float) else value
            for key, value in row.items()
        }
        for row in table.astype(object).where(table.notna(), None).to_dict("records")
    ]


def provenance_of(table: pd.DataFrame, kind: Kind, given: pd.DataFrame | None = None) -> Provenance:
    """Where the table came from, and whether its numbers are still those that were read.

    ``given`` is the user's table, where ``table`` is a checked copy of it.
    """
    loaded = (table if given is None else given).attrs.get("provenance", {})
    digest, before = table_digest(table, kind), loaded.get("table_sha256")
    return {
        "inputs": deepcopy(loaded.get("inputs", [])),
        "experiment": experiment_of(without_attrs(table), kind.name, judgements_by_observer(table)),
        "table_sha256": digest,
        "changed_since_loading": None if before is None else before != digest,
    }


def source_name(record: InputRecord) -> str:
    name = str(record.get("dataset", record["source"]))
    return f"{name} [{record['sheet']}]" if "sheet" in record else name


def short_name(record: InputRecord) -> str:
    """As ``source_name``, with no folder."""
    return source_name(record | {"source": PurePath(record["source"]).name})


def source_names(inputs: Sequence[InputRecord]) -> list[str]:
    """Each source of data once, by its name as a dataset or its file's."""
    records = [record for record in inputs if "role" not in record]
    return list(dict.fromkeys(each.get("collection") or short_name(each) for each in records))


def name_of_table(inputs: Sequence[InputRecord]) -> str:
    """As its owner would type it, with no folder or sheet."""
    files = [{key: each[key] for key in each if key != "sheet"} for each in inputs]
    return ", ".join(source_names(files)) or "the table"


def inputs_of(results: Iterable[Mapping[str, Any]]) -> list[InputRecord]:
    """Each file once, though it is a part of several tables."""
    files: dict[object, InputRecord] = {}
    for record in (record for each in results for record in each["inputs"]):
        place = record["source"], record.get("sheet"), record.get("role")
        files.setdefault(place if "sha256" in record else len(files), record)
    return list(files.values())


def with_earlier(inputs: Iterable[InputRecord]) -> Iterator[InputRecord]:
    """Each record, and those of the sources from which a stored table was made."""
    for record in inputs:
        yield record
        yield from with_earlier(
            record.get("derived_from", {}).get("provenance", {}).get("inputs", [])
        )


def excluded_observers(inputs: Iterable[InputRecord]) -> list[str]:
    named = (each.get("procedure", {}).get("excluded_observers", []) for each in inputs)
    return list(dict.fromkeys(name for names in named for name in names))


def stamped(table: pd.DataFrame, kind: str, summary: Mapping[str, Any]) -> pd.DataFrame:
    """Mark a table of results with what Parquet's metadata will hold."""
    table.attrs = {
        "kind": kind,
        "provenance": {key: summary[key] for key in ("inputs", "settings")},
    }
    return table


def with_columns(table: pd.DataFrame, added: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """Add columns. A user's column of the same name is kept under a longer one, with a warning."""
    renamed = {}
    for name in added:
        if name in table:
            spare = f"{name}_input"
            while spare in table:
                spare += "_input"
            renamed[name] = spare
    if not renamed:
        return table.assign(**added), []
    moves = ", ".join(f"{old} as {new}" for old, new in renamed.items())
    warnings = [f"The input has columns that the result needs; it keeps {moves}."]
    return table.rename(columns=renamed).assign(**added), warnings


def column_named(table: pd.DataFrame, name: str, provenance: Provenance) -> str | None:
    """The column that a user means: by its name in any case, or by its header in the file."""
    if name in table:
        return name
    known = {
        str(theirs): ours
        for record in provenance["inputs"]
        for ours, theirs in record.get("columns", {}).items()
        if ours in table
    }
    known |= {str(column): str(column) for column in table}
    return {k.strip().casefold(): known[k] for k in known}.get(name.strip().casefold())


def judgements_by_observer(table: pd.DataFrame) -> pd.DataFrame:
    """Open the column dv_by_observer: ``row``, ``observer`` and ``dv`` for each session.

    ``row`` is a position in the table, and ``dv`` is NaN for a session that was missed.
    """
    judgements = []
    texts = table[BY_OBSERVER].tolist() if BY_OBSERVER in table else []
    for row in np.flatnonzero(pd.notna(texts)).tolist():
        try:
            for name, values in json.loads(texts[row]).items():
                judgements += [(row, name, np.nan if dv is None else float(dv)) for dv in values]
        except (ValueError, TypeError, AttributeError):
            place = table["source_row"].iloc[row] if "source_row" in table else table.index[row]
            raise InputError(
                f"Column {BY_OBSERVER} of row {place} is not as the loader wrote it. Restore the "
                "value, or remove the column."
            ) from None
    columns = {"row": "int64", "observer": "str", "dv": "float64"}
    return pd.DataFrame(judgements, columns=list(columns)).astype(columns)


def name_row(table: pd.DataFrame, row: int) -> str:
    """By its place in its file, where that is known: 'row 13 of data.csv'."""
    if all(column in table for column in ORIGIN):
        file, line = (table[column].iloc[row] for column in ORIGIN)
        return f"row {line} of {file}"
    return f"row {row + 1} of the data"


def name_pairs(table: pd.DataFrame, rows: Integers) -> list[str]:
    """Name pairs as their owner does: 'pair 12 (Lot 2291; data.csv, row 13)'.

    One with no visual difference goes by its lot: 'lot 2291 (product Navy; data.csv, row 13)'.
    """
    lot = lot_column(table) if _holds_lots(table) else None

    def values(column: Any) -> list[Any]:
        return list(table[column].take(rows).tolist())

    labels = [
        ["" if pd.isna(value) else f"{_OUR_IDS.get(name, name)} {value}" for value in values(name)]
        for name in _identifiers(table)
        if name != lot
    ]
    details = [[", ".join(_unrepeated(each[k] for each in labels))] for k in range(len(rows))]
    if all(column in table for column in ORIGIN):
        for own, file, line in zip(details, *map(values, ORIGIN), strict=True):
            own.append(f"{file}, row {line}")
    texts = ("; ".join(filter(None, own)) for own in details)
    names = [f"pair {name}" for name in values("pair_id")]
    if lot:
        word = "lot" if lot in ("pair_id", "sample_2") or _LOT.fullmatch(lot) else lot
        names = [
            name if pd.isna(own) else f"{word} {own}"
            for name, own in zip(names, values(lot), strict=True)
        ]
    return [f"{name} ({text})" if text else name for name, text in zip(names, texts, strict=True)]


def _holds_lots(table: pd.DataFrame) -> bool:
    return "different" in table or "dv" not in table


def _unrepeated(labels: Iterable[str]) -> list[str]:
    """A product may be known by its standard's name."""
    first, *others = [*filter(None, labels)] or [""]
    product = first.removeprefix("product") if first.startswith("product ") else "\n"
    return [first, *(label for label in others if not label.endswith(product))]


def lot_header(names: Iterable[Any]) -> str | None:
    return next((name for name in names if _LOT.fullmatch(str(name))), None)


def lot_column(table: pd.DataFrame) -> str | None:
    """The column that names the lots: by its header, or the first that tells the pairs apart."""
    names = [
        name
        for name, dtype in table.dtypes.items()
        if isinstance(name, str) and dtype.kind not in "fb"
    ]
    if lot := lot_header(names):
        return lot
    some = without_attrs(table.iloc[:_SAMPLED_ROWS])
    colours = [name for name in (*LAB_1, *LAB_2, *DIFFERENCE) if name in some]
    count = len(some.drop_duplicates(colours)) if colours else len(some)
    for name in names:
        is_text = some[name].dtype == "str" and name not in _NO_LOTS
        is_a_code = name != "pair_id" and name not in _NO_LOTS and _IDENTIFIER.fullmatch(name)
        if (is_text or is_a_code) and some[name].nunique() >= _DISTINCT * count:
            return name
    return None


def _identifiers(table: pd.DataFrame) -> list[Any]:
    """The columns that name a row's samples or its lot. A column of fractions names nothing."""
    names = [
        name
        for name, dtype in table.dtypes.items()
        if dtype.kind not in "fb" and _IDENTIFIER.fullmatch(str(name))
    ][:_MOST_IDENTIFIERS]
    if _holds_lots(table):
        names = [name for name in ("product", *names, "observer") if name in table]
    # Conditions that stand side by side share their rows.
    inputs = table.attrs.get("provenance", {}).get("inputs", [])
    shares_rows = "subset" in table and any("judgement_subsets" in record for record in inputs)
    return ["subset", *names] if shares_rows else names
