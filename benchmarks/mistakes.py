"""Published tables, and the mistakes that people make in spreadsheets, to plant in any table."""

from collections.abc import Callable
from importlib.metadata import distribution

import numpy as np
import pandas as pd
from experiments import COLOURS

from chromaudit.loaders import load

PUBLISHED = ("leeds", "witt", "rit-dupont", "macadam1974", "bfd-p-c", "bfd-p-m", "munsell")


def munsell_steps() -> pd.DataFrame:
    """Neighbours in chroma and in value in the Munsell renotation, at every fourth hue.

    A step of value is taken to look as large as 4 in chroma.
    """
    path = "vsl_ial/datasets/distance/order/mrr-revised/munsell_2-0.csv"
    chips = pd.read_csv(distribution("vsl-ial").locate_file(path))
    chips = chips[chips["H"].str.match(r"5\D") & (chips["C"] <= 12) & chips["V"].between(3, 8)]
    parts = []
    for step, dv in (({"C": chips["C"] - 2}, 2.0), ({"V": chips["V"] - 1}, 4.0)):
        pairs = chips.merge(chips.assign(**step), on=["H", "V", "C"], suffixes=("1", "2"))
        parts.append(pairs[["x1", "y1", "Y1", "x2", "y2", "Y2"]].assign(dv=dv))
    return load(pd.concat(parts, ignore_index=True), white="C/2")


def published_table(name: str) -> pd.DataFrame:
    """CIELAB to two decimals and dv alone, so that no other column can give a mistake away."""
    table = munsell_steps() if name == "munsell" else load(name)
    table = table[COLOURS].round(2).assign(dv=table["dv"].round(3))
    table.attrs = {}
    return table


def _cell(table: pd.DataFrame, row: int, columns: list[str], least: float, rng) -> str | None:
    large = [column for column in columns if abs(table.at[row, column]) >= least]
    return str(rng.choice(large)) if large else None


def tenfold_dv(table: pd.DataFrame, row: int, rng) -> tuple[str, float] | None:
    """A dv of 0 cannot be mistyped so."""
    return ("dv", round(10 * table.at[row, "dv"], 2)) if table.at[row, "dv"] else None


def tenth_of_dv(table: pd.DataFrame, row: int, rng) -> tuple[str, float] | None:
    return ("dv", round(table.at[row, "dv"] / 10, 4)) if table.at[row, "dv"] else None


def missing_code(table: pd.DataFrame, row: int, rng) -> tuple[str, float] | None:
    """A negative dv is refused on reading, so -99 goes into a coordinate."""
    if rng.random() < 0.5:
        return "dv", 999.0
    return str(rng.choice(COLOURS)), float(rng.choice([999, -99]))


def lost_sign(table: pd.DataFrame, row: int, rng) -> tuple[str, float] | None:
    """In an a* or b* of 5 or more, which moves the sample by 10 units or more."""
    column = _cell(table, row, ["a1", "b1", "a2", "b2"], 5, rng)
    return column and (column, -table.at[row, column])


def leading_digit(table: pd.DataFrame, row: int, rng) -> tuple[str, float] | None:
    """Any other digit in the tens of a coordinate, which moves the sample by 10 units or more."""
    column = _cell(table, row, COLOURS, 10, rng)
    if column is None:
        return None
    value = table.at[row, column]
    tens = int(abs(value) // 10) % 10
    other = rng.choice([digit for digit in range(1, 10) if digit != tens])
    return column, round(value + np.sign(value) * 10 * (other - tens), 2)


SLIPS: dict[str, Callable] = {
    "dv times ten": tenfold_dv,
    "dv over ten": tenth_of_dv,
    "missing-value code": missing_code,
    "lost sign": lost_sign,
    "leading digit": leading_digit,
}


def plant_slips(table: pd.DataFrame, kind: str, count: int, rng) -> tuple[pd.DataFrame, dict]:
    """Give a copy with so many slips, and each spoilt row's column."""
    spoilt, planted = table.copy(), {}
    for row in rng.permutation(len(table)).tolist():
        if len(planted) < count and (slip := SLIPS[kind](table, row, rng)):
            planted[row], spoilt.at[row, slip[0]] = slip
    return spoilt, planted


def _tenth(table: pd.DataFrame, rng) -> np.ndarray:
    length = max(round(len(table) / 10), 3)
    return np.arange(length) + rng.integers(1, len(table) - length)


def _slid(columns: list[str]) -> Callable:
    def plant(table: pd.DataFrame, rng) -> None:
        rows = _tenth(table, rng)
        table.loc[rows, columns] = table.loc[rows + rng.choice([-1, 1]), columns].to_numpy()

    return plant


def _exchanged(columns: list[str], others: list[str]) -> Callable:
    def plant(table: pd.DataFrame, rng) -> None:
        rows = _tenth(table, rng)
        table.loc[rows, columns + others] = table.loc[rows, others + columns].to_numpy()

    return plant


def filled_down(table: pd.DataFrame, rng) -> None:
    rows = _tenth(table, rng)[:8]
    table.loc[rows, "dv"] = table.at[rows[0] - 1, "dv"]


def other_units(table: pd.DataFrame, rng) -> None:
    table.loc[_tenth(table, rng), "dv"] *= rng.choice([0.1, 10, 100])


MISTAKES: dict[str, Callable] = {
    "dv shifted": _slid(["dv"]),
    "sample 2 shifted": _slid(COLOURS[3:]),
    "a* and b* swapped": _exchanged(["a1", "a2"], ["b1", "b2"]),
    "a2 and b2 swapped": _exchanged(["a2"], ["b2"]),
    "filled down": filled_down,
    "other units": other_units,
}


def plant_mistake(table: pd.DataFrame, kind: str, rng) -> tuple[pd.DataFrame, np.ndarray]:
    """Give a copy with the mistake, and the rows in which it changed anything."""
    spoilt = table.copy()
    MISTAKES[kind](spoilt, rng)
    return spoilt, (spoilt != table).any(axis=1).to_numpy()
