"""The changes that would correct the user's file. They are offered, and never applied unasked."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.content import content_of
from ...core.places import CORRECTION_COLUMNS, Judgement, Place, input_of, place_of
from ...core.schema import ROWS_BY_OBSERVER
from ...core.types import Mask

MOST_ROWS = 5_000


class Proposal(NamedTuple):
    row: int
    column: str
    """Our name for it, in the colour space of the user's file."""
    old: float | str
    new: float | str
    evidence: str
    judgement: Judgement | None = None
    """Whose judgement, where dv is a panel's mean."""


def corrections_table(
    table: pd.DataFrame, proposals: Iterable[Proposal], findings: pd.DataFrame, errors: Mask
) -> pd.DataFrame:
    """A line for each proposed change, and an order to drop each error that has none.

    ``table`` is the user's own, whose provenance says where each value came from. A line
    that they have already rejected stays rejected.
    """
    changes: dict[tuple[int, str, Judgement | None], Proposal] = {}
    for proposal in proposals:  # Checks run from the surest to the least sure.
        # Only a cell in an observer's column can be left empty.
        is_possible = proposal.new != "" or "judgement_columns" in (
            input_of(table, proposal.row) or {}
        )
        if proposal.new != proposal.old and is_possible:
            changes.setdefault((proposal.row, proposal.column, proposal.judgement), proposal)
    grave = findings[(findings["severity"] == "error") & findings["row"].notna()].drop_duplicates(
        "row"
    )
    messages = dict(zip(grave["row"].tolist(), grave["message"].tolist(), strict=True))
    unmended = sorted(set(np.flatnonzero(errors).tolist()) - {row for row, *_ in changes})
    orders = [Proposal(row, "", "", "", messages[row]) for row in unmended]

    ranked = sorted([*changes.values(), *orders], key=lambda each: (not errors[each.row], each.row))
    ids = table["pair_id"] if "pair_id" in table else pd.Series(np.arange(1, len(table) + 1))
    inputs = table.attrs.get("provenance", {}).get("inputs", [])
    rejected = {
        (content, column): {"accept": "no", "reason": reason}
        for record in inputs
        for content, column, reason in record.get("rejected", [])
    }
    lines, cells = [], set()
    for row, column, old, new, evidence, judgement in ranked[:MOST_ROWS]:
        place = place_of(table, row, column or None, judgement)
        cell = place.file, place.sheet, place.row, place.column
        if column and cell in cells:  # Several pairs share a sample that is written once.
            continue
        cells.add(cell)
        if place.no_cell:
            evidence += f" No single cell holds the value, because {place.no_cell}."
        content = content_of(table, row)
        lines.append(
            {
                **rejected.get((content, place.column or ""), {}),
                "action": "change" if column else "drop",
                "file": place.file,
                "sheet": place.sheet,
                "row": place.row,
                "column": place.column,
                # A judgement's own row may have an id of its own.
                "pair_id": None if judgement and ROWS_BY_OBSERVER in table else ids.iloc[row],
                "old": _text(place, old),
                "new": _text(place, new),
                "evidence": evidence,
                "content": content,
            }
        )
    corrections = pd.DataFrame(lines, columns=list(CORRECTION_COLUMNS), dtype=object)
    corrections = corrections.where(corrections.notna() & (corrections != ""), None)
    if not any(isinstance(each.old, str) for each in changes.values()):
        corrections = corrections.astype({"old": float, "new": float})
    return corrections


def _text(place: Place, value: float | str) -> float | str:
    """Without the dust that binary arithmetic leaves in the last digits."""
    return value if isinstance(value, str) else float(f"{place.as_written(value):.12g}")
