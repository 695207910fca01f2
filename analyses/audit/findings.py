"""An audit's findings as the rows of one table, in which each mistake stands once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...audit import AuditResult
from ...audit.results.verdicts import doubts, settled
from ...core.tables import name_pairs
from ...core.wording import listed
from ...reports.document import Table

FINDINGS = "Findings"
OUTCOMES = {
    "error": "Error",
    "inconsistent": "Inconsistent",
    "suspect": "Flagged",
    "uncheckable": "Could not be checked",
    "sound": "Passed all checks",
}
"""The words for the values of the column ``doubt``."""
_KINDS = {
    "flagged": "far from similar pairs",
    "suspect": "possible error",
    "spoilt_sample": "wrong sample",
    "stray_pair": "isolated pair",
    "slid_dv": "shifted ΔV",
    "slid_sample": "shifted sample",
    "slid_observer": "shifted observer",
}
_MOST_LISTED, _NOTES_OF_A_KIND, _PAIRS_NAMED = 200, 20, 4


def kind_in_words(kind: str) -> str:
    return _KINDS.get(kind, kind.replace("_", " "))


@dataclass(frozen=True)
class Finding:
    outcome: str
    check: str
    message: str
    rows: list[int]
    """The pairs that it is about. There are none where it is about an observer or a subset."""
    place: str = ""


def _gathered(findings: pd.DataFrame, outcome: str) -> list[Finding]:
    """The rows of one mistake share their message. The largest mistakes come first."""
    rows: dict[tuple[str, str], list[int]] = {}
    columns = (findings[name].tolist() for name in ("check", "message", "row"))
    for check, message, row in zip(*columns, strict=True):
        rows.setdefault((check, message), []).extend([] if pd.isna(row) else [row])
    gathered = [Finding(outcome, *key, own) for key, own in rows.items()]
    return sorted(gathered, key=lambda each: -len(each.rows))


def open_findings(result: AuditResult) -> list[Finding]:
    """Those that need the user's attention, less any that head the result as notices.

    A pair on which the user has ruled needs none, and an error needs no lesser finding beside it.
    """
    pairs, findings = result.pairs, result.findings
    is_open = ~settled(pairs)

    def of_pairs(part: pd.DataFrame, *outcomes: str) -> pd.DataFrame:
        return part[part["row"].isin(np.flatnonzero(is_open & pairs["doubt"].isin(outcomes)))]

    errors = of_pairs(findings[findings["severity"] == "error"], "error").drop_duplicates("row")
    of_the_whole = findings[findings["row"].isna() & (findings["severity"] != "note")]
    flagged = doubts(findings[findings["check"] != "fuzzy"])
    flagged = flagged.drop_duplicates("row")
    found = [
        *_gathered(errors, OUTCOMES["error"]),
        *_gathered(of_the_whole, "Warning"),
        *_gathered(of_pairs(flagged, "inconsistent"), OUTCOMES["inconsistent"]),
        *_gathered(of_pairs(flagged, "suspect"), OUTCOMES["suspect"]),
    ]
    notices = " ".join(result.summary["notices"])
    return [each for each in found if each.message not in notices]


def with_places(result: AuditResult, found: Sequence[Finding]) -> list[Finding]:
    """Name the pairs of each. The message of an error begins with them, and need no longer."""
    rows = np.array([row for each in found for row in each.rows[:_PAIRS_NAMED]], dtype=np.int64)
    names, placed = iter(name_pairs(result.pairs, rows)), []
    for each in found:
        own = [next(names) for _ in each.rows[:_PAIRS_NAMED]]
        place = listed(own + [""] * (len(each.rows) - len(own)), _PAIRS_NAMED)
        placed.append(
            replace(each, place=place, message=each.message.removeprefix(f"Check {place}. "))
        )
    return placed


def findings_table(result: AuditResult) -> Table:
    found = open_findings(result)
    rows = [[k.outcome, k.place, k.message] for k in with_places(result, found[:_MOST_LISTED])]
    note = ""
    if len(rows) < len(found):
        note = f"These are {len(rows)} of {len(found):,}; findings.csv has them all."
    return Table(["Outcome", "Where", "Finding"], rows, note, left=3)


def notes_table(result: AuditResult) -> Table:
    """Those that call no pair into question."""
    findings = result.findings
    questioned = np.flatnonzero(result.pairs["verdict"] == "suspect")
    notes = findings[(findings["severity"] == "note") & ~findings["row"].isin(questioned)]
    notes = notes[~notes["message"].isin([*result.summary["notices"], *result.summary["warnings"]])]
    shown = notes.groupby(["check", "kind"]).head(_NOTES_OF_A_KIND)
    found = sorted(_gathered(shown, "Note"), key=lambda each: bool(each.rows))
    rows = [[each.place, each.message] for each in with_places(result, found)]
    more = f"At most {_NOTES_OF_A_KIND} of a kind are listed; findings.csv has them all."
    return Table(["Where", "Note"], rows, more * (len(shown) < len(notes)), left=2)
