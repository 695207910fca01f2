"""Bias, coverage and false calls of every command with its defaults, on simulated truths.

Run: python benchmarks/calibration.py [--runs N] [--only formulas|panels|fits]

It prints the tables that docs/validation.md sums up, and exits with 1 if any row misses a target: a
bias under 3% from 100 pairs, a coverage of 92% to 98%, and at most 7% of false differences.
"""

import argparse
import importlib
import math
import re
import sys

PARTS = ["panels", "formulas", "fits"]
MOST_BIAS, COVERAGE, MOST_FALSE_CALLS = 0.03, (0.92, 0.98), 0.07
FEWEST_PAIRS_FOR_BIAS = 100
FIGURES = {
    "bias": "{:+.1%}",
    "coverage": "{:.1%}",
    "width": "{:.0%}",
    "false_calls": "{:.1%}",
    "found": "{:.0%}",
}


def pairs_in(size: str) -> float:
    """From '5 × 12' or '12 pairs a centre'."""
    if match := re.match(r"(\d+)(?: × (\d+))?", size):
        return int(match[1]) * int(match[2] or 1)
    return math.inf


def misses(row: dict) -> set[str]:
    missed = set()
    if pairs_in(row["size"]) >= FEWEST_PAIRS_FOR_BIAS and abs(row["bias"] or 0) >= MOST_BIAS:
        missed.add("bias")
    if row["coverage"] is not None and not COVERAGE[0] <= row["coverage"] <= COVERAGE[1]:
        missed.add("coverage")
    if row["false_calls"] is not None and row["false_calls"] > MOST_FALSE_CALLS:
        missed.add("false_calls")
    return missed


def line(row: dict, figures: list[str]) -> str:
    """A row in Markdown, with its shortfalls in bold."""
    cells = [f"`{row['command']}`", row["case"], row["size"], row["quantity"], str(row["runs"])]
    for key in figures:
        text = "" if row.get(key) is None else FIGURES[key].format(row[key])
        cells.append(f"**{text}**" if key in misses(row) else text)
    return f"| {' | '.join(cells)} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="for each row")
    parser.add_argument("--only", choices=PARTS)
    arguments = parser.parse_args()
    shortfalls = 0
    for part in [arguments.only] if arguments.only else PARTS:
        figures = list(FIGURES)[: {"panels": 5, "formulas": 4, "fits": 3}[part]]
        header = ["Command", "Case", "Size", "Quantity", "Runs"]
        header += [key.replace("_", " ").capitalize() for key in figures]
        print(f"\n| {' | '.join(header)} |\n|---|---|---|---|--:|{'--:|' * len(figures)}")
        for row in importlib.import_module(f"calibration_{part}").rows(arguments.runs):
            print(line(row, figures), flush=True)
            shortfalls += len(misses(row))
    return 1 if shortfalls else 0


if __name__ == "__main__":
    sys.exit(main())
