"""Who judged at a centre, and its rows as they would be without some of those observers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...audit.dataset import subsets_of
from ...core.schema import floats
from ...core.types import Floats, Integers
from ..conditions import Groups
from ..observers import Observers, Remaining
from ..resampling import Jackknife
from .groups import POSITION, identified
from .observations import Group
from .settings import FitSettings

_UNNAMED = "(unnamed)"


@dataclass(frozen=True)
class Panel:
    """Of the whole table, for an observer's scale is found from all that they judged.

    Each method's ``rows`` are some of that table's, with their ``POSITION``.
    """

    observers: Observers
    subsets: Integers
    """An observer has one scale in each. Groups that are compared share theirs."""
    weights: Floats

    @classmethod
    def of(cls, table: pd.DataFrame, weights: Floats, groups: Groups | None) -> "Panel":
        scales = groups.sources_of(table) if groups else subsets_of(table)[0]
        subsets = pd.factorize(scales)[0].astype(np.int64)
        return cls(Observers.of(table, subsets), subsets, weights)

    def at(self, rows: pd.DataFrame) -> Integers:
        """The codes of those who judged any row that counts."""
        counts = self._weights_at(rows[POSITION].to_numpy()) > 0
        return np.unique(self.observers.codes[counts[self.observers.rows]])

    def each_alone(self, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """Each observer's own rows, by their name."""
        names, is_known = self.observers.names, self.observers.is_known[rows[POSITION]]
        parts = {
            names[code]: _left(
                rows[is_known], self.observers.without(np.arange(len(names)) != code)
            )
            for code in self.at(rows)
        }
        return parts if is_known.all() or not parts else parts | {_UNNAMED: rows[~is_known]}

    def jackknife(self, parts: list[pd.DataFrame], groups: Integers | None = None) -> Jackknife:
        """Over the observers on whom these centres depend. ``groups`` is as for a `Jackknife`."""
        sizes = np.zeros(len(self.weights))
        for rows in parts:
            positions = rows[POSITION].to_numpy()
            others = ~np.isin(np.arange(len(self.observers.names)), self.at(rows))
            # In an incomplete panel, those who judged only elsewhere set the common scale too.
            if not np.allclose(self.observers.without(others).factor[positions], 1):
                positions = np.flatnonzero(self.subsets == self.subsets[positions[0]])
            sizes = np.maximum(sizes, self._weights_at(positions))
        return Jackknife.of(sizes, self.observers, groups=groups)

    def _weights_at(self, positions: Integers) -> Floats:
        weights = np.zeros(len(self.weights))
        weights[positions] = self.weights[positions]
        return weights


def judged_by(
    remaining: Remaining, whole: Group, rows: pd.DataFrame, kind: str, settings: FitSettings
) -> Group:
    """A centre as part of its panel judged it, in the ``whole`` one's model. It may be refused."""
    same_form = settings.model_copy(update={"form": whole.form})
    group = identified(whole.name, _left(rows, remaining), kind, same_form)[0]
    return replace(group, exponent=whole.exponent)


def _left(rows: pd.DataFrame, remaining: Remaining) -> pd.DataFrame:
    positions = rows[POSITION].to_numpy()
    if (remaining.factor != 1).any():
        rows = rows.assign(dv=floats(rows, "dv") * remaining.factor[positions])
    return rows[remaining.rows[positions]]
