"""The folder of files that a result leaves. Its tables appear together, or not at all."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd

from ..core.advice import advising
from ..core.atomic import locked, publish, require_writable, staging_folder, sweep
from ..core.errors import ChromauditError, InputError
from ..core.naming import option
from ..core.settings import (
    Frozen,
    Option,
    from_keywords,
    keywords_from,
)
from ..core.types import Json
from ..core.wording import listed, sentence_list
from ..loaders import write_parquet
from ..loaders.files import DESCRIPTOR
from ..loaders.options import ParquetEngine
from ..loaders.writing import write_csv
from .kind import README, Content, Result, page_of, text_of
from .ownership import REPORT, SUMMARY, checksum, earlier_result, seal, write_summary
from .reading_file import READING, reading_file
from .typesetting import latex

LATEX, WORKBOOK, SKIPPED = "tables.tex", "results.xlsx", "skipped.csv"
CAPTIONS, METHODS, BIBTEX = "captions.txt", "methods.txt", "references.bib"


class ReportError(ChromauditError):
    """The tables were saved, but the report or its figures could not be made in full."""

    def __init__(self, message: str, summary: Json) -> None:
        super().__init__(message)
        self.summary = summary


Overwrite = Annotated[bool, Option("Replace an earlier result.")]


class OutputOptions(Frozen):
    report: Annotated[
        bool, Option("Write report.html, with tables.tex, methods.txt and references.bib.")
    ] = True
    figures: Annotated[
        Literal["svg", "pdf", "png"] | None,
        Option("Also write the main charts as files, at a journal's width, with captions.txt."),
    ] = None
    all_figures: Annotated[
        bool, Option("Write every chart of the report as a file, by default as SVG.")
    ] = False
    workbook: Annotated[bool, Option("Also write the tables to results.xlsx.")] = False
    overwrite: Overwrite = False
    parquet_engine: ParquetEngine = "pyarrow"


@keywords_from(OutputOptions)
def save(
    result: Result,
    out: str | os.PathLike[str],
    *,
    skipped: pd.DataFrame | None = None,
    command: str | None = None,
    **given: Any,
) -> None:
    """Write any result into a folder, as its command does.

    Parameters
    ----------
    result : AuditResult, Comparison, Tuning, Fits or any other result
        What to write.
    out : str or path
        The folder. It is made if need be, and files in it that chromaudit did not write are
        never replaced or removed.
    **given
    skipped : pandas.DataFrame, optional
        The input's invalid rows, as ``chromaudit.loaders.read`` gives them, for ``skipped.csv``.
    command : str, optional
        How to repeat the run, for the report to quote.

    Raises
    ------
    InputError
        If a file is in the way. Nothing is written.
    ChromauditError
        If the report or a figure cannot be made. Everything else is written first.

    Examples
    --------
    >>> import os
    >>> from chromaudit.fitting import design
    >>> save(design("red"), "strips", report=False)
    >>> "targets.csv" in os.listdir("strips")
    True
    """
    write_result(result, Path(out), from_keywords(OutputOptions, given), skipped, command)


def write_result(
    result: Result,
    folder: Path,
    output: OutputOptions,
    skipped: pd.DataFrame | None,
    command: str | None,
    other_inputs: Iterable[Path] = (),
) -> Json:
    """Do the work of ``save``, and give the summary as it was written, with its list of files."""
    overwrite, parquet_engine = output.overwrite, output.parquet_engine
    summary, text = dict(result.summary), text_of(result.summary["kind"])
    inputs = [Path(record["source"]) for record in summary["inputs"]] + list(other_inputs)

    files: dict[str, Content] = text.files(result)
    if output.workbook:
        from .workbook import write_workbook

        sheets = text.sheets(result)
        files[WORKBOOK] = lambda path: write_workbook(sheets, path)
    if skipped is not None and len(skipped):
        files[SKIPPED] = skipped
    if reading := reading_file(summary["inputs"], folder):
        files[READING] = reading

    def leave_users_own(*names: str) -> None:
        for name in names:
            if name in files and not _may_write(folder / name, inputs):
                del files[name]
                if name != READING:
                    warning = f"{folder / name} is not chromaudit's to replace, and is left alone."
                    summary["warnings"] = [*summary["warnings"], warning]

    leave_users_own(READING, README, DESCRIPTOR)
    require_room(folder, [*files, SUMMARY], inputs, overwrite)

    failure = None
    try:
        with advising(folder):
            _add_report_and_figures(files, result, output, command)
    except Exception as error:  # Whatever went wrong, the tables are worth keeping.
        failure = error
    leave_users_own(METHODS, BIBTEX)

    # The summary comes last: where it stands, the result is whole.
    names = [*sorted(files), SUMMARY]
    summary["files"] = names
    with staging_folder(folder) as stage:
        _write_files(stage, files, parquet_engine)
        summary["checksums"] = seal(stage, sorted(files))
        write_summary(stage / SUMMARY, summary)

        def make_way() -> list[str]:
            _require_room(folder, names, inputs, overwrite)
            leaving, staying = _earlier_files(folder, summary, inputs)
            if staying:
                summary["earlier_files"] = list(staying)
                summary["checksums"] |= {name: staying[name] for name in staying if staying[name]}
                write_summary(stage / SUMMARY, summary)
            return leaving

        publish(stage, folder, names, make_way)
    if failure:
        raise ReportError(_explain_failure(failure, folder, REPORT in files), summary) from failure
    return summary


def _may_write(path: Path, inputs: Sequence[Path]) -> bool:
    """Of a file that describes the others. The user's own, or one that was read, stays as it is."""
    if not os.path.lexists(path):
        return True
    earlier = earlier_result(path.parent)
    is_ours = earlier is not None and path.name in (*earlier.files, *earlier.inherited)
    return is_ours and not any(each.exists() and each.samefile(path) for each in inputs)


def require_room(
    folder: Path, names: Sequence[str], inputs: Sequence[Path], overwrite: bool
) -> None:
    """Refuse where writing ``names`` would replace anything but an earlier result, as asked."""
    sweep(folder)
    try:
        _require_room(folder, names, inputs, overwrite)
    except InputError:
        if not (overwrite and folder.is_dir()):
            raise
        # Another run may have been halfway through its renaming, so look again after it.
        with locked(folder):
            _require_room(folder, names, inputs, overwrite)


def _require_room(
    folder: Path, names: Sequence[str], inputs: Sequence[Path], overwrite: bool
) -> None:
    targets = [folder / name for name in names]
    require_writable(targets, inputs, overwrite=True)
    earlier = earlier_result(folder)
    ours = [*earlier.files, *earlier.inherited] if earlier else []
    foreign = [str(path) for path in targets if os.path.lexists(path) and path.name not in ours]
    if foreign:
        them = "them" if len(foreign) > 1 else "it"
        raise InputError(
            f"This result would replace {listed(foreign, most=20)}, and no earlier result here "
            f"wrote {them}. Even {option('overwrite', True)} replaces only chromaudit's own files. "
            f"Move {them}, or choose another place to write."
        )
    require_writable(targets, [], overwrite)
    require_unedited(folder, names)


def require_unedited(folder: Path, names: Sequence[str]) -> None:
    """A file that was changed since it was written is the user's, whatever is asked."""
    if (earlier := earlier_result(folder)) is None:
        return
    if edited := [str(folder / name) for name in names if earlier.is_edited(name)]:
        them = "them" if len(edited) > 1 else "it"
        raise InputError(
            f"{sentence_list(edited)} changed after chromaudit wrote the earlier result, and your "
            f"changes would be lost. Choose another place to write, or move or delete {them}."
        )


def _earlier_files(
    folder: Path, summary: Json, inputs: Sequence[Path]
) -> tuple[list[str], dict[str, str | None]]:
    """Those that leave, and those that stay as chromaudit's, with their checksums.

    A result of the same kind is replaced whole, so that no stale file passes for a new one. One of
    another kind loses only the files whose names are needed. An input always stays, and an
    edited file stays as it is.
    """
    earlier = earlier_result(folder)
    if earlier is None:
        return [], {}
    is_same_kind = all(earlier.summary.get(key) == summary.get(key) for key in ("kind", "file"))
    sources = [path for path in inputs if path.exists()]
    leaving, staying = [], {}
    for name in [*earlier.files, *earlier.inherited]:
        if name not in summary["files"] and earlier.is_edited(name):
            if written := earlier.summary.get("checksums", {}).get(name):
                staying[name] = written
            continue
        is_input = any((folder / name).samefile(source) for source in sources)
        is_stale = is_same_kind and name in earlier.files and not is_input
        if name in summary["files"] or is_stale:
            leaving.append(name)
        else:
            staying[name] = checksum(folder / name)
    return leaving, staying


def _add_report_and_figures(
    files: dict[str, Content], result: Result, output: OutputOptions, command: str | None
) -> None:
    """Add each as soon as it is made, so that a failure loses only what comes after it."""
    form = output.figures or ("svg" if output.all_figures else None)
    if not output.report and not form:
        return
    from .bibliography import bibtex
    from .drawing import DrawingError, chart_library, export_figures
    from .methods import methods_section
    from .page import render

    page = page_of(result)
    if output.report:
        if tables := page.tables():
            files[LATEX] = latex(tables)
        methods = methods_section(page.methods, result.summary)
        files[METHODS] = methods.as_text()
        files[BIBTEX] = bibtex(methods.references, result.summary["version"])
        try:
            vega = chart_library() if any(page.figures()) else ""
        except DrawingError:
            files[REPORT] = render(page, methods, result.summary, command, vega=None)
            raise
        files[REPORT] = render(page, methods, result.summary, command, vega)
    if form:
        figures = list(page.figures()) if output.all_figures else page.paper_figures()
        drawings = export_figures(figures, page.datasets, form)
        files.update(drawings)
        if drawings:
            named = zip(drawings, figures, strict=True)
            files[CAPTIONS] = "".join(f"{name}: {figure.caption}\n" for name, figure in named)


def _explain_failure(error: Exception, folder: Path, has_report: bool) -> str:
    if isinstance(error, ChromauditError):
        cause = str(error).rstrip(".")
    elif isinstance(error, MemoryError):
        cause = "there is not enough memory"
    elif isinstance(error, OSError):
        cause = str(error)
    else:
        cause = f"this is a fault in chromaudit ({type(error).__name__}: {error}); please report it"
    missing = "The charts could not be drawn" if has_report else "The report could not be made"
    return f"{missing}: {cause}. The tables and the summary are complete, in {folder}."


def _write_files(stage: Path, files: Mapping[str, Content], parquet_engine: str) -> None:
    for name, content in files.items():
        path = stage / name
        if isinstance(content, str):
            path.write_bytes(content.encode(errors="backslashreplace"))
        elif isinstance(content, bytes):
            path.write_bytes(content)
        elif not isinstance(content, pd.DataFrame):
            content(path)
        elif path.suffix == ".csv":
            write_csv(content, path)
        else:
            write_parquet(content, path, parquet_engine=parquet_engine)
