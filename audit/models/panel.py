"""The observers' judgements: a row for each pair, a column for each session."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ...colorimetry.grouping import first_rows, number_pairs, number_rows
from ...core.places import Grades
from ...core.statistics import MAD_TO_SD, student_log_density
from ...core.tables import judgements_by_observer
from ...core.types import Floats, Integers
from ..dataset import Dataset
from .regression import likeliest_offset

_FEWEST_OTHERS, _FEWEST_JUDGEMENTS, _LEAST_SD = 2, 30, 0.05
_TAILS = (4, 5, 7, 10, 15, 30, 100)
"""Student's degrees of freedom, from which the likeliest are taken."""
_FEW = 2
"""So many judgements at either extreme may be mistakes, and have no say in the tails."""


@dataclass(frozen=True)
class Panel:
    dv: Floats
    """Shape (pairs, columns), with the pairs in the order of the table, and NaN for a blank."""
    rows: Integers
    """In that shape: the row of the table that holds each judgement, or -1."""
    observers: list[str]
    """Of each column."""
    sessions: list[int]
    """Of each column, from 1."""
    subsets: Integers
    """Of each pair."""

    def columns_of(self, observer: str) -> Integers:
        return np.flatnonzero(np.array(self.observers) == observer)

    def judgement(self, column: int) -> tuple[str, int]:
        return self.observers[column], self.sessions[column]

    def name(self, column: int) -> str:
        observer = self.observers[column]
        if len(self.columns_of(observer)) == 1:
            return f"observer '{observer}'"
        return f"session {self.sessions[column]} of observer '{observer}'"


def read_panel(data: Dataset) -> Panel | None:
    """From rows of single judgements, and from rows that were averaged on reading."""
    table, long = data.table, judgements_by_observer(data.table)
    if "observer" in table:
        named = np.flatnonzero(table["observer"].notna())
        judges = table["observer"].iloc[named].astype("str").array
        single = pd.DataFrame({"row": named, "observer": judges, "dv": data.dv[named]})
        long = pd.concat([long, single], ignore_index=True)
    if long.empty:
        return None

    pairs = number_rows(np.column_stack([number_pairs(data.first, data.second), data.subset_codes]))
    long["pair"] = np.unique(first_rows(pairs)[pairs[long["row"]]], return_inverse=True)[1]
    long["session"] = long.groupby(["pair", "observer"]).cumcount() + 1
    columns = long.groupby(["observer", "session"])
    cells = long["pair"].to_numpy(), columns.ngroup().to_numpy()
    dv = np.full((cells[0].max() + 1, columns.ngroups), np.nan)
    rows = np.full(dv.shape, -1)
    dv[cells], rows[cells] = long["dv"], long["row"]
    names = columns.size().reset_index()
    observers, sessions = names["observer"].astype("str").tolist(), names["session"].tolist()
    return Panel(dv, rows, observers, sessions, data.subset_codes[rows.max(axis=1)])


def row_means(values: Floats) -> Floats:
    """Over each row's columns that are not blank. NaN where all are."""
    counts = np.isfinite(values).sum(axis=1)
    return np.asarray(np.nansum(values, axis=1) / np.where(counts > 0, counts, np.nan))


@dataclass(frozen=True)
class PanelModel:
    """Each judgement as the other observers predict it: y = pair + observer + noise.

    y is the grade where there are grades, and otherwise log(dv + c).

    The arrays have the panel's shape, with NaN where there is no judgement or too few others.
    """

    transform: Callable[[Floats], Floats]
    """From dv to the scale on which the noise is even."""
    usual: Floats
    """For each pair, the median dv."""
    residual: Floats
    mean: Floats
    sd: Floats
    degrees_of_freedom: float

    def log_density(self, residual: Floats, sd: Floats | float) -> Floats:
        return student_log_density(residual, sd, self.degrees_of_freedom)


def fit_panel(panel: Panel, grades: Grades | None) -> PanelModel | None:
    """By Tukey's median polish, and then means of the residuals held within a few sd."""
    dv = np.where(
        np.isfinite(panel.dv).sum(axis=1, keepdims=True) > _FEWEST_OTHERS, panel.dv, np.nan
    )
    judged = np.isfinite(dv)
    if judged.sum() < _FEWEST_JUDGEMENTS or not (dv > 0).any():
        return None

    def medians(values: Floats, axis: Literal[0, 1]) -> Floats:
        return np.expand_dims(pd.DataFrame(values).median(axis=axis).to_numpy(), axis)

    usual = np.broadcast_to(medians(dv, 1), dv.shape)[judged]
    order = np.lexsort((dv[judged], usual))
    offset = likeliest_offset(usual[order], dv[judged][order])

    def transform(values: Floats) -> Floats:
        if grades is None:
            return np.log(values + offset)
        # A whole scale spans about as much as log(dv + c) does.
        return np.asarray(3 * grades.grades_of(values) / np.ptp(grades.grades))

    y = transform(dv)
    observer = medians(y - medians(y, 1), 0)
    pair = medians(y - observer, 1)
    residual = y - observer - pair
    # On a coarse scale most residuals are 0, and their median says nothing of the noise.
    spread = max(float(np.quantile(np.abs(residual[judged]), 0.9)) / 1.645, _LEAST_SD)
    held = np.clip(residual, -3 * spread, 3 * spread)
    others = (np.nansum(held, axis=1, keepdims=True) - held) / (judged.sum(1, keepdims=True) - 1)
    residual = residual - others
    squares, counts = np.nansum((held - others) ** 2, axis=0), judged.sum(axis=0)
    pooled = max(squares.sum() / counts.sum(), _LEAST_SD**2)
    of_column = medians(np.abs(residual), 0) * MAD_TO_SD
    sd = np.fmax(np.sqrt((squares + 20 * pooled) / (counts + 20)), of_column) + 0 * residual

    z = np.sort((residual / sd)[judged])[_FEW:-_FEW]
    tails = max(_TAILS, key=lambda k: student_log_density(z, np.sqrt(1 - 2 / k), k).sum())
    return PanelModel(
        transform, medians(dv, 1)[:, 0], residual, y - residual, sd * np.sqrt(1 - 2 / tails), tails
    )
