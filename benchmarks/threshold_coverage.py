"""Whether the limit of simulated decisions is recovered, and how often its 95% interval holds it.

Every fit has the default settings, except where a scenario names another.

Run: python benchmarks/threshold_coverage.py [--runs 200] [SCENARIO...]

Products or observers who differ have log-normal limits with an sd of 0.25. The truth is the ΔE that
their population rejects half of the time, or a tenth of the time. There are five products, and each
named observer judges every lot, unless a scenario says otherwise. A bias has a standard error of up
to 1 point, and up to 2 at the 10% level.
"""

import argparse
import sys
import time
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from common import machine, target
from scipy import optimize, special

from chromaudit.colorimetry import colour_difference
from chromaudit.core.errors import InputError
from chromaudit.fitting import threshold

LIMIT, SD = 1.2, 0.25
"""The median limit, and the sd of the log limits of products or assessors who differ."""
COVERAGE, MOST_BIAS, MOST_FALSE_CONTRASTS = (0.92, 0.98), 0.03, 0.07
STANDARD, BATCH = ["L1", "a1", "b1"], ["L2", "a2", "b2"]
STRICT_LEVEL = 0.1
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(41)


@dataclass(frozen=True)
class Scenario:
    batches: int = 100
    products: int = 5
    assessors: int = 0
    """0 where they are not named."""
    each: int | None = None
    """How many of them judge a batch. By default all."""
    loyalty: float = 0.0
    """The share of each product's batches that go to one assessor."""
    trials: int = 1
    product_sd: float = 0.0
    assessor_sd: float = 0.0
    batch_sd: float = 0.0
    """Of the log-odds that all decisions on a batch share: the formula's own error."""
    alpha: float = 5.0
    is_probit: bool = False
    rates: tuple[float, float] = (0.0, 0.0)
    ratio: float | None = None
    """Every batch is judged again under gloss, where the limit is so many times as large."""
    fitted: dict = field(default_factory=dict)

    def probability(self, relative_de: np.ndarray, shift: np.ndarray | float = 0) -> np.ndarray:
        curve = special.ndtr if self.is_probit else special.expit
        return self.rates[0] + (1 - sum(self.rates)) * curve(self.alpha * (relative_de - 1) + shift)


BOTH = {"product_sd": SD, "assessor_sd": SD}
BY = {"batch_sd": 1.2, "fitted": {"by": "finish"}}
SCENARIOS = {
    "one product": Scenario(300, products=1),
    "60 batches": Scenario(60),
    "steep": Scenario(alpha=40),
    "probit truth": Scenario(300, is_probit=True, alpha=3),
    "panel of 12": Scenario(60, trials=12, batch_sd=1.2),
    "rates fitted": Scenario(
        300, rates=(0.03, 0.06), fitted={"false_alarm": "fit", "lapse": "fit"}
    ),
    "alike": Scenario(assessors=5),
    "5 assessors differ": Scenario(assessors=5, assessor_sd=SD),
    "5 products differ": Scenario(300, product_sd=SD),
    "20 products differ": Scenario(600, products=20, product_sd=SD),
    "both differ": Scenario(96, products=8, assessors=6, **BOTH),
    "incomplete": Scenario(320, products=8, assessors=8, each=2, **BOTH),
    "uneven": Scenario(400, assessors=8, each=1, loyalty=0.7, assessor_sd=SD),
    "by, 1.25": Scenario(60, assessors=5, ratio=1.25, **BOTH, **BY),
    "by, batches alone": Scenario(60, products=1, trials=5, ratio=1, **BY),
}


def simulate(scenario: Scenario, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The table, and each product's median limit."""
    rng, count, panel = np.random.default_rng(seed), scenario.batches, max(scenario.assessors, 1)
    products = np.arange(count) % scenario.products
    standards = rng.uniform([30, -25, -25], [80, 25, 25], (scenario.products, 3)).round(2)[products]
    samples = np.round(standards + rng.normal(0, 0.85 * LIMIT, standards.shape), 2)
    judges = rng.random((count, panel)).argsort(axis=1)[:, : scenario.each]
    is_loyal = rng.random(count) < scenario.loyalty
    judges[is_loyal, 0] = products[is_loyal] % panel
    rows, judges = np.repeat(np.arange(count), judges.shape[1]), judges.ravel()

    table = pd.DataFrame(np.hstack([standards, samples])[rows], columns=STANDARD + BATCH)
    table["product"], table["trials"] = products[rows].astype(str), scenario.trials
    if scenario.assessors:
        table["observer"] = judges.astype(str)
    own = rng.lognormal(np.log(LIMIT), scenario.product_sd, scenario.products)
    limits = own[products[rows]] * rng.lognormal(0, scenario.assessor_sd, panel)[judges]
    de = colour_difference(standards, samples)[rows]
    shifts = rng.normal(0, scenario.batch_sd, count)[rows]

    def decided(ratio: float) -> pd.DataFrame:
        p = scenario.probability(de / limits / ratio, shifts)
        return table.assign(different=rng.binomial(scenario.trials, p))

    if scenario.ratio is None:
        return decided(1), own
    finishes = [decided(1).assign(finish="matt"), decided(scenario.ratio).assign(finish="gloss")]
    return pd.concat(finishes, ignore_index=True), own


def true_limit(scenario: Scenario, sd: float, level: float = 0.5) -> float:
    """The ΔE that a population with this sd rejects so often, for a median limit of 1."""

    def excess(de: float) -> float:
        p = scenario.probability(de / np.exp(sd * NODES)[:, None], scenario.batch_sd * NODES)
        return WEIGHTS @ p @ WEIGHTS / WEIGHTS.sum() ** 2 - level

    return optimize.brentq(excess, 0, 9)


def one_run(name: str, seed: int) -> dict[str, float]:
    scenario = SCENARIOS[name]
    table, own = simulate(scenario, seed)
    try:
        result = threshold(table, seed=seed, jobs=1, **scenario.fitted)
    except InputError:
        return {"covered": 0.0, "refused": 1.0}

    summary = result.summary
    if scenario.ratio is None:
        found, sd = summary["threshold"], np.hypot(scenario.product_sd, scenario.assessor_sd)
        truth, strict = (LIMIT * true_limit(scenario, sd, level) for level in (0.5, STRICT_LEVEL))
        estimate, low, high = result.limit.curves.limit(STRICT_LEVEL)
        further = {"10% bias": estimate / strict - 1, "10% covered": float(low <= strict <= high)}
        products = [each for each in summary["groups"] if each["by"] == "product"]
        own = own * true_limit(scenario, scenario.assessor_sd)
        if bounded := [(each, own[int(each["group"])]) for each in products if each["high"]]:
            further |= {
                "own covered": np.mean([e["low"] <= true <= e["high"] for e, true in bounded]),
                "own width": np.mean([(e["high"] - e["low"]) / true for e, true in bounded]),
                "own limit called": float(any(each["own_limit"] for each in products)),
            }
    else:
        limit, _, alpha = summary["contrasts"]
        if limit["low"] is None:
            return {"covered": 0.0, "refused": 1.0}
        found, truth = {**limit, "estimate": limit["ratio"]}, scenario.ratio
        further = {
            "contrast called": float(not limit["low"] <= 1 <= limit["high"]),
            "alpha called": float(not alpha["low"] <= 1 <= alpha["high"]),
        }
    return {
        "bias": found["estimate"] / truth - 1,
        "covered": float(found["low"] <= truth <= (found["high"] or np.inf)),
        "width": ((found["high"] or np.inf) - found["low"]) / truth,
        **further,
        "refused": 0.0,
    }


def runs_of(name: str, count: int) -> pd.DataFrame:
    first_seed = 10_000 * list(SCENARIOS).index(name)
    return pd.DataFrame([one_run(name, first_seed + k) for k in range(count)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS))
    parser.add_argument("--runs", type=int, default=200)
    given = parser.parse_args()
    print(f"{given.runs} simulated tables for each scenario; {machine()}")
    rows = {}
    for name in given.scenarios:
        start = time.process_time()
        rows[name] = dict(runs_of(name, given.runs).mean())
        rows[name]["seconds"] = time.process_time() - start
        figures = ", ".join(f"{key} {value:.3f}" for key, value in rows[name].items())
        print(f"{name}: {figures}", flush=True)
    table = pd.DataFrame(rows).T
    covered, bias = table["covered"], table["bias"].abs().max()
    met = [
        target(
            f"intervals cover {covered.min():.1%} to {covered.max():.1%} "
            f"({COVERAGE[0]:.0%} to {COVERAGE[1]:.0%})",
            covered.between(*COVERAGE).all(),
        ),
        target(f"the largest bias is {bias:.1%} (under {MOST_BIAS:.0%})", bias < MOST_BIAS),
    ]
    if alike := [name for name in rows if SCENARIOS[name].ratio == 1]:
        false = table.loc[alike, ["contrast called", "alpha called"]].max(axis=None)
        description = f"false contrasts reach {false:.1%} (at most {MOST_FALSE_CONTRASTS:.0%})"
        met.append(target(description, false <= MOST_FALSE_CONTRASTS))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
