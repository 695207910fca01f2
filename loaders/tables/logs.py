"""Logs of lots: whose colour stands beside the differences, and which column names the standard.

A lab logs each lot's own colour, and a paper gives the standard's, both under a bare L*, a* and b*.
The values tell them apart: a standard recurs, or is listed on another sheet, and a lot does not.
"""

from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.spatial import cKDTree

from ...colorimetry.conversions import lch_to_lab
from ...core.naming import option
from ...core.schema import LAB_2, floats
from ...core.statistics import last_digits
from ...core.types import Floats
from ...core.wording import sentence_list
from ..grid import Grid, cell_text
from .draft import Draft
from .header import Header
from .labels import folded
from .names import SPACES, STEPS, Layout
from .numbers import parse_numbers
from .rows import is_blank, spans

Sheet: TypeAlias = tuple[Grid, Header]
Sign: TypeAlias = Literal[0, -1, 1]
"""The standard is the colour plus this times the differences."""

_SAMPLED_ROWS = 1000
_COARSEST_ROUNDING = 0.1
_EXACTLY = 1e-9
_CLEAR_LEAD = 3
_LEAST_SHARE = 0.2
"""Of the rows. Fewer may coincide by chance."""
_DRIFT = 0.25
"""A standard that is measured again with each lot moves by less than this share of a step."""


def _numbers(grid: Grid, header: Header, positions: list[int], rows: int | None) -> Floats:
    body = grid.cells.iloc[header.body_start :].iloc[:rows]
    return np.column_stack([parse_numbers(body[k]).values for k in positions])


def _colours_and_steps(
    grid: Grid, header: Header, rows: int | None
) -> tuple[Floats, Floats] | None:
    """In CIELAB, of each row below the header. None for a space that needs a white first."""
    plan, positions = header.mapping.plan, header.mapping.positions
    if plan.space not in ("lab", "lch"):
        return None
    side = "2" if "L2" in plan.required else "1"
    colours = _numbers(grid, header, [positions[k + side] for k in SPACES[plan.space]], rows)
    steps = _numbers(grid, header, [positions[name] for name in STEPS], rows)
    return lch_to_lab(colours) if plan.space == "lch" else colours, steps


def listed_colours(grid: Grid, header: Header, layout: Layout) -> Floats:
    """Those of a sheet that has one CIELAB colour in each row, and no differences."""
    tokens = [(layout.token(name) or "").removesuffix("1") for name in header.mapping.names]
    if any(tokens.count(letter) != 1 for letter in "Lab") or set(tokens) & {*STEPS, "L2"}:
        return np.empty((0, 3))
    colours = _numbers(grid, header, [tokens.index(letter) for letter in "Lab"], None)
    return np.asarray(colours[np.isfinite(colours).all(axis=1)])


def _rounding(colours: Floats, steps: Floats) -> float:
    """How far apart rounding can put one standard, as two rows give it."""
    unit = max(float(np.nanmedian(last_digits(each))) for each in (colours, steps))
    return 2.1 * min(unit, _COARSEST_ROUNDING)


def _sign_of_steps(colours: Floats, steps: Floats, listed: Floats) -> Sign | None:
    """Under which sign the standards coincide, with each other or with those ``listed``.

    None if that is not clear. It is 0 wherever the colours themselves recur, and nothing else
    does so clearly more.
    """
    has_colour, has_steps = (np.isfinite(each).all(axis=1) for each in (colours, steps))
    if 2 * (has_steps & has_colour).sum() <= has_steps.sum():
        return 0  # Only a standard is left to the row above.
    rows = np.unique(np.hstack([colours, steps])[has_colour & has_steps], axis=0)
    if not len(rows):
        return 0
    colours, steps = rows[:, :3], rows[:, 3:]
    rounding = _rounding(colours, steps)
    drift = _DRIFT * float(np.median(np.abs(steps).max(axis=1)))
    for radius in (_EXACTLY, rounding, max(drift, rounding)):
        signs: tuple[Sign, ...] = (0, -1, 1)
        others = {k: _coincidences(colours + k * steps, listed, radius) for k in signs}
        best, second, _ = sorted(signs, key=lambda sign: -others[sign].sum())
        is_clear = others[best].sum() > _CLEAR_LEAD * others[second].sum()
        if is_clear and (others[best] > 0).mean() >= _LEAST_SHARE:
            return best
        if radius == _EXACTLY and (others[0] > 0).mean() >= 1 - _LEAST_SHARE:
            return 0
    return None


def _coincidences(standards: Floats, listed: Floats, radius: float) -> Floats:
    tree = cKDTree(np.vstack([standards, listed]))
    return np.asarray(tree.query_ball_point(standards, radius, p=np.inf, return_length=True) - 1.0)


class Side(NamedTuple):
    grid: Grid
    """With the notes and warnings that tell what was found."""
    sign: Sign = 0
    columns: dict[str, int] | None = None
    """The lot's, where the header did not say so."""
    sheet: str | None = None
    """The one that lists the standards."""


def whose_colour(grid: Grid, header: Header, sheets: dict[str, Floats], *, warns: bool) -> Side:
    """``sheets`` are those that may list standards. ``warns``: tell the user if it is not clear."""
    mapping = header.mapping
    letters = list(SPACES[mapping.plan.space or ""])
    is_bare = f"{letters[0]}2" not in mapping.plan.required
    if is_bare and mapping.plan.tokens[f"{letters[0]}1"].endswith("1"):
        return Side(grid)
    values = _colours_and_steps(grid, header, _SAMPLED_ROWS)
    known = np.vstack([np.empty((0, 3)), *sheets.values()])
    sign = _sign_of_steps(*values, known) if values else None
    notes, warnings, columns = list(grid.notes), list(grid.warnings), None
    if is_bare:
        own = {letter: mapping.positions[f"{letter}1"] for letter in letters}
        names = sentence_list([mapping.names[k] for k in own.values()])
        if sign is None and warns:
            lot, standard = (
                option("columns", ",".join(f"{letter}{side}={k + 1}" for letter, k in own.items()))
                for side in "21"
            )
            warnings.append(
                f"{names} were taken for the standard's colour, but the values do not show that "
                f"they are. If they are the lot's, give {lot}, and otherwise {standard}."
            )
            grid = replace(grid, facts=grid.facts | {"colours_may_be_the_lots": True})
        if not sign:
            return Side(replace(grid, warnings=warnings))
        notes.append(f"{names} are the lot's colour: with the differences, they give its standard.")
        columns = {f"{letter}2": k for letter, k in own.items()}
    if sign == 1:
        notes.append("The differences are the standard less the lot.")

    sheet, rows = _sheet_of_standards(grid, header, sign or -1, sheets)
    if sheet and not rows:
        notes.append(f"The standards agree with the sheet '{sheet}'.")
    elif sheet:
        warnings.append(
            f"Some differences were taken from a standard that is not on the sheet '{sheet}', and "
            f"are used as logged: {grid.row_word} {rows}. To use that sheet's standards, give "
            f"{option('samples_sheet', sheet)}."
        )
    return Side(replace(grid, notes=notes, warnings=warnings), sign or -1, columns, sheet)


def _sheet_of_standards(
    grid: Grid, header: Header, sign: Sign, sheets: dict[str, Floats]
) -> tuple[str | None, str]:
    """The sheet that has most of the rows' standards, and the rows whose standard it lacks."""
    if not sheets or (values := _colours_and_steps(grid, header, None)) is None:
        return None, ""
    standards = values[0] + sign * values[1]
    is_whole = np.isfinite(standards).all(axis=1)
    rounding = _rounding(*values)
    unlisted = {
        name: cKDTree(listed).query(standards[is_whole], p=np.inf)[0] > rounding
        for name, listed in sheets.items()
    }
    sheet = min(unlisted, key=lambda name: unlisted[name].sum())
    rows = grid.cells.index[header.body_start :][np.flatnonzero(is_whole)[unlisted[sheet]]]
    return sheet, spans(rows, 5) if len(rows) else ""


def pass_over_standards(draft: Draft) -> None:
    """An instrument lists the standard among its lots, with no differences."""
    table, plan = draft.table, draft.header.mapping.plan
    if plan.space != "lab" or not {*LAB_2, *STEPS} <= set(plan.required):
        return
    colours, steps = floats(table, LAB_2), floats(table, STEPS)
    has_colour, is_lot = np.isfinite(colours).all(axis=1), np.isfinite(colours + steps).all(axis=1)
    columns = [draft.header.mapping.positions[name] for name in STEPS]
    rows = has_colour & np.all([is_blank(draft.cells[k]) for k in columns], axis=0)
    if rows.any() and is_lot.any():
        standards = (colours + steps if plan.has_reversed_steps else colours - steps)[is_lot]
        gaps = cKDTree(standards).query(colours[rows], p=np.inf)[0]
        rows[rows] = gaps <= _rounding(colours[is_lot], steps[is_lot])
        draft.pass_over(rows, "gives the standard of other rows")


# --- The column by which a log names its standards, whatever it is called.


def _names_in(grid: Grid, header: Header, position: int) -> list[str]:
    cells = grid.cells[position].iloc[header.body_start :].iloc[:_SAMPLED_ROWS]
    return [folded(text) for text in map(cell_text, cells) if text]


def names_each_once(grid: Grid, header: Header, position: int) -> bool:
    names = _names_in(grid, header, position)
    return len(set(names)) == len(names)


def column_of_standards(log: Sheet, others: list[Sheet]) -> int | None:
    """The one whose names mostly stand, once each, in a column of another sheet."""

    def columns(sheet: Sheet) -> dict[int, list[str]]:
        names = {k: _names_in(*sheet, k) for k in range(sheet[0].cells.shape[1])}
        return {k: own for k, own in names.items() if any(map(str.isalpha, "".join(own[:5])))}

    lists = [
        set(own) for each in others for own in columns(each).values() if len(set(own)) == len(own)
    ]
    for position, names in columns(log).items() if lists else ():
        if any(2 * sum(name in each for name in names) > len(names) for each in lists):
            return position
    return None
