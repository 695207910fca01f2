"""False alarms and detection of the default audit, on designed experiments in many row orders.

Run: python benchmarks/errors.py [clean] [typos] [runs] [SEEDS] [FIRST_SEED]
"""

import sys
import zlib

import designs
import later_designs
import numpy as np
import pandas as pd
from common import machine, target
from experiments import ORDERS, seen
from joblib import Parallel, delayed
from mistakes import (
    MISTAKES,
    PUBLISHED,
    SLIPS,
    plant_mistake,
    plant_slips,
    published_table,
)

from chromaudit.audit import audit

GROUPS = {
    "developed against": {each.__name__: each for each in designs.DESIGNS},
    "written afterwards": {each.__name__: each for each in later_designs.DESIGNS},
    "published": {name: lambda rng, name=name: published_table(name) for name in PUBLISHED},
}
OF_RUNS = ["filled", "slides", "units", "columns", "blocks"]
WITH_A_TARGET = ["dv shifted", "sample 2 shifted", "a* and b* swapped", "a2 and b2 swapped"]
KNOWN_ERRORS = {"witt": {285, 286}}
"""Witt's pairs 286 and 287, by position."""
ORDERS_OF_A_SEED = 3
GROSS = 3
"""A typing error is gross where it changes dv or CIEDE2000 by this factor."""


def tables(group: str, name: str, seeds: range, orders: int):
    """Each seed's table in so many orders, with the index of its rows as designed."""
    names = list(ORDERS)
    for seed in seeds:
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        table = GROUPS[group][name](rng)
        for order in ["as designed", *rng.permutation(names[1:])][:orders] if orders else [None]:
            # Most spreadsheets are kept as designed, or at random.
            order = order or rng.choice(names, p=[0.44, 0.16, *[0.05] * 8])
            yield ORDERS[order](table, rng), order, rng


def audited(table: pd.DataFrame):
    result = audit(table.reset_index(drop=True), jobs=1)
    findings = result.findings
    named = findings[findings["check"].isin(OF_RUNS)]["row"].to_numpy(int)
    is_error = result.pairs["doubt"].isin(["error"]).to_numpy()
    return result, is_error, np.isin(np.arange(len(table)), named)


def clean(group: str, name: str, seeds: range) -> list[dict]:
    is_published = group == "published"
    runs, orders = [], len(ORDERS) if is_published else ORDERS_OF_A_SEED
    for table, order, _ in tables(group, name, seeds[:1] if is_published else seeds, orders):
        _, errors, named = audited(table)
        lost = set(table.index[errors]) - KNOWN_ERRORS.get(name, set())
        runs.append({"order": order, "loses a row": bool(lost), "is warned": named.any()})
    return runs


def typos(group: str, name: str, seeds: range) -> list[dict]:
    runs = []
    for clean_table, _, rng in tables(group, name, seeds, 0):
        known = clean_table.index.isin(KNOWN_ERRORS.get(name, ()))
        clean_table = clean_table.reset_index(drop=True)
        for kind in SLIPS:
            table, planted = plant_slips(clean_table, kind, rng.integers(1, 4), rng)
            result, errors, named = audited(table)
            change = (table["dv"] + 1e-9) / (clean_table["dv"] + 1e-9)
            change *= (seen(clean_table) + 1e-9) / (np.nan_to_num(seen(table)) + 1e-9)
            first = result.corrections.query("action == 'change'").drop_duplicates("row")
            offers = {each.row: (each.column, round(each.new, 3)) for each in first.itertuples()}
            others = (errors & ~known & ~table.index.isin(list(planted))).any()
            for row, column in planted.items():
                is_right = offers.get(row) == (column, clean_table.at[row, column])
                runs.append(
                    {
                        "kind": kind,
                        "is gross": not 1 / GROSS < change[row] < GROSS,
                        "removed": errors[row],
                        # A code leaves no trace of the value that it replaced.
                        "right correction": np.nan if kind == "missing-value code" else is_right,
                        "other rows lost": others,
                        "is warned": named.any(),
                    }
                )
    return runs


def runs(group: str, name: str, seeds: range) -> list[dict]:
    found = []
    for clean_table, order, rng in tables(group, name, seeds, 0):
        for kind in MISTAKES:
            table, affected = plant_mistake(clean_table.reset_index(drop=True), kind, rng)
            if affected.any():
                share = audited(table)[2][affected].mean()
                found.append({"kind": kind, "order": order, "named": share})
    return found


def gather(function, seeds: range) -> pd.DataFrame:
    cases = [(group, name) for group, members in GROUPS.items() for name in members]
    parts = Parallel(-1)(delayed(function)(*case, seeds) for case in cases)
    return pd.DataFrame(
        [
            {"group": group, "table": name, **run}
            for (group, name), part in zip(cases, parts, strict=True)
            for run in part
        ]
    )


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.astype(float).round(3).to_string()}")


def report_clean(seeds: range) -> list[bool]:
    found = gather(clean, seeds)
    rates = ["loses a row", "is warned"]
    groups = found.groupby("group", sort=False)
    show("Tables with no mistake", groups[rates].mean().assign(tables=groups.size()))
    by_table = found.groupby("table", sort=False)[rates].mean()
    show("Those with any alarm", by_table[by_table.any(axis=1)])
    worst = groups[rates].mean().max()
    return [
        target(f"{worst.iloc[0]:.1%} lose a row, at worst (at most 2%)", worst.iloc[0] <= 0.02),
        target(f"{worst.iloc[1]:.1%} are warned, at worst (at most 5%)", worst.iloc[1] <= 0.05),
    ]


def report_typos(seeds: range) -> list[bool]:
    found = gather(typos, seeds)
    figures = ["removed", "right correction", "other rows lost", "is warned"]
    found[figures] = found[figures].astype(float)
    print(f"\n{found['removed'].mean():.1%} of all {len(found):,} typing errors are removed.")
    found = found[found["is gross"]]
    show("By kind", found.groupby("kind", sort=False)[["removed", "right correction"]].mean())
    found = found[found["kind"] != "dv over ten"]  # An observer may really miss a difference.
    groups = found.groupby("group", sort=False)
    show("Gross typing errors", groups[figures].mean().assign(planted=groups.size()))
    by_table = found.pivot_table("removed", "table", "kind", sort=False)
    show("Tables in which any is missed", by_table[(by_table < 1).any(axis=1)])
    removed = found["removed"].mean()
    return [target(f"{removed:.1%} of {len(found):,} removed (at least 95%)", removed >= 0.95)]


def report_runs(seeds: range) -> list[bool]:
    found = gather(runs, seeds)
    for by in ("group", "order"):
        show("Rows that a warning names", found.pivot_table("named", by, "kind", sort=False))
    with_a_target = found[found["kind"].isin(WITH_A_TARGET)]
    show("Of shifts and swaps", with_a_target.groupby("group", sort=False)[["named"]].mean())
    named = with_a_target["named"].mean()
    return [target(f"{named:.1%} of shifted or swapped rows named (at least 75%)", named >= 0.75)]


def main() -> int:
    reports = {"clean": report_clean, "typos": report_typos, "runs": report_runs}
    wanted = [word for word in sys.argv[1:] if word in reports] or list(reports)
    numbers = [int(word) for word in sys.argv[1:] if word.isdigit()]
    count, first = numbers + [6, 0][len(numbers) :]
    print(f"{count} seeds from {first}; {machine()}")
    met = [each for name in wanted for each in reports[name](range(first, first + count))]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
