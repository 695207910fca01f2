"""The audit: errors, inconsistent pairs and the cleaned data."""

from fractions import Fraction
from pathlib import Path
from typing import Annotated

from ...audit import AuditResult, Settings, audit
from ...audit.dataset import KINDS
from ...core.naming import option
from ...core.settings import Option, exact_share
from ...core.types import Json
from ..base import Analysis, ConfigFile, Flags, Share, Task, audit_settings


class AuditFlags(Flags):
    config: ConfigFile = None
    fail_on: Annotated[
        Share | None, Option("Exit with 1 if more is dropped: 5% or 0.05.", "SHARE")
    ] = None

    def arguments(self, given: Json, inputs: list[Path]) -> Json:
        return {"settings": audit_settings(self.config, **given)}

    def failure(self, result: AuditResult, skipped_rows: int) -> str | None:
        dropped = Fraction(result.summary["cleaned"]["dropped"], result.summary["pairs"])
        if self.fail_on is None or dropped <= exact_share(self.fail_on):
            return None
        limit = f"{option('fail_on')} is {self.fail_on}"
        return f"{float(dropped):.2%} of the pairs were dropped; {limit}."


ANALYSIS = Analysis(
    audit,
    Settings,
    example="mine.xlsx witt --fail-on 5%",
    tables=KINDS,
    flags=AuditFlags,
    task=Task(
        "audits",
        "Audit and clean",
        "Find the typing errors and contradictions in pairs, tolerances or decisions.",
        first_settings=("formula", "policy", "scale"),
        example="pairs-with-typos",
        download=("without-errors.csv", "Download the data without errors"),
    ),
)
