"""A corrections file: the changes and rulings that its owner has accepted."""

import json
import re
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
import pyarrow as pa

from ..core.content import Content, content_of
from ..core.errors import InputError, Problem
from ..core.places import CORRECTION_COLUMNS, split_source_file
from ..core.schema import ORIGIN, ROWS_BY_OBSERVER, SAMPLE_ROWS
from ..core.tables import without_attrs
from ..core.wording import listed
from .containers import open_grids
from .containers.text import decode
from .files import file_bytes
from .grid import HEAD_ROWS, Grid, Record, fingerprint, frame_grid, text_rows
from .options import ReadOptions
from .writing import unescape

Action: TypeAlias = Literal["change", "keep", "drop"]

WITHDRAW = "or clear its accept"
"""The remedy that any refused correction has."""
_YES = ("yes", "y", "x", "1", "true")
_NO = ("no", "n", "0", "false", "")


@dataclass(frozen=True, eq=False)
class Correction:
    """One accepted row. Its fields are the file's columns, as text, and '' where left empty."""

    origin: str
    action: Action = "change"
    file: str = ""
    sheet: str = ""
    row: str = ""
    column: str = ""
    pair_id: str = ""
    old: str = ""
    new: str = ""
    evidence: str = ""
    reason: str = ""
    content: str = ""

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.origin}: {problem}")


class Found(NamedTuple):
    """The file's rows on which a correction's pair now stands. Copies of it add theirs."""

    pairs: list[Hashable]
    judgements: list[Hashable]
    """Where each has a row of its own."""
    samples: list[Hashable]
    """In the table of samples, or where a standard is written once."""
    are_one_pair: bool = False
    """The ``pairs`` are the judgements of one that the audit averaged."""


@dataclass
class Ledger:
    """The corrections of one reading, each of which must find exactly one place."""

    corrections: list[Correction] = field(default_factory=list)
    placed: dict[Correction, str] = field(default_factory=dict)
    misses: dict[Correction, str] = field(default_factory=dict)
    """Why a correction did not fit a table to which it could belong."""
    tables: list[str] = field(default_factory=list)
    found: dict[Correction, Found] = field(default_factory=dict)
    """By their content, in the source that is being read."""

    def place(self, correction: Correction, title: str) -> None:
        if self.placed.setdefault(correction, title) != title:
            raise correction.refusal(
                f"it fits both {self.placed[correction]} and {title}. Fill in its file and sheet."
            )

    def require_all_placed(self) -> None:
        for correction in self.corrections:
            if correction in self.placed:
                continue
            named = " ".join(filter(None, [correction.file, correction.sheet]))
            elsewhere = (
                f"it is for '{named}', and what is read is {', '.join(self.tables)}. Correct its "
                f"file and sheet, {WITHDRAW}."
            )
            raise correction.refusal(self.misses.get(correction, elsewhere))


def with_pairs_found(ledger: Ledger, table_with: Callable[[Ledger], pd.DataFrame]) -> Ledger:
    """Look for each correction's content in a source, which ``table_with`` reads.

    An audit may have seen the pair only after other corrections, so those are applied in rounds.
    """
    found: dict[Correction, Found] = {}
    applied: list[Correction] = []
    while waiting := [each for each in ledger.corrections if each.content and each not in found]:
        try:
            table = without_attrs(table_with(Ledger(applied, found=found)))
        except InputError:
            if applied or len(waiting) == len(ledger.corrections):
                raise
            table = pd.DataFrame()  # It may need the other corrections to be read at all.
        for each in waiting:
            content = Content.parse(each.content)
            if content and len(rows := content.rows_in(table)):
                are_one_pair = content.mean is not None and "observer" in table
                found[each] = _rows_in_the_file(table.iloc[rows])._replace(
                    are_one_pair=are_one_pair
                )
        ready = [each for each in ledger.corrections if not each.content or each in found]
        if len(ready) == len(applied):
            break
        applied = ready
    return replace(ledger, found=found)


def _rows_in_the_file(pairs: pd.DataFrame) -> Found:
    if ORIGIN[1] in pairs:  # We wrote this table, and its other rows are those of its source.
        return Found(list(pairs.index), [], [])
    by_observer = map(json.loads, pairs.get(ROWS_BY_OBSERVER, ()))
    return Found(
        list(pairs.index),
        [row for pair in by_observer for rows in pair.values() for row in rows],
        [row for name in SAMPLE_ROWS for row in pairs.get(name, ())],
    )


def read_corrections(source: Path | pd.DataFrame, engine: str) -> tuple[list[Correction], Record]:
    """Give the accepted rows, and the record of how the file was read."""
    if isinstance(source, pd.DataFrame):
        grids, identity = [frame_grid(source)], Record(source="DataFrame")
        title = "The corrections"
    else:
        data, title = file_bytes(source), str(source)
        options = ReadOptions(delimiter=_delimiter(data, title))
        grids, identity = open_grids(data, title, options, engine), fingerprint(title, data)
    grid, start, positions = _find_header(grids, title)

    corrections, problems, rejected = [], [], []
    texts = pd.DataFrame(text_rows(grid.cells.iloc[start:]), dtype="str").apply(unescape)
    rows = [
        (label, {name: cells[k] for name, k in positions.items()})
        for label, cells in zip(grid.cells.index[start:], texts.to_numpy().tolist(), strict=True)
        if any(cells)
    ]
    for label, cells_by_name in rows:
        place = grid.place(label)
        accept = cells_by_name.pop("accept", "yes").lower()
        if accept in _NO:
            if accept and cells_by_name.get("content"):
                rejected.append([cells_by_name.get(k, "") for k in ("content", "column", "reason")])
            continue
        if accept not in _YES:
            problems.append(Problem(place, "accept", f"'{accept}' is neither yes nor no"))
        elif problem := _problem_of(cells_by_name):
            problems.append(Problem(place, *problem))
        else:
            corrections.append(_correction(f"{title}, {place}", cells_by_name))
    if problems:
        raise InputError.listing(title, problems, len(problems), "Correct the corrections.")
    if "content" not in positions and isinstance(source, Path):
        corrections = _with_audited_content(corrections, source.with_name("pairs.parquet"))

    record: Record = {
        **identity,
        "role": "corrections",
        "rows": len(rows),
        "container": grid.container,
        "header_rows": grid.cells.index[start - 1 : start].tolist() if start else [],
        "columns": {name: name for name in positions},
        "carried": [],
        "skipped": [],
        "invalid_rows": 0,
        "notes": [f"Accepted: {len(corrections):,} of {len(rows):,}."],
        "warnings": list(grid.warnings),
    }
    if rejected:
        record["rejected"] = rejected
    if len(rows) > len(rejected) and not corrections:
        record["warnings"].append("No row is accepted. Type yes in the column accept to apply one.")
    if by_row := [each.row for each in corrections if _trusts_its_row(each)]:
        record["warnings"].append(
            f"It keeps or drops by the row alone: {listed(by_row)}. If the source has been sorted "
            "or has gained rows since it was audited, audit it again."
        )
    return corrections, record


def _trusts_its_row(correction: Correction) -> bool:
    """Of a line that an audit of release 0.2 wrote. A change has its old value to check."""
    is_ruling = correction.action != "change"
    return is_ruling and bool(correction.evidence and correction.row) and not correction.content


def _with_audited_content(corrections: list[Correction], audited: Path) -> list[Correction]:
    """Release 0.2 wrote no content, but the audit's table beside its file has it."""
    with suppress(OSError, KeyError, pa.ArrowException):
        pairs = pd.read_parquet(audited)
        files = pairs["source_file"].map(split_source_file)

        def completed(each: Correction) -> Correction:
            is_named = files.map(lambda place: place == (each.file, each.sheet or None))
            for name, label in (("source_row", each.row), ("pair_id", each.pair_id)):
                is_named &= pairs[name].astype("str") == label
            rows = np.flatnonzero(is_named)
            return replace(each, content=content_of(pairs, rows[0])) if len(rows) == 1 else each

        return [completed(each) if _trusts_its_row(each) else each for each in corrections]
    return corrections


def _delimiter(data: bytes, source: str) -> str | None:
    """The header tells it. The rows are mostly prose, in which any mark may stand."""
    if data.startswith((b"PK", b"\xd0\xcf", b"PAR1")):
        return None
    for line in decode(data, source, None).utf8.decode().split("\n", HEAD_ROWS)[:HEAD_ROWS]:
        if after_name := re.search(r'(?i)\b(?:action|column|row|pair.id)"? *([,;\t|])', line):
            return after_name[1]
    return None


def _find_header(grids: list[Grid], title: str) -> tuple[Grid, int, dict[str, int]]:
    """Give the grid, the position of its first row of corrections, and each column's position."""
    for grid in (grid for grid in grids if not grid.hidden):
        headers = [grid.names] if grid.names else text_rows(grid.cells.iloc[:HEAD_ROWS])
        for row, header in enumerate(headers):
            names = [name.strip().lower().replace(" ", "_") for name in header]
            positions = {name: names.index(name) for name in CORRECTION_COLUMNS if name in names}
            if not ({"row", "pair_id"} & set(positions) and {"action", "new"} & set(positions)):
                continue
            # A misspelt 'accept' would otherwise accept every row.
            unknown = [name for name in names if name and name not in CORRECTION_COLUMNS]
            if unknown and "accept" not in positions:
                raise InputError(
                    f"{title} has a column '{unknown[0]}' and none named accept. Name the column "
                    "that accepts a row so, or remove the unknown one to apply every row."
                )
            return grid, 0 if grid.names else row + 1, positions
    raise InputError(
        f"{title} is not a corrections file. Its header needs row or pair_id, with action or with "
        f"column, old and new. An audit writes: {', '.join(CORRECTION_COLUMNS)}."
    )


def _problem_of(cells: dict[str, str]) -> tuple[str, str] | None:
    action = cells.get("action", "").lower() or "change"
    if action not in ("change", "keep", "drop"):
        return "action", f"'{action}' is not change, keep or drop"
    if cells.get("content") and Content.parse(cells["content"]) is None:
        return "content", "it is not as the audit wrote it; restore it, or clear it"
    if not cells.get("row") and not cells.get("pair_id"):
        return "row", "it names no row and no pair_id"
    if action != "change":
        return None
    if not cells.get("column"):
        return "column", "a change needs the column"
    if "old" not in cells:
        return "old", "a change needs the old value, so that a changed file is noticed"
    if not cells.get("old") and not cells.get("new"):
        return "new", "a change needs the new value"
    return None


def _correction(origin: str, cells: dict[str, str]) -> Correction:
    action = cast("Action", cells.pop("action", "").lower() or "change")
    file, sheet = split_source_file(cells.get("file", ""))
    return Correction(
        origin, action, **cells | {"file": file, "sheet": cells.get("sheet") or sheet or ""}
    )
