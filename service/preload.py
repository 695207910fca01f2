"""Imported once by the process that workers are forked from, so that no job waits for imports."""

from ..analyses.audit import report as audit_report  # noqa: F401
from ..analyses.compare import report as compare_report  # noqa: F401
from ..analyses.design import report as design_report  # noqa: F401
from ..analyses.fit import report as fit_report  # noqa: F401
from ..analyses.judge import report as judge_report  # noqa: F401
from ..analyses.mismatch import report as mismatch_report  # noqa: F401
from ..analyses.threshold import report as threshold_report  # noqa: F401
from ..analyses.tune import report as tune_report  # noqa: F401
from ..colorimetry.library import colour_science
from ..reports import (
    page,  # noqa: F401
    workbook,  # noqa: F401
)
from . import worker  # noqa: F401

with colour_science():
    pass
