"""The summary of an audit: figures overall and by subset, settings and provenance."""

from collections.abc import Mapping
from copy import deepcopy

import numpy as np

from ..colorimetry.formulas import FORMULAS
from ..core.schema import PAIRS, floats, table_digest
from ..core.types import Integers, Json, Mask
from ..core.version import FORMAT_VERSION, package_version
from .checks.base import Outcome
from .dataset import Dataset
from .figures import after_dropping, agreement, number, stress_of
from .metrics import scale_factor
from .settings import Settings


def summarise(
    data: Dataset,
    settings: Settings,
    outcomes: Mapping[str, Outcome],
    dropped: Mask,
    provenance: Json,
    warnings: list[str],
) -> Json:
    weights = floats(data.table, "weight") if "weight" in data.table else None

    def figures(rows: Integers, scale: float | None) -> Json:
        weighted = weights is not None and not np.isnan(weights[rows]).any()
        count = int(dropped[rows].sum())
        entries = {
            "pairs": len(rows),
            "scale": scale,
            "fitted_scale": number(scale_factor(data.de[rows], data.dv[rows])),
            **agreement(data, rows),
            "wstress": stress_of(data, rows, weights) if weighted else None,
        }
        for outcome in outcomes.values():
            entries |= outcome.figures(rows)
        entries["cleaned"] = {
            "kept": len(rows) - count,
            "dropped": count,
            "dropped_share": count / len(rows),
            **after_dropping(data, rows, dropped),
        }
        return entries

    scales = set(data.scales.values())
    overall = figures(np.arange(len(data)), scales.pop() if len(scales) == 1 else None)
    if len(data.subsets) == 1:
        subsets = {name: deepcopy(overall) for name in data.subsets}
    else:
        subsets = {name: figures(rows, data.scales[name]) for name, rows in data.subsets.items()}
    for outcome in outcomes.values():
        for section, entries in outcome.totals.items():
            overall.setdefault(section, {}).update(entries)

    digest = table_digest(data.table, PAIRS)
    loaded_as = provenance.get("table_sha256")
    return {
        "format_version": FORMAT_VERSION,
        "version": package_version(),
        "formula_title": FORMULAS.get(settings.formula).title,
        **overall,
        "subsets": subsets,
        "settings": settings.model_dump(mode="json"),
        "inputs": deepcopy(provenance.get("inputs", [])),
        "table_sha256": digest,
        "changed_since_loading": None if loaded_as is None else loaded_as != digest,
        "warnings": warnings + [text for each in outcomes.values() for text in each.warnings],
    }
