"""The fit of a pass/fail limit."""

from ...fitting import threshold
from ...fitting.thresholds.batches import DECIDED_KINDS
from ...fitting.thresholds.settings import ThresholdSettings
from ..base import Analysis, Task, ViewingFlags

ANALYSIS = Analysis(
    threshold,
    ThresholdSettings,
    example="decisions.csv --formula cmc:l=2",
    tables=DECIDED_KINDS,
    flags=ViewingFlags,
    task=Task(
        "thresholds",
        "Set a pass/fail limit",
        "Turn pass/fail decisions on lots into a limit in ΔE.",
        first_settings=("formula", "level"),
        example="decisions",
        download=("threshold.json", "Download the limit"),
        gives_threshold="threshold.json",
    ),
)
