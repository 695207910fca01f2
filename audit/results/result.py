"""What an audit gives back."""

from dataclasses import dataclass, field

import pandas as pd

from ...core.notebook import as_html
from ...core.places import CORRECTION_COLUMNS
from ...core.plotting import Plottable
from .summary_types import AuditSummary


@dataclass(frozen=True, eq=False, repr=False)
class AuditResult(Plottable):
    """The tables and figures of one audit. docs/outputs.md describes every column and key.

    Attributes
    ----------
    pairs : pandas.DataFrame
        Every input row, in order and with its index, with its ``doubt``, ``kept`` and ``reason``.
    couples : pandas.DataFrame
        The inconsistent couples of Step 1.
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
