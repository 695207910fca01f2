"""A pair's content: its colours and its judgement, by which it is found wherever its row is."""

import re
from typing import TypeAlias

import numpy as np
import pandas as pd

from .schema import BY_OBSERVER, DIFFERENCE, LAB_1, LAB_2, floats
from .types import Integers, Mask

Content: TypeAlias = dict[str, float]

_JUDGED = ("dv", "different", "trials")
_DECIMALS = 4
_ITEM = re.compile(r"(\w+)=(-?\d+(?:\.\d+)?)")
_OTHER_SIDE = dict(zip(LAB_1 + LAB_2, LAB_2 + LAB_1, strict=True))


def content_of(table: pd.DataFrame, row: int) -> str:
    """As a corrections file holds it.

    >>> content_of(pd.DataFrame({"da": [0.5], "db": [-1], "dL": [0], "different": [1]}), 0)
    'da=0.5 db=-1 dL=0 different=1'
    """
    colours = LAB_1 + LAB_2 if LAB_1[0] in table else DIFFERENCE
    names = [name for name in (*colours, *_JUDGED) if name in table]
    values = (np.format_float_positional(table[k].iloc[row], _DECIMALS, trim="-") for k in names)
    return " ".join(f"{name}={value}" for name, value in zip(names, values, strict=True))


def parse_content(text: str) -> Content | None:
    """None unless it is as ``content_of`` writes it."""
    items = [_ITEM.fullmatch(word) for word in text.split()]
    content = {item[1]: float(item[2]) for item in items if item}
    is_whole = set(content) - set(_JUDGED) in (set(LAB_1 + LAB_2), set(DIFFERENCE))
    return content if is_whole and all(items) else None


def rows_with(table: pd.DataFrame, content: Content) -> Integers:
    """The positions of the rows that hold it."""

    def agree(values: Content) -> Mask:
        rows = np.ones(len(table), dtype=bool)
        for name, value in values.items():
            rows &= np.abs(floats(table, name) - value) <= 10.0**-_DECIMALS
        return rows

    colours = {name: value for name, value in content.items() if name not in _JUDGED}
    if not set(colours) <= set(table):
        return np.empty(0, dtype=np.int64)
    is_of_a_panel = "dv" in table and ("observer" in table or BY_OBSERVER in table)
    same = agree(colours)
    if is_of_a_panel and not same.any():  # The first observer may have seen it the other way round.
        same = agree({_OTHER_SIDE[name]: value for name, value in colours.items()})
    exact = same & agree(
        {name: content[name] for name in _JUDGED if name in content and name in table}
    )
    # A panel's mean moves with its other rows, and with how they are averaged.
    return np.flatnonzero(same if is_of_a_panel and not exact.any() else exact)
