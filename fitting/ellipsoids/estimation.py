"""Point estimates with bootstrap draws: maximum likelihood, T50 and least squares."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import leastsq

from ...core.schema import DIFFERENCE
from ...core.types import Floats
from . import kernels
from .geometry import COLUMNS, FREE, ROWS, from_factor, lengths, quadratic_terms
from .groups import Group
from .identification import axis_scales
from .model import Model


def maximum_likelihood(model: Model, draws: int, rng: np.random.Generator) -> Floats:
    """The parameters that fit best, then those for answers drawn afresh from that fit."""
    mode, stretch = model.laplace()
    best = model.climb(mode, stretch, 0.0)[0]
    shares, n = model.likelihood(model.parameters(best)[0])[1], model.rows[:, 4].astype(np.int64)
    strips = np.split(shares, model.starts[1:-1])
    found = [best]
    for _ in range(draws):
        if model.family == kernels.BINOMIAL:
            y = rng.binomial(n, shares)
        else:
            y = np.concatenate([*map(rng.multinomial, n[model.starts[:-1]], strips)])
        found.append(model.with_answers(y).climb(mode, stretch, 0.0)[0])
    return model.parameters(np.array(found))


def t50_table(group: Group, projection: bool) -> pd.DataFrame:
    """Each strip's T50 between its limits, along its best direction through the origin.

    A pair counts with its ``projection`` on that direction, or else with its whole length.
    """
    rows = []
    for unit in group.units:
        steps, shares = group.steps[unit], group.y[unit] / group.n[unit]
        direction = np.linalg.svd(steps, full_matrices=False)[2][0]
        direction = direction * np.sign(steps.sum(axis=0) @ direction) + 0.0
        upper = steps @ direction if projection else np.linalg.norm(steps, axis=1)
        lower = np.r_[0, upper[:-1]]
        t50, answers = shares @ (upper + lower) / 2, group.n[unit.start]
        spread = shares @ ((upper + lower) / 2 - t50) ** 2
        error = np.sqrt(spread / (answers - 1)) if answers > 1 else np.nan
        name = group.labels[unit.start].removeprefix("strip ").removesuffix(", pair 1")
        rows.append([name, *direction, t50, shares @ lower, shares @ upper, error, int(answers)])
    return pd.DataFrame(
        rows, columns=["strip", *DIFFERENCE, "t50", "lower", "upper", "se", "answers"]
    )


def at_threshold(group: Group, table: pd.DataFrame, column: str = "t50") -> Group:
    """Strips as tolerances."""
    steps, ones = (
        table[list(DIFFERENCE)].to_numpy() * table[[column]].to_numpy(),
        np.ones(len(table)),
    )
    labels, starts = [f"strip {name}" for name in table["strip"]], np.arange(len(table) + 1)
    return replace(
        group, kind="tolerances", steps=steps, y=ones, n=ones, labels=labels, starts=starts
    )


def least_squares(group: Group, draws: int, rng: np.random.Generator) -> Floats:
    """The coefficients that minimise Σw(dv − ΔE)², then those of a wild bootstrap.

    Each residual is corrected for its leverage, and each draw is scaled as Student's t would be,
    for a centre often has hardly more vectors than coefficients.
    """
    free, scales, size = FREE[group.form], axis_scales(group.steps), np.sqrt(np.mean(group.y**2))
    steps, root = group.steps / scales, np.sqrt(group.n)
    placed = np.eye(6)[free]

    def parts(d: Floats) -> tuple[Floats, Floats]:
        factor = np.zeros((3, 3))
        factor[ROWS, COLUMNS] = d @ placed
        along = steps @ factor
        return along, np.linalg.norm(along, axis=1)

    def slopes(d: Floats, _: Floats) -> Floats:
        along, de = parts(d)
        by_entry = (steps[:, ROWS] * along[:, COLUMNS])[:, free]
        return np.asarray(by_entry * (root / np.maximum(de, 1e-300))[:, None])

    def solve(y: Floats, start: Floats) -> Floats:
        found = leastsq(
            lambda d, y: root * (parts(d)[1] - y), start, (y,), slopes, full_output=True
        )
        return np.asarray(found[0])

    best = solve(group.y / size, np.array([0.6, 0.6, 0.6, 0, 0, 0])[free])
    found, fitted, spare = [best], parts(best)[1], len(steps) - len(free)
    errors = standardised_errors(group, from_factor(best @ placed * size / scales[ROWS])) / size
    for _ in range(draws if spare else 0):
        noise = errors / root * rng.normal(size=len(steps)) * np.sqrt(spare / rng.chisquare(spare))
        found.append(solve(np.maximum(fitted + noise, fitted / 20), best))
    return from_factor(np.array(found) @ placed * size / scales[ROWS])


def standardised_errors(group: Group, g: Floats) -> Floats:
    """Weighted residuals, enlarged by as much as the fit drew itself towards each."""
    de, free = lengths(g, group.steps), FREE[group.form]
    errors = np.sqrt(group.n) * (group.y - de)
    terms = quadratic_terms(group.steps / axis_scales(group.steps))[:, free]
    basis = np.linalg.qr(terms * (np.sqrt(group.n) / np.where(de > 0, de, np.inf))[:, None])[0]
    left = 1 - (basis**2).sum(axis=1)
    usual = np.sqrt(errors @ errors / max(len(de) - len(free), 1))
    return np.where(left > 0.02, errors / np.sqrt(np.maximum(left, 0.02)), usual)
