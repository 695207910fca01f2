"""The files of a comparison of formulas, and what the terminal shows."""

from dataclasses import replace

import pandas as pd

from ...core.tables import name_of_table
from ...fitting import Comparison, DatasetComparison
from ...fitting.formulas.several import scores_on
from ...reports import contrasts
from ...reports.document import Opening, Table
from ...reports.kind import Content
from ...reports.typesetting import latex, markdown
from . import ranking, several
from .ranking import ELLIPSES, GROUPS, RANKING

Compared = Comparison | DatasetComparison

_TABLES = ("formulas", "metrics", "leads", "residuals", "ellipses", "groups", "contrasts")
FILES = (
    *(f"{name}.csv" for name in (*_TABLES, "datasets", "overall")),
    *("formulas.md", "formulas.tex", "datasets.md", "datasets.tex", "differences.parquet"),
)


def _one_table(result: Compared) -> Comparison | None:
    return result if isinstance(result, Comparison) else result.pooled


def _tables(result: Compared) -> dict[str, pd.DataFrame]:
    tables = {}
    if one := _one_table(result):
        names = _TABLES if one.summary["by"] else _TABLES[:-2]
        tables = {name: table for name in names if (table := getattr(one, name)) is not None}
    if isinstance(result, Comparison):
        return tables | {"datasets": scores_on(name_of_table(result.summary["inputs"]), result)}
    return tables | {"datasets": result.datasets, "overall": result.overall}


def files(result: Compared) -> dict[str, Content]:
    written: dict[str, Content] = {f"{k}.csv": table for k, table in _tables(result).items()}
    typeset = {}
    if one := _one_table(result):
        typeset["formulas"] = ranking.all_tables(one.summary)
        written["differences.parquet"] = one.differences
    if isinstance(result, DatasetComparison):
        typeset["datasets"] = several.all_tables(result)
    for name, tables in typeset.items():
        written |= {f"{name}.md": markdown(tables), f"{name}.tex": latex(tables)}
    return written


def sheets(result: Compared) -> dict[str, pd.DataFrame]:
    tables = _tables(result)
    if one := _one_table(result):
        tables["differences"] = one.differences
    return {name.capitalize(): table for name, table in tables.items()}


def opening(result: Compared) -> Opening:
    if isinstance(result, Comparison):
        return ranking.opening(result)
    if result.pooled and result.pooled.summary["by"]:
        return ranking.opening(result.pooled)  # The groups are what was asked for.
    return several.opening(result)


def brief(result: Compared) -> list[str | Table]:
    of_several: list[str | Table] = []
    if isinstance(result, DatasetComparison):
        of_several = [several.scores(result), *several.against_each(result).values()]
    if (one := _one_table(result)) is None:
        return of_several
    tables = ranking.all_tables(one.summary)
    own = [tables[k] for k in (contrasts.TITLE, RANKING, ELLIPSES, GROUPS) if k in tables]
    if not of_several or one.summary["by"]:
        return [*own, *of_several]
    return [*of_several, replace(own[0], note=f"The sources pooled. {own[0].note}"), *own[1:]]
