"""Running the checks on a table and gathering their outcomes."""

from collections.abc import Mapping, Sequence
from typing import Any

import joblib
import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.schema import PAIRS, table_digest
from ..core.types import Progress
from .checks import CHECKS
from .checks.base import Context, Outcome
from .dataset import prepare
from .engine.runner import Runner
from .result import AuditResult
from .settings import Settings, resolve
from .summary import summarise


def audit(
    table: pd.DataFrame,
    checks: Sequence[str] | None = None,
    *,
    settings: Settings | Mapping[str, Any] | None = None,
    formula: str | None = None,
    scale: str | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> AuditResult:
    """Audit a table of pairs with the columns ``L1 a1 b1 L2 a2 b2 dv``. The table is not changed.

    ``checks``, ``formula`` and ``scale`` override the same names in ``settings``. ``jobs`` is the
    number of threads, by default one for each core; the results do not depend on it. ``progress``
    is called with a stage's name, the units done and their total.

    >>> from chromaudit.loaders import load
    >>> audit(load("witt"), checks=["fuzzy"]).summary["pairs"]
    418
    """
    chosen = resolve(settings, checks=checks, formula=formula, scale=scale)
    if jobs is not None and not (isinstance(jobs, int | np.integer) and jobs >= 1):
        raise InputError(f"jobs must be a whole number of 1 or more, not {jobs!r}.")
    runner = Runner(jobs or joblib.cpu_count(), progress or (lambda stage, done, total: None))
    data = prepare(table, chosen)

    outcomes: dict[str, Outcome] = {}
    for name in chosen.checks:
        outcomes[name] = CHECKS.get(name).run(Context(data, chosen, runner, outcomes))

    reasons = outcomes["fuzzy"].reasons
    dropped = np.zeros(len(data), dtype=bool)
    dropped[list(reasons)] = True
    added: dict[str, Any] = {"de": data.de, "dv_scaled": data.dv_scaled}
    for outcome in outcomes.values():
        added |= outcome.columns
    added["kept"] = ~dropped
    added["reason"] = pd.Series(reasons, dtype="str").reindex(range(len(data))).array
    pairs, warnings = _with_columns(data.table, added)

    provenance = table.attrs.get("provenance", {})
    summary = summarise(data, chosen, outcomes, dropped, provenance, warnings)
    cleaned, couples, findings = (
        data.table[~dropped],
        outcomes["fuzzy"].couples,
        _findings(outcomes),
    )
    assert couples is not None
    origin = {"inputs": summary["inputs"], "audit": summary["settings"]}
    for frame, digest in (
        (pairs, summary["table_sha256"]),
        (cleaned, table_digest(cleaned, PAIRS)),
    ):
        frame.attrs = {"kind": PAIRS.name, "provenance": origin | {"table_sha256": digest}}
    couples.attrs = {"kind": "couples", "provenance": origin}
    findings.attrs = {"kind": "findings", "provenance": origin}
    return AuditResult(pairs, couples, findings, cleaned, summary)


def _with_columns(table: pd.DataFrame, added: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """Add the audit's columns. A user's column of the same name is kept under a longer one."""
    renamed = {}
    for name in added:
        if name in table:
            spare = f"{name}_input"
            while spare in table:
                spare += "_input"
            renamed[name] = spare
    warnings = []
    if renamed:
        moves = ", ".join(f"{old} as {new}" for old, new in renamed.items())
        warnings.append(f"The audit writes columns that the input has too; pairs keeps {moves}.")
    return table.rename(columns=renamed).assign(**added), warnings


def _findings(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    parts = [
        part.assign(check=pd.Series(name, index=part.index, dtype="str"))
        for name, outcome in outcomes.items()
        for part in outcome.findings
    ]
    findings = pd.concat(parts, ignore_index=True)
    return findings[["check", *findings.columns.drop("check")]]
