"""Rows before they are fitted: without their errors, and what difference that makes."""

import numpy as np
import pandas as pd

from ...audit.kinds import KINDS, as_audited
from ...colorimetry.scales import factors_in_words
from ...core.errors import InputError
from ...core.types import Floats, Mask
from ...core.wording import listed
from ..cleaning import Screening
from .geometry import lengths
from .groups import group_of, split
from .identification import require_identified
from .models.least_squares_2020 import least_squares
from .observations import Group
from .settings import FitSettings

_POSITION = "position in the table"
# A smaller change of a radius is lost in the two or three digits that a paper prints.
_NO_CHANGE = 0.01


def can_be_audited(table: pd.DataFrame, kind: str) -> bool:
    """Steps can be only where the table gives the colour that they start from."""
    if kind not in KINDS:
        return False
    try:
        as_audited(table)
    except InputError:
        return False
    return True


def scales_warning(screening: Screening) -> list[str]:
    summary = screening.audit.summary
    if len(summary["scales"]) < 2:
        return []
    return [
        f"The visual differences are on {len(summary['scales']):,} scales. With "
        f"{summary['formula_title']}, F is {factors_in_words(summary['scales'])}. Each ellipsoid "
        "is in the units of its own subset's dv, so compare their shapes, and not their sizes."
    ]


def screened_centres(
    screening: Screening, kind: str, settings: FitSettings
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The rows to fit at each centre, and the notices that must head the result.

    Centres are found among all the pairs, so that their names do not depend on the cleaning.
    """
    table = screening.table.assign(**{_POSITION: np.arange(len(screening.table))})
    if kind == "pairs" and "pair_id" not in table:
        table["pair_id"] = np.arange(1, len(table) + 1)
    centres = split(table, kind)
    kept = {name: _selected(rows, screening.kept) for name, rows in centres.items()}
    if screening.other_rows is None or kind not in ("pairs", "tolerances"):
        return kept, screening.notices("")

    changes = {}
    for name, rows in centres.items():
        other = _selected(rows, screening.other_rows)
        if len(other) != len(kept[name]):
            changes[name] = _change_of_radius(name, kind, kept[name], other, settings)
    return kept, screening.notices(_in_words(changes, screening.errors_dropped, len(centres)))


def _selected(rows: pd.DataFrame, mask: Mask) -> pd.DataFrame:
    return rows[mask[rows[_POSITION].to_numpy()]]


def _fitted(
    name: str, kind: str, rows: pd.DataFrame, settings: FitSettings
) -> tuple[Group, Floats] | None:
    try:
        group = group_of(name, rows, kind, settings)[0] if len(rows) else None
        if group is not None:
            require_identified(group)
    except InputError:
        return None
    return None if group is None else (group, least_squares(group).g)


def _change_of_radius(
    name: str, kind: str, used: pd.DataFrame, other: pd.DataFrame, settings: FitSettings
) -> float:
    """The most that the ellipsoid moves along any step, as a share, by least squares.

    It is infinite where only one of the two selections can be fitted.
    """
    as_used, otherwise = _fitted(name, kind, used, settings), _fitted(name, kind, other, settings)
    if as_used is None or otherwise is None:
        return 0.0 if as_used is otherwise else np.inf
    steps = as_used[0].steps
    de, other_de = lengths(as_used[1], steps), lengths(otherwise[1], steps)
    return float(np.abs(de[other_de > 0] / other_de[other_de > 0] - 1).max(initial=0))


def _in_words(changes: dict[str, float], errors_dropped: bool, centres: int) -> str:
    which = "with them" if errors_dropped else "without them"
    changed = sorted((n for n in changes if changes[n] >= _NO_CHANGE), key=lambda n: -changes[n])
    if not changed:
        return f"The fit is the same {which}, to within {_NO_CHANGE:.0%}."
    where = f" at {listed(changed, 3)}" if centres > 1 else ""
    largest = changes[changed[0]]
    extent = f"by up to {largest:.0%}" if largest < 10 else "entirely"
    return f"{which.capitalize()}, the ellipsoid's radius{where} would change {extent}."
