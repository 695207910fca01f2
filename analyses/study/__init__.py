"""The study of the strip method's bias and precision."""

from ...fitting import study
from ...fitting.experiments.study import StudySettings
from ..base import Analysis

ANALYSIS = Analysis(
    study,
    StudySettings,
    example="--centres red,grey --noise 0,0.2 --repeats 20",
    subject="strips",
)
