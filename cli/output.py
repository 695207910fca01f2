"""What the command prints: results, messages and progress."""

import errno
import io
import json
import os
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from rich import progress as bars

    from ..core.types import Progress


# --- Printing. Results go to stdout, all else to stderr, and users' text is never markup.

GATE_TRIPPED, BAD_INPUT, FAILED = 1, 2, 3
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FLAG_AND_VALUE = re.compile(r"""--[a-z-]+ (?:'[^']*'|"[^"]*"|[^\s'"])+""")
_JOINED = "\0"
_FILE_WIDTH, _WIDEST_TEXT = 200, 100
_WIDEST_FIGURE = 30


class _Pipe(io.FileIO):
    """Discards what nobody reads any more, as after ``| head``."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # The second is Windows's.
                raise
            return len(data)


def prepare_streams() -> None:
    """Let no character and no closed pipe end a run, whose status is then that of its work."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
            if not stream.isatty() and not stream.seekable():
                pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
                text = io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True)
                setattr(sys, name, text)


def printable(text: str) -> str:
    """Show control characters, which a terminal would otherwise obey."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def print_line(text: str = "") -> None:
    print(printable(text))


def print_message(text: str) -> None:
    sys.stdout.flush()  # So that the two streams keep their order in one log.
    print(printable(text), file=sys.stderr)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def text_width() -> int:
    """Where a line is folded. In a file none is."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize


def table_lines(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    left: int = 1,
    highlighted: Collection[int] = (),
    every_column: bool = True,
) -> list[str]:
    """A table whose first ``left`` columns are text and whose others are figures."""
    console, rows = Console(width=None if sys.stdout.isatty() else _FILE_WIDTH), list(rows)
    # A figure that is folded over two lines misleads, so the last columns go in a table below.
    widths = [max(map(len, column)) + 2 for column in zip(header, *rows, strict=False)]
    fit = sum(total <= console.width + 2 for total in accumulate(widths))
    if 2 < fit < len(header) and max(widths[1:]) <= _WIDEST_FIGURE:
        above = table_lines(header[:fit], (row[:fit] for row in rows), left, highlighted)
        if not every_column:
            return [*above, printable(f"Not shown: {', '.join(header[fit:])}.")]
        rest = [[row[0], *row[fit:]] for row in (header, *rows)]
        return [*above, "", *table_lines(rest[0], rest[1:], max(left - fit + 1, 1), highlighted)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(header):
        justify: Literal["left", "right"] = "left" if position < left else "right"
        table.add_column(Text(printable(name)), justify=justify, overflow="fold")
    for position, row in enumerate(rows):
        cells = [Text(printable(cell)) for cell in row]
        table.add_row(*cells, style="bold" if position in highlighted else None)
    with console.capture() as capture:
        console.print(table)
    return capture.get().splitlines()


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    print(*table_lines(header, rows, left), sep="\n")


def paragraph_lines(text: str, label: str = "", indent: str = "") -> list[str]:
    """Wrap on a terminal, under any label. In a file a paragraph stays one line, for grep."""
    if not sys.stdout.isatty():
        return [printable(label + text)]
    wrapper = textwrap.TextWrapper(
        min(text_width(), _WIDEST_TEXT),
        initial_indent=label,
        subsequent_indent=indent or " " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    )
    # A flag stays on one line with its value, so that the two can be copied.
    whole = _FLAG_AND_VALUE.sub(lambda found: found[0].replace(" ", _JOINED), printable(text))
    return [line.replace(_JOINED, " ") for line in wrapper.wrap(whole)]


# --- Progress on stderr: a bar on a terminal, and an occasional line in a log.

_SECONDS_BETWEEN_LINES = 5
_MANY_COUPLES = 10**8


def _bar() -> "bars.Progress":
    from rich import progress as bars

    return bars.Progress(
        bars.SpinnerColumn(),
        "{task.description}",
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )


@contextmanager
def shown_progress() -> "Iterator[Progress]":
    from ..core.parallel import COUPLES_AHEAD
    from ..core.types import COMPILING

    bar = _bar() if sys.stderr.isatty() else None
    stage_now, last_line, compiling = "", time.monotonic(), False

    def show(stage: str, done: int, total: int) -> None:
        nonlocal stage_now, last_line, compiling
        if stage == COMPILING and not compiling:
            compiling = True
            print_message(
                "Compiling. This takes some seconds on the first run; later runs reuse it."
            )
        if stage == COUPLES_AHEAD and total >= _MANY_COUPLES:
            print_message(
                f"About {float(f'{total:.2g}'):,.0f} couples are near enough to compare. A billion "
                "take one core 15 to 50 seconds."
            )
        if bar:
            if stage != stage_now:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total or None)
            bar.update(bar.task_ids[0], completed=done)
        elif done and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES and done < total:
            print_message(f"{stage}: {done / total:.0%}")
            last_line = time.monotonic()
        if stage == COMPILING:
            last_line = time.monotonic()
        stage_now = stage

    if bar:
        bar.start()
    try:
        yield show
    finally:
        if bar:
            bar.stop()
