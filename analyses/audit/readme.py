"""The README of a data package, made from its descriptor."""

from collections.abc import Iterator

from ...core.schema import VIEWING
from ...core.types import Json
from ...core.wording import listed
from ...loaders.files import DESCRIPTOR
from ...loaders.packages import licences_in_words
from ...loaders.tables.labels import describe_choice
from ...reports.document import Table
from ...reports.typesetting import markdown, markdown_text

_MOST_LINES = 30
_NOT_RECORDED = "not recorded"


def readme_of(package: Json) -> str:
    licence = licences_in_words(package.get("licenses", []))
    sources = package.get("sources", [])
    opening = [
        f"# {markdown_text(package['title'])}",
        markdown_text(package["description"]),
        *(f"**Notice:** {markdown_text(text)}" for text in package["notices"]),
        f"Licence: {markdown_text(licence) or 'not stated'}.",
        f"This folder is a Frictionless Data Package. {DESCRIPTOR} gives all that is below, in "
        "full, with the checksum of each table.",
    ]
    tables = {
        "Tables": _table(
            ["File", "Holds", "Rows"],
            [[k["path"], k["description"], f"{k['rows']:,}"] for k in package["resources"]],
        ),
        "Sources": _sources_table(sources),
        "Notes on the sources": _table(
            ["Source", "Note"], [[k["title"], note] for k in sources for note in _notes_on(k)]
        ),
        "White and viewing conditions": _conditions_table(package["conditions"]),
        "Scales": _table(
            ["Subsets", "Factor from dv to dv_common"],
            [[listed(k["subsets"], 8), f"{k['factor']:.4g}"] for k in package["scales"]],
            _how_scaled(package),
        ),
        "Columns": _table(
            ["Column", "Holds", "Unit"],
            [
                [k["name"], k["description"], k["unit"]]
                for k in package["resources"][0]["schema"]["fields"]
            ],
            "Text that begins with = + - or @ has an apostrophe before it, so that no spreadsheet "
            "takes it for a formula.",
            most=None,
        ),
        "Corrections": _corrections_table(package["corrections"]),
        "Removed pairs": _removals_table(package["removals"]),
    }
    shown = {title: table for title, table in tables.items() if table.rows}
    unchanged = [
        text
        for text, key in (
            ("No value was corrected.", "corrections"),
            ("No pair was removed.", "removals"),
        )
        if not package[key]
    ]
    return "\n\n".join([*opening, *[" ".join(unchanged)] * bool(unchanged), markdown(shown)])


def _how_scaled(package: Json) -> str:
    ours = package["chromaudit"]
    if ours["scale"] in ("global", "none") and len(package["scales"]) == 1:
        return "All the sources were taken to share one scale."
    shared = "Subsets share a factor unless their scales clearly differ, and by over 25%. "
    return (
        f"{shared * (ours['scale'] != 'per-subset')}The factors make the scales agree on average, "
        f"as judged by {ours['formula']}. To test a formula, use dv, with a factor for each scale."
    )


def _table(
    header: list[str], rows: list[list[str]], note: str = "", most: int | None = _MOST_LINES
) -> Table:
    if most and len(rows) > most:
        note = f"{note} These are the first {most} of {len(rows):,}.".strip()
    return Table(header, rows[:most], note, left=len(header))


def _text(value: object, missing: str = "") -> str:
    if value is None:
        return missing
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _sources_table(sources: list[Json]) -> Table:
    rows = [
        [k["title"], _text(k["citation"], "not stated"), _text(k["licence"], "not stated")]
        for k in sources
    ]
    collections = dict.fromkeys(each.get("collection_citation") for each in sources)
    note = " ".join(f"Also cite {text}" for text in collections if text)
    return _table(["Source", "Citation", "Licence"], rows, note)


def _notes_on(source: Json) -> Iterator[str]:
    yield from source["notes"]
    yield from (f"Erratum: {text}" for text in source.get("errata", []))
    for each in (each for each in source["skipped"] if each["reason"] != "empty"):
        noun = "rows" if each["count"] > 1 else "row"
        yield f"Not read ({each['reason']}): {noun} {each['rows']}."
    if "where" in source:
        yield f"Only the rows with {describe_choice(source['where'])} are used."


def _conditions_table(conditions: list[Json]) -> Table:
    def in_words(white: Json | None) -> str:
        if white is None:
            return _NOT_RECORDED
        xyz = "{X:g}, {Y:g}, {Z:g}".format(**white)
        return f"{white['name']} ({xyz})" if white["name"] else xyz

    rows = [
        [
            f"{k['pairs']:,}" + (f" of {listed(k['subsets'], 4)}" if k["subsets"] else ""),
            in_words(k["white"]),
            *(_text(k[name], _NOT_RECORDED) for name in VIEWING),
        ]
        for k in conditions
    ]
    header = ["Pairs", "White (X, Y, Z)", "Adapting luminance, cd/m²", "Y of the background"]
    return _table([*header, "Surround", "White’s luminance, cd/m²"], rows)


def _corrections_table(corrections: list[Json]) -> Table:
    rows = [
        [
            f"{k['source']}, row {k['row']}" + (f" (pair {k['pair_id']})" if k["pair_id"] else ""),
            f"{k['column']} from {_text(k['old'], 'empty')} to {_text(k['new'], 'empty')}"
            if k["action"] == "change"
            else k["action"],
            k["reason"] or "Not stated." + " The audit had questioned it." * bool(k["evidence"]),
        ]
        for k in corrections
    ]
    return _table(["Place", "Change", "Reason"], rows)


def _removals_table(removals: list[Json]) -> Table:
    rows = [
        [
            _text(k["pair_id"]),
            f"{k['source_file']}, row {k['source_row']}" if k["source_file"] else "",
            " and ".join(k["removed_from"]),
            "Inconsistent with similar pairs." if k["kind"] == "inconsistent" else k["reason"],
        ]
        for k in removals
    ]
    return _table(["Pair", "Place", "Removed from", "Reason"], rows)
