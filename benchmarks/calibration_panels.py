"""The simulated panels on which calibration.py runs compare and tune.

An observer's dv is s·f·ΔE^p·noise, where ΔE is CIEDE2000 with a kL of their own at each centre.

A panel has 10 observers, unless a row says otherwise. Their scales are log-normal with an sd of
0.3. After the first case, so is their kL in CIEDE2000, about 1.5 with an sd of 0.25. Each centre
has its own scale and kL, with an sd of 0.1, and each judgement errs by 20%.

The truth is what suits the mean visual difference of all such observers, at 20,000 centres. Where
the exponent is below 1, tune fits the power too, as it advises.

A difference is tested between two values of kL that are equally good: over all colours, or here, on
the table's own pairs. "Found" is for the best kL against kL = 1.

--by has the same pairs in two conditions. The second multiplies kL by 1.3, and the scale by 1.25,
with an sd of 0.1 between observers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from calibration_formulas import Run, recovered, samples, size_in_words, summarised
from scipy.optimize import brentq, minimize_scalar

from chromaudit.audit import simulate_pairs
from chromaudit.colorimetry import colour_difference
from chromaudit.colorimetry.metrics import stress
from chromaudit.fitting import compare, tune
from chromaudit.loaders import load

KL, RIVALS = 1.5, 1.25
GLOSS = {"scale": 1.25, "kL": 1.3}
"""The true ratios of the second condition to the first."""
NOISE, CENTRE_SD = 0.2, 0.1


@dataclass(frozen=True)
class Panel:
    """Each sd is that of a logarithm."""

    centres: int = 12
    each: int = 20
    observers: int = 10
    scale_sd: float = 0.3
    kL_sd: float = 0.25
    seen_by: int | None = None
    """Of the observers, so many judge each pair. By default all."""
    exponent: float = 1.0


class Differences:
    """CIEDE2000 of some pairs at any kL, which divides the lightness term alone."""

    def __init__(self, table: pd.DataFrame) -> None:
        whole, halved = (colour_difference(*samples(table), f"ciede2000:kL={k}") for k in (1, 2))
        self.lightness = np.maximum(whole**2 - halved**2, 0)[:, None] / 0.75
        self.rest = np.maximum(whole[:, None] ** 2 - self.lightness, 0)

    def __call__(self, kL: float | np.ndarray) -> np.ndarray:
        return np.sqrt(self.lightness / kL**2 + self.rest)


class Experiment:
    def __init__(self, panel: Panel, seed: int) -> None:
        self.panel, self.rng = panel, np.random.default_rng([seed, 25])
        table = simulate_pairs(panel.centres * panel.each, centres=panel.centres, seed=seed)
        self.table = table.drop(columns=["dv", "true_dv", "fault"], errors="ignore")
        self.de = Differences(table)
        centres = table["centre"].astype(int).to_numpy()[:, None] - 1
        self.factor, self.kL = self.rng.lognormal(0, CENTRE_SD, (2, panel.centres))[:, centres]
        self.scales = self.rng.lognormal(0, panel.scale_sd, panel.observers)
        self.kLs = KL * self.rng.lognormal(0, panel.kL_sd, panel.observers)

    def expected(self, kLs: np.ndarray) -> np.ndarray:
        return self.factor * self.de(self.kL * kLs) ** self.panel.exponent

    def judged(self, scale: float | np.ndarray = 1.0, kL: float | np.ndarray = 1.0) -> pd.DataFrame:
        """With a column for each observer."""
        dv = scale * self.scales * self.expected(kL * self.kLs)
        dv *= self.rng.lognormal(-(NOISE**2) / 2, NOISE, dv.shape)
        if self.panel.seen_by:
            dv[self.rng.random(dv.shape).argsort(axis=1) >= self.panel.seen_by] = np.nan
        names = [f"Obs{k + 1}" for k in range(self.panel.observers)]
        return self.table.join(pd.DataFrame(dv.round(3), columns=names))

    def population(self, kL: float = 1.0) -> np.ndarray:
        """The mean dv of all observers on these pairs, by Gauss-Hermite quadrature."""
        z, weights = np.polynomial.hermite_e.hermegauss(9)
        return self.expected(kL * KL * np.exp(self.panel.kL_sd * z)) @ weights / weights.sum()

    def stress(self, kL: float, dv: np.ndarray, power: float = 1.0) -> float:
        return stress(self.de(kL)[:, 0] ** power, dv)

    def best_kL(self, dv: np.ndarray, power: float = 1.0) -> float:
        return minimize_scalar(self.stress, args=(dv, power), bounds=(0.5, 6), method="bounded").x

    def equal_kLs(self) -> tuple[float, float]:
        """On either side of the best, and equally good for all observers on these pairs."""
        dv = self.population()
        best = self.best_kL(dv)
        level = self.stress(best / RIVALS, dv)
        return best / RIVALS, brentq(lambda kL: self.stress(kL, dv) - level, best, 20)


@cache
def world(panel: Panel) -> Experiment:
    """So many centres that they stand for all colours."""
    return Experiment(replace(panel, centres=20_000, each=5), seed=10**6)


@cache
def equal_in_general(panel: Panel) -> tuple[float, float]:
    return world(panel).equal_kLs()


@cache
def truths(panel: Panel) -> dict[str, float]:
    whole = world(panel)
    dv, glossy = whole.population(), whole.population(GLOSS["kL"])
    kLs = [whole.best_kL(each) for each in (dv, glossy)]
    de = [whole.de(kL)[:, 0] for kL in kLs]
    slopes = [own @ each / (own @ own) for own, each in zip(de, (dv, glossy), strict=True)]
    return {
        "kL": kLs[0],
        "kL at the true power": whole.best_kL(dv, panel.exponent),
        "kL ratio": kLs[1] / kLs[0],
        "scale ratio": GLOSS["scale"] * slopes[1] / slopes[0],
    }


def tune_run(panel: Panel, seed: int) -> Run:
    """Where dv is compressive, the power is fitted too, as tune then advises."""
    table = load(Experiment(panel, seed).judged())
    parameters = ["kL", "kC", "power"] if panel.exponent < 1 else None
    kL = tune(table, parameters=parameters, jobs=1).summary["parameters"]["kL"]
    truth = truths(panel)["kL at the true power"]
    return recovered([(kL["estimate"], kL["low"], kL["high"], truth)])


def needless_tune_run(panel: Panel, seed: int) -> Run:
    start = f"ciede2000:kL={truths(panel)['kL']}"
    summary = tune(load(Experiment(panel, seed).judged()), start, jobs=1).summary
    return Run(is_false_call=summary["recommended"] == summary["formula"])


def compare_run(panel: Panel, seed: int) -> dict[str, Run]:
    """Two formulas that are equal in general, two that are equal here, and one that is better."""
    experiment = Experiment(panel, seed)
    kLs = (*equal_in_general(panel), *experiment.equal_kLs(), truths(panel)["kL"])
    names = [*(f"ciede2000:kL={kL:.6g}" for kL in kLs), "ciede2000"]
    result = compare(load(experiment.judged()), names, jobs=1)
    leads = result.leads[result.leads["data"] == result.summary["ranked_on"]]
    leads = leads.set_index(["formula", "against"])

    level = result.formulas["stress"].min()

    def run(couple: list[str], prefix: str) -> Run:
        """By the intervals alone, as the verdict is where only two formulas are compared."""
        low, high = leads.loc[tuple(couple), [f"{prefix}low", f"{prefix}high"]]
        return Run(
            covered=(low <= 0 <= high,),
            is_false_call=not low <= 0 <= high,
            widths=((high - low) / level,),
            is_found=leads.loc[tuple(names[4:]), f"{prefix}high"] < 0,
        )

    return {"in general": run(names[:2], ""), "here": run(names[2:4], "these_colours_")}


def contrast_run(panel: Panel, seed: int, absent: int = 0) -> Run:
    """The same pairs in two conditions, and so many observers miss the second.

    The effect differs between observers.
    """
    experiment = Experiment(panel, seed)
    own = experiment.rng.lognormal(-0.005, 0.1, panel.observers)
    tables = [experiment.judged(), experiment.judged(GLOSS["scale"] * own, GLOSS["kL"])]
    tables[1] = tables[1].drop(columns=[f"Obs{k + 1}" for k in range(absent)])
    table = pd.concat([each.assign(gloss=name) for each, name in zip(tables, "ab", strict=True)])
    table = load(table.assign(subset=table["gloss"]).reset_index(drop=True))
    contrasts = tune(table, by="gloss", jobs=1).summary["contrasts"]
    return recovered(
        [
            (each["ratio"], each["low"], each["high"], truths(panel)[f"{each['parameter']} ratio"])
            for each in contrasts
            if each["parameter"] in GLOSS
        ]
    )


CASES = {
    "scales differ": Panel(kL_sd=0),
    "scales and kL differ": Panel(),
    "the same, 5 centres": Panel(centres=5, each=40),
    "the same, 30 centres": Panel(centres=30, each=10),
    "the same, 5 observers": Panel(observers=5),
    "each pair seen by 4 of 12": Panel(observers=12, seen_by=4),
    "exponent 0.8": Panel(exponent=0.8),
    "exponent 0.6": Panel(exponent=0.6),
}


def row(command: str, case: str, quantity: str, results: list[Run]) -> dict:
    panel = CASES.get(case, Panel())
    return summarised(command, case, size_in_words(panel.centres, panel.each), quantity, results)


def rows(runs: int) -> Iterator[dict]:
    for number, (case, panel) in enumerate(CASES.items()):
        seeds = range(1000 * number, 1000 * number + runs)
        yield row("tune", case, "kL", [tune_run(panel, k) for k in seeds])
        compared = [compare_run(panel, k) for k in seeds]
        for scope in ("in general", "here"):
            yield row("compare", case, f"lead {scope}", [each[scope] for each in compared])
    results = [needless_tune_run(Panel(), 30_000 + k) for k in range(runs)]
    yield row("tune", "the start is the truth", "gain", results)
    yield from contrast_rows(runs)


def contrast_rows(runs: int) -> Iterator[dict]:
    for case, absent in (
        ("scales and kL differ", 0),
        ("the same, 5 centres", 0),
        ("3 observers miss a condition", 3),
    ):
        results = [contrast_run(CASES.get(case, Panel()), 20_000 + k, absent) for k in range(runs)]
        yield row("tune --by", case, "ratios of scale, kL", results)
