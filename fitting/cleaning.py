"""The search for errors that comes before a comparison or a fit.

By default only errors are dropped. Steps 1 and 2 judge pairs by their distance from one formula,
so whatever is fitted to what they leave is drawn towards that formula.
"""

from dataclasses import dataclass, replace
from typing import Annotated, NotRequired, TypedDict

import numpy as np
import pandas as pd

from ..audit import AuditResult, Settings, audit
from ..audit.pipeline import cleaning_checks
from ..audit.results.verdicts import ruled
from ..audit.settings import with_default_policy
from ..core.errors import InputError
from ..core.naming import option
from ..core.settings import (
    Option,
)
from ..core.tables import name_pairs
from ..core.types import Mask, Progress
from ..core.wording import listed, plural

Clean = Annotated[
    bool,
    Option(
        "Clean the data of errors first. They are named either way.",
        label="Clean first",
        panel="Cleaning",
    ),
]

_FATAL_MISFITS = ("dv_falls", "dv_unrelated", "dv_binary")
_FEWEST_LEFT = 3


class CleaningSummary(TypedDict):
    formula: str
    title: str
    policy: str
    kept: int
    dropped: int
    errors: int
    errors_dropped: int
    dropped_by_steps: int
    """By Steps 1 and 2, and not already as errors."""
    fdr: float
    favours: NotRequired[list[str]]


@dataclass(frozen=True)
class Screening:
    """Every mask has an entry for each row of ``table``, or for each point of its ellipses."""

    table: pd.DataFrame
    settings: Settings
    audit: AuditResult
    is_cleaned: bool
    kept: Mask
    errors: Mask

    def only(self, rows: Mask) -> "Screening":
        audited = replace(self.audit, pairs=self.audit.pairs[rows])
        return replace(self, audit=audited, kept=self.kept[rows], errors=self.errors[rows])

    @property
    def errors_dropped(self) -> bool:
        return not (self.errors & self.kept).any()

    @property
    def other_rows(self) -> Mask | None:
        """The kept rows with the errors put back, or where they were kept, taken out."""
        if not self.errors.any():
            return None
        return self.kept | self.errors if self.errors_dropped else self.kept & ~self.errors

    @property
    def dv_is_difference(self) -> bool:
        findings = self.audit.findings
        return not (findings["kind"].isin(_FATAL_MISFITS) & findings["subset"].isna()).any()

    @property
    def summary(self) -> CleaningSummary | None:
        if not self.is_cleaned:
            return None
        by_audit = ~self.kept & ~ruled(self.audit.pairs, "drop")
        as_errors = by_audit & self.errors & (self.settings.policy != "fuzzy")
        return {
            "formula": self.settings.formula.name,
            "title": self.settings.formula.title,
            "policy": self.settings.policy,
            "kept": int(self.kept.sum()),
            "dropped": int((~self.kept).sum()),
            "errors": int(self.errors.sum()),
            "errors_dropped": int(as_errors.sum()),
            "dropped_by_steps": int((by_audit & ~as_errors).sum()),
            "fdr": self.settings.fdr,
        }

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if self.is_cleaned and self.settings.policy != "calibrated":
            title = self.settings.formula.title
            warnings.append(
                f"The policy '{self.settings.policy}' removes pairs for their distance from "
                f"{title}, which biases what is fitted or ranked towards {title}, and makes "
                f"intervals too narrow. {option('policy', 'calibrated')}, the default, removes "
                "only errors."
            )
        if (by_ruling := ruled(self.audit.pairs, "drop")).any():
            names = listed(name_pairs(self.audit.pairs, np.flatnonzero(by_ruling)))
            warnings.append(f"The corrections file removes {names}.")
        return warnings

    def notices(self, effect: str = "") -> list[str]:
        """What must head the result. ``effect`` says how it would change on ``other_rows``."""
        notices = list(self.audit.summary["notices"])
        if self.errors.any():
            rows = np.flatnonzero(self.errors)
            fate = "left out" if self.errors_dropped else "included"
            sentences = [
                f"The input has {plural(len(rows), 'likely error')}, {fate} here: "
                f"{listed(name_pairs(self.audit.pairs, rows), 3)}.",
                effect,
            ]
            notices.append(" ".join(filter(None, sentences)))
        return notices


def screen(
    table: pd.DataFrame,
    settings: Settings,
    *,
    clean: bool = True,
    consistency: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Screening:
    """Find the errors, and unless ``clean`` is false, drop what the policy drops.

    ``consistency`` also runs Steps 1 and 2 where the policy does not need them, for their weights.
    """
    settings = with_default_policy(settings, "calibrated")
    checks = {*cleaning_checks("calibrated"), *cleaning_checks(settings.policy)}
    if consistency:
        checks.add("fuzzy")
    audited = audit(
        table, sorted(checks), settings=settings, stability=False, jobs=jobs, progress=progress
    )
    ruled_out = ruled(audited.pairs, "drop")
    kept = audited.pairs["kept"].to_numpy() if clean else ~ruled_out
    errors = audited.pairs["doubt"].isin(["error"]).to_numpy() & ~ruled_out
    if errors.any() and kept.sum() < min(_FEWEST_LEFT, len(kept)):
        grave = audited.findings[audited.findings["severity"] == "error"]
        raise InputError(
            f"Nearly every pair is an error. {grave['message'].iloc[0]} Correct the data, or give "
            f"{option('clean', False)} to use them as they are."
        )
    return Screening(table, settings, audited, clean, kept, errors)
