"""Tolerances and ellipses as pairs: the centre, the centre plus a threshold step, and dv = 1.

Steps and coefficients are in the order a*, b*, L*, or x, y, Y.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.naming import option
from ..core.schema import CENTRE_LAB, CENTRE_XYY, DIFFERENCE, LAB_1, LAB_2, floats
from ..core.types import Floats, Integers, Mask
from ..core.wording import plural
from .conversions import lab_to_xyy, xyy_to_xyz, xyz_to_lab
from .whites import whites_of

KINDS = ("tolerances", "ellipses")
POINTS = 12
"""The pairs that stand for one ellipse or ellipsoid."""

_USUAL_LIGHTNESS = 50.0
_USUAL_Y = 100 * ((_USUAL_LIGHTNESS + 16) / 116) ** 3
_DARKEST_BRIGHTEST_Y = 1.0
"""Where no centre's Y passes this, which is L* = 9, Y is not on a white's scale of 100."""

_TURN = 2 * np.pi * np.arange(POINTS) / POINTS
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
_GOLDEN = (1 + np.sqrt(5)) / 2
_ICOSAHEDRON = np.array(
    [np.roll([0, i, j * _GOLDEN], k) for k in range(3) for i in (1, -1) for j in (1, -1)]
) / np.hypot(1, _GOLDEN)
"""Its vertices average any polynomial up to the fifth degree as the whole sphere does."""


@dataclass(frozen=True)
class Centres:
    """Each row's centre, in the coordinates of its steps."""

    position: Floats
    in_xyy: Mask
    white: Floats
    Y_scale: float
    """What Y and its steps are multiplied by, to put them on the white's scale."""
    notes: list[str]

    def lab(self, rows: Integers, steps: Floats) -> Floats:
        """CIELAB of the given rows' centres plus a step each."""
        points, in_xyy = self.position[rows] + steps, self.in_xyy[rows]
        lab = points[:, [2, 0, 1]]
        if in_xyy.any():
            xyz = xyy_to_xyz(points[in_xyy] * [1, 1, self.Y_scale])
            lab[in_xyy] = xyz_to_lab(xyz, self.white[rows][in_xyy])
        return lab


def as_pairs(table: pd.DataFrame, kind: str) -> tuple[pd.DataFrame, list[str]]:
    """Give a table of one of ``KINDS`` as a pairs table, with a note on each assumption.

    A tolerance gives one pair. An ellipse gives ``POINTS`` in a row, evenly round it, which have
    its number from 1 in the column ``ellipse``. The table's other columns come along.

    >>> centre = {"centre_L": 40.0, "centre_a": 2.0, "centre_b": -30.0}
    >>> table = pd.DataFrame([{"da": 0.0, "db": 2.0, "dL": 0.0, "t50": 1.5, **centre}])
    >>> as_pairs(table, "tolerances")[0].loc[0, ["L2", "a2", "b2", "dv"]].tolist()
    [40.0, 2.0, -28.5, 1.0]
    """
    centres = centres_of(table)
    if kind == "ellipses":
        rows = np.repeat(np.arange(len(table)), POINTS)
        steps = _points_round(table).reshape(-1, 3)
    else:
        rows, steps = np.arange(len(table)), _tolerance_steps(table)
    pairs = _with_colours(table, centres, rows, steps).assign(dv=1.0)
    if kind == "ellipses":
        pairs["ellipse"] = rows + 1
    pairs.attrs = {**table.attrs, "kind": "pairs"}
    return pairs, centres.notes


def as_decisions(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Give pass/fail trials at steps from a centre as decisions on two colours, with any notes."""
    centres = centres_of(table)
    decisions = _with_colours(table, centres, np.arange(len(table)), floats(table, DIFFERENCE))
    decisions.attrs = {**table.attrs, "kind": "decisions"}
    return decisions, centres.notes


def _with_colours(
    table: pd.DataFrame, centres: Centres, rows: Integers, steps: Floats
) -> pd.DataFrame:
    lab = np.hstack([centres.lab(rows, np.zeros(3)), centres.lab(rows, steps)])
    colours = pd.DataFrame(lab, columns=[*LAB_1, *LAB_2])
    carried = table.drop(columns=list(colours), errors="ignore").take(rows)
    return colours.join(carried.reset_index(drop=True))


def centres_of(table: pd.DataFrame) -> Centres:
    given = table.reindex(columns=[*CENTRE_LAB, *CENTRE_XYY, "coordinates"])
    lab, xyy = floats(given, CENTRE_LAB).copy(), floats(given, CENTRE_XYY).copy()
    in_xyy = (given["coordinates"].astype("str").str.lower() == "xyy").to_numpy()
    has_lab, has_xyy = np.isfinite(lab[:, 1:]).all(axis=1), np.isfinite(xyy[:, :2]).all(axis=1)
    if (unplaced := ~(has_lab | has_xyy)).any():
        raise InputError(
            "A formula needs each centre's colour. It is missing in "
            f"{plural(int(unplaced.sum()), 'row')}, first in {_place(table, unplaced)}. "
            "Add the columns "
            f"{', '.join(CENTRE_LAB)}, or {', '.join(CENTRE_XYY)}."
        )
    from_xyy = has_xyy & (in_xyy | ~has_lab)
    whites, white_assumed = whites_of(table)
    whites = 100 * whites / whites[:, 1:2]

    notes, Y_scale = [], 1.0
    if (assumed := white_assumed & (from_xyy | in_xyy)).any():
        whose = plural(int(assumed.sum()), "row")
        notes.append(f"x, y and Y are taken under D65/2 for {whose}. See {option('white')}.")
    luminances = xyy[from_xyy & (xyy[:, 2] > 0), 2]
    if len(luminances) and luminances.max() <= _DARKEST_BRIGHTEST_Y:
        Y_scale = _USUAL_Y / float(np.median(luminances))
        notes.append(
            f"The median centre is taken to have L* = {_USUAL_LIGHTNESS:g}, because no centre's Y "
            "is above 1. Give Y from 0 to 100 to set it."
        )
    if (no_lightness := np.isnan(np.where(from_xyy, xyy[:, 2], lab[:, 0]))).any():
        lab[no_lightness, 0], xyy[no_lightness, 2] = _USUAL_LIGHTNESS, _USUAL_Y / Y_scale
        whose = plural(int(no_lightness.sum()), "row")
        notes.append(
            f"L* is assumed to be {_USUAL_LIGHTNESS:g} for {whose}. Give centre_L or centre_Y."
        )

    if (rows := from_xyy & ~in_xyy).any():
        lab[rows] = xyz_to_lab(xyy_to_xyz(xyy[rows] * [1, 1, Y_scale]), whites[rows])
    if (rows := in_xyy & ~from_xyy).any():
        xyy[rows] = lab_to_xyy(lab[rows], whites[rows]) / [1, 1, Y_scale]
    position = np.where(in_xyy[:, None], xyy, lab[:, [1, 2, 0]])
    return Centres(position, in_xyy, whites, Y_scale, notes)


def matrices_of(ellipses: pd.DataFrame) -> Floats:
    """Each row's G, shape (n, 3, 3). A plane ellipse has NaN in the third row and column."""
    names = ("g1", "g4", "g5", "g4", "g2", "g6", "g5", "g6", "g3")
    G = floats(ellipses.reindex(columns=sorted(set(names))), names).reshape(-1, 3, 3).copy()
    is_solid = np.isfinite(G[:, 2, 2])
    G[is_solid] = np.nan_to_num(G[is_solid])
    return G


def section_points(G: Floats) -> Floats:
    """Steps evenly round each section at constant lightness, shape (n, POINTS, 3)."""
    return np.pad(_on_contour(G[:, :2, :2], _CIRCLE), ((0, 0), (0, 0), (0, 1)))


def _points_round(ellipses: pd.DataFrame) -> Floats:
    G = matrices_of(ellipses)
    steps, is_solid = section_points(G), np.isfinite(G[:, 2, 2])
    steps[is_solid] = _on_contour(G[is_solid], _ICOSAHEDRON)
    if (is_open := ~np.isfinite(steps).all(axis=(1, 2))).any():
        raise InputError(
            f"The coefficients in {_place(ellipses, is_open)} describe no closed ellipse. Check "
            "their signs, and that g4, g5 and g6 are not doubled."
        )
    return steps


def _on_contour(G: Floats, directions: Floats) -> Floats:
    """Map unit vectors to steps with ΔᵀGΔ = 1, by the symmetric root G^(-1/2)."""
    eigenvalues, axes = np.linalg.eigh(G)
    semi_axes = 1 / np.sqrt(np.where(eigenvalues > 0, eigenvalues, np.nan))
    return np.asarray(directions @ (axes * semi_axes[:, None, :]) @ axes.transpose(0, 2, 1))


def _tolerance_steps(table: pd.DataFrame) -> Floats:
    """A row is the step itself, or with ``t50`` its direction."""
    steps = floats(table, DIFFERENCE)
    lengths = np.linalg.norm(steps, axis=1)
    t50 = floats(table, "t50") if "t50" in table else lengths
    if (is_empty := ~(lengths * t50 > 0)).any():
        raise InputError(
            f"The tolerance in {_place(table, is_empty)} has no length. Give da, db and dL, and "
            "any t50, that are not all zero, or remove the row."
        )
    return np.asarray(steps * (t50 / lengths)[:, None])


def _place(table: pd.DataFrame, rows: Mask | np.bool_) -> str:
    first = table.iloc[int(rows.argmax())]
    if "source_file" in first and "source_row" in first:
        return f"{first['source_file']}, row {first['source_row']}"
    return f"row {first.name}"
