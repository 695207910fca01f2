"""The interface of a check: what it is given, what it finds, and how a plugin becomes one."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.parallel import Runner
from ...core.registry import blame, described
from ...core.types import Integers, Mask
from ...core.wording import listed, plural
from ..dataset import WITH_DV, Dataset
from ..errors import CERTAIN, Decision, Evidence, decide, within_twofold
from ..local.covariance import distinct_pairs
from ..local.model import FEWEST_PAIRS, Prediction, predict
from ..models.meaning import Misfit, misfits
from ..models.panel import Panel, read_panel
from ..models.record import Record
from ..models.rejection import Rejection, fit_rejection
from ..models.runs import Known, Peers, Run, ask_peers
from ..models.transforms import Places, find_places
from ..models.typing_errors import TypingErrors, typing_error_evidence
from ..parameters import Parameters
from ..results.corrections import Proposal
from ..results.figures import CheckFigures

# --- What a check is given, and what it gives back.

Result = TypeVar("Result")
_OVERLONG_SD = 3.0


class Stage(IntEnum):
    """When a check reports. The errors have been decided by then."""

    RUNS = 1
    """Mistakes that spoil consecutive rows. Only these checks may use the order of the rows."""
    RECORDS = 2
    """What else the file shows, and the cause of each error."""
    SCALED = 3
    """What needs F, which is fitted without the errors."""


@dataclass(frozen=True)
class Outcome:
    findings: list[pd.DataFrame] = field(default_factory=list)
    proposals: list[Proposal] = field(default_factory=list)
    """Changes that would correct the file."""
    columns: dict[str, Any] = field(default_factory=dict)
    """Added to the pairs table."""
    figures: Callable[[Integers], CheckFigures] = lambda rows: {}
    """Summary entries for a set of rows: called for the whole table and for each subset."""
    totals: dict[str, Any] = field(default_factory=dict)
    """Entries for the whole table alone, added to the summary's sections of these names."""
    couples: pd.DataFrame | None = None
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    """What must head every result from this table."""
    set_aside: Mask | bool = False
    """Rows that are kept, though their dv is in question. They set no F, and skip Steps 1 and 2."""


class Context:
    """The table, and the models of it that checks share. Each is fitted when it is first needed."""

    def __init__(
        self, data: Dataset, settings: Parameters, runner: Runner, checks: Collection[str]
    ) -> None:
        self.data, self.settings, self.runner, self._checks = data, settings, runner, checks
        self.record = Record(data)
        self.decision = decide({}, len(data), settings.fdr)
        """The pipeline sets it once every check has given its evidence."""
        self.in_runs = np.zeros(len(data), dtype=bool)
        """The rows that a warning of a run or block has named, so that no other need be sought."""
        self._results: dict[object, Any] = {}

    def once(self, work: Callable[["Context"], Result]) -> Result:
        """For what a check needs both to give its evidence and to report."""
        if work not in self._results:
            self._results[work] = work(self)
        return cast(Result, self._results[work])

    @cached_property
    def misfits(self) -> list[Misfit]:
        return misfits(self.record) if self.data.kind == "pairs" else []

    @cached_property
    def dv_is_usable(self) -> bool:
        return not any(each.is_fatal and each.subset is None for each in self.misfits)

    @cached_property
    def peers(self) -> Peers:
        return ask_peers(self.record)

    @cached_property
    def typing_errors(self) -> TypingErrors:
        return typing_error_evidence(self.record, self.peers)

    @cached_property
    def is_predicted(self) -> Mask:
        """The dv lies within a factor of two of what the regression or the local model gives."""
        is_near = within_twofold(self.data.dv, self.record.expected_dv)
        if "local" in self._checks and self.prediction:
            # It has learnt nothing of steps far longer than the rest.
            has_grounds = self.record.size_score < _OVERLONG_SD
            is_near |= has_grounds & within_twofold(self.data.dv, self.prediction.expected_dv)
        return is_near

    def evidence_of_own_cells(self, is_predicted: Mask) -> Evidence:
        """Where dv is no difference at all, only codes can be known."""
        coded = self.record.coded
        if not self.dv_is_usable:
            return Evidence(np.where(coded, CERTAIN, -CERTAIN))
        typing_errors = self.typing_errors
        # A code, or a sample that another row gives otherwise, contradicts the file itself.
        excused = (is_predicted | self.peers.excuse) & ~coded & ~typing_errors.has_twin
        return Evidence(np.where(coded, CERTAIN, typing_errors.in_own_cells), excused)

    @cached_property
    def gross(self) -> Decision:
        """The errors that need no local model, and that it must not learn from."""
        is_near = within_twofold(self.data.dv, self.record.expected_dv)
        evidence = {"gross": self.evidence_of_own_cells(is_near)}
        if self.dv_is_usable:
            evidence["samples"] = Evidence(self.typing_errors.in_shared_samples, is_near)
        return decide(evidence, len(self.data), self.settings.fdr)

    @property
    def known(self) -> Known:
        rows, errors = self.record.rows, np.flatnonzero(self.decision.errors & self.dv_is_usable)
        named = [
            k
            for k in errors.tolist()
            if k in self.typing_errors.own and self.typing_errors.own[k].cause
        ]
        explained = self.record.coded | self.in_runs
        explained[self.decision.errors_of("samples")] = True
        return Known(explained, np.isin(rows, named))

    @cached_property
    def prediction(self) -> Prediction | None:
        """The local model. None where the pairs are too few, or dv is no difference."""
        if not self.dv_is_usable or self.data.kind == "decisions":
            return None
        features = distinct_pairs(self.record)
        if len(features) < FEWEST_PAIRS:
            return None
        known, mistyped = (
            self.gross.errors[features.row],
            self.typing_errors.of_a_colour[features.row],
        )
        return predict(features, known, mistyped, self.runner)

    @cached_property
    def rejection(self) -> Rejection | None:
        return fit_rejection(self.record, self.gross.errors)

    @cached_property
    def panel(self) -> Panel | None:
        return read_panel(self.data)

    @cached_property
    def places(self) -> Places:
        return find_places(self.record, self.gross.errors)


@dataclass(frozen=True)
class Check:
    description: str
    run: Callable[[Context], Outcome]
    stage: Stage = Stage.SCALED
    kinds: tuple[str, ...] = ("pairs", "tolerances")
    """The kinds of table that it applies to."""
    weigh: Callable[[Context], Evidence | None] | None = None
    """Its evidence of errors, for ``errors.decide``. ``run`` then explains its own."""
    by_default: bool = True


# --- The findings table, which every check writes to.

SEVERITIES = ("error", "warning", "note")


def findings(
    data: Dataset,
    kind: str | Sequence[str],
    severity: str | Sequence[str],
    messages: Sequence[str],
    *,
    rows: ArrayLike = -1,
    related: ArrayLike = -1,
    subset: str | None = None,
    value: ArrayLike = np.nan,
    low: ArrayLike = np.nan,
    high: ArrayLike = np.nan,
) -> pd.DataFrame:
    """Make a finding for each message. ``rows`` and ``related`` are positions, or -1 for none."""
    index = range(len(messages))
    at, other = (np.broadcast_to(np.asarray(k, np.int64), len(index)) for k in (rows, related))
    # An error is read apart from its table, so its message says which pair it is.
    is_error = np.broadcast_to(np.asarray(severity) == "error", len(index)) & (at >= 0)
    if is_error.any():
        messages = _named(data, list(messages), at, is_error)
    figures = {"value": value, "low": low, "high": high}
    return pd.DataFrame(
        {
            "kind": pd.Series(kind, index=index, dtype="str"),
            "severity": pd.Series(severity, index=index, dtype="str"),
            "row": pd.Series(at, dtype="Int64").where(at >= 0),
            "pair_id": data.ids(at),
            "subset": data.subset_names(at).where(at >= 0, subset),
            "related_row": pd.Series(other, dtype="Int64").where(other >= 0),
            "related_pair_id": data.ids(other),
            **{k: np.broadcast_to(np.asarray(v, float), len(index)) for k, v in figures.items()},
            "message": pd.Series(messages, dtype="str"),
        }
    )


def _named(data: Dataset, messages: list[str], rows: Integers, is_error: Mask) -> list[str]:
    """The rows of one mistake share their message, which then names them all."""
    wanted = np.flatnonzero(is_error)
    names: dict[str, list[str]] = {}
    for k, name in zip(wanted.tolist(), data.describe(rows[wanted]), strict=True):
        names.setdefault(messages[k], []).append(name)
    for k in wanted.tolist():
        if (own := names[messages[k]])[0] not in messages[k]:
            messages[k] = f"Check {listed(own, 4)}. {messages[k]}"
    return messages


def findings_of_rows(
    data: Dataset, kind: str, severity: str, message: str, rows: Integers, value: float = np.nan
) -> pd.DataFrame:
    """One mistake that spoils several rows: the same finding for each."""
    return findings(data, kind, severity, [message] * len(rows), rows=rows, value=value)


def warn_of_run(
    context: Context,
    outcome: Outcome,
    kind: str,
    run: Run,
    cause: str,
    grounds: str,
    proposals: Iterable[Proposal],
    value: float = np.nan,
) -> None:
    """A run or block heads the result and offers its corrections, but removes nothing."""
    data, changes = context.data, [each for each in proposals if each.new != each.old]
    message = f"In {data.describe_run(run.rows)}, {cause}. {grounds}"
    outcome.findings.append(findings_of_rows(data, kind, "warning", message, run.rows, value))
    fate = "This warning removes no rows."
    if errors := int(context.decision.errors[run.rows].sum()):
        fate += f" They include {plural(errors, 'error')}, which any row order would show."
    offer = " An audit's corrections.csv proposes the changes." if changes else ""
    outcome.notices.append(f"{message} {fate}{offer}")
    outcome.proposals.extend(changes)


# --- A plain function as a check: it takes the pairs table, and gives findings.

_FIELDS = {"message", "row", "kind", "severity", "value"}


def as_check(name: str, function: Any) -> Check:
    if isinstance(function, Check):
        return function
    if not callable(function):
        raise TypeError("it is not a function")
    return Check(described(function), partial(_run, name, function), kinds=WITH_DV)


def _run(name: str, function: Callable[[pd.DataFrame], Any], context: Context) -> Outcome:
    data = context.data
    with blame("check", name):
        given = function(
            data.table.assign(de=data.de, dv_scaled=data.dv_scaled).reset_index(drop=True)
        )
        if isinstance(given, str | Mapping):
            given = [given]
        if not isinstance(given, pd.DataFrame):
            items = [] if given is None else given
            given = pd.DataFrame([{"message": k} if isinstance(k, str) else dict(k) for k in items])
    with blame("check", name, "gave findings that cannot be used"):
        if given.empty:
            return Outcome()
        if unknown := set(given) - _FIELDS:
            raise ValueError(f"the fields are {sorted(_FIELDS)}, not {sorted(map(str, unknown))}")
        table = given.reindex(columns=list(_FIELDS))
        rows = table["row"].astype(float)
        severity = table["severity"].astype("str").fillna("warning")
        if table["message"].hasnans:
            raise ValueError("every finding needs a message")
        if not rows.dropna().isin(np.arange(len(data))).all():
            raise ValueError(f"a row is a position from 0 to {len(data) - 1}")
        if not severity.isin(SEVERITIES).all():
            raise ValueError(f"the severity is one of {', '.join(SEVERITIES)}")
        found = findings(
            data,
            table["kind"].astype("str").fillna(name).tolist(),
            severity.tolist(),
            table["message"].astype("str").tolist(),
            rows=rows.fillna(-1),
            value=table["value"].astype(float),
        )
    return Outcome([found])
