"""What an audit gives back, with its summary and its explanations."""

from collections import Counter
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ...colorimetry.metrics import scale_factor
from ...core.places import CORRECTION_COLUMNS
from ...core.plotting import Plottable, as_html
from ...core.schema import LAB_1, LAB_2, floats
from ...core.tables import number
from ...core.types import Integers, Provenance
from ...core.version import summary_stamp
from ..checks.base import SEVERITIES, Outcome
from ..dataset import Dataset
from ..settings import Settings
from . import verdicts as v
from .figures import (
    AuditSummary,
    CheckFigures,
    Figures,
    FindingCount,
    after_dropping,
    agreement,
    stress_of,
)

# --- What an audit gives back.


@dataclass(frozen=True, eq=False, repr=False)
class AuditResult(Plottable):
    """The tables and figures of one audit. docs/outputs.md describes the main columns.

    Attributes
    ----------
    pairs : pandas.DataFrame
        Every input row, in order and with its index, with its ``doubt``, ``kept`` and ``reason``.
        ``neighbours_1_1`` and ``neighbours_1_2`` count its neighbours under each rule of Step 1,
        and ``neighbour_weight`` is ΣS of Step 2. An input column that has the name of one of ours
        is kept with the suffix ``_input``.
    couples : pandas.DataFrame
        The inconsistent couples of Step 1, with their ``rule``, the inconsistency under each rule,
        and the distances ``m1`` and ``m2``. Pair 1 is removed, and with a ``tie`` both are.
    findings : pandas.DataFrame
        What the checks found, in plain words.
    cleaned : pandas.DataFrame
        The kept rows, with dv as it was given.
    summary : dict
        Figures, settings and provenance, ready for ``json.dump``.
    corrections : pandas.DataFrame
        The proposed changes. Write "yes" under ``accept``, and pass it to ``load``.
    without_errors : pandas.DataFrame or None
        The input less its errors and the rows that you ruled out: the table to fit on. None where
        no check sought errors.

    Examples
    --------
    >>> from chromaudit.audit import audit, simulate_pairs
    >>> audit(simulate_pairs(20), policy="calibrated")
    <AuditResult: 20 pairs, 20 kept, 0 dropped>
    """

    pairs: pd.DataFrame
    couples: pd.DataFrame
    findings: pd.DataFrame
    cleaned: pd.DataFrame
    summary: AuditSummary
    corrections: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=list(CORRECTION_COLUMNS))
    )
    without_errors: pd.DataFrame | None = None

    @property
    def observers(self) -> pd.DataFrame:
        """Each observer's inter- and intra-observer STRESS. Empty where there are no observers."""
        each = self.summary["observers"]["each"] if "observers" in self.summary else {}
        return pd.DataFrame([{"observer": name, **figures} for name, figures in each.items()])

    def __repr__(self) -> str:
        cleaned = self.summary["cleaned"]
        return (
            f"<AuditResult: {self.summary['pairs']:,} pairs, "
            f"{cleaned['kept']:,} kept, {cleaned['dropped']:,} dropped>"
        )

    def _repr_html_(self) -> str:
        rows = [
            {"subset": name, "pairs": each["pairs"], "STRESS": each["stress"]}
            | {**each["doubts"], "kept": each["cleaned"]["kept"]}
            for name, each in self.summary["subsets"].items()
        ]
        warnings = self.summary["notices"] + self.summary["warnings"]
        return as_html(repr(self).strip("<>"), pd.DataFrame(rows), warnings, self.main_chart_svg())


# --- The summary of an audit: figures overall and by subset, settings and provenance.


def summarise(
    provenance: Provenance,
    data: Dataset,
    settings: Settings,
    outcomes: Mapping[str, Outcome],
    verdicts: v.Verdicts,
    findings: pd.DataFrame,
) -> AuditSummary:
    scales = set(data.scales.values())
    common_scale = scales.pop() if len(scales) == 1 else None
    overall = _figures(data, outcomes, verdicts, np.arange(len(data)), common_scale)
    if len(data.subsets) == 1:
        subsets = {name: deepcopy(overall) for name in data.subsets}
    else:
        subsets = {
            name: _figures(data, outcomes, verdicts, rows, data.scales[name])
            for name, rows in data.subsets.items()
        }
    for outcome in outcomes.values():
        for section, entries in outcome.totals.items():
            cast(dict[str, Any], overall).setdefault(section, {}).update(entries)

    return {
        **summary_stamp(),
        "kind": "audit",
        "table_kind": data.kind,
        "formula_title": settings.formula.title,
        "formula_references": list(settings.formula.references),
        **overall,
        "subsets": subsets,
        "scales": [] if data.kind == "decisions" else data.shared_scales,
        "common_scale": [],
        "findings": _count(findings),
        "settings": settings.model_dump(mode="json") | {"checks": list(outcomes)},
        "assumed": data.assumed,
        **provenance,
        "notices": [text for each in outcomes.values() for text in each.notices],
        "warnings": [text for each in outcomes.values() for text in each.warnings],
    }


def _figures(
    data: Dataset,
    outcomes: Mapping[str, Outcome],
    verdicts: v.Verdicts,
    rows: Integers,
    scale: float | None,
) -> Figures:
    weights = floats(data.table, "weight") if "weight" in data.table else None
    is_weighted = weights is not None and not np.isnan(weights[rows]).any()
    has_dv = data.kind != "decisions"
    of_checks: CheckFigures = {}
    for outcome in outcomes.values():
        of_checks.update(outcome.figures(rows))
    doubts = np.bincount(verdicts.doubt[rows], minlength=len(v.DOUBTS)).tolist()
    fates = np.bincount(verdicts.fate[rows], minlength=4).tolist()
    dropped = len(rows) - fates[v.KEPT]
    as_given = agreement(data, rows)
    without_errors = as_given.copy()
    if doubts[v.ERROR]:
        without_errors = agreement(data, rows[verdicts.doubt[rows] != v.ERROR])
    return {
        "pairs": len(rows),
        "scale": scale if has_dv else None,
        "fitted_scale": number(scale_factor(data.de[rows], data.dv[rows])) if has_dv else None,
        **as_given,
        "wstress": stress_of(data, rows, weights) if is_weighted else None,
        "without_errors": without_errors,
        **of_checks,
        "verdicts": {
            "sound": doubts[v.PASSED],
            "suspect": doubts[v.ERROR] + doubts[v.INCONSISTENT] + doubts[v.SUSPECT],
            "uncheckable": doubts[v.UNCHECKABLE],
        },
        "doubts": {
            "errors": doubts[v.ERROR],
            "inconsistent": doubts[v.INCONSISTENT],
            "suspect": doubts[v.SUSPECT],
            "uncheckable": doubts[v.UNCHECKABLE],
            "sound": doubts[v.PASSED],
        },
        "cleaned": {
            "kept": fates[v.KEPT],
            "dropped": dropped,
            "dropped_share": dropped / len(rows),
            "dropped_errors": fates[v.DROPPED_ERROR],
            "dropped_inconsistent": fates[v.DROPPED_INCONSISTENT],
            "dropped_by_ruling": fates[v.DROPPED_BY_RULING],
            **after_dropping(data, rows, verdicts.dropped),
        },
    }


def _count(findings: pd.DataFrame) -> list[FindingCount]:
    """How many findings there are of each kind, the gravest first."""
    columns = (findings[name].tolist() for name in ("check", "kind", "severity"))
    counts: list[FindingCount] = [
        {"check": check, "kind": kind, "severity": severity, "count": count}
        for (check, kind, severity), count in Counter(zip(*columns, strict=True)).items()
    ]
    return sorted(counts, key=lambda each: SEVERITIES.index(each["severity"]))


# --- Why each suspect pair is one: its findings, and the pairs most like it.

_CANDIDATES = 100


def ranked_suspects(result: AuditResult) -> Integers:
    """The suspect rows, the one to look at first at the head."""
    pairs = result.pairs
    rows = np.flatnonzero(pairs["verdict"] == "suspect")
    is_error = pairs["doubt"].isin(["error"]).to_numpy()[rows]
    residual = np.abs(floats(pairs, "dv_scaled") - floats(pairs, "de"))[rows]
    suspicion = floats(pairs, "suspicion")[rows] if "local" in result.summary else residual
    return np.asarray(rows[np.lexsort((-residual, -np.nan_to_num(suspicion), ~is_error))])


def most_similar(pairs: pd.DataFrame, rows: Integers, count: int) -> Integers:
    """For each of these rows, the other pairs whose samples are nearest to its own."""
    first, second = floats(pairs, LAB_1), floats(pairs, LAB_2)
    centres = (first + second) / 2
    ranks = np.arange(1, min(_CANDIDATES, len(pairs)) + 1)
    near = cKDTree(centres, balanced_tree=False).query(centres[rows], ranks)[1]
    straight, crossed = (
        np.linalg.norm(first[rows, None] - one[near], axis=2)
        + np.linalg.norm(second[rows, None] - other[near], axis=2)
        for one, other in ((first, second), (second, first))
    )
    distance = np.where(near == rows[:, None], np.inf, np.minimum(straight, crossed))
    best = np.argsort(distance, axis=1, kind="stable")[:, : min(count, len(pairs) - 1)]
    return np.asarray(np.take_along_axis(near, best, axis=1))
