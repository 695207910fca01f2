"""The formulas to rank, and their differences on the pairs that all of them can compute."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...colorimetry.as_pairs import POINTS
from ...colorimetry.conversions import lab_to_xyz
from ...colorimetry.formula import Formula
from ...colorimetry.formulas import FORMULAS, FormulaLike, get_formula
from ...colorimetry.whites import whites_of
from ...core.errors import ChromauditError, InputError
from ...core.naming import option
from ...core.schema import floats, given_differences
from ...core.tables import name_pairs
from ...core.types import Floats, Mask, Progress
from ...core.wording import listed, plural
from .evidence import Evidence
from .overlap import Contents, with_stated
from .settings import CompareSettings

_FOR_ACCEPTABILITY = ("cmc:l=2", "cie94:kL=2", "ciede2000:kL=2")
"""Industry judges batches by these, which halve the weight of lightness."""
_FEW_UNDEFINED = 0.1
"""Up to this share of the pairs is left out so that a formula can be ranked."""
_NO_POWER = 0.05
"""An exponent so near 1 is that of any formula for small differences."""
_WHY_NO_POWERS = {
    "decisions": "a power puts the lots in the same order, so it gives the same decisions",
    **dict.fromkeys(
        ("tolerances", "ellipses"),
        "every ΔV is the same, so a power below 1 would lower STRESS without being better",
    ),
}


@dataclass(frozen=True)
class Chosen:
    """The formulas for every table of one comparison, by name."""

    formulas: dict[str, Formula]
    were_named: bool
    warnings: list[str]


@dataclass(frozen=True)
class Candidates:
    """What is to be ranked on one table, by name."""

    differences: dict[str, Floats]
    formulas: dict[str, Formula]
    """Empty where the table gave the differences."""
    warnings: list[str]
    fitted_through: dict[str, list[str]]
    """Of the formulas that were fitted to this table, or to data that overlap it: those data."""
    flattered: frozenset[str] = frozenset()
    """Where every ΔV is the same, the formulas whose STRESS is changed by a power."""

    @property
    def names(self) -> list[str]:
        return list(self.differences)

    @property
    def titles(self) -> list[str]:
        """Two that would share one go by their names."""
        titles = [self.formulas[k].title if k in self.formulas else k for k in self.differences]
        return [
            k if titles.count(k) == 1 else name for k, name in zip(titles, self.names, strict=True)
        ]

    @property
    def marks(self) -> pd.DataFrame:
        """A row for each, with the reasons for which its score is no fair test."""
        through = [", ".join(self.fitted_through.get(name, [])) or None for name in self.names]
        return pd.DataFrame(
            {
                "fitted_on": [name in self.fitted_through for name in self.names],
                "fitted_through": pd.Series(through, dtype="str"),
                "flattered": [name in self.flattered for name in self.names],
            }
        )

    def only(self, names: list[str]) -> "Candidates":
        """These, in this order."""
        formulas = {name: self.formulas[name] for name in names if name in self.formulas}
        return replace(self, differences={k: self.differences[k] for k in names}, formulas=formulas)


@contextmanager
def _may_fail(were_named: bool, failures: list[ChromauditError]) -> Iterator[None]:
    """A formula that was not asked for by name may fail without stopping the others."""
    try:
        yield
    except ChromauditError as error:
        if were_named:
            raise
        failures.append(error)


def _left_out(failures: list[ChromauditError]) -> list[str]:
    return [f"{error} It is left out of the ranking." for error in failures]


def choose(settings: CompareSettings, kinds: Sequence[str], sources: Sequence[Contents]) -> Chosen:
    """The formulas that were named, or else all that suit these kinds of table."""
    were_named = settings.formulas is not None
    wanted: Sequence[FormulaLike] = settings.formulas or FORMULAS.names
    if "decisions" in kinds and not were_named:
        wanted = [*wanted, *_FOR_ACCEPTABILITY]
    if set(kinds) == {"differences"} and not were_named:
        wanted = []
    without_powers = set(kinds) <= set(_WHY_NO_POWERS) and not were_named

    formulas: dict[str, Formula] = {}
    failures: list[ChromauditError] = []
    for each in wanted:
        with _may_fail(were_named, failures):
            formula = get_formula(each)
            if formulas.get(formula.name, formula) != formula:
                raise InputError(f"Two formulas are named '{formula.name}'. Register each by name.")
            if not (without_powers and formula.has_power):
                formulas[formula.name] = formula
    formulas, warnings = with_stated(formulas, settings.fitted_on or {}, sources)
    if without_powers:
        warnings.append(f"The power-corrected formulas are left out: {_WHY_NO_POWERS[kinds[0]]}.")
    return Chosen(formulas, were_named, _left_out(failures) + warnings)


def computed(
    evidence: Evidence, contents: Contents, chosen: Chosen, progress: Progress
) -> tuple[Evidence, Candidates]:
    """The pairs on which all the formulas are ranked, and their differences there."""
    if evidence.kind == "differences":
        return evidence, _given_columns(evidence, chosen)
    formulas, differences = chosen.formulas, {}
    failures: list[ChromauditError] = []
    for done, (name, formula) in enumerate(formulas.items()):
        progress("Computing differences", done, len(formulas))
        with _may_fail(chosen.were_named, failures):
            differences[name] = formula(*evidence.samples, evidence.conditions(formula))

    left_out, undefined = _undefined_for_a_few(evidence, differences)
    usable = {}
    for name, de in differences.items():
        with _may_fail(chosen.were_named, failures):
            if name not in undefined:
                evidence.usable(formulas[name], de)
            usable[name] = de[~left_out]
    if not usable:
        raise failures[0]

    warnings = _left_out(failures) + chosen.warnings
    if undefined:
        warnings.insert(0, _left_out_warning(evidence, left_out, [formulas[k] for k in undefined]))
        evidence = evidence.only(~left_out)
    formulas = {name: formulas[name] for name in usable}
    fitted = {name: contents.fitted_through(each) for name, each in formulas.items()}
    is_constant = evidence.kind != "decisions" and evidence.dv_is_constant
    flattered = (k for k in usable if is_constant and _has_power(evidence, formulas[k], usable[k]))
    fitted = {name: through for name, through in fitted.items() if through}
    return evidence, Candidates(usable, formulas, warnings, fitted, frozenset(flattered))


def _has_power(evidence: Evidence, formula: Formula, de: Floats) -> bool:
    """A user's function may hold a power that it does not declare. Half of each step shows it."""
    if formula.has_power or not formula.is_plugin:
        return formula.has_power
    first, second = evidence.samples
    halved = formula(first, (first + second) / 2, evidence.conditions(formula))
    rows = (de > 0) & (halved > 0)
    return bool(rows.any() and abs(np.median(np.log2(de[rows] / halved[rows])) - 1) > _NO_POWER)


def _undefined_for_a_few(
    evidence: Evidence, differences: Mapping[str, Floats]
) -> tuple[Mask, list[str]]:
    """The pairs to leave out for all formulas, and the formulas that can then be ranked."""
    # An ellipse is left out whole.
    units = evidence.measurements if evidence.kind == "ellipses" else np.arange(len(evidence))
    gaps = {name: np.bincount(units, ~np.isfinite(de)) > 0 for name, de in differences.items()}
    left_out, names = np.zeros(units.max() + 1, dtype=bool), []
    most = int(_FEW_UNDEFINED * len(left_out) + 0.5)
    for name in sorted(gaps, key=lambda name: gaps[name].sum()):
        if gaps[name].any() and (left_out | gaps[name]).sum() <= most:
            left_out |= gaps[name]
            names.append(name)
    return left_out[units], names


def _left_out_warning(evidence: Evidence, left_out: Mask, formulas: list[Formula]) -> str:
    rows, noun = np.flatnonzero(left_out), "pair"
    whites = whites_of(evidence.table)[0][rows]
    lowest = np.minimum(*(lab_to_xyz(lab[rows], whites) for lab in evidence.samples))
    if evidence.kind == "ellipses":
        noun, lowest = "ellipse", lowest.reshape(-1, POINTS, 3).min(axis=1)
        ellipses = evidence.table.iloc[rows[::POINTS]]
        names = [f"ellipse {number}" for number in ellipses["ellipse"]]
    else:
        names = name_pairs(evidence.table, rows)
    for k in np.flatnonzero((lowest < 0).any(axis=1)).tolist():
        names[k] += f" with {'XYZ'[lowest[k].argmin()]} below 0"
    return (
        f"Every formula is ranked without {plural(len(names), noun)}: {listed(names)}. No colour "
        f"difference can be computed there by {listed([each.title for each in formulas], 3)}. "
        f"Check that the colours are possible, or choose other {option('formulas')} to use every "
        f"{noun}."
    )


def _given_columns(evidence: Evidence, chosen: Chosen) -> Candidates:
    columns = given_differences(evidence.table)
    if chosen.were_named:
        raise InputError(
            f"The table has no colours to compute a formula from. Leave out {option('formulas')} "
            f"to rank its own columns: {', '.join(columns)}."
        )
    differences = {name: floats(evidence.table, name) for name in columns}
    for name, de in differences.items():
        if not (de * evidence.dv).any():
            raise InputError(f"No row has both dv and {name} above zero. Check those columns.")
    return Candidates(differences, {}, [], {})
