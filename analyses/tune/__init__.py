"""The tuning of a formula's parameters."""

from ...fitting import tune
from ...fitting.formulas.evidence import TUNABLE_KINDS
from ...fitting.formulas.settings import TuneSettings
from ..base import Analysis, CleaningFlags, Task

ANALYSIS = Analysis(
    tune,
    TuneSettings,
    example="leeds --formula ciede2000 --parameters kL,kC,power",
    tables=TUNABLE_KINDS,
    flags=CleaningFlags,
    task=Task(
        "tunings",
        "Tune a formula",
        "Fit a formula’s weights to your data, and check the gain on held-out colours.",
        first_settings=("formula", "parameters"),
        download=("formula.json", "Download the tuned formula"),
    ),
)
