"""Sentences, figures and warnings that the terminal and the HTML report share."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from typing import Any

import pandas as pd

from ..core.advice import advised_command
from ..core.naming import option
from ..core.tables import source_name, source_names
from ..core.types import Json
from ..core.wording import listed, plural
from .document import Action, Table

# --- Sentences and figures that the terminal and the HTML report share.

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "space": "spaces"}
_MOST_WHITES = 3


def figure(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:,.{digits}f}"


def span(low: float | None, high: float | None, digits: int = 2) -> str:
    return "-" if low is None else f"{figure(low, digits)} to {figure(high, digits)}"


def how_it_was_read(record: Json) -> list[str]:
    """Describe one input: its form, header, columns, colours and every row passed over."""
    form = [record["container"], record.get("encoding")]
    if "delimiter" in record:
        mark = record["delimiter"]
        form.append(f"separated by {_DELIMITERS.get(mark, repr(mark))}")
        form.append("decimal comma" if record["decimal"] == "," else "decimal point")
    if header := record["header_rows"]:
        form.append(f"header on {_rows(record, len(header))} {', '.join(map(str, header))}")
    lines = [f"{plural(record['rows'], 'row')}; {', '.join(filter(None, form))}"]

    columns = (
        ours if ours == theirs else f"{ours}={theirs}" for ours, theirs in record["columns"].items()
    )
    lines.append(f"columns: {', '.join(columns)}")
    if record["carried"]:
        lines.append(f"carried through: {', '.join(record['carried'])}")
    if "colour_space" in record:
        lines.append(f"colours: {colours(record)}")
    for entry in record["skipped"]:
        quoted = f": '{entry['text'][0][:60]}'" if entry.get("text") else ""
        lines.append(_skipped(record, entry) + quoted)
    return [*lines, *record["notes"], *corrections(record)]


def reading_in_brief(record: Json) -> str:
    """What was decided for the user: names that were interpreted, and all that was passed over.

    Empty for a further sheet or file about which there is nothing to say.
    """
    parts = []
    if "role" not in record:
        parts += ["decimal comma"] * (record.get("decimal") == ",")
        named = [
            f"{ours}={theirs}"
            for ours, theirs in record["columns"].items()
            if ours.lower() != re.sub(r"[\s*]", "", theirs).lower()
            and not ours.endswith("_id")
            and ours != "judgements"  # A note names them.
        ]
        parts += [", ".join(named)] * bool(named)
        if record.get("whites") and record["white_from"] != option("white"):
            parts.append(colours(record))
        if record["carried"] and "derived_from" not in record:
            parts.append(f"carried through: {listed(record['carried'], 4)}")
    parts += [_skipped(record, each) for each in record["skipped"] if each["reason"] != "empty"]
    if done := record.get("corrections"):
        parts.append(f"applied {plural(len(done), 'correction')}")
    parts[:0] = [] if "role" in record else [plural(record["rows"], "row")]
    return " ".join([*[f"{'; '.join(parts)}."] * bool(parts), *record["notes"]])


def _rows(record: Json, count: int) -> str:
    return _noun("line" if "delimiter" in record else "row", count)


def _skipped(record: Json, entry: Json) -> str:
    return f"skipped {_rows(record, entry['count'])} {entry['rows']} ({entry['reason']})"


def _noun(singular: str, count: int) -> str:
    return f"{singular}s" if count > 1 else singular


def corrections(record: Json) -> list[str]:
    """Every correction that was applied to one input, with its reason and where it is recorded."""
    lines = []
    for each in record.get("corrections", []):
        place = f"row {each['row']}"
        if each.get("pair_id"):
            place += f" (pair {each['pair_id']})"
        if each["action"] == "change":
            done = f"changed {each['column']} in {place} from {each['old']} to {each['new']}"
        else:
            done = f"{'kept' if each['action'] == 'keep' else 'removed'} {place}"
        reason = f": {each['reason']}" if each.get("reason") else ""
        lines.append(f"{done}, by {each['origin']}{reason}")
    return lines


def colours(record: Json) -> str:
    whites = [", ".join(f"{value:g}" for value in white) for white in record.get("whites", [])]
    if not whites:
        return str(record["colour_space"])
    named = " and ".join(f"({white})" for white in whites[:_MOST_WHITES])
    if len(whites) > _MOST_WHITES:
        named += " and others"
    noun = _noun("white", len(whites))
    return f"{record['colour_space']}, {noun} {named} from {record['white_from']}"


def cell(value: object) -> str:
    """Any value for a table, with four significant digits."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:#.4g}"


def table_of(rows: pd.DataFrame, note: str = "") -> Table:
    cells = [list(map(cell, row)) for row in rows.astype(object).to_numpy()]
    return Table(list(rows.columns), cells, note, left=0)


def setting(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace('"', "")


def data_title(summary: Mapping[str, Any]) -> str:
    return listed(source_names(summary["inputs"])) or "a table"


def audit_the_errors() -> Action:
    text = "Audit the table to see the cause of each error, correct it, and run this again."
    return Action(text, command=advised_command("audit"))


def all_warnings(summary: Mapping[str, Any]) -> list[str]:
    read = [
        f"{source_name(record)}: {text}"
        for record in summary["inputs"]
        for text in record["warnings"]
    ]
    if summary.get("changed_since_loading"):
        read.append("The table was changed after it was read from its inputs.")
    return read + list(summary["warnings"])


# --- Gathering the warnings that say the same thing of different rows, centres or files.

# Between a changed word or two (0.9 or more) and the nearest two different warnings (under 0.7).
_SAME_KIND = 0.85
_PARTICULARS = re.compile(r"'[^']*'|“[^”]*”|\S*\d\S*")
_SUBJECT = re.compile(r"^[^:]{1,80}: (?=[A-Z\d])")


def grouped(warnings: Iterable[str]) -> list[list[str]]:
    """Group by kind, in the order of each kind's first warning.

    >>> grouped(["red: Row 3 is odd.", "No white was given.", "pale blue: Row 17 is odd."])
    [['red: Row 3 is odd.', 'pale blue: Row 17 is odd.'], ['No white was given.']]
    """
    groups: dict[tuple[str, ...], list[str]] = {}
    for warning in dict.fromkeys(warnings):
        words = tuple(_PARTICULARS.sub("#", _SUBJECT.sub("", warning)).split())
        alike = (kind for kind in groups if SequenceMatcher(None, kind, words).ratio() > _SAME_KIND)
        kind = words if words in groups else next(alike, words)
        groups.setdefault(kind, []).append(warning)
    return list(groups.values())
