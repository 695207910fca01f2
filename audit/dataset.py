"""Any table that can be audited, as pairs that are ready for the checks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ..colorimetry.as_pairs import as_decisions, as_pairs
from ..colorimetry.conditions import conditions_of
from ..colorimetry.formula import Formula
from ..colorimetry.formulas import as_formula
from ..colorimetry.grouping import group_rows
from ..colorimetry.metrics import scale_factor
from ..colorimetry.scales import SharedScale, number_scales, shared_scales
from ..core.errors import InputError, PluginError
from ..core.places import Judgement, Place, place_of
from ..core.schema import DIFFERENCE, LAB_1, LAB_2, ORIGIN, floats, require_pairs
from ..core.tables import name_pairs, without_attrs
from ..core.types import Floats, InputRecord, Integers, Mask
from ..core.wording import plural
from .parameters import Parameters

# --- Every kind of table that can be audited, as a table of pairs.

KINDS = ("pairs", "tolerances", "ellipses", "decisions", "pass-fail")
WITH_DV = ("pairs", "tolerances", "ellipses")
OF_RECORD = ("pairs", "tolerances", "decisions")
"""The points of an ellipse are worked out, and have no record of their own to check."""


@dataclass(frozen=True)
class Audited:
    kind: str
    """One of WITH_DV, or 'decisions'."""
    pairs: pd.DataFrame
    is_as_typed: bool
    """The colours are cells of the user's file, so that a correction can name them."""
    assumed: list[str]


def as_audited(table: pd.DataFrame) -> Audited:
    """Decisions get a dv of 1, like tolerances: only the size of a pair is then judged."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        return Audited("pairs", table, True, [])
    columns = set(table.columns)
    has_colours, has_steps = columns >= {*LAB_1, *LAB_2}, columns >= set(DIFFERENCE)
    if "dv" in columns and (has_colours or table.attrs.get("kind", "pairs") == "pairs"):
        return Audited("pairs", table, True, [])
    if columns >= {"different", "trials"} and (has_colours or has_steps):
        different, trials = floats(table, ("different", "trials")).T
        if not ((different >= 0) & (different <= trials)).all():
            raise InputError("In every row, different must be a count from 0 to trials.")
        decisions, assumed = (table, []) if has_colours else as_decisions(table)
        return Audited("decisions", decisions.assign(dv=1.0), has_colours, assumed)
    if columns >= {"g1", "g2", "g4"} or (has_steps and not has_colours and "strip" not in columns):
        kind = "ellipses" if "g1" in columns else "tolerances"
        pairs, assumed = as_pairs(table, kind)
        return Audited(kind, pairs, False, assumed)
    return Audited("pairs", table, True, [])


# --- A pairs table made ready for the checks: validated, with ΔE and the scaled ΔV.

ONLY_SUBSET = "all"
NO_SUBSET = "(no subset)"
REFERENCE_FORMULA = "ciede2000"
_FAR_APART = 1e3  # Stands for a ΔE that cannot be computed.
_ROWS_OF_A_PART = 12_500  # A formula's intermediate arrays then stay in the processor's cache.


@dataclass(frozen=True)
class Dataset:
    """Every array has one entry for each row of ``table``, which always has ``pair_id``."""

    table: pd.DataFrame
    first: Floats
    second: Floats
    de: Floats
    dv: Floats
    dv_scaled: Floats
    subset_codes: Integers
    subsets: dict[str, Integers]
    """The rows of each subset, in order of first appearance."""
    scales: dict[str, float]
    """The factor applied to each subset's dv."""
    scale_numbers: Integers
    """For each subset, a number that it shares with those on the same scale."""
    source: pd.DataFrame
    """The same rows with their provenance, which says where each value stands in the file."""
    assumed: list[str]
    """The conditions that the formula needs and that the table did not give."""
    formula_name: str
    trusted: Mask
    """The rows that set the scales, and that Steps 1 and 2 judge."""
    corrected: Mask
    """The rows that a corrections file changed on reading."""
    colours_were_typed: bool
    """They are not worked out from spectra or sRGB, in which a typing slip would look different."""
    kind: str = "pairs"
    """What the user's table held. For 'decisions', dv is a placeholder of 1."""

    def __len__(self) -> int:
        return len(self.de)

    @cached_property
    def residual(self) -> Floats:
        return np.abs(self.dv_scaled - self.de)

    @cached_property
    def reference_de(self) -> Floats:
        if self.formula_name == REFERENCE_FORMULA:
            return self.de
        return reference_difference(self.first, self.second)

    @cached_property
    def is_graded(self) -> bool:
        return any("grades" in record for record in _inputs(self.source))

    @property
    def shared_scales(self) -> list[SharedScale]:
        factors = np.array(list(self.scales.values()))
        return shared_scales(list(self.scales), self.scale_numbers, factors)

    def place(self, row: int, column: str, judgement: Judgement | None = None) -> Place:
        return place_of(self.source, row, column, judgement)

    def change_in_words(
        self, row: int, column: str, old: float, new: float, judgement: Judgement | None = None
    ) -> str:
        """Give "'Grade' in cell K13 of mine.xlsx should be 4.5, not 1.5"."""
        place = self.place(row, column, judgement)
        old, new = place.as_written(old), place.as_written(new)
        return f"{place.in_words} should be {new:.6g}, not {old:.6g}"

    def ids(self, rows: Integers) -> "pd.Series[Any]":
        """Give the ids of rows, and null for -1."""
        ids = self.table["pair_id"].take(np.maximum(rows, 0)).reset_index(drop=True)
        return (ids.astype("Int64") if ids.dtype.kind in "iu" else ids).where(rows >= 0)

    def subset_names(self, rows: Integers) -> "pd.Series[str]":
        names = pd.Series(list(self.subsets), dtype="str")
        return names.take(self.subset_codes[rows]).reset_index(drop=True)

    def describe(self, rows: Integers) -> list[str]:
        return name_pairs(self.table, rows)

    def describe_run(self, rows: Integers) -> str:
        """Name consecutive rows: 'rows 13 to 20 of data.csv', or 'pairs 12 to 19'."""
        if len(rows) == 1:
            return self.describe(rows)[0]
        ends = self.table.iloc[rows[[0, -1]]].reindex(columns=["pair_id", *ORIGIN])
        (first_id, file, first), (last_id, last_file, last) = (
            ends.astype(object).to_numpy().tolist()
        )
        if pd.isna(first) or file != last_file:
            return f"pairs {first_id} to {last_id}"
        return f"rows {first} to {last} of {file}"


def reference_difference(first: Floats, second: Floats) -> Floats:
    """The ΔE by which errors and scales are judged, whatever the formula of the analysis."""
    de = as_formula(REFERENCE_FORMULA)(first, second)
    return np.asarray(np.where(np.isfinite(de), de, _FAR_APART))


def prepare(table: pd.DataFrame, settings: Parameters, kind: str = "pairs") -> Dataset:
    """Validate the table, compute ΔE, and give dv one scale. ``rescaled`` gives it others."""
    require_pairs(table)
    source = table
    corrected = _corrected_rows(table)
    spaces = [each.get("colour_space", "") for each in _inputs(table)]
    table = without_attrs(table)
    if "pair_id" not in table:
        table["pair_id"] = np.arange(1, len(table) + 1)
    first, second, dv = floats(table, LAB_1), floats(table, LAB_2), floats(table, "dv")

    formula = settings.formula
    conditions, assumed = conditions_of(table, settings.viewing, {formula.needs})

    def difference(rows: slice) -> Floats:
        own = None if formula.needs == "lab" else conditions.take(rows)
        return formula(first[rows], second[rows], own)

    if formula.is_plugin:
        de = formula(first, second, conditions)
    else:
        parts = [slice(k, k + _ROWS_OF_A_PART) for k in range(0, len(dv), _ROWS_OF_A_PART)]
        de = np.concatenate([difference(part) for part in parts])
    require_defined(de, formula, table)

    codes, subsets = subsets_of(table)
    everything = np.ones(len(dv), dtype=bool)
    unscaled = Dataset(
        table=table,
        first=first,
        second=second,
        de=de,
        dv=dv,
        dv_scaled=dv,
        subset_codes=codes,
        subsets=subsets,
        scales={},
        scale_numbers=np.zeros(len(subsets), dtype=np.int64),
        source=source,
        assumed=assumed,
        formula_name=formula.name,
        trusted=everything,
        corrected=corrected,
        colours_were_typed=kind in ("pairs", "decisions")
        and not any(space.startswith(("reflectance", "sRGB")) for space in spaces),
        kind=kind,
    )
    return rescaled(unscaled, settings.scale, unscaled.scale_numbers, everything)


def scale_numbers(data: Dataset, mode: str, trusted: Mask) -> Integers:
    de = data.reference_de if mode == "auto" and len(data.subsets) > 1 else data.de
    return number_scales(data.source, data.subsets, mode, de, trusted)


def rescaled(data: Dataset, mode: str, numbers: Integers, trusted: Mask) -> Dataset:
    """Fit an F to the trusted rows of each scale. Where they give none, all its rows are used."""
    names, factors = list(data.subsets), []
    groups: Sequence[Integers | slice] = [slice(None)]
    if numbers.any():
        groups = group_rows(numbers[data.subset_codes])
    for number, rows in enumerate(groups):
        de, dv, good = data.de[rows], data.dv[rows], trusted[rows]
        if not good.all() and (de * dv)[good].any():
            de, dv = de[good], dv[good]
        what = f"subset '{names[(numbers == number).argmax()]}'" if numbers.any() else "the data"
        factors.append(_scale(de, dv, what))
    of_subsets = np.ones(len(names)) if mode == "none" else np.array(factors)[numbers]
    return replace(
        data,
        dv_scaled=of_subsets[data.subset_codes] * data.dv,
        scales=dict(zip(names, of_subsets.tolist(), strict=True)),
        scale_numbers=numbers,
        trusted=trusted,
    )


def require_defined(de: Floats, formula: Formula, table: pd.DataFrame) -> None:
    if (undefined := ~np.isfinite(de)).any():
        row = int(undefined.argmax())
        origin = table.iloc[row].reindex(list(ORIGIN))
        place = "" if origin.hasnans else " ({}, row {})".format(*origin)
        error = PluginError if formula.is_plugin else InputError
        noun = "formula plugin" if formula.is_plugin else "formula"
        raise error(
            f"The {noun} '{formula.name}' gives NaN, an infinite "
            f"or a negative value for {plural(undefined.sum(), 'pair')}, the first being pair "
            f"{table['pair_id'].iloc[row]}{place}. Check that its colours are possible, or choose "
            "another formula."
        )


def _inputs(table: pd.DataFrame) -> list[InputRecord]:
    return list(table.attrs.get("provenance", {}).get("inputs", []))


def _corrected_rows(table: pd.DataFrame) -> Mask:
    corrected = np.zeros(len(table), dtype=bool)
    for record in _inputs(table):
        rows = [each["row"] for each in record.get("corrections", []) if each["action"] == "change"]
        if rows and set(ORIGIN) <= set(table):
            in_file = (
                table["source_file"].astype("str").str.startswith(PurePath(record["source"]).name)
            )
            corrected |= (in_file & table["source_row"].isin(rows)).to_numpy(bool, na_value=False)
    return corrected


def subsets_of(table: pd.DataFrame) -> tuple[Integers, dict[str, Integers]]:
    if "subset" not in table:
        return np.zeros(len(table), dtype=np.int64), {ONLY_SUBSET: np.arange(len(table))}
    codes, names = pd.factorize(table["subset"].astype("str").fillna(NO_SUBSET))
    return codes, dict(zip(names, group_rows(codes), strict=True))


def _scale(de: Floats, dv: Floats, what: str) -> float:
    if not dv.any():
        raise InputError(
            f"Every dv in {what} is zero, so there is no scale to compare with the formula. "
            "Check that column dv holds the visual differences."
        )
    if not de.any():
        raise InputError(
            f"The two samples are identical in every pair of {what}, so every ΔE is zero. "
            "Check that L2, a2 and b2 hold the second sample."
        )
    factor = scale_factor(de, dv)
    if math.isnan(factor):
        raise InputError(
            f"No pair in {what} has both dv and ΔE above zero, so dv cannot be scaled to the "
            "formula. Check that column dv holds the visual differences."
        )
    return factor
