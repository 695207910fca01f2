"""New batches judged by fitted ellipsoids, each by the one nearest to its standard."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import LAB_1, LAB_2
from ...core.types import Floats, Integers
from ...core.wording import did_you_mean, listed
from ..ellipsoids.contrasts import in_lab
from ..ellipsoids.ellipsoid import Ellipsoid, steps_of
from ..ellipsoids.geometry import lengths
from ..rejection import FARTHEST
from .batches import (
    FAR_FROM_AN_ELLIPSOID,
    WORDS,
    Batches,
    Verdicts,
    far_colours,
    nearest,
    other_whites,
    unknown_centre,
)
from .settings import JudgeSettings
from .summaries import JudgedBy

_SAME_CENTRE = 1.0
"""Ellipsoids so close in CIELAB are fits of one colour, such as each observer's."""


def verdicts_by_ellipsoids(
    batches: Batches, by_name: Mapping[str, Ellipsoid], settings: JudgeSettings, source: str | None
) -> Verdicts:
    ellipsoids = _wanted(by_name, settings.ellipsoid)
    which, distances = _assign(batches, ellipsoids)
    parts, warnings = [], []
    for number in np.unique(which):
        ellipsoid, pairs = ellipsoids[number], batches.pairs[which == number]
        if not batches.is_placed and ellipsoid.coordinates != "lab":
            raise unknown_centre("an ellipsoid in x, y and Y")
        parts.append(_predicted(ellipsoid, pairs, settings.level))
        warnings += _misgivings(ellipsoid, pairs, batches.is_placed)
    table = pd.concat(parts).reindex(batches.pairs.index)
    is_far = distances > FAR_FROM_AN_ELLIPSOID
    table.insert(len(table.columns) - 1, "far", is_far)

    title = f"the ellipsoid '{ellipsoids[0].group}'"
    if len(ellipsoids) > 1:
        title = f"the nearest of {len(ellipsoids)} ellipsoids"
    judged_by: JudgedBy = {
        "kind": "ellipsoids",
        "title": title,
        "source": source,
        "level": settings.level or 0.5,
        "threshold": None,
        "own_limits": {},
    }
    warnings = far_colours(batches.pairs, is_far, "ellipsoid") + warnings

    def differences(pairs: pd.DataFrame) -> Floats:
        de = np.full(len(pairs), np.nan)
        for each in (each for each in ellipsoids if each.form != "1d"):
            if (rows := pairs["ellipsoid"].eq(each.group).to_numpy()).any():
                de[rows] = lengths(each.g, steps_of(pairs[rows], each.coordinates, each.white))
        return de

    return Verdicts(table, judged_by, list(dict.fromkeys(warnings)), [], differences)


def _wanted(by_name: Mapping[str, Ellipsoid], name: str | None) -> list[Ellipsoid]:
    if name is None:
        return list(by_name.values())
    if name not in by_name:
        raise InputError(
            f"There is no ellipsoid '{name}'.{did_you_mean(name, by_name)} Give "
            f"{option('ellipsoid')} one of {listed(list(by_name), 20)}."
        )
    return [by_name[name]]


def _lab_centre(ellipsoid: Ellipsoid) -> Floats:
    if ellipsoid.centre is None:
        return np.full(3, np.nan)
    return in_lab(ellipsoid.centre, ellipsoid.coordinates, ellipsoid.white)


def _assign(batches: Batches, ellipsoids: list[Ellipsoid]) -> tuple[Integers, Floats]:
    """Each batch's ellipsoid, and the distance to its centre, which is NaN if it is not known."""
    centres, count = np.array([_lab_centre(each) for each in ellipsoids]), len(batches.pairs)
    names = [each.group for each in ellipsoids]
    if not (batches.is_placed and np.isfinite(centres).all()):
        if len(ellipsoids) > 1:
            raise InputError(
                "Without the colours of both the standards and the ellipsoids' centres, the "
                f"nearest cannot be found. Give {option('ellipsoid')} one of {listed(names, 20)}."
            )
        return np.zeros(count, dtype=np.int64), np.full(count, np.nan)
    distances, which = nearest(batches.standards, centres)
    for number in np.unique(which):
        alike = np.linalg.norm(centres - centres[number], axis=1) < _SAME_CENTRE
        if alike.sum() > 1:
            rivals = listed([names[k] for k in np.flatnonzero(alike)], 20)
            raise InputError(
                f"Several ellipsoids lie at one colour. Give {option('ellipsoid')} one of {rivals}."
            )
    return which, distances


def _predicted(ellipsoid: Ellipsoid, pairs: pd.DataFrame, level: float | None) -> pd.DataFrame:
    table = ellipsoid.predict(pairs[list(LAB_1 + LAB_2)])
    limit = 1.0
    if level is not None:
        limit = _de_at(ellipsoid, level)
        table["decision"] = np.where(table["de"] > limit, "fail", "pass")
    return table.assign(
        direction=table["direction"].map(WORDS).astype("str"),
        borderline=(table["de_low"] <= limit) & (limit <= table["de_high"]),
        ellipsoid=ellipsoid.group,
        limit=limit,
    )


def _de_at(ellipsoid: Ellipsoid, level: float) -> float:
    def excess(de: float) -> float:
        return float(ellipsoid.probabilities(np.array([de]), draws=False)[0, 0]) - level

    if not excess(0.0) < 0 < excess(FARTHEST):
        raise InputError(
            f"The ellipsoid '{ellipsoid.group}' has no curve that reaches {100 * level:g}% "
            f"rejected. Leave out {option('level')}."
        )
    return float(brentq(excess, 0.0, FARTHEST))


def _misgivings(ellipsoid: Ellipsoid, pairs: pd.DataFrame, is_placed: bool) -> list[str]:
    name, warnings = ellipsoid.group, other_whites(pairs, ellipsoid.white[None], "ellipsoid")
    if not (is_placed and np.isfinite(_lab_centre(ellipsoid)).all()):
        warnings.append(
            f"The centre of '{name}' or the standards' colour is not known, so it cannot be "
            "checked that the ellipsoid suits these lots."
        )
    if ellipsoid.link is None:
        warnings.append(
            f"The ellipsoid '{name}' was fitted with no curve of rejection, so p_fail is empty. A "
            "lot fails beyond its surface, which is a visual difference of 1 or the tolerance. "
            "Check that this is your limit."
        )
    if ellipsoid.form == "2d" and not np.allclose(pairs["L1"], pairs["L2"]):
        warnings.append(
            f"'{name}' is an ellipse at constant lightness, so these lots' differences in "
            "lightness are not judged at all. Judge them apart."
        )
    return warnings
