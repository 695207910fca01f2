"""Every kind of table that can be audited, as a table of pairs."""

from dataclasses import dataclass

import pandas as pd

from ..colorimetry.as_pairs import as_decisions, as_pairs
from ..core.errors import InputError
from ..core.schema import DIFFERENCE, LAB_1, LAB_2, floats

KINDS = ("pairs", "tolerances", "ellipses", "decisions", "pass-fail")
WITH_DV = ("pairs", "tolerances", "ellipses")
OF_RECORD = ("pairs", "tolerances", "decisions")
"""The points of an ellipse are worked out, and have no record of their own to check."""


@dataclass(frozen=True)
class Audited:
    kind: str
    """One of WITH_DV, or 'decisions'."""
    pairs: pd.DataFrame
    is_as_typed: bool
    """The colours are cells of the user's file, so that a correction can name them."""
    assumed: list[str]


def as_audited(table: pd.DataFrame) -> Audited:
    """Decisions get a dv of 1, like tolerances: only the size of a pair is then judged."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        return Audited("pairs", table, True, [])
    columns = set(table.columns)
    has_colours, has_steps = columns >= {*LAB_1, *LAB_2}, columns >= set(DIFFERENCE)
    if "dv" in columns and (has_colours or table.attrs.get("kind", "pairs") == "pairs"):
        return Audited("pairs", table, True, [])
    if columns >= {"different", "trials"} and (has_colours or has_steps):
        different, trials = floats(table, ("different", "trials")).T
        if not ((different >= 0) & (different <= trials)).all():
            raise InputError("In every row, different must be a count from 0 to trials.")
        decisions, assumed = (table, []) if has_colours else as_decisions(table)
        return Audited("decisions", decisions.assign(dv=1.0), has_colours, assumed)
    if columns >= {"g1", "g2", "g4"} or (has_steps and not has_colours and "strip" not in columns):
        kind = "ellipses" if "g1" in columns else "tolerances"
        pairs, assumed = as_pairs(table, kind)
        return Audited(kind, pairs, False, assumed)
    return Audited("pairs", table, True, [])
