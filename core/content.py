"""A pair's content: its colours and its judgement, by which it is found wherever its row is."""

import re
from dataclasses import dataclass
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd

from .schema import BY_OBSERVER, DIFFERENCE, LAB_1, LAB_2, floats
from .types import Integers, Mask

_JUDGED = ("dv", "different", "trials")
_MEAN = "mean_dv"
_MOVES_BY = 0.25
"""A mean that has changed by a larger share has been corrected."""
_DECIMALS = 4
_ITEM = re.compile(r"(\w+)=(-?\d+(?:\.\d+)?)")
_OBSERVER = re.compile(r" observer=(\S+)$")
_OTHER_SIDE = dict(zip(LAB_1 + LAB_2, LAB_2 + LAB_1, strict=True))


def content_of(table: pd.DataFrame, row: int) -> str:
    """As a corrections file holds it.

    >>> content_of(pd.DataFrame({"da": [0.5], "db": [-1], "dL": [0], "different": [1]}), 0)
    'da=0.5 db=-1 dL=0 different=1'
    """

    def value(name: str) -> object:
        return table[name].iloc[row] if name in table and pd.notna(table[name].iloc[row]) else None

    items = []
    for name in (*(LAB_1 + LAB_2 if LAB_1[0] in table else DIFFERENCE), *_JUDGED):
        if name in table:
            number = np.format_float_positional(table[name].iloc[row], _DECIMALS, trim="-")
            items.append(f"{_MEAN if name == 'dv' and value(BY_OBSERVER) else name}={number}")
    if observer := value("observer"):
        items.append(f"observer={quote(str(observer))}")
    return " ".join(items)


@dataclass(frozen=True)
class Content:
    colours: dict[str, float]
    judged: dict[str, float]
    mean: float | None
    """Of a panel's judgements. It moves with the other rows, and with how they are averaged."""
    observer: str | None

    @classmethod
    def parse(cls, text: str) -> "Content | None":
        """None unless it is as ``content_of`` writes it."""
        observer = _OBSERVER.search(text)
        items = [_ITEM.fullmatch(word) for word in _OBSERVER.sub("", text).split()]
        values = {item[1]: float(item[2]) for item in items if item}
        judged = {name: values.pop(name) for name in _JUDGED if name in values}
        mean = values.pop(_MEAN, None)
        if not all(items) or set(values) not in (set(LAB_1 + LAB_2), set(DIFFERENCE)):
            return None
        return cls(values, judged, mean, unquote(observer[1]) if observer else None)

    def rows_in(self, table: pd.DataFrame) -> Integers:
        """The positions of the rows that hold it. Of a mean, those of all its judgements."""

        def agree(values: dict[str, float]) -> Mask:
            rows = np.ones(len(table), dtype=bool)
            for name in set(values) & set(table):
                rows &= np.abs(floats(table, name) - values[name]) <= 10.0**-_DECIMALS
            return rows

        if not set(self.colours) <= set(table):
            return np.empty(0, dtype=np.int64)
        rows = agree(self.colours)
        if self.mean is None or "dv" not in table:
            if self.observer and "observer" in table:
                rows &= table["observer"].astype("str").eq(self.observer).to_numpy()
            return np.flatnonzero(rows & agree(self.judged))

        # Some observers may have seen the pair the other way round.
        rows |= agree({_OTHER_SIDE[name]: value for name, value in self.colours.items()})
        same = table.reindex(columns=["subset", "dv"]).reset_index(drop=True)[rows]
        means = same["dv"]
        if "observer" in table:
            means = means.groupby(same["subset"].astype("str"), dropna=False).transform("mean")
        gaps = (means - self.mean).abs()
        nearest = min(gaps.min(), _MOVES_BY * self.mean) + 10.0**-_DECIMALS
        return np.asarray(same.index[gaps <= nearest], dtype=np.int64)
