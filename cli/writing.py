"""The options that settle where a result goes, and the end of every command that has one."""

import re
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from ..core.atomic import require_writable
from ..core.naming import command_line
from .options import WRITING, AsJson, Overwrite, ParquetEngine, flag, option
from .output import (
    print_blocks,
    print_json,
    print_line,
    print_message,
    print_opening,
    print_warnings,
)

if TYPE_CHECKING:
    import pandas as pd

    from ..core.types import Json
    from ..reports.kind import Result

ARGUMENTS: ContextVar[Sequence[str]] = ContextVar("arguments")
"""What the user typed, for the report to quote."""
_INPUTS: ContextVar[Sequence[Path]] = ContextVar("inputs", default=())
"""Every file that the run read, with those that no summary lists, such as its settings."""


@dataclass(frozen=True)
class Writer:
    out: Annotated[
        Path | None, option("DIR", "Where to write. Default: a new folder here.", WRITING)
    ] = None
    overwrite: Overwrite = False
    no_report: Annotated[bool, flag("--no-report", "Write no report.html.", WRITING)] = False
    figures: Annotated[
        Literal["svg", "pdf", "png"] | None,
        option("svg|pdf|png", "Also write every chart as a file.", WRITING),
    ] = None
    workbook: Annotated[
        bool, flag("--workbook", "Also write the tables to results.xlsx.", WRITING)
    ] = False
    as_json: AsJson = False
    parquet_engine: ParquetEngine = "pyarrow"

    def folder(self, kind: str, sources: Sequence[str], inputs: Iterable[Path | None] = ()) -> Path:
        """Choose the folder and check that it can be written, before any long work is done."""
        from ..reports.folder import REPORT, SUMMARY, WORKBOOK, require_room
        from ..reports.kinds import report_kind

        folder = self.out or self._default_folder(kind, sources)
        paths = [path for path in inputs if path]
        _INPUTS.set(paths)
        tables = [folder / name for name in report_kind(kind).file_names]
        require_writable(tables, paths, overwrite=True)
        # Which of those tables it will have is known only once there is a result.
        certain = [SUMMARY]
        if not self.no_report:
            certain.append(REPORT)
        if self.workbook:
            certain.append(WORKBOOK)
        require_room(folder, certain, paths, self.overwrite)
        return folder

    def _default_folder(self, kind: str, sources: Sequence[str]) -> Path:
        stems = ["stdin" if source == "-" else Path(source).stem for source in sources]
        name = re.sub(r"[^\w.+-]+", "-", "+".join(stems)).strip(".-")[:60] or "data"
        folder, number = Path(f"{name}-{kind}"), 1
        while folder.exists() and not self.overwrite:
            number += 1
            folder = Path(f"{name}-{kind}-{number}")
        return folder

    def finish(self, result: "Result", folder: Path, skipped: "pd.DataFrame | None" = None) -> int:
        from ..reports.folder import REPORT, SKIPPED, ReportError, write_result

        try:
            summary = write_result(
                result,
                folder,
                report=not self.no_report,
                figures=self.figures,
                workbook=self.workbook,
                overwrite=self.overwrite,
                parquet_engine=self.parquet_engine,
                skipped=skipped,
                command=command_line(["chromaudit", *ARGUMENTS.get()]),
                other_inputs=_INPUTS.get(),
            )
        except ReportError as error:
            if not self.as_json:
                self._show(result, error.summary)
            raise
        self._show(result, summary)
        if SKIPPED in summary["files"]:
            print_message(f"The skipped rows, with reasons, are in {folder / SKIPPED}.")
        if self.as_json:
            print_message(f"Results are in {folder}")
        elif self.no_report:
            print_line(f"Results are in {folder}")
        else:
            print_line(f"Results are in {folder}; open {folder / REPORT}")
        return 0

    def _show(self, result: "Result", summary: "Json") -> None:
        from ..reports.kinds import report_kind

        notices = summary.get("notices", [])
        if self.as_json:
            for notice in notices:
                print_message(f"Notice: {notice}")
            print_json(summary)
        else:
            kind = report_kind(summary["kind"])
            print_opening(notices, kind.opening(result) if kind.opening else None)
            print_blocks(kind.brief(result))
        for note in summary.get("assumed", []):
            print_message(f"Note: {note}")
        print_warnings(summary["warnings"])
