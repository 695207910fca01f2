"""Grey-scale grades, turned into visual differences by the scale's calibration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import LAB_1, LAB_2, floats
from ...core.types import Floats
from ..options import GreyScaleCurve
from .draft import Draft


@dataclass(frozen=True)
class GreyScale:
    title: str
    grades: Floats
    """Rising."""
    differences: Floats


BUILT_IN = {
    "iso105-a02": GreyScale(
        "the CIELAB differences of ISO 105-A02",
        np.array([1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5]),
        np.array([13.6, 9.6, 6.8, 4.8, 3.4, 2.5, 1.7, 0.8, 0]),
    )
}
# Grades give about -0.9 against ΔE*ab, and ratings of difference give a positive correlation.
_FALLING_CORRELATION = -0.5
_ENOUGH_PAIRS = 5
_MOST_GRADES = 81


def measured_scale(scale: Draft) -> GreyScale:
    scale.settle(None)
    steps = scale.table.sort_values("grade")
    grades, differences = floats(steps, "grade"), floats(steps, "dv")
    rises = np.diff(differences)
    if len(grades) < 2 or not np.diff(grades).all() or not ((rises > 0).all() or (rises < 0).all()):
        raise InputError(
            f"{scale.grid.title} must list two or more grades, each once, with differences that "
            "only rise or only fall. Check it for a typing error."
        )
    return GreyScale(scale.grid.title, grades, differences)


def apply_grey_scale(
    draft: Draft, columns: list[str], scale: GreyScale, curve: GreyScaleCurve
) -> None:
    """Convert each judgement, and never one beyond the calibrated grades."""
    convert, how = _CURVES[curve](scale)
    equation, (lowest, highest) = how, scale.grades[[0, -1]]
    if curve != "linear":
        changes = np.diff(convert(np.linspace(lowest, highest, 200)))
        if (changes > 0).any() and (changes < 0).any():
            raise InputError(
                f"{scale.title}: the {curve} curve through its steps turns back between them. "
                f"Use {option('grey_scale_curve', 'linear')}."
            )
        worst = np.abs(convert(scale.grades) - scale.differences).max()
        how += f" (it misses a step by at most {worst:.2f}, and is held at 0 or more)"
    # So that a correction can be given as a grade.
    used = np.unique(floats(draft.table, tuple(columns)))
    used = np.union1d(used[(used >= lowest) & (used <= highest)], scale.grades)
    if len(used) > _MOST_GRADES:
        used = np.union1d(np.linspace(lowest, highest, _MOST_GRADES), scale.grades)
    draft.record["grades"] = np.column_stack([used, np.maximum(convert(used), 0)]).tolist()
    for name in columns:
        grades = floats(draft.table, name)
        draft.fault(
            name,
            np.isfinite(grades) & ((grades < lowest) | (grades > highest)),
            f"{{}} is outside the calibrated grades, {lowest:g} to {highest:g}",
        )
        differences = np.maximum(convert(np.clip(grades, lowest, highest)), 0)
        draft.table["dv" if name == "grade" else name] = differences
    draft.note(f"ΔV is {how}, by {scale.title}.")
    draft.record.setdefault("procedure", {})["grey_scale"] = {
        "standard": "ISO 105-A02" if scale is BUILT_IN["iso105-a02"] else None,
        "steps": np.column_stack([scale.grades, scale.differences]).tolist(),
        "curve": None if curve == "linear" else equation,
    }


_Curve = tuple[Callable[[Floats], Floats], str]
"""The conversion of grades, and how to describe it."""


def _linear(scale: GreyScale) -> _Curve:
    def convert(grades: Floats) -> Floats:
        return np.asarray(np.interp(grades, scale.grades, scale.differences))

    return convert, "interpolated linearly from the grades"


def _cubic(scale: GreyScale) -> _Curve:
    _require_steps(scale, "cubic", parameters=4)
    c3, c2, c1, c0 = coefficients = np.polyfit(scale.grades, scale.differences, 3)

    def convert(grades: Floats) -> Floats:
        return np.asarray(np.polyval(coefficients, grades))

    return convert, f"{c3:.4g}·G³ {c2:+.4g}·G² {c1:+.4g}·G {c0:+.4g} of the grade G"


def _exponential(scale: GreyScale) -> _Curve:
    """dv = a·exp(b·G) + c by least squares. For each b, a and c are a linear fit."""
    from scipy.optimize import minimize_scalar

    _require_steps(scale, "exponential", parameters=3)
    middle, span = scale.grades.mean(), np.ptp(scale.grades)

    def linear_fit(b: float) -> tuple[Floats, float]:
        terms = np.column_stack([np.exp(b * (scale.grades - middle)), np.ones(len(scale.grades))])
        solution = np.linalg.lstsq(terms, scale.differences)[0]
        return np.asarray(solution), float(np.sum((terms @ solution - scale.differences) ** 2))

    # From a factor of e^-10 over the whole scale to one of e^10.
    best = minimize_scalar(
        lambda b: linear_fit(b)[1],
        bounds=(-10 / span, 10 / span),
        method="bounded",
        options={"xatol": 1e-9},
    )
    if not best.success:
        raise InputError(f"{scale.title}: no exponential curve fits its steps. Check them.")
    b = float(best.x)
    (at_middle, c), _ = linear_fit(b)

    def convert(grades: Floats) -> Floats:
        return np.asarray(at_middle * np.exp(b * (grades - middle)) + c)

    return convert, f"{at_middle * np.exp(-b * middle):.4g}·exp({b:.4g}·G) {c:+.4g} of the grade G"


def _require_steps(scale: GreyScale, curve: str, parameters: int) -> None:
    if len(scale.grades) <= parameters:
        raise InputError(
            f"{scale.title} has {len(scale.grades)} steps, and the {curve} curve needs "
            f"{parameters + 1}. Add steps, or use {option('grey_scale_curve', 'linear')}."
        )


_CURVES = {"linear": _linear, "cubic": _cubic, "exponential": _exponential}


def require_no_grades(draft: Draft) -> None:
    """Stop where observers' columns hold values from 1 to 5 that fall as the difference grows."""
    means = floats(draft.table, "dv")
    if len(means) < _ENOUGH_PAIRS or means.min() < 1 or means.max() > 5:
        return
    distances = np.linalg.norm(floats(draft.table, LAB_2) - floats(draft.table, LAB_1), axis=1)
    if (
        distances.std()
        and means.std()
        and np.corrcoef(distances, means)[0, 1] < _FALLING_CORRELATION
    ):
        raise InputError(
            f"{draft.grid.title}: the judgements lie between 1 and 5 and fall as the difference "
            f"grows, so they seem to be grey-scale grades. {how_to_give_a_scale()}"
        )


def how_to_give_a_scale() -> str:
    return (
        f"Give the scale with {option('grey_scale', 'iso105-a02')}, or give the path of your own "
        "table of grade and dE there."
    )
