"""New batches judged by a saved limit or by fitted ellipsoids."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import LAB_1, LAB_2
from ...core.settings import (
    from_keywords,
    keywords_from,
)
from ...core.tables import with_columns
from ...core.types import Floats, Integers
from ...core.version import summary_stamp
from ...core.wording import did_you_mean, listed
from ..ellipsoids.contrasts import in_lab
from ..ellipsoids.ellipsoid import Ellipsoid
from ..ellipsoids.fits import Fits
from ..ellipsoids.storage import load_ellipsoids
from ..rejection import FARTHEST
from .batches import (
    FAR_FROM_AN_ELLIPSOID,
    UNDECIDED_KINDS,
    WORDS,
    Batches,
    Verdicts,
    batches_of,
    far_colours,
    nearest,
    other_whites,
    unknown_centre,
)
from .limit import FILE_NAME, Limit, load_threshold
from .results import Judgement, Threshold
from .settings import JudgeSettings
from .summaries import JudgedBy, JudgeSummary

# --- New batches judged by fitted ellipsoids, each by the one nearest to its standard.

_SAME_CENTRE = 1.0
"""Ellipsoids so close in CIELAB are fits of one colour, such as each observer's."""


def verdicts_by_ellipsoids(
    batches: Batches, by_name: Mapping[str, Ellipsoid], settings: JudgeSettings, source: str | None
) -> Verdicts:
    if settings.own_limits:
        raise InputError(f"Ellipsoids have no limits by product. Leave out {option('own_limits')}.")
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
    return Verdicts(table, judged_by, list(dict.fromkeys(warnings)), [])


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
            "checked that the ellipsoid suits these batches."
        )
    if ellipsoid.link is None:
        warnings.append(
            f"The ellipsoid '{name}' was fitted with no curve of rejection, so p_fail is empty. A "
            "batch fails beyond its surface, which is a visual difference of 1 or the tolerance. "
            "Check that this is your limit."
        )
    if ellipsoid.form == "2d" and not np.allclose(pairs["L1"], pairs["L2"]):
        warnings.append(
            f"'{name}' is an ellipse at constant lightness, so these batches' differences in "
            "lightness are not judged at all. Judge them apart."
        )
    return warnings


# --- New batches judged by a saved limit or by fitted ellipsoids.

Criterion: TypeAlias = (
    Threshold | Limit | Fits | Ellipsoid | Mapping[str, Ellipsoid] | str | os.PathLike[str]
)
_ELLIPSOIDS_FILE = "draws.parquet"


@keywords_from(JudgeSettings)
def judge(table: pd.DataFrame, threshold: Criterion, **given: Any) -> Judgement:
    """Pass or fail new batches, by a limit or by fitted ellipsoids.

    Parameters
    ----------
    table : DataFrame
        A standard and a batch in each row, or steps ``da``, ``db`` and ``dL``. No dv is needed.
    threshold : Threshold, Limit, Fits, Ellipsoid, dict of Ellipsoid, or path
        What to judge by. A path is a ``threshold.json``, a fit's ``draws.parquet``, or the folder
        of either.
    **given

    Returns
    -------
    Judgement
        Its ``judged`` has every row in order, with ``de``, ``p_fail``, ``decision`` and
        ``direction``. Its summary warns of colours far from those that were fitted.

    Examples
    --------
    >>> from chromaudit.fitting import threshold
    >>> trials = pd.DataFrame({"dL": [0.5, 1, 1.5], "different": [3, 15, 27], "trials": 30})
    >>> batches = pd.DataFrame({"dL": [0.4, -1.6], "da": 0, "db": 0})
    >>> judge(batches, threshold(trials, draws=200)).judged[["de", "decision", "direction"]]
        de decision direction
    0  0.4     pass   lighter
    1  1.6     fail    darker
    """
    settings = from_keywords(JudgeSettings, given)
    criterion, source = _opened(threshold)
    batches = batches_of(table, UNDECIDED_KINDS, settings.centre)
    if not isinstance(criterion, Limit):
        verdicts = verdicts_by_ellipsoids(batches, criterion, settings, source)
    elif settings.ellipsoid is None:
        verdicts = criterion.verdicts(batches, settings)
    else:
        raise InputError(f"A limit in dE has no ellipsoids. Leave out {option('ellipsoid')}.")

    added = {str(name): column.array for name, column in verdicts.table.items()}
    judged, renamed = with_columns(batches.source, added)
    failed = judged[judged["decision"] == "fail"]
    summary: JudgeSummary = {
        **summary_stamp(),
        "kind": "judge",
        "judged_by": verdicts.judged_by,
        "pairs": len(judged),
        "passed": len(judged) - len(failed),
        "failed": len(failed),
        "failed_share": len(failed) / len(judged),
        "borderline": int(judged["borderline"].sum()),
        "far": int(judged["far"].sum()),
        "directions": {str(way): int(n) for way, n in failed["direction"].value_counts().items()},
        "settings": settings.model_dump(mode="json"),
        **batches.provenance,
        "assumed": batches.notes + verdicts.notes,
        "notices": [],
        "warnings": verdicts.warnings + renamed,
    }
    return Judgement(summary, judged)


def criterion_file(path: str | os.PathLike[str]) -> Path:
    """The file that a path stands for: itself, or the limit or the ellipsoids in that folder."""
    given = Path(path).expanduser()
    if not given.exists():
        raise InputError(f"{given} does not exist. Check the path of {option('threshold')}.")
    if not given.is_dir():
        return given
    files = [given / name for name in (FILE_NAME, _ELLIPSOIDS_FILE) if (given / name).is_file()]
    if len(files) != 1:
        holds = f"both {FILE_NAME} and" if files else f"neither {FILE_NAME} nor"
        raise InputError(
            f"{given} holds {holds} {_ELLIPSOIDS_FILE}. Give {option('threshold')} the file that "
            "threshold or fit wrote."
        )
    return files[0]


def _opened(criterion: Criterion) -> tuple[Limit | Mapping[str, Ellipsoid], str | None]:
    """The limit or the ellipsoids, and the file that they came from."""
    if isinstance(criterion, str | os.PathLike):
        file = criterion_file(criterion)
        if file.suffix.lower() == ".parquet":
            return load_ellipsoids(file), str(file)
        return load_threshold(file), str(file)
    if isinstance(criterion, Threshold):
        return criterion.limit, None
    if isinstance(criterion, Limit):
        return criterion, criterion.source
    if isinstance(criterion, Fits):
        return criterion.ellipsoids, None
    if isinstance(criterion, Ellipsoid):
        return {criterion.group: criterion}, None
    values = list(criterion.values()) if isinstance(criterion, Mapping) else []
    if values and all(isinstance(each, Ellipsoid) for each in values):
        return criterion, None
    raise InputError(
        f"Batches cannot be judged by a {type(criterion).__name__}. Give the result of threshold() "
        "or fit(), or the path at which one was saved."
    )
