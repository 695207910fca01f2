"""The posterior of visual differences as one compiled call, for tables of a hundred centres.

It computes nothing of its own: it calls the same kernels as ``posterior.py``, in the same order.
With a few dozen rows, going back to Python between them takes two thirds of the time.
"""

import inspect
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ....core.jit import compiled
from ....core.types import Floats
from ...inference.model import Laplace, LogDensity
from ...inference.priors import Priors, log_prior, parameter_values
from .cholesky import colour_differences, parameter_gradient
from .visual_differences import VisualDifferences, normal_log_likelihood


def whitened_log_posterior(
    approximation: Laplace, priors: Priors, steps: Floats, likelihood: VisualDifferences
) -> LogDensity:
    """``steps`` are in the model's basis."""
    group = likelihood.group
    # Fewer arguments are quicker to pass.
    affine = np.ascontiguousarray(np.vstack([approximation.whitening, approximation.mode]))
    rows = np.array([group.observed, group.n, likelihood.squared_sizes], order="C")
    of_priors = (priors.records, priors.fixed_values, priors.precision)
    return partial(
        _KERNEL, affine, *of_priors, steps, rows, likelihood.least_variance, likelihood.pivot
    )


def _kernel_for(sources: int) -> Callable[..., tuple[float, Floats]]:
    """Numba would notice a change in this file alone, but it also keys its cache on a closure's
    variables. So the kernel holds a checksum of the files that it calls.
    """

    @compiled()
    def log_posterior(
        affine: Floats,
        records: np.ndarray,
        fixed_values: Floats,
        precision: Floats,
        steps: Floats,
        rows: Floats,
        least_variance: float,
        pivot: float,
        z: Floats,
    ) -> tuple[float, Floats]:
        _ = sources
        size = len(z)
        u = affine[size].copy()
        for j in range(size):
            for k in range(size):
                u[j] += affine[j, k] * z[k]

        values = parameter_values(u, records, fixed_values)
        de = colour_differences(values, steps)
        log_likelihood, by_de, by_others = normal_log_likelihood(
            de, values[6:], rows[0], rows[1], rows[2], least_variance, pivot
        )
        by_values = parameter_gradient(values, steps, de, by_de, by_others)
        of_prior, by_u = log_prior(u, records, precision, by_values, 1.0)

        by_z = np.zeros(size)
        for j in range(size):
            for k in range(size):
                by_z[k] += by_u[j] * affine[j, k]
        return log_likelihood + of_prior, by_z

    return log_posterior


_CALLED = (log_prior, colour_differences, normal_log_likelihood)
_FILES = [Path(inspect.getfile(inspect.unwrap(kernel))) for kernel in _CALLED]
_KERNEL = _kernel_for(zlib.crc32(b"".join(path.read_bytes() for path in _FILES)))
