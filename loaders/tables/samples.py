"""Pairs given by sample id, joined to a table of measurements."""

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.schema import WHITE, floats
from ...core.types import Integers
from .draft import Draft
from .layouts import SAMPLE_IDS


def join_samples(draft: Draft, samples: Draft) -> None:
    """Give the draft both samples' CIELAB and white, or a fault where an id finds none."""
    ids = pd.concat([draft.table[name] for name in SAMPLE_IDS])
    rows = _rows_of(ids, samples).reshape(2, -1)
    lab = floats(samples.table, ("L", "a", "b"))
    for side, name in enumerate(SAMPLE_IDS):
        unknown = (rows[side] < 0) & draft.table[name].notna()
        draft.fault(name, unknown, f"there is no sample {{}} in {samples.grid.title}")
        draft.table[[f"{letter}{side + 1}" for letter in "Lab"]] = lab[rows[side]]
    if all(name in samples.table for name in WHITE):
        first, second = floats(samples.table, WHITE)[rows]
        unlike = ~np.isclose(first, second, equal_nan=True).all(axis=1) & (rows >= 0).all(axis=0)
        draft.fault(SAMPLE_IDS[1], unlike, "sample {} has another white than the pair's first")
        draft.table[list(WHITE)] = first
    for key in ("colour_space", "whites", "white_from"):
        if key in samples.record:
            draft.record[key] = samples.record[key]


def _rows_of(ids: "pd.Series[str]", samples: Draft) -> Integers:
    """Look the ids up by the samples' id or name, whichever they use. -1 where there is none."""
    title = samples.grid.title
    lookups = {}
    for name in ("sample_id", "sample_name"):
        if name in samples.table:
            known = samples.table[name]
            first = np.flatnonzero(~known.duplicated() & known.notna())
            found = pd.Index(known.iloc[first]).get_indexer(pd.Index(ids))
            lookups[name] = np.where(found < 0, -1, np.append(first, -1)[found])
    name = max(lookups, key=lambda each: int((lookups[each] >= 0).sum()))
    rows = lookups[name]
    if any(
        ((other >= 0) == (rows >= 0)).all() and (other != rows).any() for other in lookups.values()
    ):
        raise InputError(
            f"{title}: the pairs' ids match both its sample ids and its sample names, and not the "
            "same samples. Leave one out, with --samples-columns sample_name= or sample_id=."
        )
    known = samples.table[name]
    twice = known[known.duplicated(keep=False) & known.isin(ids.dropna())]
    if len(twice):
        places = " and ".join(map(samples.grid.place, twice.index[twice == twice.iloc[0]][:2]))
        raise InputError(
            f"{title}, {places}: sample '{twice.iloc[0]}' is measured more than once. "
            "Keep one measurement, or average them."
        )
    return rows
