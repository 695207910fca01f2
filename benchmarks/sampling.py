"""Effective samples per second on the red strip table, against emcee with a NumPy log-density.

Run: python benchmarks/sampling.py   (needs emcee)
"""

import sys
import time
from pathlib import Path

import emcee
import numpy as np
from common import machine, target

from chromaudit.fitting.ellipsoids.geometry import ROWS, factor_of, from_factor
from chromaudit.fitting.ellipsoids.groups import group_of
from chromaudit.fitting.ellipsoids.models.posterior import EllipsoidModel
from chromaudit.fitting.ellipsoids.settings import FitSettings
from chromaudit.fitting.inference.sampling import CHAINS, arviz, sample
from chromaudit.loaders import load

TABLE = load(Path(__file__).parent.parent / "tests/data/strips-red.csv")
COUNTS = TABLE.filter(regex=r"^r\d").to_numpy(float)
STEPS = TABLE[["da", "db", "dL"]].to_numpy()[:, None] * np.r_[0, np.arange(0.5, 9) / 9][:, None]
LOW, HIGH = np.array([0.01] * 3 + [-2] * 3 + [0.1]), np.array([2] * 6 + [50])
WALKERS, BURN, KEPT = 32, 300, 4000


def log_density(v: np.ndarray) -> float:
    if (v < LOW).any() or (v > HIGH).any():
        return -np.inf
    factor = np.array([[v[0], 0, 0], [v[3], v[1], 0], [v[4], v[5], v[2]]])
    x = np.abs(v[6] * (1 - np.linalg.norm(STEPS @ factor, axis=2)))
    logs = -x - 2 * np.log1p(np.exp(-x))
    return float((COUNTS * (logs - np.log(np.exp(logs).sum(axis=1, keepdims=True)))).sum())


def ours(seed: int) -> tuple[float, float, np.ndarray]:
    """From the table to the draws: finding the mode and tuning are timed too."""
    start, settings = time.perf_counter(), FitSettings(prior="papers")
    model = EllipsoidModel.of(group_of("red", TABLE, "strips", settings)[0], settings)
    chains = sample(model.posterior.log_posterior, model.laplace(), settings.draws, seed)
    v = model.priors.values_of_draws(chains.draws)[:, :7]
    v[:, :6] *= np.diag(model.basis)[ROWS]
    seconds = time.perf_counter() - start
    return seconds, min(arviz().ess(each.reshape(CHAINS, -1)) for each in v.T), v


def theirs(seed: int, begin: np.ndarray) -> tuple[float, float, np.ndarray]:
    """The walkers start inside the posterior, which favours emcee."""
    start = time.perf_counter()
    sampler = emcee.EnsembleSampler(WALKERS, 7, log_density)
    state = emcee.State(begin, random_state=np.random.RandomState(seed).get_state())
    sampler.run_mcmc(state, BURN + KEPT)
    seconds, chain = time.perf_counter() - start, sampler.get_chain(discard=BURN)
    return seconds, min(arviz().ess(each) for each in chain.T), chain.reshape(-1, 7)


def main() -> int:
    ours(0)
    ratios, gaps = [], []
    print(f"The least bulk ESS of seven parameters, on one core; {machine()}")
    for seed in range(3):
        seconds, effective, v = ours(seed)
        their_seconds, their_effective, w = theirs(seed, v[::100][:WALKERS])
        ratios.append(effective / seconds / (their_effective / their_seconds))
        g, h = from_factor(factor_of(v[:, :6])), from_factor(factor_of(w[:, :6]))
        gaps.append((np.abs(g.mean(axis=0) - h.mean(axis=0)) / g.std(axis=0)).max())
        print(
            f"nutpie {effective:,.0f} in {seconds:.2f} s; "
            f"emcee {their_effective:,.0f} in {their_seconds:.2f} s"
        )
    ratio = np.median(ratios)
    met = [
        target(f"{ratio:.1f} times emcee's effective samples a second (at least 10)", ratio >= 10),
        target(f"the means agree within {max(gaps):.2f} sd (at most 0.25)", max(gaps) <= 0.25),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
