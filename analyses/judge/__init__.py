"""The judging of new batches."""

from fractions import Fraction
from pathlib import Path
from typing import Annotated

from ...core.naming import option
from ...core.settings import Option, exact_share
from ...core.types import Json
from ...core.wording import plural
from ...fitting import Judgement, judge
from ...fitting.thresholds.agreed import is_a_table
from ...fitting.thresholds.batches import UNDECIDED_KINDS
from ...fitting.thresholds.judging import criterion_file
from ...fitting.thresholds.settings import JudgeSettings
from ..base import Analysis, Flags, Share, Task
from .text import held_names


class JudgeFlags(Flags):
    threshold: Annotated[
        Path | None,
        Option(
            "A limit's threshold.json, or a fit's draws.parquet. The command also takes the "
            "folder of either.",
            label="Limit or ellipsoids",
        ),
    ] = None
    fail_on: Annotated[
        Share | None,
        Option("Exit with 1 if more lots fail or cannot be judged: 5%, or 0 for any.", "SHARE"),
    ] = None

    def arguments(self, given: Json, inputs: list[Path]) -> Json:
        if is_a_table(given.get("limit")):
            given["limit"] = Path(given["limit"])
        if self.threshold is None:
            return given
        file = criterion_file(self.threshold)
        inputs.append(file)
        return given | {"threshold": file}

    def failure(self, result: Judgement, skipped_rows: int) -> str | None:
        """A row that could not be read has not passed."""
        summary = result.summary
        failed, total = summary["failed"] + summary["unread"], summary["pairs"] + summary["unread"]
        if self.fail_on is None or Fraction(failed, total) <= exact_share(self.fail_on):
            return None
        fate = "failed or could not be judged" if summary["not_judged"] else "failed"
        fate = "failed or could not be read" if summary["unread"] else fate
        limit = f"{option('fail_on')} is {self.fail_on}"
        return f"{failed:,} of {plural(total, 'lot')} {fate}: {held_names(result)}; {limit}."


ANALYSIS = Analysis(
    judge,
    JudgeSettings,
    example='lots.csv --limit 1.0 --formula "CMC(2:1)" --fail-on 0',
    tables=UNDECIDED_KINDS,
    flags=JudgeFlags,
    task=Task(
        "judgements",
        "Judge lots",
        "Pass or fail new lots, by an agreed tolerance or a fitted one.",
        first_settings=("limit", "formula", "threshold"),
        uploads={"threshold": "", "limit": "Table of tolerances"},
        example="batches",
        download=("judged.csv", "Download the decisions"),
    ),
)
