"""The summary of an audit: figures overall and by subset, settings and provenance."""

from collections import Counter
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, cast

import numpy as np
import pandas as pd

from ...colorimetry.metrics import scale_factor
from ...core.schema import floats
from ...core.summaries import Provenance
from ...core.tables import number
from ...core.types import Integers
from ...core.version import stamp
from ..checks.base import Outcome
from ..checks.findings import SEVERITIES
from ..dataset import Dataset
from ..settings import Settings
from . import verdicts as v
from .agreement import after_dropping, agreement, stress_of
from .summary_types import AuditSummary, CheckFigures, Figures, FindingCount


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
        **stamp(),
        "kind": "audit",
        "table_kind": data.kind,
        "formula_title": settings.formula.title,
        "formula_references": list(settings.formula.references),
        **overall,
        "subsets": subsets,
        "scales": [] if data.kind == "decisions" else data.shared_scales,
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
            "sound": doubts[v.SOUND],
            "suspect": doubts[v.ERROR] + doubts[v.INCONSISTENT] + doubts[v.SUSPECT],
            "uncheckable": doubts[v.UNCHECKABLE],
        },
        "doubts": {
            "errors": doubts[v.ERROR],
            "inconsistent": doubts[v.INCONSISTENT],
            "suspect": doubts[v.SUSPECT],
            "uncheckable": doubts[v.UNCHECKABLE],
            "sound": doubts[v.SOUND],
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
