"""How an input would be read, and what each of its columns may mean."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

from ..core.errors import InputError
from ..core.schema import DECISIONS, KINDS, LAB_1, LAB_2, Kind
from ..core.tables import records
from ..core.types import Json
from ..loaders.preview import outline
from ..loaders.tables.names import JUDGEMENT, SAMPLE_IDS, SPACES, STEPS
from ..reports import wording
from .request import given_settings, read_input, reading_of
from .tasks import TASKS

# --- The menu of what a column may mean, in plain words, with the likely meanings first.

_NAMES = {
    "dv": "Visual difference",
    JUDGEMENT: "One observer’s judgements",
    "dv_sd": "Standard deviation of the visual difference",
    "dv_count": "Number of judgements",
    "decision": "Decision (pass or fail)",
    "grade": "Grey-scale grade",
    "pair_id": "Name of the pair",
    "sample_1": "Name of sample 1",
    "sample_2": "Name of sample 2",
    "centre": "Name of the colour centre",
    "background_Y": "Y of the background",
    "dL": "Step in L* (ΔL*)",
    "da": "Step in a* (Δa*)",
    "db": "Step in b* (Δb*)",
    "different": "Times seen to differ",
    "trials": "Number of trials",
    "pair": "Pair’s place in its strip",
    "count": "Number of answers",
    "t50": "50% tolerance (T50)",
    "filter_0": "Name of the filter at 0°",
    "filter_90": "Name of the filter at 90°",
    "theta": "Angle of the match",
    "theta_sd": "Standard deviation of the angle",
    "x": "Recorded x",
    "y": "Recorded y",
    "ds": "Recorded standard deviation (ds)",
}
_COORDINATES = {
    **{"L": "L*", "a": "a*", "b": "b*", "C": "Chroma C*", "h": "Hue angle"},
    **{"R": "Red", "G": "Green", "B": "Blue", "hex": "Hex code"},
}
_PATTERNS = {
    r"(?P<what>[LabChXYZxyRGB]|hex)(?P<whose>[12])": "{what} of sample {whose}",
    r"(?P<whose>white|centre)_(?P<what>[LabXYZxy])": "{what} of the {whose}",
    r"(?P<what>[XYZ])_(?P<whose>0|90)": "{what} of the filter at {whose}°",
    r"(?P<what>r)(?P<whose>\d+)": "Answers at pair {whose} of the strip",
}
_USUAL_LABELS = (JUDGEMENT, "pair_id", "subset", "observer", "centre", "weight")


def plain_name(meaning: str) -> str:
    """Give 'a* of sample 2' for a2."""
    for pattern, words in _PATTERNS.items():
        if match := re.fullmatch(pattern, meaning):
            what = _COORDINATES.get(match["what"], match["what"])
            return words.format(what=what, whose=match["whose"])
    return _NAMES.get(meaning, meaning.replace("_", " ").capitalize())


def missing_meanings(taken: Collection[str], kind: Kind | None) -> list[str]:
    """What would complete the layout that the recognised columns come nearest to."""
    kinds = [kind] if kind else [KINDS.get(name) for name in KINDS.names]
    layouts = [layout for each in kinds for layout in _layouts(each)]

    def nearness(layout: Sequence[str]) -> tuple[int, int]:
        return sum(name in taken for name in layout), -len(layout)

    nearest = max(layouts, key=nearness) if taken else layouts[0]
    given = set(taken)
    if "grade" in given or any(name.startswith(JUDGEMENT) for name in given):
        given.add("dv")
    if "decision" in given or any(name.startswith(JUDGEMENT) for name in given):
        given |= set(DECISIONS.required) - {*LAB_1, *LAB_2}
    return [name for name in nearest if name not in given]


def _layouts(kind: Kind) -> list[list[str]]:
    if "L1" not in kind.required:
        return [list(kind.required)]
    response = [name for name in kind.required if name not in (*LAB_1, *LAB_2)]
    colours = [[letter + side for side in "12" for letter in space] for space in SPACES.values()]
    colours += [["L1", "a1", "b1", *STEPS], list(SAMPLE_IDS)]
    return [[*columns, *response] for columns in colours]


def menu(meanings: Sequence[str], taken: Collection[str], missing: Sequence[str]) -> list[Json]:
    """The meanings in groups: those still needed, the likely ones, and the rest."""
    needed = [name for name in missing if name in meanings]
    likely = [name for name in meanings if name in taken or name in _USUAL_LABELS]
    others = [name for name in meanings if name not in needed and name not in likely]
    groups = {"Still needed": needed, "Likely": likely, "Others": others}
    return [
        {"title": title, "meanings": [{"name": name, "label": plain_name(name)} for name in names]}
        for title, names in groups.items()
        if names
    ]


# --- How an input would be read. What stops the reading is part of the answer.

_ROWS_SHOWN = 5


def preview(request: Json) -> Json:
    tables = TASKS[given_settings("preview", request).get("task", "audit")].analysis.tables
    answer: Json = {"sheets": [], "columns": [], "meanings": [], "error": None, "problems": []}
    answer |= {"cells": None, "guess": {}}
    table, kind = None, KINDS.get(tables[0]) if tables else None
    try:
        table = read_input(tables, request).table
        kind = KINDS.get(table.attrs["kind"]) if tables else None
    except InputError as error:
        answer |= {"error": str(error), "problems": [vars(each) for each in error.problems]}
        answer["guess"] = error.guess
    if not request["is_dataset"]:
        with suppress(InputError):  # What keeps it from opening is in the answer already.
            answer |= outline(Path(request["name"]), kind, reading_of(request))

    taken = [column["meaning"] for column in answer["columns"] if column["meaning"]]
    is_incomplete = table is None and answer["columns"]
    answer["missing"] = missing_meanings(taken, kind) if is_incomplete else []
    meanings = answer["meanings"]
    # Any column may be an observer's, so they share one entry.
    if judged := next((name for name in ("dv", "decision") if name in meanings), None):
        meanings = [name for name in meanings if not name.startswith(JUDGEMENT)]
        meanings.insert(meanings.index(judged) + 1, JUDGEMENT)
    answer["menu"] = menu(meanings, taken, answer["missing"])
    if table is None:
        return answer
    inputs = table.attrs["provenance"]["inputs"]
    return answer | {
        "table": table.attrs["kind"],
        "rows": len(table),
        "read": [line for record in inputs for line in wording.how_it_was_read(record)],
        "warnings": wording.all_warnings({"inputs": inputs, "warnings": []}),
        "head": [
            {name: wording.cell(value) for name, value in row.items()}
            for row in records(table[:_ROWS_SHOWN])
        ],
    }
