"""The ΔE that the instrument logged, against the one that the lots' colours give."""

import numpy as np

from ...audit.checks.arithmetic import promised_by
from ...audit.models.record import decimals_of
from ...colorimetry.formula import Formula
from ...core.schema import floats, given_differences
from ...core.tables import name_pairs
from ...core.types import Floats
from ...core.wording import plural
from .batches import Batches, name_products

_NOTABLE = 0.05
"""Colours with two decimals move ΔE by less, and a tolerance is seldom set more finely."""
_SOME_AGREE = 0.3
_SAMPLED_ROWS = 200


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
