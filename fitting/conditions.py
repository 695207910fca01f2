"""Conditions of an experiment, such as gloss or gap: their rows, and the ratios between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, TypedDict

import numpy as np
import pandas as pd

from ..audit.dataset import subsets_of
from ..colorimetry.grouping import linked_groups
from ..core.errors import InputError
from ..core.naming import option
from ..core.schema import BY_OBSERVER, floats
from ..core.settings import Option
from ..core.tables import column_named, name_row, number
from ..core.types import Integers, Mask, Provenance
from ..core.wording import did_you_mean, listed, plural
from .observers import Observers
from .resampling import FEWEST_UNITS, Spread

By = Annotated[
    str | None,
    Option(
        "Analyse each group of this column, such as gloss, and compare the groups.",
        "COLUMN",
        label="Compare the groups of column",
        panel="Comparing",
    ),
]
ReferenceGroup = Annotated[
    str | None,
    Option(
        "The group that the others are compared with. By default the table's first.",
        "GROUP",
        panel="Comparing",
    ),
]
_MOST_GROUPS = 24
_FEWEST_ROWS = 3
"""A smaller group, whose name is nearly another's, is taken for a typing error."""


class Contrast(TypedDict):
    """A row of a summary's ``contrasts``: a group's value over the reference group's."""

    group: str
    reference: str
    parameter: str
    ratio: float | None
    low: float | None
    high: float | None


CONTRAST_COLUMNS = list(Contrast.__annotations__)


@dataclass(frozen=True)
class Groups:
    column: str
    names: list[str]
    """The reference group is the first."""
    codes: Integers
    """Each row's position in ``names``."""

    @classmethod
    def of(
        cls, table: pd.DataFrame, by: str | None, reference: str | None, provenance: Provenance
    ) -> "Groups | None":
        if by is None:
            if reference is not None:
                raise InputError(f"A reference group needs {option('by')}, to name its column.")
            return None
        if (column := column_named(table, by, provenance)) is None:
            raise _no_column(table, by, provenance)
        labels = _labels(table[column])
        noun = "pair" if BY_OBSERVER in table else "row"
        if (blank := labels.isna().to_numpy()).any():
            raise InputError(
                f"Column {by} is empty in {plural(blank.sum(), noun)}, the first being "
                f"{name_row(table, int(blank.argmax()))}. Give every row its group."
            )
        names = labels.unique().tolist()
        if not 1 < len(names) <= _MOST_GROUPS:
            raise InputError(
                f"Column {by} has {plural(len(names), 'value')}: {listed(names)}. Give "
                f"{option('by')} a column with 2 to {_MOST_GROUPS} groups."
            )
        keys = list(map(_key, names))
        if twice := [name for name in names if keys.count(_key(name)) > 1]:
            raise InputError(
                f"Column {by} spells a group in two ways: {listed(sorted(twice, key=_key))}. Spell "
                "each group alike."
            )
        sizes = labels.value_counts()
        for name in sizes.index[sizes < _FEWEST_ROWS]:
            if guess := did_you_mean(name, [each for each in names if each != name]):
                first = name_row(table, int(labels.eq(name).argmax()))
                raise InputError(
                    f"Column {by} has '{name}' in only {plural(sizes[name], noun)}, the first "
                    f"being {first}.{guess} Correct it, or add more rows."
                )
        if reference is not None:
            if _key(reference) not in keys:
                raise InputError(
                    f"Column {by} has no group '{reference}' for the reference. It has "
                    f"{listed(names)}."
                )
            names.sort(key=lambda name: _key(name) != _key(reference))
        return cls(column, names, pd.Index(names).get_indexer(pd.Index(labels)).astype(np.int64))

    def items(self) -> Iterator[tuple[str, Mask]]:
        for code, name in enumerate(self.names):
            yield name, self.codes == code

    def only(self, rows: Mask) -> "Groups":
        return Groups(self.column, self.names, self.codes[rows])

    def as_subsets(self, table: pd.DataFrame) -> pd.DataFrame:
        """Each group is made a subset, so that no search takes a condition's effect for errors."""
        labels = pd.Series(np.array(self.names)[self.codes], table.index, "str")
        if "subset" in table:
            subsets = table["subset"].astype("str")
            if labels.groupby(subsets.to_numpy(), dropna=False).nunique().max() == 1:
                return table
            labels = (subsets + ", " + labels).fillna(labels)
        return table.assign(subset=labels)

    def sources_of(self, table: pd.DataFrame) -> "pd.Series[str]":
        """Each row's subset without its group: 'lab A' for 'lab A, matt' and 'lab A, gloss'."""
        subsets = table["subset"].astype("str").fillna("").tolist()
        rest = {}
        for subset, code in set(zip(subsets, self.codes.tolist(), strict=True)):
            name, rest[subset, code] = self.names[code], subset
            for label in (f"{self.column} {name}", name):
                if f", {label}, " in (whole := f", {subset}, "):
                    rest[subset, code] = whole.replace(f", {label}, ", ", ", 1).strip(", ")
                    break
        return pd.Series(
            [rest[key] for key in zip(subsets, self.codes.tolist(), strict=True)], dtype="str"
        )

    def observers_of(self, table: pd.DataFrame) -> Observers:
        """Each has one scale in all of a source's groups. The table is ``as_subsets``."""
        return Observers.of(table, pd.factorize(self.sources_of(table))[0])

    def with_one_panel(self, table: pd.DataFrame) -> pd.DataFrame:
        """``as_subsets``, with each group's dv on the scale of the whole panel.

        Otherwise a generous observer who missed a group would pass for its effect.
        """
        parted = self.as_subsets(table)
        if BY_OBSERVER not in table:
            return parted
        subsets = subsets_of(parted)[0]
        given, linked = (
            np.bincount(subsets, np.nan_to_num(each.means()))
            for each in (Observers.of(table), self.observers_of(parted))
        )
        factors = np.divide(linked, given, out=np.ones(len(given)), where=given > 0)
        return parted.assign(dv=floats(table, "dv") * factors[subsets])

    def stand_alone(self, sources: Integers, *codes: int) -> bool:
        """Whether the sources of these groups hold no other, and so are only their other names."""
        own = np.isin(sources, sources[np.isin(self.codes, codes)])
        return len(set(zip(sources[own], self.codes[own], strict=True))) == len(set(sources[own]))

    def paired_rows(self, observers: Observers, code: int) -> Mask:
        """Of single judgements or decisions, those by observers who judged both groups.

        All rows where such observers are too few, or where the rows are means.
        """
        own, reference = (self._panel(observers, self.codes == each) for each in (code, 0))
        rows = np.ones(len(self.codes), bool)
        if not observers.are_averaged and len(shared := list(own & reference)) >= FEWEST_UNITS:
            rows[observers.rows] = np.isin(observers.codes, shared)
        return rows

    def panel_warnings(
        self, observers: Observers, sources: "pd.Series[str] | None" = None, *, paired: bool = True
    ) -> list[str]:
        """Where a source's groups had other observers. ``paired``: ratios use ``paired_rows``."""
        labels, warnings = np.full(len(self.codes), "") if sources is None else sources, []
        for source in sorted(set(labels)):
            panels = [self._panel(observers, rows & (labels == source)) for _, rows in self.items()]
            links = np.argwhere([[bool(one & other) for other in panels] for one in panels])
            linked = linked_groups(links, len(panels))
            for code, own in enumerate(panels):
                if not own or not panels[0] or own == panels[0]:
                    continue
                shared = len(own & panels[0])
                if observers.are_averaged and linked[code] == linked[0]:
                    effect = "Observers link the groups, so their scales are no part of the ratios."
                elif paired and not observers.are_averaged and shared >= FEWEST_UNITS:
                    effect = "The ratios are based on those alone."
                else:
                    effect = (
                        "So the ratios also hold differences between observers. The intervals "
                        "allow for that only if observers were assigned at random. Any rows can be "
                        f"chosen with {option('where')}."
                    )
                warnings.append(
                    f"Of {len(own | panels[0])} observers{f' in {source}' if source else ''}, "
                    f"{shared} judged both '{self.names[code]}' and '{self.names[0]}'. {effect}"
                )
        return warnings

    @staticmethod
    def _panel(observers: Observers, rows: "Mask | pd.Series[bool]") -> set[int]:
        return set(observers.codes[np.asarray(rows)[observers.rows]].tolist())

    def contrasts(self, group: str, parameters: Sequence[str], logs: Spread) -> list[Contrast]:
        """``logs`` has the logarithm of each parameter's ratio."""
        with np.errstate(over="ignore"):
            ratios, (lows, highs) = np.exp(logs.estimate), np.exp(logs.interval())
        return [
            {
                "group": group,
                "reference": self.names[0],
                "parameter": parameter,
                "ratio": number(ratio),
                "low": number(low),
                "high": number(high),
            }
            for parameter, ratio, low, high in zip(parameters, ratios, lows, highs, strict=True)
        ]


def _labels(column: "pd.Series[str]") -> "pd.Series[str]":
    labels = column.astype("str").str.strip()
    if column.dtype.kind == "f":
        labels = labels.str.removesuffix(".0")
    return labels.mask(labels == "")


def _key(name: str) -> str:
    """The same for 'Gloss' and 'gloss', and for '1' and '1.0'."""
    try:
        return repr(float(name))
    except ValueError:
        return name.strip().casefold()


def _no_column(table: pd.DataFrame, by: str, provenance: Provenance) -> InputError:
    names = [str(name) for name in table if 1 < table[name].astype("str").nunique() <= _MOST_GROUPS]
    message = f"There is no column '{by}' to group by.{did_you_mean(by, names)}"
    if names:
        message += f" Those with a few values are {listed(names, 10)}."
    if BY_OBSERVER in table and by == "subset":
        message += f" If conditions were averaged, read with {option('repeats', 'conditions')}."
    elif BY_OBSERVER in table:
        headers = [record["columns"].get("observer", "") for record in provenance["inputs"]]
        is_observer = by.casefold() in map(str.casefold, ["observer", *headers])
        remedy = option("observers", "keep") if is_observer else option("condition", by)
        message += (
            f" If it was lost when the observers were averaged, read with {remedy}, and spell it "
            "as the file does."
        )
    return InputError(message)
