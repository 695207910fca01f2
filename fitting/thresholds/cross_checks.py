"""A log against itself: its own differences, and the standards of its other lots."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...audit.checks.arithmetic import promised_by
from ...audit.models.record import decimals_of
from ...colorimetry.formula import Formula
from ...core.schema import LAB_1, LAB_2, floats, given_differences
from ...core.tables import name_pairs
from ...core.types import Floats, Mask
from ...core.wording import plural
from ...loaders.tables.names import STEPS, coordinate, squash
from .batches import Batches, Verdicts, name_products, name_some
from .products import distinct

_NOTABLE = 0.05
"""Colours with two decimals move ΔE by less, and a tolerance is seldom set more finely."""
_SOME_AGREE = 0.3
_SAMPLED_ROWS = 200
_ANOTHER_STANDARD = 1.0
"""In CIELAB. A standard that is measured again with each lot moves by less."""
_ANOTHER_STEP = 0.25
"""More than rounding to one decimal can do."""


def impossible_colours(batches: Batches) -> list[str]:
    lightness = np.minimum(batches.standards[:, 0], batches.samples[:, 0])
    if not batches.is_placed or not len(rows := np.flatnonzero(lightness < 0)):
        return []
    return [
        f"L* is negative, which no colour has, for {name_some(batches.pairs, rows)}. Check those "
        "values, and that the right columns were read."
    ]


def logged_differences(
    batches: Batches, formula: Formula, de: Floats, limits: Floats | float = np.inf
) -> list[str]:
    """Warn of each column that should hold this formula's ΔE, and does not."""
    pairs, warnings = batches.pairs, []
    for name in given_differences(pairs) if batches.is_placed else ():
        families, logged = promised_by(name), floats(pairs, name)
        if not formula.title.startswith(families) or np.isnan(logged).all():
            continue
        some = logged[np.isfinite(logged)][:_SAMPLED_ROWS], batches.samples[:_SAMPLED_ROWS].ravel()
        of_column, of_colours = (10.0 ** -decimals_of(values) for values in some)
        allowed = max(_NOTABLE, of_column / 2 + 2 * min(of_colours, 0.1))
        gaps = np.abs(logged - de)
        differs, count = gaps > allowed, int(np.isfinite(gaps).sum())
        # A bare dE may be of any formula. Its values tell whether it is of this one.
        if not differs.any() or (len(families) > 1 and differs.sum() > (1 - _SOME_AGREE) * count):
            continue
        would_fail = differs & (de <= limits) & (logged > limits)
        worst = int(np.where(would_fail if would_fail.any() else differs, gaps, 0).argmax())
        among = f", in {name_products(batches, differs)}" if batches.products.notna().all() else ""
        warning = (
            f"The column '{name}' differs from {formula.title} by over {allowed:.2g} in "
            f"{differs.sum():,} of {plural(count, 'row')}{among}. It is {logged[worst]:g} for "
            f"{name_pairs(pairs, np.array([worst]))[0]}, whose colours give {de[worst]:.2f}. "
        )
        if would_fail.any():
            warning += f"By that column, {plural(int(would_fail.sum()), 'more lot')} would fail. "
        warnings.append(
            f"{warning}The colours are used. Check whether a standard was measured again, or the "
            "instrument used other parameters or another illuminant."
        )
    return warnings


def logged_steps(batches: Batches) -> list[str]:
    """Warn where ΔL*, Δa* or Δb* stands beside both colours, and is not their difference."""
    pairs, differs = batches.pairs, np.zeros(len(batches.pairs), dtype=bool)
    names: list[str] = []
    for name, dtype in pairs.dtypes.items() if batches.kind == "colour-pairs" else ():
        if (
            dtype.kind == "f"
            and name not in STEPS
            and (step := coordinate(squash(str(name)))) in STEPS
        ):
            own = (batches.samples - batches.standards)[:, STEPS.index(step)]
            # Either may have been taken from the other.
            off = np.abs(np.abs(floats(pairs, str(name))) - np.abs(own)) > _ANOTHER_STEP
            differs, names = differs | off, [*names, *[repr(name)] * bool(off.any())]
    if not names:
        return []
    return [
        f"The logged {' or '.join(names)} is not the difference between the colours of "
        f"{name_some(pairs, np.flatnonzero(differs))}. The colours are used. Check the row."
    ]


def doubtful_standards(batches: Batches, verdicts: Verdicts) -> tuple[Mask, list[str]]:
    """The lots that pass as they were read, and would fail by a standard that could be theirs."""
    pairs, table = batches.pairs, verdicts.table
    held, warnings = np.zeros(len(pairs), dtype=bool), []

    def fail_by(rows: Mask, standards: Floats, samples: Floats) -> Mask:
        rows = rows & table["decision"].eq("pass").to_numpy()
        if rows.any():
            other = pairs[rows].assign(**table[rows].filter(["ellipsoid"]))
            other[[*LAB_1, *LAB_2]] = np.hstack([standards, samples])[rows]
            rows[rows] = verdicts.differences(other) > floats(table, "limit")[rows]
        return rows

    if any(record.get("colours_may_be_the_lots") for record in batches.provenance["inputs"]):
        less_the_step = 2 * batches.standards - batches.samples
        if (held := fail_by(~held, less_the_step, batches.standards)).any():
            warnings.append(
                f"If the colours are the lots' own, then {name_some(pairs, np.flatnonzero(held))} "
                "would fail. Such lots are held back until you say whose the colours are."
            )
    elif (rivals := _rival_standards(batches)) is not None:
        is_another = np.isfinite(rivals.standards).all(axis=1)
        held = fail_by(is_another & ~rivals.is_confirmed, rivals.standards, batches.samples)
        if is_another.any():
            warnings.append(
                "Other lots of the product have another standard than "
                f"{name_some(pairs, np.flatnonzero(is_another))}. Check its product."
            )
        if held.any():
            lots = name_some(pairs, np.flatnonzero(held))
            warnings[-1] += f" By that standard {lots} would fail, and such lots are held back."
    return held, warnings


class _Rivals(NamedTuple):
    standards: Floats
    """For each lot, another standard that half or more of its product's lots have. Else NaN."""
    is_confirmed: Mask
    """Its own may well be a new one: different lots share it, and no other product has it."""


def _rival_standards(batches: Batches) -> _Rivals | None:
    """None if the lots of each product have one standard."""
    codes, standards = pd.factorize(batches.products)[0], batches.standards
    one_of_each = np.zeros((codes.max() + 2, 3))
    one_of_each[codes] = standards
    differs = (np.abs(standards - one_of_each[codes]) >= _ANOTHER_STANDARD / 4).any(axis=1)
    if not (differs := differs & (codes >= 0)).any():
        return None
    rounded = distinct(standards.round(1))[1]
    lots = pd.DataFrame({"product": codes, "colour": distinct(batches.samples)[1]})
    sharing = lots.groupby(rounded).transform("nunique")
    is_borrowed = sharing["product"].to_numpy() > 1

    rivals = np.full(standards.shape, np.nan)
    for rows in lots[np.isin(codes, codes[differs])].groupby("product").groups.values():
        own = standards[rows]
        central = own[np.linalg.norm(own - np.median(own, axis=0), axis=1).argmin()]
        is_near = np.linalg.norm(own - central, axis=1) <= _ANOTHER_STANDARD
        # The lots may be evenly split between two standards.
        for candidate in [central, *own[~is_near][:1]]:
            has_it = np.linalg.norm(own - candidate, axis=1) <= _ANOTHER_STANDARD
            is_its_own = not is_borrowed[rows][has_it].any() or is_borrowed[rows].all()
            if has_it.mean() > 0.5 or (has_it.mean() == 0.5 and is_its_own):
                rivals[rows[~has_it]] = candidate
    return _Rivals(rivals, (sharing["colour"].to_numpy() > 1) & ~is_borrowed)
