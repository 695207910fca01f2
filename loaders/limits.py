"""A table of agreed tolerances, with a product and its limit in each row."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..core.schema import NOT_NEGATIVE, Rules, names_a_difference
from .choosing import Candidate, choose, nearest, require_usable
from .containers import open_grids
from .corrections import Ledger
from .files import file_bytes
from .grid import Grid, Record, fingerprint, frame_grid
from .options import ReadOptions
from .tables.correcting import Corrector
from .tables.extract import extract
from .tables.header import Stated
from .tables.labels import folded
from .tables.names import Layout, Plan, plain_plan, spellings_of

_LIMIT_WORD = re.compile(r"(?i)limit|tolerance|(?<![a-z])(?:tol|max|maximum)(?![a-z])")
_OF_A_COMPONENT = re.compile(r"(?i)(?<![a-z])(?:d|Δ|∆|delta) ?[labch](?![a-z])")
_REQUIRED: Rules = {"product": None, "limit": NOT_NEGATIVE}
_DIFFERENCE = "dE"


class Limits(NamedTuple):
    by_product: dict[str, float]
    formulas: list[str]
    """Those that a column of the table names."""
    record: Record


def _token(name: str) -> str | None:
    if _LIMIT_WORD.search(name):
        return None if _OF_A_COMPONENT.search(name) else "limit"
    return _DIFFERENCE if names_a_difference(name) else None


def _plan(tokens: Collection[str], _: Collection[str]) -> Plan:
    """A column such as 'DE cmc' is the limit where none is called one."""
    plan = plain_plan(_REQUIRED, {"formula": None}, tokens)
    for ours, other in (("product", "sample_1"), ("limit", _DIFFERENCE)):
        if ours not in tokens and other in tokens:
            plan.tokens[ours] = other
    return plan


def _find_table(grids: list[Grid], layout: Layout) -> Candidate:
    found = nearest(grids, [layout], Stated())
    headed = [
        each.grid for each in found if each.header.mapping.plan.tokens.get("limit") == "limit"
    ]
    candidate = choose(headed or grids, [layout], Stated())
    if not candidate.header.mapping.covers and candidate.grid.cells.shape[1] == len(_REQUIRED):
        return choose([candidate.grid], [layout], Stated(list(_REQUIRED)))
    return candidate


def read_limits(source: Path | pd.DataFrame) -> Limits:
    options = ReadOptions(summary_rows="keep")
    if isinstance(source, pd.DataFrame):
        grids, identity = [frame_grid(source)], Record(source="DataFrame")
    else:
        data = file_bytes(source)
        grids = open_grids(data, str(source), options, "pyarrow")
        identity = fingerprint(str(source), data)
    layout = Layout(
        "tolerance",
        _plan,
        spellings_of(["product", "sample_1", "formula"]) | {"equation": "formula"},
        verbatim=_token,
        columns_option=None,
        sheet_option=None,
        first_column="product",
    )
    candidate = _find_table(grids, layout)
    require_usable(candidate, grids)
    draft = extract(candidate.grid, candidate.header, layout, options, Corrector(Ledger()))
    table = draft.table
    firsts = table["limit"].groupby(table["product"].map(folded)).transform("first")
    is_another = table["limit"].notna() & (table["limit"] != firsts)
    draft.fault("product", is_another, "{} has another limit in an earlier row; keep one")
    draft.fault("limit", table["limit"] == 0, "a limit must be above 0")
    draft.settle(None)
    if others := [name for name in map(str, draft.carried) if _OF_A_COMPONENT.search(name)]:
        draft.warn(f"Only the limit in dE is applied, and not those in {', '.join(others)}.")

    del draft.record["reading"]
    return Limits(
        dict(zip(table["product"], table["limit"].tolist(), strict=True)),
        list(table["formula"].dropna().unique()) if "formula" in table else [],
        {**identity, "role": "limits", "rows": len(table), **draft.record},
    )
