"""Matches that name their filters, joined to a table of those filters."""

import numpy as np
import pandas as pd

from ...core.schema import FILTER_0, FILTER_90, floats
from .draft import Draft

_SIDES = {"filter_0": FILTER_0, "filter_90": FILTER_90}


def join_filters(draft: Draft, filters: Draft) -> None:
    names = filters.table["filter"]
    filters.fault("filter", names.duplicated(), "filter {} is listed twice; keep one")
    filters.settle(None)
    xyz = floats(filters.table, ("X", "Y", "Z"))
    for side, columns in _SIDES.items():
        rows = pd.Index(names).get_indexer(pd.Index(draft.table[side]))
        unknown = (rows < 0) & draft.table[side].notna()
        draft.fault(side, unknown, f"there is no filter {{}} in {filters.grid.title}")
        draft.table[list(columns)] = np.where(rows[:, None] < 0, np.nan, xyz[rows])


def check_filters(draft: Draft) -> None:
    for side, columns in _SIDES.items():
        dark = (floats(draft.table, columns) == 0).all(axis=1)
        draft.fault(side, dark, "filter {} passes no light; give its X, Y and Z")
