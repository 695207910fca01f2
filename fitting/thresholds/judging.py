"""New batches judged by an agreed tolerance, a fitted limit or fitted ellipsoids."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from ...audit.dataset import require_defined
from ...colorimetry.formula import Formula
from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import floats
from ...core.settings import (
    from_keywords,
    keywords_from,
)
from ...core.tables import with_columns
from ...core.types import Floats
from ...core.version import summary_stamp
from ...core.wording import sentence_list
from ...loaders.grid import is_number
from .agreed import Tolerance, tolerance_of
from .batches import (
    UNDECIDED_KINDS,
    Batches,
    batches_of,
    name_some,
)
from .cross_checks import doubtful_standards, impossible_colours, logged_differences, logged_steps
from .limit import FILE_NAME, Limit, load_threshold
from .lots import hold_back, lots_of, outlines_of, unread_count
from .results import Judgement, Threshold
from .settings import JudgeSettings
from .summaries import JudgeSummary

if TYPE_CHECKING:  # Their libraries are slow to import, and most lots are judged without them.
    from ..ellipsoids.ellipsoid import Ellipsoid
    from ..ellipsoids.fits import Fits

Criterion: TypeAlias = (
    "Threshold | Limit | Fits | Ellipsoid | Mapping[str, Ellipsoid] | str | os.PathLike[str]"
)
_ELLIPSOIDS_FILE = "draws.parquet"


@keywords_from(JudgeSettings)
def judge(table: pd.DataFrame, threshold: Criterion | None = None, **given: Any) -> Judgement:
    """Pass or fail new batches, by an agreed tolerance, a fitted limit or fitted ellipsoids.

    Parameters
    ----------
    table : DataFrame
        A standard and a batch in each row, or steps ``da``, ``db`` and ``dL``. No dv is needed.
    threshold : Threshold, Limit, Fits, Ellipsoid, dict of Ellipsoid, or path, optional
        What to judge by, in place of ``limit``. A path is a ``threshold.json``, a fit's
        ``draws.parquet``, or the folder of either.
    **given

    Returns
    -------
    Judgement
        Its ``judged`` has every row in order, with ``de``, ``p_fail``, ``decision`` and
        ``direction``. Its ``hold_back`` lists the lots that did not pass. A lot that cannot be
        judged fails.

    Examples
    --------
    >>> from chromaudit.fitting import threshold
    >>> trials = pd.DataFrame({"dL": [0.5, 1, 1.5], "different": [3, 15, 27], "trials": 30})
    >>> batches = pd.DataFrame({"dL": [0.4, -1.6], "da": 0, "db": 0})
    >>> judge(batches, threshold(trials, draws=200)).judged[["de", "decision", "direction"]]
        de decision direction
    0  0.4     pass   lighter
    1  1.6     fail    darker
    >>> judge(batches, limit=1.0, formula="cie76").hold_back[["lot", "de", "limit"]]
          lot   de  limit
    0  pair 2  1.6    1.0
    """
    criterion, source, settings = _criterion_of(threshold, given)
    known = criterion.names if isinstance(criterion, Limit | Tolerance) else []
    batches = batches_of(table, UNDECIDED_KINDS, settings.centre, known)
    provenance = batches.provenance
    warnings: list[str] = []
    if isinstance(criterion, Tolerance):
        verdicts = criterion.verdicts(batches)
        provenance["inputs"] += criterion.inputs
    elif isinstance(criterion, Limit):
        verdicts = criterion.verdicts(batches, settings)
    else:
        from .by_ellipsoids import verdicts_by_ellipsoids

        verdicts = verdicts_by_ellipsoids(batches, criterion, settings, source)

    in_doubt, doubts = doubtful_standards(batches, verdicts)
    decisions, lots = verdicts.table, lots_of(batches)
    if in_doubt.any():
        decisions = decisions.assign(decision=decisions["decision"].mask(in_doubt, "fail"))
    warnings += doubts + impossible_colours(batches) + logged_steps(batches)
    de, limits = floats(decisions, "de"), floats(decisions, "limit")
    if formula := verdicts.formula:
        warnings += _undefined(batches, formula, de)
        warnings += logged_differences(batches, formula, de, limits)
    added = {str(name): column.array for name, column in decisions.items()}
    judged, renamed = with_columns(batches.source, added)
    has_failed, is_judged = decisions["decision"].eq("fail"), np.isfinite(de + limits) & ~in_doubt
    failed, ways = int(has_failed.sum()), decisions["direction"][has_failed & is_judged]
    own_limits = bool(verdicts.judged_by["own_limits"]) and isinstance(criterion, Limit)
    summary: JudgeSummary = {
        **summary_stamp(),
        "kind": "judge",
        "judged_by": verdicts.judged_by,
        "references": list(formula.references) if formula else [],
        "pairs": len(judged),
        "passed": len(judged) - failed,
        "failed": failed,
        "failed_share": failed / len(judged),
        "not_judged": int((~is_judged).sum()),
        "unread": unread_count(provenance["inputs"]),
        "borderline": int(decisions["borderline"].sum()),
        "far": int(decisions["far"].sum()),
        "directions": {str(way): int(n) for way, n in ways.value_counts().items()},
        "settings": settings.model_dump(mode="json") | {"own_limits": own_limits},
        **provenance,
        "assumed": batches.notes + verdicts.notes,
        "notices": [],
        "warnings": verdicts.warnings + warnings + renamed,
    }
    held = hold_back(batches, decisions, lots)
    return Judgement(summary, judged, held, lots, outlines_of(batches, verdicts, lots))


def _undefined(batches: Batches, formula: Formula, de: Floats) -> list[str]:
    if not len(rows := np.flatnonzero(~np.isfinite(de))):
        return []
    if len(rows) == len(de):
        require_defined(de, formula, batches.pairs)
    return [
        f"{formula.title} gives no ΔE for {name_some(batches.pairs, rows)}. Such lots are not "
        "judged, and count as failed. Check that their colours were measured, and are possible."
    ]


def _criterion_of(
    threshold: Criterion | None, given: dict[str, Any]
) -> tuple[Tolerance | Limit | Mapping[str, Ellipsoid], str | None, JudgeSettings]:
    """What to judge by, the file that it came from, and the settings that suit it."""
    if (threshold is None) == ("limit" not in given):
        raise InputError(
            f"Give one thing to judge by: an agreed tolerance, as in {option('limit', 1.0)} with "
            f"{option('formula', 'CMC(2:1)')}, or a fitted limit with {option('threshold')}."
        )
    criterion: Tolerance | Limit | Mapping[str, Ellipsoid]
    if threshold is None:
        (criterion, settings), source = tolerance_of(given), None
        noun, unsuited = "An agreed tolerance", ["level", "ellipsoid", "common_limit"]
    else:
        settings, (criterion, source) = from_keywords(JudgeSettings, given), _opened(threshold)
        noun, unsuited = "An ellipsoid", ["formula", "own_limits"]
    if isinstance(criterion, Limit):
        is_its_own = settings.formula and settings.formula.name == criterion.formula.name
        noun = f"A limit that was fitted in {criterion.formula.title}"
        unsuited = ["ellipsoid", *([] if is_its_own else ["formula"])]
    if names := [option(name) for name in unsuited if getattr(settings, name)]:
        raise InputError(f"{noun} has no use for {sentence_list(names)}. Leave that out.")
    return criterion, source, settings


def criterion_file(path: str | os.PathLike[str]) -> Path:
    """The file that a path stands for: itself, or the limit or the ellipsoids in that folder."""
    given = Path(path).expanduser()
    if not given.exists() and is_number(str(path)):
        raise InputError(f"For a tolerance that needs no fit, give {option('limit', str(path))}.")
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
            from ..ellipsoids.storage import load_ellipsoids

            return load_ellipsoids(file), str(file)
        return load_threshold(file), str(file)
    if isinstance(criterion, Threshold):
        return criterion.limit, None
    if isinstance(criterion, Limit):
        return criterion, criterion.source
    from ..ellipsoids.ellipsoid import Ellipsoid
    from ..ellipsoids.fits import Fits

    if isinstance(criterion, Fits):
        return criterion.ellipsoids, None
    if isinstance(criterion, Ellipsoid):
        return {criterion.group: criterion}, None
    values = list(criterion.values()) if isinstance(criterion, Mapping) else []
    if values and all(isinstance(each, Ellipsoid) for each in values):
        return criterion, None
    raise InputError(
        f"Lots cannot be judged by a {type(criterion).__name__}. Give the result of threshold() "
        f"or fit(), or the path at which one was saved. A tolerance goes in {option('limit')}."
    )
