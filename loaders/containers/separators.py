"""Finding what separates the fields of a text file, and splitting lines aligned with spaces."""

import csv
import re
from collections import Counter
from collections.abc import Iterable

from ..grid import is_number
from ..options import WHITESPACE

_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_COMMENT = re.compile(r"(#+|%+|//)\s+")


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        return split_on_spaces(line)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)


def split_on_spaces(line: str) -> list[str]:
    """Split on any white space. A leading comment mark stays on the first word."""
    line = line.strip()
    mark = _COMMENT.match(line)
    rest = line[mark.end() :] if mark else line.partition(" # ")[0]
    if '"' in rest:
        words = [quoted.replace('""', '"') or bare for quoted, bare in _TOKEN.findall(rest)]
    else:
        words = rest.split()
    if mark and words:
        words[0] = f"{mark[1]} {words[0]}"
    return words


def split_on_gaps(line: str) -> list[str]:
    """Split where two or more spaces stand, for names and labels with a space inside."""
    return re.split(r"\s{2,}|\t", _COMMENT.sub(r"\1 ", line.strip(), count=1))


def usual_width(rows: Iterable[list[str]]) -> int:
    """The commonest number of fields among the rows that hold a number."""
    rows = list(rows)
    widths = Counter(len(row) for row in rows if _numbers([row])) or Counter(map(len, rows))
    return max(max(widths, key=lambda width: (widths[width], width), default=1), 1)


def _numbers(rows: Iterable[list[str]]) -> int:
    return sum(is_number(cell.strip()) for row in rows for cell in row)


def find_delimiter(lines: list[str]) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE)):
        return declared[1] if declared[1].isascii() else ","
    lines = [line for line in lines if line.strip()]
    split = {mark: [split_line(line, mark) for line in lines] for mark in (*"\t;|,", WHITESPACE)}
    numbers = {mark: _numbers(row for row in rows if len(row) > 1) for mark, rows in split.items()}
    if not any(numbers.values()):
        return max(",;\t|", key=lambda mark: sum(map(len, split[mark])))

    # Commas and spaces also stand inside numbers and labels; the other marks seldom do.
    for mark in "\t;|":
        if 3 * numbers[mark] >= max(numbers.values()):
            return WHITESPACE if mark == "\t" and _tabs_only_align(split) else mark
    return "," if numbers[","] >= numbers[WHITESPACE] else WHITESPACE


def _tabs_only_align(split: dict[str, list[list[str]]]) -> bool:
    def full_rows(rows: list[list[str]]) -> int:
        width = usual_width(rows)
        return sum(len(row) == width for row in rows)

    return full_rows(split[WHITESPACE]) > full_rows(split["\t"]) and any(
        "" in row[:-1] or any(_numbers([cell.split()]) > 1 for cell in row)
        for row in split["\t"]
        if _numbers([row])
    )
