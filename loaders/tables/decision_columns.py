"""Which columns hold decisions, and whether several are a panel's or rivals."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.naming import option
from ...core.schema import names_a_difference
from ...core.types import Json
from ...core.wording import sentence_list
from ..grid import Grid, cell_text
from .decisions import COLUMNS, is_decision, is_fail
from .header import Header
from .names import NUMBERED_OBSERVER, coordinate, spellings_of, squash
from .numbers import NO_JUDGEMENT
from .roles import column_ranges

_SAMPLED_ROWS = 2000
_GLANCE = 48
_MOSTLY = 0.8
"""The other cells may be typing errors, or notes below the table."""
_MOST_WORDS = 4
_FEWEST_UNNUMBERED = 3
"""Two columns, such as QC and VIS, are as likely an instrument's and a person's."""
_FEWEST_SPLIT_ROWS = 10
_LEAST_AGREEMENT = 0.15
"""As the mean correlation between two columns. Below it, the user is asked."""
_NAMES_OF_A_DECISION = spellings_of([*COLUMNS, "dv"])
_INITIALS, _PERSONAL_NAME = "initials", "a personal name"


class Holders(NamedTuple):
    positions: list[int]
    is_a_panel: bool = False
    """Each is an assessor's. Otherwise several are rivals."""
    is_sure: bool = True
    summing_up: int | None = None
    """The one that follows from the others, as a majority's does."""


def decision_columns(grid: Grid, header: Header, named: int | None) -> Holders:
    """By their values. ``named`` is a column whose header says that it is the decision."""
    mapping = header.mapping
    rows = grid.cells.iloc[header.body_start : header.body_start + _SAMPLED_ROWS]
    fails, are_few, are_words = {}, set(), set()
    for k in set(range(len(mapping.names))) - (mapping.stated - set(mapping.judgements)):
        if k not in rows or not _may_hold_words(rows[k]):
            continue
        cells = rows[k].astype(object).map(cell_text)
        cells = cells.mask(cells.str.lower().isin(NO_JUDGEMENT), "")
        words = [word for word in cells.unique() if word]
        outcomes = cells.map({word: is_fail(word) for word in words}).astype(float)
        if 0 < len(words) <= _MOST_WORDS:
            are_few.add(k)
            if _names_a_decision(mapping.names[k]) and any(map(is_decision, words)):
                fails[k] = outcomes  # Its word for a fail may be the lab's own, such as Redye.
        if words and outcomes.count() >= _MOSTLY * (cells != "").sum():
            fails[k] = outcomes
            are_words |= {k} if any(map(is_decision, words)) else set()

    # A column that only ever says OK may be of something else, such as the calibration.
    telling = {k for k in fails if fails[k].nunique() > 1 or _names_a_decision(mapping.names[k])}
    telling |= {named} if named is not None else set()
    telling |= set(fails) & set(mapping.judgements)
    telling = telling or are_words
    forms = {_form(mapping.names[k]) for k in telling}
    # An assessor may have passed every lot, or have written other words than the rest.
    alike = forms - {None, _PERSONAL_NAME}
    telling |= {k for k in {*fails, *are_few} if _form(mapping.names[k]) in alike}
    if forms == {_PERSONAL_NAME} and len(telling) > 1:
        telling |= {k for k in are_words if _form(mapping.names[k]) == _PERSONAL_NAME}

    positions = sorted(telling)
    if len(positions) < 2:
        return Holders(positions)
    outcomes_by_column = pd.DataFrame(fails).reindex(columns=positions)
    summing_up = _summing_up(outcomes_by_column)
    form, *others = {_form(mapping.names[k]) for k in positions}
    is_numbered = form not in (None, _INITIALS, _PERSONAL_NAME)
    if form and not others and (is_numbered or len(positions) >= _FEWEST_UNNUMBERED):
        is_a_panel = is_numbered or _judge_one_thing(outcomes_by_column)
        is_a_panel = is_a_panel and summing_up is None
        return Holders(positions, is_a_panel, form != _PERSONAL_NAME, summing_up)
    is_whole = len(rows) < _SAMPLED_ROWS
    if is_whole and len(outcomes_by_column.T.drop_duplicates()) == 1:  # They say the same.
        return Holders([positions[0] if named is None else named])
    return Holders(positions, summing_up=summing_up)


def _may_hold_words(cells: "pd.Series[Any]") -> bool:
    """A column of measurements or of lots' names soon shows many values."""
    return len(set(map(cell_text, cells.iloc[:_GLANCE]))) <= _GLANCE // 4


def _names_a_decision(name: str) -> bool:
    words = [squash(name), *re.findall(r"[^\W\d_]+", name)]
    return any(word.lower() in _NAMES_OF_A_DECISION for word in words)


def _form(name: str) -> str | None:
    """What assessors' headings share: a word before a number, or being initials or names."""
    if names_a_difference(name) or coordinate(squash(name)) in ("dL", "da", "db"):
        return None
    if NUMBERED_OBSERVER.match(name):
        return "observer"
    if numbered := re.fullmatch(r"(\D+?)[\W_]*\d", name):
        return numbered[1].lower()
    if _names_a_decision(name):
        return None
    if re.fullmatch(r"[^\W\d_]{2,3}", bare := name.replace(".", "")) and bare.isupper():
        return _INITIALS
    is_a_name = name.istitle() and re.fullmatch(r"[^\W\d_]+( [^\W\d_]+)?", bare)
    return _PERSONAL_NAME if is_a_name else None


def _judge_one_thing(fails: pd.DataFrame) -> bool:
    """Assessors tend to fail the same lots. Tests of shade, gloss and viscosity do not."""
    varying = fails.loc[:, fails.nunique() > 1]
    correlations = varying.corr().to_numpy()[~np.eye(varying.shape[1], dtype=bool)]
    known = correlations[np.isfinite(correlations)]
    return not len(known) or bool(known.mean() > _LEAST_AGREEMENT)


def _summing_up(fails: pd.DataFrame) -> int | None:
    """The column of a final decision, which follows from how many of the others failed the lot."""
    complete = fails.dropna()
    for name in complete.columns[::-1] if fails.shape[1] > 2 else ():
        votes = complete.drop(columns=name).sum(axis=1)
        is_split = votes.between(1, fails.shape[1] - 2)
        follows = (complete[name].groupby(votes).nunique() == 1).all()
        if follows and is_split.sum() >= _FEWEST_SPLIT_ROWS and complete[name].nunique() > 1:
            return int(name)
    return None


def question(grid: Grid, header: Header, holders: Holders) -> tuple[str, Json]:
    """Ask which is the decision, and give the options that are likeliest to be wanted."""
    names, rivals = header.mapping.names, holders.positions

    def choice(k: int) -> str:
        is_plain = names.count(names[k]) == 1 and re.fullmatch(r"[^\d,=][^,=]*", names[k])
        return f"decision={names[k] if is_plain else k + 1}"

    form, count = Counter(_form(names[k]) or k for k in rivals).most_common(1)[0]
    are_alike = count > 1 and form != _PERSONAL_NAME
    panel = [k for k in rivals if _form(names[k]) == form] if are_alike else rivals
    panel = [k for k in panel if k != holders.summing_up]
    assessors = ",".join(column_ranges(grid, panel))
    message = (
        f"{sentence_list([repr(names[k]) for k in rivals])} could each hold the decisions. A limit "
        "needs those that people made, not an instrument's. Choose with "
        f"{' or '.join(option('columns', choice(k)) for k in rivals)}. If "
        f"{sentence_list([repr(names[k]) for k in panel])} are assessors, give "
        f"{option('observer_columns', assessors)}."
    )
    if are_alike:
        return message, {"observer_columns": assessors}
    is_visual = [names[k].lower().count("visu") for k in rivals]
    return message, {"columns": choice(rivals[int(np.argmax(is_visual))])} if any(is_visual) else {}
