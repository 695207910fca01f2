"""An audit's folder as a Frictionless Data Package (https://specs.frictionlessdata.io).

datapackage.json tells programs what the tables hold, where they came from and what was changed.
README.md tells people the same, and is made from it. Files go by their names alone.
"""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from ...audit import AuditResult
from ...audit.results.verdicts import ruled
from ...colorimetry.as_pairs import POINTS
from ...colorimetry.whites import name_of
from ...core.schema import ORIGIN, VIEWING, WHITE
from ...core.tables import records, short_name, with_earlier, without_attrs
from ...core.types import InputRecord, Json
from ...core.version import stamp
from ...core.wording import plural
from ...loaders.files import DESCRIPTOR
from ...loaders.writing import escape
from ...reports.document import slug
from ...reports.kind import README, Content
from ...reports.wording import colours, data_title
from .columns import OF_FINDINGS, Meaning, meaning_of
from .readme import readme_of

_MOST_CONDITIONS = 50
_HOLDS = {
    "pairs": ", with their visual differences.",
    "tolerances": ". Each is a centre and one tolerance from it, so every dv is 1.",
    "ellipses": f". Each ellipse is its centre and {POINTS} points on it, so every dv is 1.",
    **dict.fromkeys(("decisions", "pass-fail"), ", with the pass/fail decisions on them."),
}
_PATH = re.compile(r"(?<!\S)(?:[A-Za-z]:)?[\\/](?:[^\\/,]+[\\/])+")
_TYPES = {"f": "number", "i": "integer", "u": "integer", "b": "boolean"}


def package_files(result: AuditResult, tables: Mapping[str, pd.DataFrame]) -> dict[str, Content]:
    """``tables`` are the folder's, by name. They must be written first, for their checksums."""
    package = _descriptor(result, tables)

    def write(path: Path) -> None:
        for resource in package["resources"]:
            with path.with_name(resource["path"]).open("rb") as file:
                resource["hash"] = f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
                resource["bytes"] = file.tell()
        path.write_text(json.dumps(package, indent=2, allow_nan=False) + "\n", encoding="utf-8")

    if not any(each["name"] == package["chromaudit"]["table"] for each in package["resources"]):
        return {}  # No pair is left to publish.
    return {README: readme_of(package), DESCRIPTOR: write}


def _descriptor(result: AuditResult, tables: Mapping[str, pd.DataFrame]) -> Json:
    summary, settings = result.summary, result.summary["settings"]
    main, table = "without-errors", result.without_errors
    if table is None:
        main, table = "cleaned", result.cleaned
    data = [record for record in summary["inputs"] if "role" not in record]
    earlier = [record["package"] for record in data if "package" in record]
    # A new version of one package keeps its title and its licence.
    inherited = earlier[0] if len(earlier) == len(data) == 1 else {}

    title = settings["title"] or inherited.get("title")
    title = title or f"Colour differences from {data_title(summary)}"
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    kind, files = _kind_of(result), list(dict.fromkeys([f"{main}.csv", "cleaned.csv"]))
    package: Json = {
        "profile": "tabular-data-package",
        "name": slug(plain) if re.search(r"[^\W_]", plain) else "colour-differences",
        "title": title,
        "description": (
            f"{main}.csv holds {plural(len(table), 'pair')} of colours{_HOLDS[kind]} They were "
            f"checked with chromaudit {summary['version']}."
        ),
        "keywords": ["colour difference", "psychophysics"],
    }
    if licences := [_licence(k) for k in [settings["licence"]] if k] or inherited.get("licenses"):
        package["licenses"] = licences
    if sources := list(_sources(summary["inputs"], settings)):
        package["sources"] = sources
    return package | {
        "notices": summary["notices"],
        "resources": list(_resources(result, tables)),
        "conditions": _conditions(table),
        "scales": summary["common_scale"],
        "corrections": [
            *(each for parent in earlier for each in parent["corrections"]),
            *_corrections(summary["inputs"]),
        ],
        "removals": [
            *(each | {"removed_from": files} for parent in earlier for each in parent["removals"]),
            *_removals(result),
        ],
        "chromaudit": {
            **stamp(),
            "kind": kind,
            "table": main,
            "formula": summary["formula_title"],
            "scale": settings["scale"],
        },
    }


def _kind_of(result: AuditResult) -> str:
    """What the source held, which is audited as pairs."""
    summary = result.summary
    has_steps = any("da" in record.get("columns", {}) for record in summary["inputs"])
    is_counts = summary["table_kind"] == "decisions" and has_steps
    return "pass-fail" if is_counts else summary["table_kind"]


def _licence(text: str) -> Json:
    """The standard wants an identifier such as CC-BY-4.0, or an address."""
    if re.match("https?://", text):
        return {"path": text}
    return (
        {"name": text}
        if re.fullmatch(r"[\w.-]+", text, re.ASCII)
        else {"name": "other", "title": text}
    )


def _how_read(record: InputRecord) -> list[str]:
    """How the colours and dv were derived. A note may name another file by its path."""
    if "package" in record:
        return []
    notes = [f"The colours are given as {colours(record)}."] if "colour_space" in record else []
    return [_PATH.sub("", text) for text in [*notes, *record.get("notes", [])]]


def _sources(inputs: list[InputRecord], settings: Json) -> Iterator[Json]:
    """With those of any source that was itself a package or a stored table."""
    for record in with_earlier(record for record in inputs if record.get("role") != "corrections"):
        is_own_file = any(record is each for each in inputs) and "role" not in record
        source = {
            "title": record.get("package", {}).get("title") or short_name(record),
            **{
                key: record.get(key) or (settings[key] if is_own_file else None)
                for key in ("citation", "licence")
            },
        }
        copied = ("dataset", "collection_citation", "role", "sha256", "rows", "errata")
        source |= {key: record[key] for key in (*copied, "procedure") if record.get(key)}
        source["notes"] = _how_read(record)
        source["skipped"] = [
            {key: each[key] for key in ("reason", "count", "rows")}
            for each in record.get("skipped", [])
        ]
        if where := record.get("options", {}).get("where") or record.get("where"):
            source["where"] = where
        yield source


def _resources(result: AuditResult, tables: Mapping[str, pd.DataFrame]) -> Iterator[Json]:
    summary = result.summary
    descriptions = {
        "without-errors": "The pairs less the errors: the table to fit or test a formula on.",
        "cleaned": "The pairs that cleaning keeps.",
        "findings": "What the checks found. Most findings remove nothing.",
    }
    if summary["cleaned"]["dropped_inconsistent"]:
        descriptions["cleaned"] += (
            " It lacks the inconsistent pairs of Morillas et al. (2016), and so it favours "
            f"{summary['formula_title']}."
        )
    for name, description in descriptions.items():
        if (table := tables.get(f"{name}.csv")) is None:
            continue
        headers = escape(pd.Series(table.columns, dtype="str")).tolist()
        fields = []
        for header, (column, dtype) in zip(headers, table.dtypes.items(), strict=True):
            meaning: Meaning = (
                OF_FINDINGS[str(column)] if name == "findings" else meaning_of(str(column), summary)
            )
            kind = _TYPES.get(dtype.kind, "string")
            fields.append({"name": header.strip(), "type": kind, **meaning._asdict()})
        yield {
            "profile": "tabular-data-resource",
            "name": name,
            "path": f"{name}.csv",
            "description": description,
            "format": "csv",
            "mediatype": "text/csv",
            "encoding": "utf-8",
            "dialect": {"delimiter": ",", "quoteChar": '"', "doubleQuote": True},
            "rows": len(table),
            "schema": {"fields": fields, "missingValues": [""]},
        }


def _conditions(pairs: pd.DataFrame) -> list[Json]:
    """Each distinct set, the commonest first. What is not recorded is null, and never assumed."""
    columns = [*WHITE, *VIEWING]
    table = without_attrs(pairs).reindex(columns=[*columns, "subset"])
    counts = table.groupby([*columns, "subset"], dropna=False, sort=False).size()
    sets: dict[tuple[object, ...], Json] = {}
    for row in records(counts.rename("pairs").reset_index()):
        entry = sets.setdefault(tuple(row[k] for k in columns), {"subsets": [], "pairs": 0})
        entry["subsets"] += [] if row["subset"] is None else [str(row["subset"])]
        entry["pairs"] += row["pairs"]

    listed_sets = []
    for key, entry in sorted(sets.items(), key=lambda item: -item[1]["pairs"])[:_MOST_CONDITIONS]:
        values = dict(zip(columns, key, strict=True))
        x, y, z = xyz = [values.pop(name) for name in WHITE]
        white = None
        if all(xyz):
            named = name_of((x, y, z))  # type: ignore[arg-type]
            white = {"X": x, "Y": y, "Z": z, "name": named and str(named)}
        listed_sets.append(entry | {"white": white} | values)
    return listed_sets


def _corrections(inputs: list[InputRecord]) -> Iterator[Json]:
    for record in inputs:
        for each in record.get("corrections", []):
            kept = ("action", "row", "pair_id", "column", "old", "new", "reason", "evidence")
            # In a table that chromaudit wrote, a row keeps the number that it had at first.
            is_first_row = "source_row" in record["columns"] and not each["pair_id"]
            source = PurePath(each["file"]).name if "file" in each else short_name(record)
            if is_first_row and "file" not in each:
                source = "its first source"
            yield {"source": source, **{key: each.get(key) for key in kept}}


def _removals(result: AuditResult) -> list[Json]:
    """Each pair that one of the two tables lacks."""
    pairs = without_attrs(result.pairs)
    is_ruled, is_error = ruled(pairs, "drop"), pairs["doubt"].isin(["error"]).to_numpy()
    lacking = {"cleaned.csv": ~pairs["kept"].to_numpy(bool)}
    if result.without_errors is not None:
        lacking = {"without-errors.csv": is_ruled | is_error} | lacking
    rows = np.flatnonzero(np.any(list(lacking.values()), axis=0))

    findings = result.findings
    of_errors = findings[findings["severity"] == "error"].drop_duplicates("row")
    messages = dict(zip(of_errors["row"].tolist(), of_errors["message"], strict=True))
    removals = records(pairs.iloc[rows].reindex(columns=["pair_id", *ORIGIN, "reason"]))
    for row, removal in zip(rows.tolist(), removals, strict=True):
        removal["reason"] = removal["reason"] or f"Error. {messages.get(row, '')}"
        removal["kind"] = (
            "ruled out" if is_ruled[row] else "error" if is_error[row] else "inconsistent"
        )
        removal["removed_from"] = [name for name, is_lacking in lacking.items() if is_lacking[row]]
    return sorted(removals, key=lambda removal: removal["kind"] == "inconsistent")
