"""Who judged each row of a table, and what the table would be without some of them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..audit.dataset import subsets_of
from ..colorimetry.panel_means import PanelMeans
from ..core.tables import judgements_by_observer
from ..core.types import Floats, Integers, Mask


class Remaining(NamedTuple):
    """A table as part of its panel judged it. Each array has an entry for each row."""

    rows: Mask
    """Those that someone in that part judged, and those whose observers are not known."""
    factor: Floats
    """By which dv changes. As a ratio, it keeps any correction or rescaling of the table's dv."""


@dataclass(frozen=True)
class Observers:
    """``rows`` and ``codes`` have an entry for each row and each observer who judged it.

    A row is one observer's, by the column ``observer``, or a mean that was taken on reading.
    """

    names: list[str]
    """Sorted. Empty where the table does not say."""
    rows: Integers
    codes: Integers
    """Positions in ``names``."""
    row_count: int
    _means: PanelMeans | None
    _known: dict[bytes, Remaining] = field(default_factory=dict)

    @classmethod
    def of(cls, table: pd.DataFrame, sources: Integers | None = None) -> "Observers":
        """An observer has one scale in each of ``sources``, which are by default the subsets."""
        judged = judgements_by_observer(table).dropna()
        is_averaged = not judged.empty
        judged = judged.groupby(["row", "observer"], as_index=False).mean()
        if "observer" in table:
            named = np.setdiff1d(np.flatnonzero(table["observer"].notna()), judged["row"])
            own = table["observer"].iloc[named].astype("str").array
            judged = pd.concat([judged, pd.DataFrame({"row": named, "observer": own, "dv": 1.0})])
        codes, names = pd.factorize(judged["observer"], sort=True)
        rows, dv = judged["row"].to_numpy(np.int64), judged["dv"].to_numpy(np.float64)
        sources = subsets_of(table)[0] if sources is None else sources
        means = PanelMeans.of(rows, codes, dv, sources) if is_averaged else None
        return cls(list(names), rows, codes.astype(np.int64), len(table), means)

    @property
    def is_known(self) -> Mask:
        """The rows whose observers are named."""
        return np.bincount(self.rows, minlength=self.row_count) > 0

    @property
    def are_averaged(self) -> bool:
        return self._means is not None

    def means(self) -> Floats:
        """Each row's dv, from its judgements. NaN where the table does not hold them."""
        return np.full(self.row_count, np.nan) if self._means is None else self._means.means()

    def without(self, left_out: Mask) -> Remaining:
        """``left_out`` has an entry for each name."""
        key = np.packbits(left_out).tobytes()
        if key not in self._known:
            used, factor = ~left_out[self.codes], np.ones(self.row_count)
            rows = ~self.is_known | (np.bincount(self.rows[used], minlength=self.row_count) > 0)
            if self._means is not None:
                whole = self._means.means()
                np.divide(self._means.means(used), whole, out=factor, where=rows & (whole > 0))
            self._known[key] = Remaining(rows, factor)
        return self._known[key]
