"""What each kind of job accepts, and the library call that does it.

Settings hold formulas by name alone, and reading options no paths, so a request can name no file.
"""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from ..audit import Settings, audit
from ..audit.dataset import KINDS as AUDITED_KINDS
from ..colorimetry.formulas import FormulaSetting, as_formula
from ..core.settings import Frozen
from ..core.types import Json, Progress
from ..fitting import compare, design, fit, judge, threshold, tune
from ..fitting.ellipsoids.settings import FitSettings
from ..fitting.experiments.design import DesignSettings
from ..fitting.formulas import evidence
from ..fitting.formulas.comparison import CompareSettings
from ..fitting.formulas.tuning import TuneSettings
from ..fitting.thresholds.batches import DECIDED_KINDS, UNDECIDED_KINDS
from ..fitting.thresholds.settings import JudgeSettings, ThresholdSettings
from ..reports.kind import Result
from ..uncertainty import mismatch
from ..uncertainty.settings import MismatchSettings


class _Compare(CompareSettings):
    audit: Settings = Settings()


class _Tune(TuneSettings):
    formula: FormulaSetting = as_formula("ciede2000")
    audit: Settings = Settings()


class _Fit(FitSettings):
    audit: Settings = Settings()


class _Threshold(ThresholdSettings):
    audit: Settings = Settings()


def _audit(table: pd.DataFrame, values: Json, progress: Progress) -> Result:
    return audit(table, settings=values, jobs=1, progress=progress)


def _after_audit(analysis: Callable[..., Result]) -> Callable[..., Result]:
    def run(table: pd.DataFrame, values: Json, progress: Progress) -> Result:
        audit_settings = values.pop("audit", None)
        return analysis(table, settings=audit_settings, jobs=1, progress=progress, **values)

    return run


def _judge(table: pd.DataFrame, values: Json, progress: Progress) -> Result:
    return judge(table, **values)


def _design(_: pd.DataFrame, values: Json, progress: Progress) -> Result:
    return design(**values)


def _mismatch(table: pd.DataFrame, values: Json, progress: Progress) -> Result:
    return mismatch(table, jobs=1, progress=progress, **values)


@dataclass(frozen=True)
class Task:
    collection: str
    """Its name in the routes."""
    title: str
    purpose: str
    """One sentence for the page: what goes in, and what comes out."""
    settings: type[Frozen]
    run: Callable[[pd.DataFrame, Json, Progress], Result]
    """Takes the table, and only those settings that the request gave."""
    tables: tuple[str, ...] = ()
    """The kinds of table that it reads, the usual one first. Empty for whichever the file holds."""
    reads_data: bool = True
    first_settings: tuple[str, ...] = ()
    """Those that the page shows at once. The others are folded away."""
    example: str = "pairs"
    """The example workbook, or the published dataset, that the page offers for it."""
    download: tuple[str, str] | None = None
    """The file that most users come for, and the words on its button."""
    takes_threshold: bool = False
    """Whether it needs the upload ``threshold``, whose path then joins its settings."""
    gives_threshold: str | None = None
    """Its file that can be that upload."""


TASKS = {
    "audit": Task(
        "audits",
        "Audit and clean",
        "Find the typing errors and contradictions in pairs, tolerances or decisions.",
        Settings,
        _audit,
        tables=AUDITED_KINDS,
        first_settings=("formula", "policy", "scale"),
        example="pairs-with-typos",
        download=("cleaned.csv", "Download the cleaned data"),
    ),
    "compare": Task(
        "comparisons",
        "Compare formulas",
        "Rank colour-difference formulas on your data, and test each lead.",
        _Compare,
        _after_audit(compare),
        tables=evidence.KINDS,
        first_settings=("formulas",),
        download=("formulas.csv", "Download the ranking"),
    ),
    "tune": Task(
        "tunings",
        "Tune a formula",
        "Fit a formula’s weights to your data, and check the gain on held-out colours.",
        _Tune,
        _after_audit(tune),
        tables=evidence.TUNABLE_KINDS,
        first_settings=("formula", "parameters"),
        download=("formula.json", "Download the tuned formula"),
    ),
    "fit": Task(
        "fits",
        "Fit ellipsoids",
        "Fit each colour centre’s discrimination ellipsoid to pairs, counts or tolerances.",
        _Fit,
        _after_audit(fit),
        first_settings=("method", "form", "centre"),
        download=("parameters.csv", "Download the parameters"),
        gives_threshold="draws.parquet",
    ),
    "threshold": Task(
        "thresholds",
        "Set a limit",
        "Turn pass/fail decisions on batches into a limit in ΔE.",
        _Threshold,
        _after_audit(threshold),
        tables=DECIDED_KINDS,
        first_settings=("formula", "level"),
        example="decisions",
        download=("threshold.json", "Download the limit"),
        gives_threshold="threshold.json",
    ),
    "judge": Task(
        "judgements",
        "Judge batches",
        "Pass or fail new batches, by a limit or by fitted ellipsoids.",
        JudgeSettings,
        _judge,
        tables=UNDECIDED_KINDS,
        first_settings=("threshold", "level"),
        example="batches",
        download=("judged.csv", "Download the decisions"),
        takes_threshold=True,
    ),
    "design": Task(
        "designs",
        "Design strips",
        "Lay out strips to print for a threshold experiment, with an answer sheet.",
        DesignSettings,
        _design,
        reads_data=False,
        first_settings=("centre", "plane", "separation"),
        download=("sheet.pdf", "Download the sheet to print"),
    ),
    "mismatch": Task(
        "mismatches",
        "Matching uncertainty",
        "Derive exact intervals and ellipses from colour matches like MacAdam’s.",
        MismatchSettings,
        _mismatch,
        tables=("matches",),
        first_settings=("alpha",),
        example="macadam1942",
    ),
}
COLLECTIONS = {kind: task.collection for kind, task in TASKS.items()} | {"preview": "previews"}
"""The name of each kind of job in the routes."""
