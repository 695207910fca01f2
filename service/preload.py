"""Imported once by the process that workers are forked from, so that no job waits for imports."""

from importlib import import_module

from ..colorimetry.library import colour_science
from . import tasks, worker  # noqa: F401

for _name in ("page", "workbook", *(f"{kind}_page" for kind in tasks.TASKS)):
    import_module(f"..reports.{_name}", __package__)
with colour_science():
    pass
