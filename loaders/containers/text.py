"""Text files as grids: their encoding, their separator and their fields."""

import codecs
import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import charset_normalizer
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...core.errors import InputError
from ...core.naming import option
from ...core.types import Integers
from ..files import require_shape
from ..grid import COMMENT_MARKS, HEAD_ROWS, Grid, is_number
from ..options import WHITESPACE

# --- Bytes in any ordinary encoding, as UTF-8 with plain line ends.

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE_BYTES = 2**20


@dataclass(frozen=True)
class Text:
    utf8: bytes
    encoding: str
    warnings: list[str]


def decode(data: bytes, source: str, encoding: str | None) -> Text:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    warnings = []
    if encoding is None and not data.isascii() and not _is_meant_as_utf8(data):
        encoding, example = _guess_code_page(data)
        warnings.append(
            f"It is not UTF-8, and was read as {encoding}, which gives '{example}'. "
            f"If that is misspelt, name the code page with {option('encoding')}."
        )
    encoding = encoding or "utf-8"
    if not (encoding == "utf-8" and data.isascii()):
        try:
            data = data.decode(encoding).removeprefix("\ufeff").encode()
        except UnicodeError as error:
            before = data[: getattr(error, "start", 0)].decode(encoding, "replace")
            line = before.count("\n") + 1
            raise InputError(
                f"{source}, line {line}: this is not valid {encoding} text. "
                f"Save the file as UTF-8, or name its code page with {option('encoding')}."
            ) from None
    if b"\0" in data:
        if data.count(b"\0", 0, 1024) > 4:
            raise InputError(
                f"{source} is not text, a workbook, Parquet or a MATLAB file. Save it as CSV."
            )
        data = data.replace(b"\0", b"\xef\xbf\xbd")
        warnings.append("It holds NUL bytes, which were read as the replacement character.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(data.removesuffix(b"\x1a"), encoding, warnings)


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:1024]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.05 * len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_meant_as_utf8(data: bytes) -> bool:
    """True also for UTF-8 with a few stray bytes, which no code page would read rightly."""
    try:
        data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="replace")
        broken = text.count("\ufffd")
        return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken
    return True


def _guess_code_page(data: bytes) -> tuple[str, str]:
    """Give the likeliest code page, and a word that the user can check it by."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 100, 0) if first else 0
    cells = re.split(rb'[,;\t\r\n"]+', data[start : start + _SAMPLE_BYTES])
    words = list(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:500]
    sample = b" ".join(words)

    readable = {}
    for page in _CODE_PAGES:
        try:
            readable[page] = sample.decode(page)
        except UnicodeDecodeError:
            continue
    # Statistics say little about a few labels, so two plain signs come first: a Δ in a header,
    # and accented letters that stand among ASCII ones, as in Western European languages.
    likeliest = next((page for page in readable if re.search(r"\bΔ[VE]\b", readable[page])), None)
    if likeliest is None and "cp1252" in readable and not re.search(rb"[\x80-\xff]{3}", sample):
        likeliest = "cp1252"
    if likeliest is None:
        best = charset_normalizer.from_bytes(sample, cp_isolation=list(readable)).best()
        likeliest = best.encoding if best and readable else next(iter(readable), "latin-1")
    return likeliest, words[0].decode(likeliest, "replace").strip()[:40]


# --- Finding what separates the fields of a text file, and splitting lines aligned with spaces.

_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_COMMENT = re.compile(r"(#+|%+|//)\s+")
_BEFORE_A_REMARK = re.compile(r'((?:"[^"]*"|[^"])*?) # ')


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
    rest = line[mark.end() :] if mark else line
    if not mark and " # " in line and (before := _BEFORE_A_REMARK.match(line)):
        rest = before[1]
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


# --- CSV and other text tables. Every line is kept, whatever its length, with its own number.

_BLOCK_BYTES = 2**24


def read_delimited(data: bytes, source: str, delimiter: str | None) -> Grid:
    line_count = _line_ends(data)
    if not data.endswith(b"\n"):
        line_count += 1
    require_shape(source, line_count, 1)
    head = _head(data)
    delimiter = mark = delimiter or find_delimiter(head)
    if (plain := _with_a_plain_header(head, delimiter)) != head:
        data = "\n".join(plain).encode() + data[len("\n".join(head).encode()) :]
        head = plain
    if delimiter == WHITESPACE:
        data, mark = _aligned_as_tabs(data.decode(), head), "\t"
        head = _head(data)
    elif b'"' in data and f'{mark} "'.encode() in data:
        data = _without_spaces_before_quotes(data, mark)

    rows = [split_line(line, mark) for line in head]
    width = max(map(len, rows))
    require_shape(source, line_count, width)
    columns, fields = _parse(data, source, mark, usual_width(rows), width)
    lines: pd.Index[int] = pd.RangeIndex(1, len(fields) + 1)
    if b'"' in data:
        lines = pd.Index(_true_lines(columns, lines.to_numpy(), line_count, mark, source))
    cells = pd.DataFrame(
        {k: pd.array(column, dtype="str") for k, column in enumerate(columns)},
        index=lines,
        copy=False,
    )
    return Grid(source, "text", cells, unit="line", fields=fields, facts={"delimiter": delimiter})


def _with_a_plain_header(head: list[str], delimiter: str) -> list[str]:
    """A comment that names the columns may have a label first, and separators of its own."""
    comments = [k for k, line in enumerate(head) if line.startswith(COMMENT_MARKS)]
    rows = [split_line(line, delimiter) for k, line in enumerate(head) if k not in comments]
    width = usual_width(row for row in rows if row)
    first = next((k for k, line in enumerate(head) if k not in comments and line.strip()), 0)
    plain = list(head)
    for k in (k for k in comments if k < first and width > 2):
        line = head[k].lstrip("#%/ \t")
        readings = [
            [name.strip() for name in split_line(text, mark)]
            for text in (line.partition(":")[2].strip(), line)
            for mark in (delimiter, *",;", WHITESPACE)
        ]
        names = next((each for each in readings if len(each) == width and all(each)), None)
        if names and not any(map(is_number, names)) and delimiter not in "".join(names):
            plain[k] = "# " + ("  " if delimiter == WHITESPACE else delimiter).join(names)
    return plain


def _head(data: bytes) -> list[str]:
    return data[: 2**20].decode(errors="ignore").split("\n", 2 * HEAD_ROWS)[: 2 * HEAD_ROWS]


def _line_ends(data: bytes) -> int:
    codes = np.frombuffer(data, dtype=np.uint8)
    starts = range(0, len(data), _BLOCK_BYTES // 16)
    return sum(int(np.count_nonzero(codes[k : k + starts.step] == ord("\n"))) for k in starts)


def _parse(
    data: bytes, source: str, mark: str, usual: int, width: int
) -> tuple[list[pa.ChunkedArray], Integers]:
    """Arrow reads the lines of the usual width; the few others are split here and put back."""
    odd: dict[int, list[str]] = {}

    def keep_odd(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number - 1] = split_line(row.text, mark)
        return "skip"

    names = [str(k) for k in range(usual)]

    def parse(*, threaded: bool) -> pa.Table:
        block = _BLOCK_BYTES // 16 if threaded else _BLOCK_BYTES
        return pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(use_threads=threaded, column_names=names, block_size=block),
            pyarrow.csv.ParseOptions(
                delimiter=mark,
                newlines_in_values=b'"' in data,
                ignore_empty_lines=False,
                invalid_row_handler=None if threaded else keep_odd,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
            ),
        )

    # Threads cannot number the odd lines, so they serve only where there is none.
    if len(data) > _BLOCK_BYTES // 16 and b'"' not in data:
        with contextlib.suppress(pa.ArrowInvalid):
            table = parse(threaded=True)
            return list(table.columns), np.full(table.num_rows, usual)
    try:
        table = parse(threaded=False)
    except pa.ArrowInvalid:
        raise InputError(
            f"{source} cannot be split into rows. Look for a quotation mark that is never closed, "
            f"or a line longer than {_BLOCK_BYTES // 2**20} MiB."
        ) from None

    fields = np.full(table.num_rows + len(odd), usual)
    if not odd:
        return list(table.columns), fields
    fields[list(odd)] = [len(row) for row in odd.values()]
    is_odd = np.zeros(len(fields), dtype=bool)
    is_odd[list(odd)] = True
    order = np.where(is_odd, table.num_rows + np.cumsum(is_odd), np.cumsum(~is_odd)) - 1

    # One spare column takes whatever a long line has beyond those seen in the head.
    if fields.max() > width:
        width += 1
    rows = [[*row[: width - 1], mark.join(row[width - 1 :]).rstrip(mark)] for row in odd.values()]
    columns = []
    for k in range(width):
        regular = table[k].chunks if k < usual else [pa.nulls(len(table), pa.large_string())]
        others = pa.array([row[k] if k < len(row) else "" for row in rows], pa.large_string())
        columns.append(pa.chunked_array([*regular, others]).take(order))
    return columns, fields


def _true_lines(
    columns: list[pa.ChunkedArray], records: Integers, line_count: int, mark: str, source: str
) -> Integers:
    """Number records by their first line, and catch a stray quote that has swallowed rows."""
    if len(records) == line_count:
        return records
    breaks = [pc.count_substring(column, "\n").fill_null(0).to_numpy() for column in columns]
    extra = np.sum(breaks, axis=0, dtype=np.int64)
    lines = np.asarray(records + np.cumsum(extra) - extra)
    for column, counts in zip(columns, breaks, strict=True):
        for row in np.flatnonzero(counts):
            inner = column[int(row)].as_py().split("\n")[1:]
            cells = [[cell.strip() for cell in line.split(mark)] for line in inner]
            if any(len(line) > 2 and any(map(is_number, line[1:])) for line in cells):
                raise InputError(
                    f"{source}, line {lines[row]}: a quotation mark opens here and takes in the "
                    f"rows below, to line {lines[row] + len(inner)}. Close it or remove it."
                )
    return lines


def _without_spaces_before_quotes(data: bytes, mark: str) -> bytes:
    """Turn `1, "a, b"` into `1,"a, b"`, leaving the inside of quoted fields as it is."""
    escaped = re.escape(mark).encode()
    field = rb"(^|" + escaped + rb') *("(?:[^"]|"")*")'
    return re.sub(field, rb"\1\2", data, flags=re.MULTILINE)


def _aligned_as_tabs(text: str, head: list[str]) -> bytes:
    def agreement(split: Callable[[str], list[str]]) -> tuple[int, int]:
        rows = [split(line) for line in head if line.strip()]
        width = usual_width(rows)
        joins_numbers = any(
            " " in cell and all(map(is_number, cell.split())) for row in rows for cell in row
        )
        return 0 if joins_numbers or width == 1 else sum(len(row) == width for row in rows), width

    _, width = max(agreement(split_on_spaces), agreement(split_on_gaps))
    out = io.StringIO()
    writer = csv.writer(out, delimiter="\t", lineterminator="\n")
    for line in text.removesuffix("\n").split("\n"):
        cells = split_on_spaces(line)
        if len(cells) != width and len(wide := split_on_gaps(line)) == width:
            cells = wide
        writer.writerow(cells)
    return out.getvalue().encode()
