"""A design's files: the sheet to print, the targets, and what to do with each."""

import pandas as pd

from ...core.advice import advised_command, result_file
from ...fitting import Design
from ...reports.document import WARNINGS, Action, Opening, Table
from ...reports.kind import Content

# --- The strips of a design as a sheet to print, and as a CGATS file of targets.

_BACKGROUND = "#777777"  # L* = 50.
_SEPARATIONS = {"none": (0.0, ""), "line": (0.5, "#000000"), "gap": (3.0, "#ffffff")}
# In millimetres, so that the default design fits A4.
_MARGIN, _HEAD, _LABEL, _BETWEEN = 10, 14, 7, 3
_PDF_POINTS_IN_A_MM = 72 / 25.4


def sheet(result: Design, in_points: bool = False) -> str:
    """SVG, in millimetres. Each strip is a row of pairs, the centre's patch above the other."""
    settings = result.summary["settings"]
    side, (gap, gap_colour) = settings["patch"], _SEPARATIONS[settings["separation"]]
    pitch, high = 1.125 * side, 2 * side + gap + _BETWEEN
    wide = _LABEL + settings["pairs"] * pitch
    rows = (result.summary["strips"] + 1) // 2
    width = 2 * wide + _MARGIN + _BETWEEN
    height = _MARGIN + _HEAD + rows * high
    lab = ", ".join(f"{value:g}" for value in settings["centre"])
    parts = [
        _box(0, 0, width, height, _BACKGROUND),
        _text(width / 2, 8, f"Centre L*, a*, b* = {lab}. sRGB; print at 100%."),
    ]
    standard = result.targets["hex"].iloc[0]
    for strip, pair, colour in result.targets[["strip", "pair", "hex"]].to_numpy():
        column, row = divmod(strip - 1, rows)
        left, y = _MARGIN / 2 + column * (wide + _BETWEEN), _HEAD + 2 + row * high
        x = left + _LABEL + (pair - 1) * pitch
        # The lower patch lies over the upper's end, so that no viewer draws a seam between them.
        parts.append(_box(x, y, side, 1.5 * side, standard))
        if gap:
            parts.append(_box(x, y + side, side, gap + side / 2, gap_colour))
        parts.append(_box(x, y + side + gap, side, side, colour))
        if pair == 1:
            parts.append(_text(left + _LABEL / 2, y + side + 1, strip))
        if row == 0:
            parts.append(_text(x + side / 2, _HEAD, pair))
    scale, unit = (_PDF_POINTS_IN_A_MM, "") if in_points else (1, "mm")
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width * scale:g}{unit}" '
        f'height="{height * scale:g}{unit}" viewBox="0 0 {width:g} {height:g}" font-size="3" '
        'font-family="Helvetica, Arial, Liberation Sans, sans-serif" text-anchor="middle">\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )


def _box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" fill="{colour}"/>'


def _text(x: float, y: float, text: object) -> str:
    return f'<text x="{x:g}" y="{y:g}">{text}</text>'


def cgats(result: Design) -> str:
    rows = result.targets[["strip", "pair", "L", "a", "b"]].to_numpy().tolist()
    lines = [
        "CGATS.17",
        f'ORIGINATOR "chromaudit {result.summary["version"]}"',
        'DESCRIPTOR "Strip targets, D65. Pair 1 of each strip is the centre."',
        # The sheet is sRGB, so every design has this white.
        'WEIGHTING_FUNCTION "ILLUMINANT, D65"',
        'WEIGHTING_FUNCTION "OBSERVER, 2 degree"',
        "NUMBER_OF_FIELDS 5",
        "BEGIN_DATA_FORMAT",
        "SAMPLE_ID SAMPLE_NAME LAB_L LAB_A LAB_B",
        "END_DATA_FORMAT",
        f"NUMBER_OF_SETS {len(rows)}",
        "BEGIN_DATA",
        *(
            '{} "strip {:.0f} pair {:.0f}" {:.4f} {:.4f} {:.4f}'.format(number, *row)
            for number, row in enumerate(rows, 1)
        ),
        "END_DATA",
    ]
    return "\n".join(lines) + "\n"


# --- A design's files, and what to do with each.

_USES = {
    "sheet.pdf": "The strips to print, in sRGB.",
    "sheet.svg": "The same, to edit.",
    "targets.csv": "Each patch's CIELAB value.",
    "targets.cgats.txt": "The same, for printing and measuring software.",
    "answers.csv": "Enter how often each pair was the first to look different, then fit it.",
    "answers-measured.csv": "The same, with a row for each pair's measured da, db and dL.",
}
FILES = tuple(_USES)
STRIPS, TARGETS = "Strips", "Targets"
"""The titles of the report's sections."""


def files(result: Design) -> dict[str, Content]:
    import vl_convert

    pdf = vl_convert.svg_to_pdf(sheet(result, in_points=True))
    made = (pdf, sheet(result), result.targets, cgats(result), result.answers, result.measured)
    return dict(zip(FILES, made, strict=True))


def sheets(result: Design) -> dict[str, pd.DataFrame]:
    return {"Answers": result.answers, "Measured": result.measured, "Targets": result.targets}


def opening(result: Design) -> Opening:
    summary, settings = result.summary, result.summary["settings"]
    answer = (
        f"{summary['strips']} strips of {settings['pairs']} pairs at {summary['centre']}, from "
        f"ΔE*ab 0 to {settings['largest']:g}."
    )
    actions = [
        Action("Print sheet.pdf at 100%, or on a profiled printer print the targets.", STRIPS),
        Action(
            "Measure each pair, and enter its differences in answers-measured.csv. Printing "
            "errors, and rounding to 8 bits, are as large as half a step.",
            TARGETS,
        ),
        Action(
            "Enter the answers beside them, and fit that file.",
            STRIPS,
            advised_command("fit", source=result_file("answers-measured.csv")),
        ),
    ]
    if summary["warnings"]:
        text = "Some patches cannot be shown in sRGB. Change the design, or print with a profile."
        actions.insert(0, Action(text, WARNINGS))
    return Opening([answer], actions)


def uses() -> Table:
    return Table(["File", "Use"], list(_USES.items()), left=2)


def brief(result: Design) -> list[str | Table]:
    return [uses()]
