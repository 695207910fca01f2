"""Markov chains: drawing them with nutpie, and checking them with ArviZ."""

import ctypes
import logging
import tempfile
import threading
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any
from unittest import mock

import numpy as np
import pyarrow as pa

from ...core.errors import ChromauditError
from ...core.types import Floats, Mask
from .model import Laplace, LogDensity

# --- What ArviZ makes of chains: their convergence, and leave-one-out prediction.

CHAINS = 4
_GRID = 2.0**30
# Above this shape of the Pareto tail, ArviZ takes an importance-sampling estimate for unreliable.
_WORST_PARETO_SHAPE = 0.7
_TIE_BREAK = 1e-9


@cache
def arviz() -> Any:
    """Import ArviZ, which is slow, without its side effects.

    Before version 1 it announces that version on import, and notes the day in the user's cache
    folder. That fails where the folder cannot be written, so it is lent a temporary one.
    Matplotlib, which it imports, complains of such a folder too.
    """
    plotting_log = logging.getLogger("matplotlib")
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch("platformdirs.user_cache_dir", return_value=folder),
        mock.patch.object(plotting_log, "disabled", True),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    return arviz


def _is_before_version_1() -> bool:
    return str(arviz().__version__).startswith("0.")


def arviz_data(**groups: dict[str, Floats]) -> Any:
    """What the installed ArviZ works on: a DataTree, or before version 1 an InferenceData."""
    return arviz().from_dict(**groups) if _is_before_version_1() else arviz().from_dict(groups)


def autocorrelation(chains: Floats, lags: int) -> Floats:
    """Of each chain, at the lags from 0."""
    centred = chains - chains.mean(axis=1, keepdims=True)
    length = centred.shape[1]
    sums = [(centred[:, lag:] * centred[:, : length - lag]).sum(axis=1) for lag in range(lags)]
    return np.asarray(np.column_stack(sums) / sums[0][:, None])


def convergence(draws: Floats) -> dict[str, float]:
    """The Monte Carlo error of the mean, rank-normalised R-hat, and the bulk effective size.

    ``draws`` holds one chain after another.
    """
    if np.ptp(draws) == 0:
        return {}
    chains, az = draws.reshape(CHAINS, -1), arviz()
    # R-hat ranks the draws' distances from their median, which for the two middle ones are equal.
    # On a binary grid they are so exactly, and no processor's rounding decides between them.
    on_grid = np.round((chains - draws.mean()) / draws.std() * _GRID)
    statistics = {"mcse": az.mcse(chains), "rhat": az.rhat(on_grid), "ess": az.ess(chains)}
    return {name: float(np.squeeze(value)) for name, value in statistics.items()}


def leave_one_out(log_likelihood: Floats) -> tuple[Floats, int]:
    """Each unit's expected log predictive density by PSIS-LOO, and how many are unreliable.

    ``log_likelihood`` has a row for each draw and a column for each unit.
    """
    # No Pareto tail can be fitted to equal values, such as those of a pair that is always seen.
    untied = log_likelihood + np.linspace(0, _TIE_BREAK, len(log_likelihood))[:, None]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        data = arviz_data(log_likelihood={"observed": untied[None]})
        loo = arviz().loo(data, pointwise=True, reff=1.0)
    densities = loo.loo_i if _is_before_version_1() else loo.elpd_i
    return np.asarray(densities), int((np.asarray(loo.pareto_k) > _WORST_PARETO_SHAPE).sum())


# --- Draws from any log density with a gradient, by nutpie's No-U-Turn sampler.


@dataclass(frozen=True)
class _Effort:
    tuning_draws: int
    target_acceptance: float


# Near the mode the whitened posterior is a unit normal, which needs little tuning. Where draws
# diverge, it is far from that, and the chains start again with smaller steps.
_USUAL, _CAREFUL = _Effort(150, 0.8), _Effort(250, 0.9)
MOST_DIVERGENT_SHARE = 0.001
# With the default 4,000 draws this is 600 effective ones, above the 400 that an interval needs.
_LEAST_EFFECTIVE_SHARE = 0.15
_MOST_RUNS = 4
# Chains start twice as far apart as the posterior is wide, so that R-hat can tell any that stay so.
_STARTING_SD = 2.0

_thread = threading.local()


@dataclass(frozen=True)
class Chains:
    """A row for each draw, one chain after another."""

    draws: Floats
    diverging: Mask


def sample(log_density: LogDensity, approximation: Laplace, draws: int, seed: int) -> Chains:
    """Run four chains of so many ``draws``, in the coordinates that ``approximation`` whitens."""
    return sample_whitened(approximation.whitened(log_density), approximation, draws, seed)


def sample_whitened(whitened: LogDensity, approximation: Laplace, draws: int, seed: int) -> Chains:
    """The same, for a density of those coordinates.

    Where the chains mix slowly, more runs are joined to them, and the whole is thinned.
    """
    size, seeds = len(approximation.mode), np.random.default_rng(seed)

    def run(effort: _Effort) -> tuple[Floats, Mask]:
        return _run_chains(whitened, size, draws, int(seeds.integers(2**32)), effort)

    effort, runs = _USUAL, [run(_USUAL)]
    if runs[0][1].mean() > MOST_DIVERGENT_SHARE:
        effort, runs = _CAREFUL, [run(_CAREFUL)]
    while True:
        z = np.hstack([each for each, _ in runs])[:, :: len(runs)]
        diverging = np.hstack([each for _, each in runs])[:, :: len(runs)]
        effective = min(arviz().ess(z[..., k], method="mean") for k in range(size))
        if effective >= _LEAST_EFFECTIVE_SHARE * diverging.size or len(runs) == _MOST_RUNS:
            return Chains(approximation.positions(z.reshape(-1, size)), diverging.ravel())
        runs.append(run(effort))


def _run_chains(
    log_density: LogDensity, size: int, draws: int, seed: int, effort: _Effort
) -> tuple[Floats, Mask]:
    """The draws by chain, draw and coordinate, and which of them diverged."""
    arviz()  # nutpie imports it.
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    def start_chain() -> LogDensity:
        _keep_thread_state()
        np.seterr(all="ignore")  # For this thread. An overflow only marks a step as divergent.
        return log_density

    model = from_pyfunc(
        ndim=size,
        make_logp_fn=start_chain,
        make_expand_fn=lambda *seeds: lambda z: {"z": z},
        expanded_dtypes=[np.dtype(np.float64)],
        expanded_shapes=[(size,)],
        expanded_names=["z"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).normal(
            0, _STARTING_SD, size
        ),
    )
    # Not blocking, for nutpie would then answer an interrupt with the draws that it has so far.
    sampler = nutpie.sample(
        model,
        draws=draws,
        tune=effort.tuning_draws,
        target_accept=effort.target_acceptance,
        chains=CHAINS,
        cores=1,  # More would only queue for Python's lock.
        seed=seed,
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,
    )
    try:
        draw_tables, statistics = sampler.wait().get_arrow_trace()
    except RuntimeError as error:
        raise _failure(str(error).splitlines()[0]) from error
    except BaseException:
        # Whatever interrupts the wait, its thread must not go on calling a Python that is ending.
        sampler.cancel()
        raise
    kept = slice(effort.tuning_draws, None)
    z = np.array([_column(each, "z").reshape(-1, size)[kept] for each in draw_tables])
    if z.shape != (CHAINS, draws, size) or not np.isfinite(z).all():
        raise _failure("some draws are not numbers")
    return z, np.array([_column(each, "diverging")[kept] for each in statistics], dtype=bool)


def _column(table: Any, name: str) -> Floats:
    column = pa.array(table.column(name))
    if pa.types.is_nested(column.type):
        column = column.flatten()
    return np.asarray(column.to_numpy(zero_copy_only=False))


def _failure(cause: str) -> ChromauditError:
    return ChromauditError(
        f"The posterior could not be sampled ({cause}). Check the table for values that are out "
        "of all proportion, or fit a simpler model."
    )


def _keep_thread_state() -> None:
    """Make Python keep its state for the sampler's thread between calls of the density.

    The thread is nutpie's, so Python would otherwise build that state for each call and free it
    afterwards, mapping and unmapping memory each time. That took three quarters of the time of
    sampling a plain normal density. The cost is one page or so of memory for each run.
    """
    if not getattr(_thread, "state_kept", False):
        ctypes.pythonapi.PyGILState_Ensure()
        _thread.state_kept = True
