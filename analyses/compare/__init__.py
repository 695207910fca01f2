"""The comparison of formulas."""

from ...fitting import compare
from ...fitting.formulas.evidence import KINDS
from ...fitting.formulas.settings import CompareSettings
from ..base import Analysis, CleaningFlags, Task

ANALYSIS = Analysis(
    compare,
    CompareSettings,
    example="com --formulas cie76,cmc:l=2,ciede2000,cam16-ucs",
    tables=KINDS,
    flags=CleaningFlags,
    task=Task(
        "comparisons",
        "Compare formulas",
        "Rank colour-difference formulas on your data, and test each lead.",
        first_settings=("formulas",),
        download=("formulas.csv", "Download the ranking"),
    ),
)
