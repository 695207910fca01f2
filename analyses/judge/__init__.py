"""The judging of new batches."""

from fractions import Fraction
from pathlib import Path
from typing import Annotated

from ...core.naming import option
from ...core.settings import Option, exact_share
from ...core.types import Json
from ...core.wording import plural
from ...fitting import Judgement, judge
from ...fitting.thresholds.batches import UNDECIDED_KINDS
from ...fitting.thresholds.judging import criterion_file
from ...fitting.thresholds.settings import JudgeSettings
from ..base import Analysis, Flags, Share, Task


class JudgeFlags(Flags):
    threshold: Annotated[
        Path,
        Option(
            "A limit's threshold.json, or a fit's draws.parquet. The command also takes the "
            "folder of either.",
            label="Limit or ellipsoids",
        ),
    ]
    fail_on: Annotated[
        Share | None, Option("Exit with 1 if more batches fail: 5%, or 0 for any.", "SHARE")
    ] = None

    def arguments(self, given: Json, inputs: list[Path]) -> Json:
        file = criterion_file(self.threshold)
        inputs.append(file)
        return given | {"threshold": file}

    def failure(self, result: Judgement, skipped_rows: int) -> str | None:
        """A row that could not be read has not passed."""
        failed = result.summary["failed"] + skipped_rows
        total = result.summary["pairs"] + skipped_rows
        if self.fail_on is None or Fraction(failed, total) <= exact_share(self.fail_on):
            return None
        fate = "failed or could not be read" if skipped_rows else "failed"
        limit = f"{option('fail_on')} is {self.fail_on}"
        return f"{failed:,} of {plural(total, 'pair')} {fate}; {limit}."


ANALYSIS = Analysis(
    judge,
    JudgeSettings,
    example="batches.csv --threshold decisions-threshold/threshold.json --fail-on 0",
    tables=UNDECIDED_KINDS,
    flags=JudgeFlags,
    task=Task(
        "judgements",
        "Judge batches",
        "Pass or fail new batches, by a limit or by fitted ellipsoids.",
        first_settings=("threshold", "level"),
        example="batches",
        download=("judged.csv", "Download the decisions"),
    ),
)
