"""Sentences and figures that the terminal and the HTML report share."""

from ..core.errors import plural
from ..core.types import Json

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "space": "spaces"}


def figure(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:,.{digits}f}"


def source_name(record: Json) -> str:
    name = str(record.get("dataset", record["source"]))
    return f"{name} [{record['sheet']}]" if "sheet" in record else name


def how_it_was_read(record: Json) -> list[str]:
    """Describe one input: its form, header, columns, colours and every row passed over."""
    form = [record["container"], record.get("encoding")]
    if "delimiter" in record:
        mark = record["delimiter"]
        form.append(f"separated by {_DELIMITERS.get(mark, repr(mark))}")
        form.append("decimal comma" if record["decimal"] == "," else "decimal point")
    word = "line" if "delimiter" in record else "row"
    if header := record["header_rows"]:
        form.append(f"header on {word}{'s' * (len(header) > 1)} {', '.join(map(str, header))}")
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
        rows = f"{word}{'s' * (entry['count'] > 1)} {entry['rows']}"
        lines.append(f"skipped {rows} ({entry['reason']}){quoted}")
    return lines + list(record["notes"])


def colours(record: Json) -> str:
    whites = [", ".join(f"{value:g}" for value in white) for white in record.get("whites", [])]
    if not whites:
        return str(record["colour_space"])
    listed = " and ".join(f"({white})" for white in whites[:3]) + " and others" * (len(whites) > 3)
    noun = "whites" if len(whites) > 1 else "white"
    return f"{record['colour_space']}, {noun} {listed} from {record['white_from']}"


def scaling(summary: Json) -> str:
    return {
        "global": f"dv scaled by F = {figure(summary['scale'], 4)}",
        "per-subset": "dv scaled within each subset",
        "none": "dv not scaled",
    }[summary["settings"]["scale"]]


def all_warnings(summary: Json) -> list[str]:
    read = [
        f"{source_name(record)}: {text}"
        for record in summary["inputs"]
        for text in record["warnings"]
    ]
    return read + list(summary["warnings"])
