"""What an analysis prints, fitted to one screen. The report has the rest.

The notices and the answer are never cut. Tables give way first, then further steps, and last any
warnings beyond the first few. Whatever is cut is counted.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ..core.tables import source_name
from ..core.types import InputRecord
from ..core.wording import listed, plural
from ..reports.document import Action, Opening, Table
from ..reports.wording import grouped, how_it_was_read, reading_in_brief
from .output import paragraph_lines, print_line, print_message, table_lines, text_width

MOST_LINES = 25
_FEWEST_ROWS, _FEWEST_ACTIONS, _FEWEST_MESSAGES = 3, 1, 2
_MESSAGES_OF_A_KIND = 2
_STYLE = re.compile(r"\x1b\[[\d;]*m")


def _height(lines: Iterable[str]) -> int:
    """A terminal folds a line that is longer than it is wide."""
    widths = (len(_STYLE.sub("", line)) for line in lines)
    return sum(max(math.ceil(width / text_width()), 1) for width in widths)


def message_lines(label: str, messages: Iterable[str]) -> Iterator[str]:
    for group in grouped(messages):
        if len(group) > _MESSAGES_OF_A_KIND:
            yield f"{label}: {group[0]} ({len(group) - 1:,} more like it are in summary.json.)"
        else:
            yield from (f"{label}: {message}" for message in group)


def _first_messages(messages: Sequence[str], shown: int) -> list[str]:
    rest = f"Warning: --verbose prints {len(messages) - shown} more. Read them before you go on."
    return [*messages[:shown], *[rest] * (shown < len(messages))]


def _reading_lines(inputs: Sequence[InputRecord], in_full: bool) -> Iterator[str]:
    untouched = [
        record
        for record in inputs
        if "dataset" in record and not (record["skipped"] or record.get("corrections") or in_full)
    ]
    if untouched:
        names = dict.fromkeys(each.get("collection") or each["dataset"] for each in untouched)
        rows = plural(sum(each["rows"] for each in untouched if "role" not in each), "row")
        yield f"Read {listed(list(names))}: {rows}."
    for record in inputs:
        name = source_name(record)
        if in_full:
            first, *others = how_it_was_read(record)
            yield f"Read {name}: {first}"
            yield from (f"  {line}" for line in others)
        elif record not in untouched and (brief := reading_in_brief(record)):
            on_its_sheets = brief.replace(f"{record['source']} [", "[")
            yield from paragraph_lines(f"Read {name}: {on_its_sheets}", indent="  ")
        for warning in record["warnings"]:
            yield f"Warning: {name}: {warning}"


def _action_lines(actions: Sequence[Action], shown: int) -> list[str]:
    if not actions:
        return []
    more = f" ({len(actions) - shown} more with --verbose)" * (shown < len(actions))
    lines = ["", f"What to do{more}"]
    for number, action in enumerate(actions[:shown], 1):
        lines += paragraph_lines(action.text, f"{number:>2}. ")
        lines += [f"      {action.command}"] * bool(action.command)
    return lines


def _table_lines(table: Table, rows: int, note: str, every_column: bool) -> list[str]:
    if rows < len(table.rows):
        note = f"{note} ({len(table.rows) - rows:,} more rows)"
    # A highlighted row, such as the user's own formula, is the last to be cut.
    shown = sorted(sorted(range(len(table.rows)), key=lambda k: k not in table.highlighted)[:rows])
    bold = [place for place, k in enumerate(shown) if k in table.highlighted]
    lines = table_lines(
        table.header, [table.rows[k] for k in shown], table.left, bold, every_column
    )
    return ["", *lines, *(paragraph_lines(note.strip()) if note.strip() else [])]


def _shorter_forms(block: str | Table) -> Iterator[list[str]]:
    """The whole block. Then a table loses its note, the columns that do not fit, and its rows."""
    if isinstance(block, str):
        yield paragraph_lines(block)
        return
    yield _table_lines(block, len(block.rows), block.note, every_column=True)
    most = min(len(block.rows), MOST_LINES)
    for rows in range(most, min(most, _FEWEST_ROWS) - 1, -1):
        yield _table_lines(block, rows, block.key, every_column=False)


def _fitted(blocks: Sequence[str | Table], room: float) -> tuple[list[str], bool]:
    """The lines of as many blocks as fit, and whether that is all. The first always counts."""
    lines: list[str] = []
    for block in blocks:
        forms = _shorter_forms(block)
        own = whole = next(forms)
        while _height(lines + own) > room and (shorter := next(forms, None)):
            own = shorter
        if lines and _height(lines + own) > room:
            return lines, False
        lines += own
        if own is not whole:
            return lines, False
    return lines, True


@dataclass
class Screen:
    verbose: bool = False
    _used: int = 0

    def print_how_read(self, inputs: Sequence[InputRecord]) -> None:
        lines = list(_reading_lines(inputs, self.verbose))
        self._used += _height(lines)
        for line in lines:
            print_message(line)

    def print_result(
        self,
        notices: Sequence[str],
        opening: Opening,
        blocks: Sequence[str | Table],
        messages: Sequence[str],
        last_line: str,
    ) -> None:
        """``messages`` are the warnings and then the notes, which go to stderr."""
        head = [line for notice in notices for line in paragraph_lines(notice, "Notice: ")]
        head += paragraph_lines(" ".join(opening.answer))
        blocks = [*blocks[:1], *[opening.remarks] * bool(opening.remarks), *blocks[1:]]
        hint, actions = " (--verbose prints more)", opening.actions
        fixed = self._used + _height([*head, last_line + hint])
        room = math.inf if self.verbose else MOST_LINES - fixed

        least, steps, told = _height(_fitted(blocks[:1], 0)[0]), len(actions), len(messages)

        def rest() -> int:
            return _height([*_action_lines(actions, steps), *_first_messages(messages, told)])

        while steps > _FEWEST_ACTIONS and least + rest() > room:
            steps -= 1
        while told > _FEWEST_MESSAGES and least + rest() > room:
            told -= 1
        body, is_whole = _fitted(blocks, room - rest())
        if _height(body) + rest() > room >= rest():
            body, is_whole = [], False

        print(*head, *body, sep="\n")  # They are printable already, and a table's bold must stay.
        for message in _first_messages(messages, told):
            print_message(message)
        for line in (*_action_lines(actions, steps), last_line + hint * (not is_whole)):
            print_line(line)
