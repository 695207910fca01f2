"""The registry of analyses, which the command, the service and the reports all read.

An analysis is a folder in ``analyses``, named for the ``kind`` in its summary. It is imported only
when it is asked for, so that a command waits for no other's libraries.
"""

from pkgutil import resolve_name
from typing import Any, NamedTuple

from .errors import InputError


class Entry(NamedTuple):
    folder: str
    summary: str
    """One sentence, for the list of commands."""
    declaration: str = "ANALYSIS"
    """The name of its ``analyses.base.Analysis``, in the folder's ``__init__.py``."""


ANALYSES = {
    "audit": Entry("audit", "Find errors and inconsistent pairs, and write the cleaned data."),
    "compare": Entry("compare", "Rank formulas on pairs, tolerances, ellipses or decisions."),
    "tune": Entry("tune", "Fit a formula's parameters to the data, and cross-validate the gain."),
    "fit": Entry("fit", "Fit discrimination ellipsoids to counts, strips, tolerances or pairs."),
    "threshold": Entry("threshold", "Turn pass/fail decisions into a limit in ΔE."),
    "judge": Entry("judge", "Pass or fail new lots, by an agreed tolerance or a fitted limit."),
    "design": Entry("design", "Lay out strips to print, with their targets and an answer sheet."),
    "study": Entry("study", "Simulate and fit strip experiments, to find bias and precision."),
    "mismatch": Entry("mismatch", "Audit colour matches, and give their intervals and ellipses."),
    "simulate pairs": Entry("simulated", "Simulate pairs, with their true dv and faults.", "PAIRS"),
    "simulate strips": Entry("simulated", "Simulate the answers to strips.", "STRIPS"),
    "simulate pass-fail": Entry("simulated", "Simulate pass/fail counts.", "PASS_FAIL"),
}
"""By the words of the command."""


def declaration_of(command: str) -> Any:
    entry = ANALYSES[command]
    return resolve_name(f"chromaudit.analyses.{entry.folder}:{entry.declaration}")


def module_of(kind: str, name: str) -> Any:
    """A module in the folder of one kind of result."""
    if all(entry.folder != kind for entry in ANALYSES.values()):
        raise InputError(f"There is no report for a result of the kind '{kind}'.")
    return resolve_name(f"chromaudit.analyses.{kind}.{name}:")
