"""Formulas compared and tuned, discrimination ellipsoids fitted, and pass/fail limits set."""

from typing import TYPE_CHECKING

from ..core.lazy import on_first_use

if TYPE_CHECKING:
    from ..core.parallel import cluster
    from .ellipsoids.contrasts import contrast
    from .ellipsoids.ellipsoid import Ellipsoid
    from .ellipsoids.fits import Fits, fit
    from .ellipsoids.storage import load_ellipsoids
    from .experiments.design import Design, design
    from .experiments.simulation import simulate_pass_fail, simulate_strips
    from .experiments.study import Study, study
    from .formulas.comparison import compare
    from .formulas.results import Comparison, DatasetComparison, Tuning
    from .formulas.several import compare_datasets
    from .formulas.tuning import tune
    from .matches import with_ellipses
    from .thresholds.estimation import threshold
    from .thresholds.judging import judge
    from .thresholds.limit import Limit, load_threshold
    from .thresholds.results import Judgement, Threshold
    from .thresholds.simulation import simulate_decisions

__all__ = [
    "Comparison",
    "DatasetComparison",
    "Design",
    "Ellipsoid",
    "Fits",
    "Judgement",
    "Limit",
    "Study",
    "Threshold",
    "Tuning",
    "cluster",
    "compare",
    "compare_datasets",
    "contrast",
    "design",
    "fit",
    "judge",
    "load_ellipsoids",
    "load_threshold",
    "simulate_decisions",
    "simulate_pass_fail",
    "simulate_strips",
    "study",
    "threshold",
    "tune",
    "with_ellipses",
]

# Each analysis needs libraries that are slow to import, and a command runs only one.
__getattr__, __dir__ = on_first_use(
    __name__,
    {
        "..core.parallel": ["cluster"],
        ".ellipsoids.contrasts": ["contrast"],
        ".ellipsoids.ellipsoid": ["Ellipsoid"],
        ".ellipsoids.fits": ["Fits", "fit"],
        ".ellipsoids.storage": ["load_ellipsoids"],
        ".experiments.design": ["Design", "design"],
        ".experiments.simulation": ["simulate_pass_fail", "simulate_strips"],
        ".experiments.study": ["Study", "study"],
        ".formulas.comparison": ["compare"],
        ".formulas.results": ["Comparison", "DatasetComparison", "Tuning"],
        ".formulas.several": ["compare_datasets"],
        ".formulas.tuning": ["tune"],
        ".matches": ["with_ellipses"],
        ".thresholds.estimation": ["threshold"],
        ".thresholds.judging": ["judge"],
        ".thresholds.limit": ["Limit", "load_threshold"],
        ".thresholds.results": ["Judgement", "Threshold"],
        ".thresholds.simulation": ["simulate_decisions"],
    },
)
