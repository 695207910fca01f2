"""One ellipsoid against another, or against what a formula implies at its centre."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...colorimetry.conditions import Conditions, Viewing
from ...colorimetry.formulas import FormulaLike, get_formula
from ...core.errors import InputError
from ..resampling import interval
from .ellipsoid import Ellipsoid
from .geometry import COEFFICIENTS, about, local_ellipsoid
from .settings import Centre

COLUMNS = ["group", "against", "quantity", "estimate", "low", "high", "probability"]


def contrast(one: Ellipsoid, other: Ellipsoid | FormulaLike, *, seed: int = 0) -> pd.DataFrame:
    """Compare independent fits, or a fit with a formula: ratios, and differences of angles.

    ``probability`` is the share of draws in which ``one`` is the greater. For Bayesian fits it is
    a posterior probability.
    """
    if not isinstance(other, Ellipsoid):
        other = of_formula(one, other, Viewing())
    other = other.converted(one.coordinates)
    if (one.form == "2d") != (other.form == "2d"):
        raise InputError(
            f"Of '{one.group}' and '{other.group}', only one is an ellipse. Fit both in one --form."
        )
    rng = np.random.default_rng(seed)
    count = max(len(one.values), len(other.values)) - 1
    mine, theirs = (_shuffled(each, count, rng) for each in (one, other))
    found = {
        "size_ratio": mine["K"] / theirs["K"],
        "elongation_ratio": (mine["a"] / mine["b"]) / (theirs["a"] / theirs["b"]),
    }
    # Without a hue there is no tilt; at one centre the two differences are the same.
    angle = "theta" if mine["tilt"].hasnans or theirs["tilt"].hasnans else "tilt"
    turn = (mine[angle] - theirs[angle]).to_numpy()
    found["tilt_difference"] = pd.Series(about(turn, float(about(turn[0], 0))))
    rows = []
    for name, values in found.items():
        draws = values[1:].dropna().to_numpy()
        above = np.mean(draws > name.endswith("ratio")) if len(draws) else np.nan
        rows.append([one.group, other.group, name, values[0], *interval(draws), above])
    return pd.DataFrame(rows, columns=COLUMNS)


def _shuffled(ellipsoid: Ellipsoid, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """The estimate, then so many draws. Fits with one seed must not be paired draw by draw."""
    estimate = ellipsoid.parameters[["estimate"]].T
    draws = ellipsoid.draws if len(ellipsoid.draws) else estimate
    order = np.resize(rng.permutation(len(draws)), count)
    return pd.concat([estimate, draws.take(order)], ignore_index=True)


def of_formula(beside: Ellipsoid, formula: FormulaLike, viewing: Viewing) -> Ellipsoid:
    """A formula's ellipsoid ΔE = 1 at a fit's centre, in its coordinates."""
    chosen, in_lab = get_formula(formula), beside.converted("lab")
    white: Centre = tuple(beside.white.tolist())
    g = local_ellipsoid(chosen, in_lab.require_centre(), Conditions.uniform(1, white, viewing))
    values = pd.DataFrame([g], columns=list(COEFFICIENTS))
    implied = replace(in_lab, group=chosen.name, method="formula", values=values)
    return implied.converted(beside.coordinates)
