"""The reference white of each row. It comes from the file or the user, and is never guessed."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...colorimetry.whites import White, is_plausible_white, parse_white
from ...core.errors import InputError
from ...core.schema import WHITE, floats
from ...core.types import Floats
from ..grid import text_rows
from ..options import ReadOptions
from .draft import Draft

_STATED = re.compile(
    r"(?i)\W*(?:(?:reference[ _])?white(?:[ _]?point)?|illuminant(?:/observer)?)"
    r"(?:\s*\(?XYZ\)?)?\s*[:=\s]\s*(.+)"
)
# Tables of one illuminant differ in the fourth digit.
_SAME_WHITE = 1e-3
# The brightest of a set of surface colours, as a share of the white, lies between these.
_DARKEST_SET, _BRIGHTEST_SET = 0.015, 5.0


def resolve_white(draft: Draft, options: ReadOptions, *, needed: bool) -> None:
    """Put the white in the draft's white columns, where there is one."""
    present = [name for name in WHITE if name in draft.table]
    if present and len(present) < 3:
        if not needed:
            return
        absent = ", ".join(name for name in WHITE if name not in present)
        raise InputError(
            f"{draft.grid.title} gives part of a white: the columns {absent} are missing. "
            "Add them, or map them with --columns."
        )
    stated = draft.grid.white or _stated_above(draft)
    if not (present or stated or options.white or needed):
        return
    if present and draft.table[present].notna().any(axis=None):
        whites, origin = _from_columns(draft), "its columns"
    elif stated is not None:
        whites, origin = np.tile(stated, (len(draft.table), 1)), "the file"
    else:
        whites, origin = np.full((len(draft.table), 3), np.nan), "--white"

    absent_rows = np.isnan(whites).all(axis=1)
    if options.white is not None:
        _require_agreement(draft, whites, options.white)
        whites[absent_rows] = options.white
    elif absent_rows.all():
        if needed:
            raise InputError(
                f"{draft.grid.title} gives XYZ or xyY but no reference white. Pass --white with "
                "an illuminant and observer (D65/10) or numbers (94.81,100,107.33), "
                "or add the columns X0, Y0 and Z0."
            )
        return

    if needed:
        incomplete = np.isnan(whites).any(axis=1)
        draft.fault(WHITE[0], incomplete, "the row's white is missing; fill it in or pass --white")
        draft.fault(
            WHITE[0],
            ~incomplete & ~is_plausible_white(whites),
            "the row's white is not the X, Y and Z of a white, on one scale",
        )
    draft.table[list(WHITE)] = whites
    draft.record["white_from"] = origin


def _from_columns(draft: Draft) -> Floats:
    whites = draft.table[list(WHITE)]
    given = whites.notna().any(axis=1).to_numpy()
    if given.all() or draft.grid.stored:
        return floats(whites, WHITE).copy()
    subset = draft.table.get("subset", pd.Series("", index=whites.index))
    starts = (subset != subset.shift()).to_numpy()
    if np.array_equal(given, starts) or (given[0] and given.sum() == 1 and starts.sum() == 1):
        draft.note("The white stands on each group's first row alone, and was filled down.")
        return floats(whites.iloc[np.flatnonzero(given)[np.cumsum(given) - 1]], WHITE).copy()
    return floats(whites, WHITE).copy()


def _stated_above(draft: Draft) -> White | None:
    """A line above the data such as 'White: D65/10' or 'Reference white, 94.81, 100, 107.33'."""
    if draft.grid.names is not None:
        return None
    above = draft.grid.cells.loc[: draft.cells.index[0] - 1]
    found = set()
    for cells in text_rows(above):
        if stated := _STATED.fullmatch(" ".join(filter(None, cells))):
            try:
                found.add(parse_white(stated[1]))
            except InputError:
                continue
    return found.pop() if len(found) == 1 else None


def _require_agreement(draft: Draft, whites: Floats, given: White) -> None:
    with np.errstate(all="ignore"):
        gap = np.abs(whites / whites[:, 1:2] - np.divide(given, given[1])).max(axis=1)
    if (differs := gap > _SAME_WHITE).any():
        row = int(differs.argmax())
        raise InputError(
            f"{draft.grid.title}, {draft.grid.place(draft.cells.index[row])}: the file gives the "
            f"white {show_white(whites[row])}, but {show_white(given)} was asked for. "
            "Leave out --white, or correct the file."
        )


def white_on_scale_of(xyz: Floats, draft: Draft, xyz_scale: int | None) -> Floats:
    """Give each row's white on the scale of ``xyz``, which holds every sample of each row."""
    whites = floats(draft.table, WHITE)
    if xyz_scale is not None:
        return whites * (xyz_scale / whites[:, 1:2])
    share = pd.Series(xyz.max(axis=1) / whites[:, 1])
    groups: list[Any] = [np.round(np.log10(whites[:, 1]))]
    if "subset" in draft.table:
        groups.append(pd.factorize(draft.table["subset"])[0])
    grouped = share.groupby(groups)
    too_dark = grouped.transform("max").to_numpy() < _DARKEST_SET
    too_bright = grouped.transform("median").to_numpy() > _BRIGHTEST_SET
    if (suspect := too_dark | too_bright).any():
        row = int(suspect.argmax())
        likely, other = (1, 100) if too_dark[row] else (100, 1)
        raise InputError(
            f"{draft.grid.title}, from {draft.grid.place(draft.cells.index[row])}: the XYZ values "
            f"seem to be on 0..{likely}, but the white has Y = {whites[row, 1]:g}. Pass "
            f"--xyz-scale {likely} if all the file's values are on 0..{likely}, or "
            f"--xyz-scale {other} if they are on 0..{other} after all."
        )
    return whites


def show_white(white: Floats | White) -> str:
    return ", ".join(f"{value:g}" for value in white)
