"""Warnings about columns that were passed over, or taken, and look like something else."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import WHITE, floats, names_a_difference
from ...core.types import Floats
from ...core.wording import listed
from ..grid import HEAD_ROWS
from .draft import Draft
from .names import NUMBERED_OBSERVER, STEPS, spellings_of, squash
from .numbers import grades_as_numbers, parse_numbers
from .rows import spans
from .summaries import statistics
from .summary_columns import check_means, is_labelled
from .summary_rows import summary_rows

# What a carried column may be, a pattern for its name, and the columns that would settle that.
_LOOKALIKES = {
    "subset": (r"subset|dataset|experiment|^(group|study|series|source)$", ("subset",)),
    "centre": (r"centre(?!.*[XYZ]$)", ("centre", "centre_a", "centre_x")),
    "white": (r"white|illum|lightsource", WHITE),
}
# Observers' judgements seldom correlate less with their panel's mean.
_ALIKE, _FEWEST_ROWS = 0.5, 5
_INITIALS = re.compile(r"[A-Z]{2,3}")
_UNIT_LENGTH = 0.01


def warn_of_lookalikes(draft: Draft) -> None:
    plan = draft.header.mapping.plan
    for meaning, (pattern, columns) in _LOOKALIKES.items():
        if columns[0] not in plan.optional or any(name in draft.table for name in columns):
            continue
        names = [str(k) for k in draft.carried if re.search(pattern, squash(str(k)), re.IGNORECASE)]
        if not names:
            continue
        remedy = (
            option("white") if meaning == "white" else option("columns", f"{meaning}={names[0]}")
        )
        draft.warn(
            f"{listed([repr(name) for name in names])} looks like a {meaning}, and was only "
            f"carried through. To use it, give {remedy}."
        )
    placing = [str(k) for k in draft.carried if re.fullmatch(r"(?i)centre[a-z]", squash(str(k)))]
    if placing and "centre_a" in plan.optional and not {"centre_a", "centre_x"} & set(draft.table):
        draft.warn(
            f"{listed(placing)} place no centre, and were only carried through. Give centre_L, "
            "centre_a and centre_b, or centre_x, centre_y and centre_Y."
        )
    if "L1" in draft.table and "dv" in draft.table:
        mapping = draft.header.mapping
        stated = {mapping.names[k] for k in mapping.stated}
        names = [name for name in map(str, draft.carried) if name not in stated]
        names = [name for name in names if not is_labelled(name) and not names_a_difference(name)]
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # Too few rows have no correlation.
            if "dv" in plan.required:
                _warn_of_numbered_observers(draft, names)
            _warn_of_other_observers(draft, names)
    if draft.grid.container == "DataFrame":
        sure, likely, _ = summary_rows(draft.grid, draft.header, np.arange(len(draft.grid.cells)))
        if len(rows := np.union1d(sure, likely)):
            labels = spans(draft.grid.cells.index[rows])
            draft.warn(f"These rows seem to sum up others, and were read as data: {labels}.")


def _warn_of_numbered_observers(draft: Draft, names: list[str]) -> None:
    """The file gives dv, and observers' columns beside it."""
    if len(numbered := [name for name in names if NUMBERED_OBSERVER.match(name)]) < 2:
        return
    values = {name: parse_numbers(draft.carried[name]).values for name in numbered}
    means = pd.DataFrame(values).mean(axis=1).to_numpy()
    are_grades = pd.Series(means).corr(pd.Series(floats(draft.table, "dv"))) < 0
    own = {draft.header_of("dv"): draft.table["dv"]}
    is_their_mean = not are_grades and check_means(draft, own, [means], numbered)
    (draft.note if is_their_mean else draft.warn)(
        f"{listed(numbered, 3)} look like observers, and were only carried through. To make dv "
        f"from them, give {option('observer_columns')}."
    )


def _warn_of_other_observers(draft: Draft, names: list[str]) -> None:
    """Carried columns whose values are like the judgements that were read."""
    mapping = draft.header.mapping
    judged = [mapping.positions[name] for name in draft.record.get("judgement_columns", ())]
    if not judged:
        # DV or GS may be one person's initials among others.
        judged = [mapping.positions[name] for name in ("dv", "grade") if name in mapping.positions]
        own = mapping.names[judged[0]] if judged else ""
        form = _INITIALS if _INITIALS.fullmatch(own) else re.compile(re.escape(own) + r"[\W_]*\d+")
        names = [name for name in names if own and form.fullmatch(name)]
    if set(judged) <= mapping.stated:
        # The user has chosen. Only a column that is named like those chosen may be an oversight.
        chosen = {re.sub(r"\d+", "", mapping.headings[k].name) for k in judged}
        names = [name for name in names if re.sub(r"\d+|_[A-Z]+$", "", name) in chosen]
    if not names:
        return
    rows = np.unique(draft.positions, return_index=True)[1][:HEAD_ROWS]
    panel = np.array([_judgements(draft.cells[k].iloc[rows]) for k in judged])
    summaries = statistics(panel, every=False)
    values = {name: _judgements(draft.carried[name].iloc[rows]) for name in names}
    if alike := [repr(name) for name in names if _follows(values[name], summaries)]:
        draft.warn(
            f"Only carried through, though the values are like judgements: {listed(alike)}. If "
            f"these are observers, name them with the others in {option('observer_columns')}."
        )


def _judgements(cells: "pd.Series[Any]") -> Floats:
    return parse_numbers(grades_as_numbers(cells)).values


def _follows(values: Floats, summaries: list[Floats]) -> bool:
    """The values rise and fall with the observers' mean, on its scale, and are no summary."""
    rows = np.isfinite(values) & np.isfinite(summaries[0])
    own, mean = values[rows], summaries[0][rows]
    if len(own) < _FEWEST_ROWS or own.min() < 0 or not own.std() or not mean.std():
        return False
    if any(np.mean(np.abs(own - each[rows]) < 0.051) > 0.9 for each in summaries):
        return False
    return bool(np.corrcoef(own, mean)[0, 1] > _ALIKE and 0.5 < own.mean() / mean.mean() < 2)


def require_a_visual_difference(draft: Draft) -> None:
    """A tolerance or a grade that the user mapped to dv would give a result with no meaning."""
    if "dv" not in draft.header.mapping.positions:
        return
    header = draft.header_of("dv")
    meaning = spellings_of(["t50", "grade"]).get(squash(header).lower())
    if meaning == "grade":
        draft.warn(
            f"'{header}' is read as dv, but a grade falls as the difference grows. Give the scale "
            f"with {option('grey_scale')} instead."
        )
    elif meaning == "t50" and all(name in draft.table for name in STEPS):
        lengths = np.linalg.norm(floats(draft.table, STEPS), axis=1)
        if np.allclose(lengths, 1, atol=_UNIT_LENGTH):
            raise InputError(
                f"{draft.grid.title}: '{header}' is the length of a tolerance along a unit vector, "
                f"and no visual difference. Leave out {option('columns', f'dv={header}')}: the "
                "table is then read as tolerances."
            )
