"""The report of each kind of result."""

from typing import Any

from ..core.errors import InputError
from .kind import ReportKind


def report_kind(kind: str) -> ReportKind[Any]:
    """Look up by a summary's ``kind``. Importing only that one keeps a command's start quick."""
    match kind:
        case "audit":
            from ..analyses import audit

            return audit.KIND
        case "compare":
            from ..analyses import compare

            return compare.KIND
        case "tune":
            from ..analyses import tune

            return tune.KIND
        case "fit":
            from ..analyses import fit

            return fit.KIND
        case "threshold":
            from ..analyses import threshold

            return threshold.KIND
        case "judge":
            from ..analyses import judge

            return judge.KIND
        case "design":
            from ..analyses import design

            return design.KIND
        case "study":
            from ..analyses import study

            return study.KIND
        case "mismatch":
            from ..analyses import mismatch

            return mismatch.KIND
        case "simulated":
            from ..analyses import simulated

            return simulated.KIND
    raise InputError(f"There is no report for a result of the kind '{kind}'.")
