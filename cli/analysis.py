"""The command of any analysis: read, run, write and print."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Annotated

import pandas as pd
import pyarrow as pa
import typer
from pydantic import Field

from ..analyses.base import Analysis, Flags, analysis_of
from ..core.advice import advising
from ..core.analyses import ANALYSES
from ..core.atomic import require_writable
from ..core.errors import InputError
from ..core.naming import command_line
from ..core.parallel import cluster, workers
from ..core.settings import Frozen, Option, from_keywords
from ..core.types import Json, Progress
from ..loaders import read
from ..loaders.options import SourceOptions
from ..loaders.sources import names_several, read_each
from ..reports.drawing import bundling_meanwhile
from ..reports.folder import (
    SKIPPED,
    WORKBOOK,
    OutputOptions,
    ReportError,
    require_room,
    require_unedited,
    write_result,
)
from ..reports.kind import Result, text_of
from ..reports.ownership import REPORT, SUMMARY
from .options import READING, WORKING, WRITING, AsJson, Group, option, with_flags
from .output import GATE_TRIPPED, print_json, print_message, shown_progress
from .screen import Screen, message_lines
from .typed import follow_up

_Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE",
        help="A file, an audit's folder, a dataset's name, or - for standard input. Several become "
        "subsets, but compare scores each apart, and takes the word published.",
    ),
]
_Out = Annotated[Path | None, option("DIR", "Where to write. Default: a new folder here.", WRITING)]


class _Workers(Frozen):
    jobs: Annotated[
        Annotated[int, Field(ge=1)] | None, Option("Cores to use. By default all of them.")
    ] = None
    scheduler: Annotated[
        str | None, Option("Send independent runs to this Dask scheduler.", "ADDRESS")
    ] = None


class _Printing(Frozen):
    verbose: Annotated[bool, Option("Print every table, and in full how each file was read.")] = (
        False
    )


def command_of(name: str, typed: Sequence[str]) -> Callable[..., int]:
    """``typed`` is what the user typed, for the report to quote."""
    analysis = analysis_of(name)
    run = partial(_run, name, typed)

    def with_data(
        sources: _Sources, out: _Out = None, as_json: AsJson = False, **given: Json
    ) -> int:
        return run(sources, out, as_json, given)

    def without_data(out: _Out = None, as_json: AsJson = False, **given: Json) -> int:
        return run([], out, as_json, given)

    groups = {"settings": Group(analysis.settings), "flags": Group(analysis.flags)}
    if analysis.reads_data:
        groups["reading"] = Group(analysis.reading, READING)
        groups["sources_options"] = Group(SourceOptions, READING)
    if analysis.takes("jobs"):
        groups["workers"] = Group(_Workers, WORKING)
    groups["output"] = Group(OutputOptions, WRITING)
    groups["printing"] = Group(_Printing, WRITING)
    return with_flags(with_data if analysis.reads_data else without_data, **groups)


def _run(
    name: str,
    typed: Sequence[str],
    sources: list[str],
    out: Path | None,
    as_json: bool,
    given: dict[str, Json],
) -> int:
    analysis, kind = analysis_of(name), ANALYSES[name].folder
    output = from_keywords(OutputOptions, given["output"])
    cores = from_keywords(_Workers, given.get("workers", {}))
    flags: Flags = from_keywords(analysis.flags, given["flags"])
    screen = Screen(from_keywords(_Printing, given["printing"]).verbose)
    inputs = _files_named(given["settings"] | given["flags"])
    with _own_prints_aside():
        arguments = flags.arguments(dict(given["settings"]), inputs)
        # A mistake in a setting is refused before any file is read.
        as_typed = {k: v for k, v in given["settings"].items() if arguments.get(k) is v}
        from_keywords(analysis.settings, as_typed)

    with _arrow_limited_to(cores.jobs), ExitStack() as meanwhile:
        if output.report and analysis.reads_data and workers(cores.jobs) > 1:
            meanwhile.enter_context(bundling_meanwhile())
        work: Callable[..., Result] = partial(_on_one_table, analysis, None, [])
        skipped = pd.DataFrame()
        if analysis.reads_data:
            options = analysis.reading_for(given["settings"]) | given["reading"]
            options |= given["sources_options"]
            work, skipped, paths = _read(analysis, sources, options, screen)
            inputs += paths
        if isinstance(analysis.subject, str):
            out = out or _new_folder(sources or [analysis.subject], kind, output)
        if out:
            _require_usable(out, kind, output, inputs)

        with cluster(cores.scheduler), shown_progress() as progress, _own_prints_aside():
            result = work(jobs=cores.jobs, progress=progress, **arguments)

        if out is None:
            assert callable(analysis.subject)
            out = _new_folder([analysis.subject(result)], kind, output)
        meanwhile.enter_context(advising(out, partial(follow_up, name, typed, sources, given)))
        try:
            command = command_line(["chromaudit", *typed])
            with _own_prints_aside():
                summary = write_result(result, out, output, skipped, command, inputs)
        except ReportError as error:
            if not as_json:
                _show(result, error.summary, out, screen)
            raise
        _show(result, summary, out, None if as_json else screen)

    if failure := flags.failure(result, len(skipped)):
        print_message(f"Failed: {failure}")
        return GATE_TRIPPED
    return 0


def _read(
    analysis: Analysis, sources: list[str], options: Json, screen: Screen
) -> tuple[Callable[..., Result], pd.DataFrame, Sequence[Path]]:
    """Give the analysis with its data, the rows that were skipped, and the files that were read."""
    if analysis.of_several and names_several(sources):
        each = read_each(sources, analysis.tables, **options)
        screen.print_how_read(each.inputs)
        work = partial(analysis.of_several, each.tables, pooled=each.pooled)
        return work, each.skipped, each.paths
    data = read(sources, kind=analysis.tables or None, **options)
    screen.print_how_read(data.table.attrs["provenance"]["inputs"])
    return partial(_on_one_table, analysis, data.table, sources), data.skipped, data.paths


def _on_one_table(
    analysis: Analysis,
    table: pd.DataFrame | None,
    sources: Sequence[str],
    /,
    *,
    jobs: int | None,
    progress: Progress,
    **arguments: object,
) -> Result:
    """Name the sources in any complaint about their content."""
    try:
        return analysis.run(table, arguments, jobs, progress)
    except InputError as error:
        if not sources:
            raise
        raise InputError(f"{', '.join(sources)}: {error}", error.problems) from None


def _own_prints_aside() -> AbstractContextManager[object]:
    """What a user's function prints must not get into the result on stdout."""
    return redirect_stdout(sys.stderr)


def _files_named(given: Json) -> list[Path]:
    """Such as a tuned formula. No summary lists them, and yet no result may replace them."""
    texts = [text for text in given.values() if isinstance(text, str)]
    names = [name.strip() for text in texts for name in (text, *text.split(","))]
    # Path.is_file raises on a name that is too long.
    return [Path(name) for name in dict.fromkeys(names) if os.path.isfile(name)]  # noqa: PTH113


@contextmanager
def _arrow_limited_to(jobs: int | None) -> Iterator[None]:
    """Hold reading and writing, which run on Arrow's threads, to the same number."""
    before = pa.cpu_count()
    pa.set_cpu_count(workers(jobs))
    try:
        yield
    finally:
        pa.set_cpu_count(before)


def _new_folder(sources: Sequence[str], kind: str, output: OutputOptions) -> Path:
    stems = ["stdin" if source == "-" else Path(source).stem for source in sources]
    name = re.sub(r"[^\w.+-]+", "-", "+".join(stems)).strip(".-")[:60] or "data"
    folder, number = Path(f"{name}-{kind}"), 1
    while folder.exists() and not output.overwrite:
        number += 1
        folder = Path(f"{name}-{kind}-{number}")
    return folder


def _require_usable(folder: Path, kind: str, output: OutputOptions, inputs: list[Path]) -> None:
    """Check that the folder can be written, before any long work is done."""
    require_writable([folder / name for name in text_of(kind).FILES], inputs, overwrite=True)
    # Which of those tables it will have is known only once there is a result.
    certain = [SUMMARY, *[REPORT] * output.report, *[WORKBOOK] * output.workbook]
    require_room(folder, certain, inputs, output.overwrite)
    require_unedited(folder, text_of(kind).FILES)


def _show(result: Result, summary: Json, folder: Path, screen: Screen | None) -> None:
    """Without a screen, the summary is printed as JSON."""
    messages = [f"The skipped rows, with reasons, are in {folder / SKIPPED}."]
    messages *= SKIPPED in summary["files"]
    messages += message_lines("Warning", summary["warnings"])
    messages += message_lines("Note", summary.get("assumed", []))
    notices, where = summary.get("notices", []), f"Results are in {folder}"
    if screen is None:
        print_json(summary)
        for message in (*(f"Notice: {notice}" for notice in notices), *messages, where):
            print_message(message)
        return
    if REPORT in summary["files"]:
        where += f"; open {folder / REPORT}"
    text = text_of(summary["kind"])
    screen.print_result(notices, text.opening(result), text.brief(result), messages, where)
