"""Any table that formulas can be judged on, as pairs with their centres, copies and errors."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...audit import Settings
from ...audit.dataset import REFERENCE_FORMULA, reference_difference, require_defined, subsets_of
from ...audit.results.verdicts import consistency_weights, ruled
from ...colorimetry import as_pairs
from ...colorimetry.conditions import Conditions, conditions_of
from ...colorimetry.formula import Formula
from ...colorimetry.formulas import as_formula
from ...colorimetry.grouping import (
    centre_codes,
    copies_note,
    copy_weights,
    first_rows,
    group_rows,
    linked_groups,
    near_couples,
    number_measurements,
    number_rows,
)
from ...colorimetry.metrics import scale_factor
from ...colorimetry.scales import SharedScale, number_scales, scales_warning, shared_scales
from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import LAB_1, LAB_2, floats, given_differences
from ...core.tables import provenance_of, without_attrs
from ...core.types import Floats, Integers, Mask, Progress, Provenance
from ...core.version import summary_stamp
from ...core.wording import listed, sentence_list
from ...loaders.sources import checked
from .. import cleaning
from ..cleaning import CleaningSummary, Screening
from ..conditions import Groups
from ..observers import Observers
from ..resampling import FEWEST_UNITS, Jackknife, Units
from ..weights import Weights, effective_weights, weights_of
from .results import Judged
from .settings import CompareSettings, TuneSettings

TUNABLE_KINDS = ("pairs", "tolerances", "ellipses", "decisions", "pass-fail")
KINDS = (*TUNABLE_KINDS, "differences")
_FEWEST_TO_JUDGE_DV = 6
"""As in the audit."""
_MOST_UNITS = 2000
"""Rows with no centre are resampled in at most so many groups, which bounds the memory."""
_SAME_CENTRE = 1.0
"""In CIELAB units: about the size of an ellipse."""


@dataclass(frozen=True)
class Evidence:
    """Every array has an entry for each row of ``table``, which always has ``pair_id``."""

    kind: str
    source: pd.DataFrame
    """The table as it was given."""
    table: pd.DataFrame
    measurements: Integers
    """Copies share a number, and so do the points of one ellipse."""
    centres: Integers
    settings: Settings
    screening: Screening | None
    notes: list[str]
    provenance: Provenance
    weights: Weights
    groups: Groups | None
    """Those that are compared. Each is one or more of the table's subsets."""

    def __len__(self) -> int:
        return len(self.table)

    def only(self, rows: Mask) -> "Evidence":
        """These rows, under the ids that they had. ``source`` stays whole."""
        return replace(
            self,
            table=self.table[rows].reset_index(drop=True),
            measurements=np.unique(self.measurements[rows], return_inverse=True)[1],
            centres=np.unique(self.centres[rows], return_inverse=True)[1],
            screening=self.screening.only(rows) if self.screening else None,
            weights=replace(self.weights, values=self.weights.values[rows]),
            groups=self.groups.only(rows) if self.groups else None,
        )

    @cached_property
    def samples(self) -> tuple[Floats, Floats]:
        return floats(self.table, LAB_1), floats(self.table, LAB_2)

    @cached_property
    def dv(self) -> Floats:
        return floats(self.table, "dv")

    @property
    def dv_is_constant(self) -> bool:
        return len(self) > 1 and bool(np.ptp(self.dv) <= 1e-9 * self.dv.max())

    @property
    def dv_is_difference(self) -> bool:
        return self.screening.dv_is_difference if self.screening else not self._misfit

    @cached_property
    def _misfit(self) -> list[str]:
        """The audit cannot judge a table with no colours, so its dv gets these plainer checks."""
        if self.kind != "differences" or self.dv_is_constant or len(self) < _FEWEST_TO_JUDGE_DV:
            return []
        if set(np.unique(self.dv)) == {0, 1}:
            return ["dv is only 0 or 1, so it holds decisions, and STRESS means nothing."]
        ranks = self.table[given_differences(self.table)].rank()
        correlation = ranks.corrwith(self.table["dv"].rank()).max()
        if correlation > 0:
            return []
        return [
            f"dv does not rise with any column of dE (rank correlation {correlation:.2f} at best), "
            "so STRESS means nothing. Turn grades or similarities into differences first."
        ]

    @cached_property
    def subsets(self) -> dict[str, Integers]:
        """The rows of each subset, in order of first appearance."""
        return subsets_of(self.table)[1]

    @cached_property
    def reference(self) -> tuple[str, Floats]:
        """The title and ΔE by which scales are compared: the audit's, or the table's first."""
        if self.kind == "differences":
            column = given_differences(self.table)[0]
            return column, floats(self.table, column)
        return as_formula(REFERENCE_FORMULA).title, reference_difference(*self.samples)

    def _scale_numbers(self, mode: str) -> Integers:
        """For each subset, a number that it shares with those on the same scale."""
        if self.kind == "decisions" or len(self.subsets) == 1:
            return np.zeros(len(self.subsets), dtype=np.int64)
        table = self.table.copy(deep=False)
        table.attrs = {"provenance": self.provenance}
        return number_scales(table, self.subsets, mode, self.reference[1], self._without_errors)

    @property
    def _without_errors(self) -> Mask:
        errors = self.screening.errors if self.screening else False
        return ~(ruled(self.table, "drop") | errors)

    @cached_property
    def scale_groups(self) -> Integers:
        """The rows that share a scale factor share a number."""
        return self._scale_numbers(self.settings.scale)[subsets_of(self.table)[0]]

    @property
    def scale_column(self) -> dict[str, list[str]]:
        """Where there are several scales, each row's, named by its subsets."""
        names: dict[int, list[str]] = {}
        for subset, rows in self.subsets.items():
            names.setdefault(int(self.scale_groups[rows[0]]), []).append(subset)
        labels = {number: listed(own, 2) for number, own in names.items()}
        return {"scale": [labels[k] for k in self.scale_groups.tolist()]} if len(labels) > 1 else {}

    def shared_scales(self, mode: str) -> list[SharedScale]:
        """The subsets of each scale, with the F of the reference formula."""
        if self.kind == "decisions":
            return []
        numbers, de = self._scale_numbers(mode), self.reference[1]
        groups = group_rows(numbers[subsets_of(self.table)[0]])
        used = (rows[self._without_errors[rows]] for rows in groups)
        factors = np.nan_to_num([scale_factor(de[rows], self.dv[rows]) for rows in used], nan=1.0)
        return shared_scales(list(self.subsets), numbers, factors[numbers])

    @property
    def centre_count(self) -> int:
        return int(self.centres.max()) + 1

    @property
    def kept(self) -> Mask:
        return self.screening.kept if self.screening else np.ones(len(self), dtype=bool)

    @property
    def cleaning(self) -> CleaningSummary | None:
        return self.screening.summary if self.screening else None

    @property
    def once(self) -> Floats:
        """Weights under which each measurement counts 1 in all."""
        if self.kind == "ellipses":
            return np.ones(len(self))  # Each has as many points as the next.
        return copy_weights(self.measurements)

    @property
    def warnings(self) -> list[str]:
        warnings = (self.screening.warnings if self.screening else []) + self.weights.notes
        if self.kind != "ellipses":
            warnings += copies_note(self.measurements)
        if len(self.subsets) > 1:
            found = self.shared_scales("auto")
            warnings += scales_warning(found, self.reference[0], self.settings.scale)
        return warnings

    @cached_property
    def observers(self) -> Observers:
        return self.groups.observers_of(self.table) if self.groups else Observers.of(self.table)

    def jackknife(self, sizes: Floats, groups: Integers | None = None) -> Jackknife:
        """``sizes`` says how much each row counts in the statistic."""
        jackknife = Jackknife.of(sizes, self.observers, ("centres", self.centres), groups)
        # In rows of single judgements, observers' scales would pass for noise in a formula's score.
        return replace(jackknife, counts_noise_once="observer" not in self.table)

    @cached_property
    def pairs(self) -> Integers:
        """Rows of one pair share a number, whoever judged them. So do copies."""
        if self.kind in ("differences", "ellipses"):
            return self.measurements
        pairs = number_rows(np.hstack(self.samples))
        links = np.column_stack([pairs, pairs[first_rows(self.measurements)[self.measurements]]])
        return linked_groups(links, pairs.max() + 1)[pairs]

    def resampling_warnings(self, jackknife: Jackknife) -> list[str]:
        warnings = jackknife.few()
        if jackknife.too_few:
            remedies = {
                "centres": "Name any independent groups of pairs in a column 'centre'.",
                "observers": "For an interval of these observers only, give just their means.",
            }
            warnings = [
                f"The table has {sentence_list(jackknife.shortages())}, too few to resample, so "
                f"there is no interval and no test in general. They need {FEWEST_UNITS}. "
                + " ".join(remedies[name] for name in jackknife.too_few)
            ]
        if self.kind == "differences" and "centre" not in self.table:
            warnings.append(
                "The table names no colour centres, so its rows are taken to be independent. If "
                "some share a standard, name it in a column 'centre', or the intervals will be too "
                "narrow."
            )
        return warnings

    def folds(self, count: int) -> Integers:
        """Number each pair's fold from 1, or give 0 where there is nothing to hold out.

        Whole centres are dealt out by size, so no seed plays a part. Decisions at very few centres
        are held out pair by pair.
        """
        units = self.centres
        if self.kind == "decisions" and len(np.unique(units[self.counted])) < FEWEST_UNITS:
            units = self.pairs
        blocks = Units.of(units, self.weights.values, 0 * units, count).blocks
        if blocks.max() < 1:
            if self.kind == "decisions":
                raise InputError("All the decisions are of one pair. Give several lots.")
            return np.zeros(len(self), dtype=np.int64)
        return np.asarray(np.maximum(blocks[units], 0) + 1)

    @property
    def scaled_weights(self) -> Floats:
        """For decisions their sum matters too, and it is made the effective count."""
        trials = floats(self.table, "trials") if self.kind == "decisions" else np.ones(len(self))
        return effective_weights(self.weights.values, trials)

    @property
    def counted(self) -> Mask:
        return self.weights.values > 0

    def scaled_dv(self, de: Floats, weights: Floats) -> Floats:
        """F·ΔV for every pair, with each F fitted under these weights."""
        scaled = self.dv.copy()
        if self.settings.scale == "none" and self.kind != "ellipses":
            return scaled
        for rows in group_rows(self.scale_groups):
            factor = scale_factor(de[rows], self.dv[rows], weights[rows])
            scaled[rows] *= factor if np.isfinite(factor) else 1.0
        return scaled

    def notices(self, effect: str, rows: Mask) -> list[str]:
        """What heads a result that rests on these rows. ``effect`` is that of the errors."""
        if self.screening is None:
            return self._misfit
        return replace(self.screening, kept=rows).notices(effect)

    def conditions(self, formula: Formula) -> Conditions:
        return conditions_of(self.table, self.settings.viewing, {formula.needs})[0]

    def described(self, command: str, formulas: Collection[Formula], over: list[str]) -> Judged:
        """What both commands record. The intervals generalise ``over`` these kinds of unit."""
        needs = {formula.needs for formula in formulas}
        if self.screening:
            needs.add(self.settings.formula.needs)
        sources = [source for formula in formulas for source in formula.references]
        return {
            **summary_stamp(),
            "kind": command,
            "table_kind": self.kind,
            "pairs": len(self),
            "measurements": int(self.measurements.max()) + 1,
            "centres": self.centre_count,
            "observers": len(self.observers.names),
            "generalises_over": over,
            "by": self.groups.column if self.groups else None,
            "contrasts": [],
            "dv_is_difference": self.dv_is_difference,
            "cleaning": self.cleaning,
            "scales": self.shared_scales(self.settings.scale),
            "references": list(dict.fromkeys(sources)),
            "assumed": [
                *self.notes,
                *conditions_of(self.table, self.settings.viewing, needs)[1],
                *(f"{each.title} {each.assumes}" for each in formulas if each.assumes),
            ],
            **self.provenance,
            "notices": [],
            "warnings": [],
        }

    def differences(self, formula: Formula) -> Floats:
        return self.usable(formula, formula(*self.samples, self.conditions(formula)))

    def usable(self, formula: Formula, de: Floats) -> Floats:
        require_defined(de, formula, self.table)
        if not de.any():
            raise InputError(
                f"{formula.title} is zero for every pair. Check that L2, a2 and b2 hold the second "
                "sample."
            )
        return de

    def recorded(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """A command's own settings, with those of the search for errors."""
        return {**settings, "audit": self.settings.model_dump(mode="json")}


def gather(
    table: pd.DataFrame,
    kinds: tuple[str, ...],
    own: CompareSettings | TuneSettings,
    settings: Settings,
    *,
    jobs: int | None,
    progress: Progress | None,
) -> Evidence:
    """Check a table of one of these kinds, make it pairs, and look for its errors."""
    source, kind = checked(table)
    if kind.name not in kinds:
        raise InputError(
            f"This table holds {kind.name}, and this analysis takes {', '.join(kinds[:-1])} or "
            f"{kinds[-1]}. {_INSTEAD.get(kind.name, '')}".strip()
        )
    provenance = provenance_of(source, kind, table)
    name, rows, notes = _as_rows(source, kind.name)
    measurements, centres = _units(rows, name)
    groups = Groups.of(source, own.by, own.reference, provenance)
    audited = groups.as_subsets(source) if groups else source
    if groups:
        rows = _as_rows(groups.with_one_panel(source), kind.name)[1]
        groups = replace(groups, codes=np.repeat(groups.codes, len(rows) // len(source)))
        measurements = number_rows(np.column_stack([measurements, groups.codes]))

    consistency = own.weights == "consistency"
    if consistency and (name not in ("pairs", "tolerances") or isinstance(own, TuneSettings)):
        raise InputError(
            "Only a comparison on pairs or tolerances can be weighted by consistency. Give "
            f"{option('weights')} a column, or leave it out."
        )
    weights = weights_of(rows, "none" if consistency else own.weights, provenance)
    screening = None
    if name != "differences":
        screening = cleaning.screen(
            audited,
            settings,
            clean=own.clean,
            consistency=consistency,
            jobs=jobs,
            progress=progress,
        )
        settings = screening.settings
        if consistency:
            # The WSTRESS of Morillas et al. (2016) is of the scored pairs alone.
            weights = Weights(own.weights, consistency_weights(screening.audit.pairs, unscored=0.0))
            if not weights.values.any():
                raise InputError(
                    "No pair has enough neighbours to be given a consistency. Leave out "
                    f"{option('weights')}."
                )
    return Evidence(
        kind=name,
        source=source,
        table=rows,
        measurements=measurements,
        centres=centres,
        settings=settings,
        screening=screening,
        notes=notes,
        provenance=provenance,
        weights=weights,
        groups=groups,
    )


def _as_rows(source: pd.DataFrame, kind: str) -> tuple[str, pd.DataFrame, list[str]]:
    """The kind that it is judged as, its pairs, and any assumptions."""
    rows = source
    notes: list[str] = []
    if kind in as_pairs.KINDS:
        rows, notes = as_pairs.as_pairs(source, kind)
    elif kind == "pass-fail":
        kind, (rows, notes) = "decisions", as_pairs.as_decisions(source)
    rows = without_attrs(rows)
    if "pair_id" not in rows:
        rows["pair_id"] = np.arange(1, len(rows) + 1)
    return kind, rows, notes


_FIT_FIRST = "Fit ellipsoids to it with 'fit', which can score formulas on them."
_INSTEAD = {
    "differences": "It has no colours, so a formula cannot be computed again with other values.",
    "matches": "'mismatch' turns matches into pairs.",
    "strips-wide": _FIT_FIRST,
    "strips-long": _FIT_FIRST,
}


def _units(rows: pd.DataFrame, kind: str) -> tuple[Integers, Integers]:
    """Number the measurements, and the centres that are resampled whole."""
    own: Integers = np.arange(len(rows))
    if kind == "ellipses":
        return own // as_pairs.POINTS, _centres_of_ellipses(rows)
    if kind == "decisions":
        return own, centre_codes(rows)  # A batch judged again is a new trial.
    if kind != "differences":
        measurements, centres = number_measurements(rows), centre_codes(rows)
        # A centre that was entered twice, under two names, is one centre.
        links = np.column_stack([centres, centres[first_rows(measurements)[measurements]]])
        return measurements, linked_groups(links, centres.max() + 1)[centres]
    labels = rows.reindex(columns=["subset", "centre"]).astype("str").reset_index(drop=True)
    labels["centre"] = labels["centre"].fillna(pd.Series(own % _MOST_UNITS).map("row {}".format))
    groups = labels.groupby(["subset", "centre"], dropna=False).ngroup()
    return own, np.asarray(groups, dtype=np.int64)


def _centres_of_ellipses(points: pd.DataFrame) -> Integers:
    """Ellipses share a centre as pairs do, and also where their centres all but coincide.

    The column ``centre`` may name each ellipse, as 'red, observer 2' does, and not its place.
    """
    names = points.reindex(columns=["centre"])["centre"].astype("str")
    # The reader numbers the ellipses of a table that names none.
    names = names.mask(names.str.fullmatch(r"ellipse \d+", na=False))
    centres = centre_codes(points.assign(centre=names))
    own = centres[:: as_pairs.POINTS]
    near = near_couples(floats(points, LAB_1)[:: as_pairs.POINTS], _SAME_CENTRE)
    return linked_groups(own[near], centres.max() + 1)[centres]
