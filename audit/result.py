"""What an audit gives back."""

from dataclasses import dataclass

import pandas as pd

from ..core.notebook import as_html
from ..core.types import Json


@dataclass(frozen=True, eq=False, repr=False)
class AuditResult:
    """The tables and figures of one audit. docs/outputs.md describes every column and key."""

    pairs: pd.DataFrame
    """Every input row, in order and with its index, and the verdict on it."""
    couples: pd.DataFrame
    """The inconsistent couples of Step 1."""
    findings: pd.DataFrame
    """What the checks found, in plain words."""
    cleaned: pd.DataFrame
    """The kept rows, with dv as it was given."""
    summary: Json
    """Figures, settings and provenance, ready for ``json.dump``."""

    def __repr__(self) -> str:
        cleaned = self.summary["cleaned"]
        return (
            f"<AuditResult: {self.summary['pairs']:,} pairs, "
            f"{cleaned['kept']:,} kept, {cleaned['dropped']:,} dropped>"
        )

    def _repr_html_(self) -> str:
        rows = [
            {"subset": name, "pairs": each["pairs"], "STRESS": each["stress"]}
            | each["verdicts"]
            | {"kept": each["cleaned"]["kept"]}
            for name, each in self.summary["subsets"].items()
        ]
        return as_html(repr(self).strip("<>"), pd.DataFrame(rows), self.summary["warnings"])
