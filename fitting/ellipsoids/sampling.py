"""Posterior draws from nutpie, and what ArviZ makes of them."""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...core.types import Floats, Mask
from .model import Model

CHAINS = 4
# Near the mode the whitened posterior is a unit normal, which needs little tuning. Where it proves
# to be far from that, the chains run again for longer, with small steps, and are thinned.
_EFFORTS = ((1, {"tune": 200}), (4, {"tune": 500, "target_accept": 0.9}))
_DIVERGENT_SHARE, _EFFECTIVE_SHARE = 0.001, 0.2


@cache
def arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # It announces its next version.
        import arviz
    return arviz


@dataclass(frozen=True)
class Posterior:
    """The draws of one chain after another."""

    u: Floats
    v: Floats
    diverging: Mask


def sample(model: Model, draws: int, seed: int) -> Posterior:
    arviz()
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    mode, stretch = model.laplace()
    density, size = model.density(mode, stretch), len(mode)
    compiled = from_pyfunc(
        size,
        lambda: density,
        lambda *seeds: lambda z: {"z": z},
        *([np.dtype(np.float64)], [(size,)], ["z"]),
        # Twice as wide as the posterior, so that R-hat can tell chains that stay apart.
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).normal(0, 2, size),
    )
    for thinning, effort in _EFFORTS:
        # One core: the chains would only queue for Python's lock.
        trace = nutpie.sample(
            compiled,
            draws=draws * thinning,
            chains=CHAINS,
            cores=1,
            seed=seed,
            save_warmup=False,
            progress_bar=False,
            **effort,
        )
        z, diverging = trace.posterior["z"].to_numpy(), trace.sample_stats["diverging"].to_numpy()
        if z.shape[:2] != (CHAINS, draws * thinning) or np.isnan(z).any():
            raise KeyboardInterrupt  # nutpie answers one by giving what it has.
        z, diverging = z[:, ::thinning], diverging[:, ::thinning]
        effective = min(arviz().ess(z[..., k]) for k in range(size)) / diverging.size
        if diverging.mean() <= _DIVERGENT_SHARE and effective >= _EFFECTIVE_SHARE:
            break
    u = mode + z.reshape(-1, size) @ stretch.T
    return Posterior(u, model.parameters(u), diverging.ravel().astype(bool))


def convergence(values: Floats) -> dict[str, float]:
    """The Monte Carlo error of the mean, rank-normalised R-hat, and the bulk effective size."""
    chains, az = values.reshape(CHAINS, -1), arviz()
    if np.ptp(values) == 0:
        return {}
    found = {"mcse": az.mcse(chains), "rhat": az.rhat(chains), "ess": az.ess(chains)}
    return {name: float(np.squeeze(value)) for name, value in found.items()}


def leave_one_out(log_likelihood: Floats) -> tuple[Floats, int]:
    """Each unit's expected log predictive density by PSIS-LOO, and how many are unreliable."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        log_weights, shapes = arviz().psislw(-log_likelihood.T)
    return np.logaddexp.reduce(log_weights + log_likelihood.T, axis=1), int((shapes > 0.7).sum())
