"""The design of strips to print."""

from ...fitting import design
from ...fitting.experiments.design import DesignSettings
from ..base import Analysis, Task

ANALYSIS = Analysis(
    design,
    DesignSettings,
    example="--centre 44,37,23 --separation line",
    subject=lambda result: result.summary["centre"].replace(".", "_"),
    task=Task(
        "designs",
        "Design strips",
        "Lay out strips to print for a threshold experiment, with an answer sheet.",
        first_settings=("centre", "plane", "separation"),
        download=("sheet.pdf", "Download the sheet to print"),
    ),
)
