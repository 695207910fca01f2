"""Grey-scale grades, turned into visual differences by the scale's calibration table."""

import numpy as np

from ...core.errors import InputError
from ...core.schema import floats
from ...core.types import Floats
from .draft import Draft
from .numbers import parse_numbers


def _grades(draft: Draft) -> Floats:
    """Read grades as numbers. '4-5' and '4/5' are the half step between two grades."""
    text = draft.table["grade"].astype("str")
    grades = parse_numbers(text).values.copy()
    between = text.str.extract(r"^([0-9])\s*[-–/]\s*([0-9])$").to_numpy(dtype=np.float64)
    half_steps = np.abs(between[:, 0] - between[:, 1]) == 1
    grades[half_steps] = between[half_steps].mean(axis=1)
    draft.fault("grade", text.notna() & ~np.isfinite(grades), "{} is not a grade such as 3 or 3-4")
    return grades


def apply_grey_scale(draft: Draft, scale: Draft) -> None:
    """Set dv by straight lines between the calibrated grades, and never beyond them."""
    steps = _grades(scale)
    scale.settle(None)
    order = np.argsort(steps)
    steps, differences = steps[order], floats(scale.table, "dv")[order]
    rises = np.diff(differences)
    if len(steps) < 2 or not np.diff(steps).all() or not ((rises > 0).all() or (rises < 0).all()):
        raise InputError(
            f"{scale.grid.title} must list two or more grades, each once, with differences that "
            "only rise or only fall. Check it for a typing error."
        )
    grades = _grades(draft)
    draft.fault(
        "grade",
        np.isfinite(grades) & ((grades < steps[0]) | (grades > steps[-1])),
        f"{{}} is outside the calibrated grades, {steps[0]:g} to {steps[-1]:g}",
    )
    draft.table["grade"] = grades
    draft.table["dv"] = np.interp(grades, steps, differences)
    draft.note(f"dv is interpolated linearly from the grades, by {scale.grid.title}.")
