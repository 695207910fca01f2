"""The uncertainty of colour matches."""

from ...loaders.options import MatchOptions
from ...uncertainty import mismatch
from ...uncertainty.settings import MismatchSettings
from ..base import Analysis, Task

ANALYSIS = Analysis(
    mismatch,
    MismatchSettings,
    example="macadam1942 --alpha 0.32,0.05",
    tables=("matches",),
    reading=MatchOptions,
    task=Task(
        "mismatches",
        "Matching uncertainty",
        "Derive exact intervals and ellipses from colour matches like MacAdam’s.",
        first_settings=("alpha",),
        example="macadam1942",
    ),
)
