"""Imported once by the process that workers are forked from, so that no job waits for imports."""

from ..colorimetry.library import colour_science
from ..core.analyses import module_of
from ..reports import page, workbook  # noqa: F401
from . import worker  # noqa: F401
from .tasks import TASKS

for kind in TASKS:
    module_of(kind, "report")
with colour_science():
    pass
