"""Fitting one centre, by whichever method."""

import zlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ...core.schema import DIFFERENCE
from ...core.tables import records
from ...core.types import Floats, Json
from . import diagnostics, estimation, kernels
from .derived import derive
from .ellipsoid import Ellipsoid
from .geometry import COEFFICIENTS, lengths
from .groups import Group
from .model import Model, build_model, link_for
from .sampling import leave_one_out, sample
from .settings import LINKS, FitSettings

_LOO_DRAWS = 2000


@dataclass(frozen=True)
class CentreFit:
    ellipsoid: Ellipsoid
    observations: pd.DataFrame
    tolerances: pd.DataFrame | None
    warnings: list[str]
    details: Json = field(default_factory=dict)


def _values(g: Floats, rest: dict[str, Floats]) -> pd.DataFrame:
    return pd.DataFrame(g, columns=list(COEFFICIENTS)).assign(**rest)


def posterior_values(model: Model, v: Floats) -> pd.DataFrame:
    draws = _values(*model.described(v))
    return pd.concat([draws.mean().to_frame().T, draws], ignore_index=True)


def fit_centre(settings: FitSettings, task: tuple[Group, Floats]) -> CentreFit:
    group, white = task
    # By name, so that a centre's draws depend on neither the other centres nor their order.
    rng = np.random.default_rng([settings.seed, zlib.crc32(group.name.encode(errors="replace"))])
    tolerances = (
        estimation.t50_table(group, settings.projection) if group.kind == "strips" else None
    )
    details: Json = {"link": link_for(group, settings)}
    if settings.method == "t50" and tolerances is not None:
        details["limits"] = {
            name: _limit(group, tolerances, name, rng) for name in ("lower", "upper")
        }
        group = estimation.at_threshold(group, tolerances)

    model, posterior = build_model(group, settings), None
    if settings.method == "bayes":
        posterior = sample(model, settings.draws, int(rng.integers(2**32)))
        values, point = posterior_values(model, posterior.v), np.median(posterior.v, axis=0)
        details["divergences"] = int(posterior.diverging.sum())
    elif model.family == kernels.NORMAL:
        values = _values(estimation.least_squares(group, settings.bootstrap, rng), {})
    else:
        v = estimation.maximum_likelihood(model, settings.bootstrap, rng)
        values, point = _values(*model.described(v)), v[0]
    ellipsoid = Ellipsoid(
        group.name, settings.method, group.form, group.space, group.centre, white, values
    )

    de = lengths(ellipsoid.g, group.steps)
    if model.family == kernels.NORMAL:
        best = estimation.least_squares(group, 0, rng)[0]
        expected, tails, dispersion = de, diagnostics.dv_fit(group, best), 1.0
    else:
        shares = model.likelihood(point)[1]
        tails, dispersion = diagnostics.count_fit(group, shares, len(model.free))
        expected = shares * group.n
    warnings = [*group.notes, *diagnostics.shape_warnings(group, ellipsoid)]
    warnings += diagnostics.fit_warnings(group, tails, dispersion)
    parameters = ellipsoid.parameters  # Worked out here, where centres run side by side.
    if posterior:
        warnings += diagnostics.convergence_warnings(parameters, posterior)
        warnings += diagnostics.prior_warnings(model, posterior)
    if settings.compare_links:
        details["links"] = _compare_links(group, settings, rng)

    observations = pd.DataFrame(group.steps, columns=list(DIFFERENCE)).assign(
        observed=group.y, n=group.n, expected=expected, de=de, p_value=tails
    )
    observations["unexplained"] = diagnostics.unexplained(tails)
    observations.insert(0, "label", group.labels)
    observations.insert(1, "unit", np.repeat(np.arange(len(group.units)), np.diff(group.starts)))
    return CentreFit(ellipsoid, observations, tolerances, warnings, details)


def _limit(group: Group, tolerances: pd.DataFrame, column: str, rng: np.random.Generator) -> Json:
    g = estimation.least_squares(estimation.at_threshold(group, tolerances, column), 0, rng)
    return records(derive(g, group.form, None).drop(columns="tilt"))[0]


def _compare_links(group: Group, settings: FitSettings, rng: np.random.Generator) -> list[Json]:
    """Leave out one pair, or one strip, at a time. The best link comes first."""
    n, y = group.n[group.starts[:-1]], group.y
    constant = gammaln(n + 1) - np.add.reduceat(gammaln(y + 1), group.starts[:-1])
    constant -= gammaln(n - y + 1) if group.kind == "pass-fail" else 0
    scores = {}
    for link in LINKS[group.kind == "strips" :]:
        model = build_model(group, settings.model_copy(update={"link": link}))
        v = sample(model, settings.draws, int(rng.integers(2**32))).v
        logs = [model.likelihood(each)[0] for each in v[:: -(-len(v) // _LOO_DRAWS)]]
        scores[link] = leave_one_out(np.array(logs) + constant)
    ranked = sorted(scores, key=lambda link: -scores[link][0].sum())
    return [
        {
            "link": link,
            "elpd": float(scores[link][0].sum()),
            "difference": float(gaps.sum()),
            "difference_se": float(np.sqrt(len(gaps)) * gaps.std()),
            "unreliable": scores[link][1],
        }
        for link in ranked
        for gaps in [scores[link][0] - scores[ranked[0]][0]]
    ]
