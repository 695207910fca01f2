"""A CSV and a workbook of simulated pairs, loaded against plain pandas.

Run: python benchmarks/reading.py [ROWS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import COLUMNS, best_of, machine, target, uniform_pairs

from chromaudit.loaders import load


def main() -> int:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    table = uniform_pairs(count).round(4).assign(subset=np.array(["a", "b"])[np.arange(count) % 2])
    print(f"{count:,} rows; {machine()}")
    met = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pairs.csv")
        for title, form in (("plain", {}), ("decimal commas", {"sep": ";", "decimal": ","})):
            table.to_csv(path, index=False, **form)
            theirs, _ = best_of(3, lambda form=form: pd.read_csv(path, **form))
            ours, loaded = best_of(3, lambda: load(path))
            figures = f"{ours:.2f} s, {ours / theirs:.2f} times pandas (at most 3)"
            same = loaded[COLUMNS].equals(table[COLUMNS])
            met.append(
                target(f"{title}: the same numbers in {figures}", same and ours <= 3 * theirs)
            )
        book = Path(folder, "pairs.xlsx")
        table[:5000].to_excel(book, index=False, engine="xlsxwriter")
        theirs, _ = best_of(5, lambda: pd.read_excel(book, engine="calamine"))
        ours, loaded = best_of(5, lambda: load(book))
        figures = f"{ours:.2f} s, {ours / theirs:.2f} times pandas (at most 5)"
        same = np.allclose(loaded[COLUMNS], table[COLUMNS][:5000])
        met.append(target(f"a workbook of 5,000 rows in {figures}", same and ours <= 5 * theirs))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
