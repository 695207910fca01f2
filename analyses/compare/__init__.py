"""The comparison of formulas."""

from ...fitting import compare, compare_datasets
from ...fitting.formulas.evidence import KINDS
from ...fitting.formulas.settings import CompareSettings
from ..base import Analysis, CleaningFlags, Task

ANALYSIS = Analysis(
    compare,
    CompareSettings,
    example="published mine.xlsx --formulas standard,mine.py:my_formula",
    tables=KINDS,
    flags=CleaningFlags,
    of_several=compare_datasets,
    task=Task(
        "comparisons",
        "Compare formulas",
        "Rank colour-difference formulas on your data, and test their differences.",
        first_settings=("formulas",),
        download=("formulas.csv", "Download the ranking"),
    ),
)
