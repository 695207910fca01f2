"""The threshold along one direction and its interval, beside psignifit's, under like priors.

psignifit integrates on a grid over the threshold and the width, where we sample the midpoint and α.
Its priors must be independent, and ours on the width depends on the midpoint. So its posterior is
computed under flat priors, and then weighted by ours. Its own default priors are shown too.

Run: python benchmarks/threshold_psignifit.py
"""

import sys
import warnings
from importlib.metadata import version

import numpy as np
import pandas as pd
import psignifit
from common import machine, target
from scipy import special, stats

from chromaudit.fitting import threshold
from chromaudit.fitting.rejection import MIDPOINT_LOG_SD, SLOPE_PRIOR

MOST_GAP = 0.05
"""As a share of the interval's length. The draws' own error in an end is about 0.01."""
# psignifit's width runs from 5% to 95% of the curve: so many times midpoint/α.
WIDTHS = {"logistic": 2 * special.logit(0.95), "probit": 2 * special.ndtri(0.95)}
SIGMOIDS = {"logistic": "logistic", "probit": "norm"}

# The link, levels of dL, trials at each, α, and the false-alarm and lapse rates, which are known.
EXPERIMENTS = [
    ("logistic", 4, 30, 4.0, 0.0),
    ("logistic", 8, 10, 5.0, 0.0),
    ("logistic", 7, 100, 3.0, 0.0),
    ("logistic", 10, 30, 6.0, 0.03),
    ("probit", 6, 20, 2.5, 0.0),
    ("probit", 9, 50, 3.0, 0.02),
]


def simulate(link: str, levels: int, trials: int, alpha: float, rate: float, seed: int):
    steps = np.linspace(0.3, 2.0, levels)
    curve = special.expit if link == "logistic" else special.ndtr
    p = rate + (1 - 2 * rate) * curve(alpha * (steps - 1))
    different = np.random.default_rng(seed).binomial(trials, p)
    return pd.DataFrame({"dL": steps, "different": different, "trials": trials})


def by_psignifit(table: pd.DataFrame, link: str, rate: float, like_ours: bool) -> np.ndarray:
    """The threshold's median and 95% interval."""
    flat = {"threshold": np.ones_like, "width": np.ones_like}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = psignifit.psignifit(
            table.to_numpy(float),
            sigmoid=SIGMOIDS[link],
            experiment_type="yes/no",
            fixed_parameters={"lambda": rate, "gamma": rate, "eta": 0.0},
            priors=flat if like_ours else None,
            bounds={"threshold": (0.05, 3.0), "width": (0.05, 8.0)} if like_ours else None,
            grid_steps={"threshold": 400, "width": 300},
            debug=True,
        )
    midpoints, widths = (result.parameter_values[name] for name in ("threshold", "width"))
    mass = result.debug["posteriors"].reshape(len(midpoints), len(widths))
    if like_ours:
        alphas = WIDTHS[link] * midpoints[:, None] / widths
        of_midpoint = stats.lognorm(MIDPOINT_LOG_SD, scale=table["dL"].median()).pdf(midpoints)
        of_alpha = stats.lognorm(SLOPE_PRIOR.log_sd, scale=SLOPE_PRIOR.typical).pdf(alphas)
        mass = mass * of_midpoint[:, None] * of_alpha * alphas / widths  # The last is |dα/dwidth|.
    marginal = mass.sum(axis=1) / mass.sum()
    return np.interp([0.5, 0.025, 0.975], np.cumsum(marginal) - marginal / 2, midpoints)


def main() -> int:
    print(f"Simulated trials along dL; psignifit {version('psignifit')}; {machine()}")
    gaps = {"like priors": [], "its own priors": []}
    for seed, (link, levels, trials, alpha, rate) in enumerate(EXPERIMENTS):
        table = simulate(link, levels, trials, alpha, rate, seed)
        summary = threshold(table, link=link, false_alarm=rate, lapse=rate).summary
        ours = np.array(list(summary["threshold"].values()))
        line = f"{link:8} {levels:2} x {trials:3}: ours {ours.round(3)}"
        for name, each in gaps.items():
            theirs = by_psignifit(table, link, rate, like_ours=name == "like priors")
            each.append(np.abs(ours - theirs).max() / (theirs[2] - theirs[1]))
            line += f"  {name} {theirs.round(3)}"
        print(line)
    print(f"Under its own priors, the largest gap is {max(gaps['its own priors']):.1%}.")
    worst = max(gaps["like priors"])
    description = f"the largest gap is {worst:.1%} of the interval (at most {MOST_GAP:.0%})"
    return 0 if target(description, worst <= MOST_GAP) else 1


if __name__ == "__main__":
    sys.exit(main())
